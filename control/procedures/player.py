"""Turns a procedure's requests into the steps that a run still lacks.

The procedure is always played from its start, and is given the points and answers that are stored.
What would heat the rig is put by until something turns out to be missing. So a finished curve costs
no rig time, and an unfinished one goes through its holds and fluxes again before its next point.
"""

import dataclasses
import math
import numbers
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass

from boiling.errors import suggest
from control.campaign.setup import Setup
from control.events import CurveEnded, ProcedureAnswered, Retake
from control.procedures.progress import Progress, Slot
from control.procedures.script import (
    BUSY,
    ENDED,
    Ask,
    Curve,
    Hold,
    Measure,
    ProcedureError,
    Requests,
    Script,
    Trigger,
)
from control.procedures.steps.approach import Condition, Ramp, Rest, Soak
from control.procedures.steps.base import Step
from control.procedures.steps.record import Record
from control.procedures.steps.waiting import Fire, Question, Wait
from daq.records import Event

PATIENCE_S = 10.0
"""Real seconds that a procedure may take to yield its next request."""

_TURN_S = 0.2  # the longest that the interlocks wait for it
_LONGEST_HOLD_S = 3.6e6  # 1,000 hours
_MOST_TEXT = 2000

Items = Iterator[Step | Event]
Answered = Generator[Step | Event, None, object]


@dataclass
class _OpenCurve:
    number: int
    p_kpa: float
    live: bool
    """The rig is where the procedure believes it to be."""
    put_by: list[Step] = dataclasses.field(default_factory=list)
    conditioned: bool = False
    steps: int = 0
    questions: int = 0
    pulses: int = 0
    flux: float = 0.0
    direction: str = "up"
    highest: float = 0.0
    """Since the surface last rested."""


class Player:
    """`items` raises `ProcedureError`."""

    def __init__(self, setup: Setup, progress: Progress, most_steps: int) -> None:
        self._setup, self._progress, self._most_steps = setup, progress, most_steps
        self._open: _OpenCurve | None = None
        self._before_any_curve = _OpenCurve(0, math.nan, live=False)
        self._unproven = (0, 0)
        """The latest question, until a point has followed it."""
        self._since = time.monotonic()

    def items(self, steps: Callable[[], Requests]) -> Items:
        script = Script(steps)
        try:
            for _ in range(self._most_steps + 1):
                if (request := (yield from self._next(script))) is ENDED:
                    yield from self._end_curve()
                    return
                script.reply((yield from self._play(request)))
            raise ProcedureError(
                f"it does not end: it has asked for over {self._most_steps} steps. Give its loop a "
                "limit that also holds when Measure gives None, or raise its most_steps"
            )
        except ProcedureError:
            if self._unproven in self._progress.answers:  # or a resume would fail on it again
                curve, number = self._unproven
                withdrawn = ProcedureAnswered(curve=curve, number=number, answer=None)
                yield withdrawn.event("The procedure's last question is asked again on a resume")
            raise
        finally:
            script.close()

    def _next(self, script: Script) -> Answered:
        """While the procedure is slow, the run goes on as it is."""
        asked = time.monotonic()
        while True:
            if time.monotonic() - self._since >= _TURN_S:
                curve = self._open if self._open and self._open.live else None
                p_kpa, flux = (curve.p_kpa, curve.flux or None) if curve else (None, None)
                yield from self._do(Wait(p_kpa=p_kpa, flux=flux))
            if (request := script.request(_TURN_S)) is not BUSY:
                return request
            if time.monotonic() - asked > PATIENCE_S:
                raise ProcedureError(f"it blocks: it yielded no step for {PATIENCE_S:g} s")

    def _play(self, request: object) -> Answered:
        if isinstance(request, Curve) or (
            self._open is None and not isinstance(request, Ask | Trigger)
        ):
            yield from self._end_curve()
            self._begin_curve(request.p_kpa if isinstance(request, Curve) else None)
        match request:
            case Curve():
                return None
            case Hold():
                yield from self._hold(request)
                return None
            case Measure():
                return (yield from self._measure(request))
            case Ask():
                return (yield from self._ask(request))
            case Trigger():
                yield from self._trigger(request.name)
                return None
        raise ProcedureError(
            f"it yielded {repr(request)[:60]}, which is not a Curve, Hold, Measure, Ask or Trigger"
        )

    def _begin_curve(self, p_kpa: float | None) -> None:
        setup, progress = self._setup, self._progress
        usual_kpa = next(iter(setup.pressures_kpa), setup.pool.usual_kpa)
        if p_kpa is None and usual_kpa is None:
            raise ProcedureError("it needs a pressure; give pressures_kpa")
        p_kpa = _number(usual_kpa if p_kpa is None else p_kpa, "p_kpa")
        if not setup.pool.holds_pressure and usual_kpa and not math.isclose(p_kpa, usual_kpa):
            kind = setup.rig.pool.kind
            raise ProcedureError(
                f"it asks for {p_kpa:g} kPa, which a pool of kind {kind} cannot set"
            )
        if cause := setup.pressure_fault(p_kpa):
            raise ProcedureError(f"it asks for a pressure that is not allowed: {cause}")
        number = self._open.number + 1 if self._open else 1
        begun = any(slot.curve == number for slot in (*progress.filled, *progress.skipped))
        self._open = _OpenCurve(number, p_kpa, live=not (begun or number in progress.ended))

    def _end_curve(self) -> Items:
        """Holds that follow its last point are repeated, unless they are known to be over."""
        if (curve := self._open) and curve.number not in self._progress.ended:
            if not isinstance(next(reversed(curve.put_by), None), Ramp):
                yield from self._catch_up(curve, 0.0)
            yield CurveEnded(curve=curve.number).event(f"Curve {curve.number} is complete")

    def _hold(self, hold: Hold) -> Items:
        flux, seconds = self._flux(hold.q_kw_m2, rest=True), _number(hold.seconds, "seconds")
        if seconds > _LONGEST_HOLD_S:
            raise ProcedureError(f"it asks to hold for {seconds:g} s, which is over 1,000 hours")
        curve = self._go_to(flux)
        if flux:
            curve.put_by.append(Ramp(p_kpa=curve.p_kpa, flux=flux))
            curve.put_by.append(Soak(p_kpa=curve.p_kpa, flux=flux, seconds=seconds))
        else:
            curve.put_by.append(Rest(p_kpa=curve.p_kpa, seconds=seconds))
        if curve.live:
            yield from self._catch_up(curve, flux)

    def _measure(self, measure: Measure) -> Answered:
        flux, progress = self._flux(measure.q_kw_m2, rest=False), self._progress
        assert self._open is not None
        boiled, rises = self._open.highest > self._open.flux, flux > self._open.flux
        curve = self._go_to(flux)
        slot = Slot(curve.number, curve.steps + 1)
        if (taken := progress.filled.get(slot)) and not _is_at(taken.point.q_set_kw_m2, flux):
            yield Retake(**slot._asdict(), points_so_far=len(progress.taken)).event(
                f"Curve {slot.curve}, step {slot.step} is to be taken again, since the procedure "
                f"now asks for {flux:g} kW/m² there"
            )
        if progress.missing(slot):
            if boiled and rises:
                curve.put_by.append(Ramp(p_kpa=curve.p_kpa, flux=flux))
            yield from self._catch_up(curve, flux)
            record = Record(
                p_kpa=curve.p_kpa, flux=flux, slot=slot, direction=curve.direction, boiled=boiled
            )
            yield from self._do(dataclasses.replace(record, serves=(slot,)))
        else:
            curve.live = False
            curve.put_by.append(Ramp(p_kpa=curve.p_kpa, flux=flux))
        curve.steps, self._unproven = curve.steps + 1, (0, 0)
        taken = progress.filled.get(slot)
        return dataclasses.replace(taken.point, id=taken.id) if taken else None

    def _ask(self, ask: Ask) -> Answered:
        if not isinstance(ask.text, str) or not 0 < len(ask.text.strip()) <= _MOST_TEXT:
            raise ProcedureError(f"Ask needs a text of at most {_MOST_TEXT} characters")
        curve = self._open or self._before_any_curve
        curve.questions += 1
        if (place := (curve.number, curve.questions)) not in self._progress.answers:
            yield from self._in_place(Question(text=ask.text, place=place))
        self._unproven = place
        return self._progress.answers.get(place, "")

    def _trigger(self, name: object) -> Items:
        if not isinstance(name, str) or name not in (known := self._setup.rig.triggers):
            hint = (
                suggest(str(name), known) if isinstance(name, str) and known else "see [triggers]"
            )
            raise ProcedureError(f"the rig has no trigger named {repr(name)[:60]}; {hint}")
        curve = self._open or self._before_any_curve
        curve.pulses += 1
        if (place := (curve.number, curve.pulses)) not in self._progress.triggered:
            yield from self._in_place(Fire(trigger=name, place=place))

    def _in_place(self, step: Step) -> Items:
        """At the pressure and the flux that the procedure has come to."""
        if curve := self._open:
            yield from self._catch_up(curve, curve.flux)
            step = dataclasses.replace(step, p_kpa=curve.p_kpa, flux=curve.flux or None)
        yield from self._do(step)

    def _go_to(self, flux: float) -> _OpenCurve:
        curve = self._open
        assert curve is not None
        if flux != curve.flux:
            curve.direction = "up" if flux > curve.flux else "down"
        curve.flux, curve.highest = flux, max(curve.highest, flux) if flux else 0.0
        return curve

    def _catch_up(self, curve: _OpenCurve, next_flux: float) -> Items:
        """Bring the rig to where the procedure believes it to be."""
        steps, curve.put_by, curve.live = curve.put_by, [], True
        if not curve.conditioned:
            first_flux = (steps[0].flux or 0.0) if steps else next_flux
            steps.insert(0, Condition(p_kpa=curve.p_kpa, next_flux=first_flux))
            curve.conditioned = True
        for step in steps:
            # A step that cannot be completed costs the next point, and is not tried for ever.
            yield from self._do(
                dataclasses.replace(step, serves=(Slot(curve.number, curve.steps + 1),))
            )

    def _do(self, step: Step) -> Items:
        yield step
        self._since = time.monotonic()

    def _flux(self, given: object, *, rest: bool) -> float:
        assert self._open is not None
        if not (flux := _number(given, "q_kw_m2")) and rest:
            return flux
        if cause := self._setup.flux_fault(flux, self._open.p_kpa):
            raise ProcedureError(f"it asks for a flux that is not allowed: {cause}")
        return flux


def _number(given: object, name: str) -> float:
    if (
        isinstance(given, bool)
        or not isinstance(given, numbers.Real)
        or not 0 <= float(given) < 1e12
    ):
        raise ProcedureError(f"{name} must be a number, and not negative; got {repr(given)[:60]}")
    return float(given)


def _is_at(set_kw_m2: float | None, flux: float) -> bool:
    return set_kw_m2 is None or math.isclose(set_kw_m2, flux, rel_tol=1e-6)
