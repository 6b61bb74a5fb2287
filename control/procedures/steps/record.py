"""The steps that wait for steady state and record something."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from boiling.errors import InputError
from control.campaign.setup import Setup
from control.events import (
    Cause,
    Excluded,
    Noisy,
    Onset,
    Stalled,
)
from control.procedures.context import Context
from control.procedures.forecast import SETTLING_S, Forecast, slew_s, travel_s
from control.procedures.onset import measured
from control.procedures.progress import Slot
from control.procedures.steps.base import (
    Move,
    Order,
    Reply,
    Step,
    Then,
    done_if,
    remedy,
)
from control.quality.causes import Finding
from daq.points import PointContext
from daq.records import Event, Point

_SLOW_BATH = "The flux waits for the bath, which is slow; check its heater and its chiller"
NO_HEAT = "the heater is off, so there is no point to take"


@dataclass(frozen=True, kw_only=True)
class Planned(Step):
    """Fills one place of the plan."""

    counts = True
    after_giving_up = Then.NEXT
    slot: Slot
    direction: str

    def look_for_cause(self, run: Context) -> None:
        """Say what keeps it from settling, once for each cause."""
        judge = run.quality.judge
        if judge.review_due and (found := judge.review(self.checks(run))):
            lacking = run.regulator and run.regulator.flux_lacking(self, run.seen)
            if lacking and found.cause is Cause.GATE and run.setup.pool.holds_pressure:
                found = Finding(Cause.BATH_LIMIT, lacking, special_remedy=_SLOW_BATH)
            kind = Noisy if found.cause is Cause.NOISE else Stalled
            details = kind(cause=found.cause, channel=found.channel, remedy=found.remedy)
            text = f"{self.describe()} is not settling: {found.text}. {found.remedy}"
            run.emit(details.event(text, "warning"))

    def obey(self, run: Context, order: Order) -> Reply | None:
        return Reply(f"Skipped: {self.describe()}", Then.GIVE_UP) if order.name == "skip" else None

    def remaining_s(self, run: Context, expected_s: float) -> float:
        window_s = run.setup.campaign.steady_state.window_s
        return expected_s + run.quality.judge.remaining_s() - window_s

    @property
    def group(self) -> object:
        return self.slot.curve


@dataclass(frozen=True, kw_only=True)
class Record(Planned):
    """Wait for steady state and take a point."""

    phase = "recording"
    flux: float
    on_boiling: str = ""
    """On a natural-convection curve, "end" or "flag"."""
    boiled: bool = False
    """The surface has had a higher flux since it rested, so a rise can show no onset."""

    def describe(self) -> str:
        return f"Curve {self.slot.curve}, step {self.slot.step}: {self.load}"

    def observe(self, run: Context) -> bool:
        if self.direction != "up" or self.boiled:
            return True
        was_boiling = run.onset.boiling
        if run.onset.collapses(run.seen):
            mark_onset(run, self.slot, f"the superheat fell suddenly from {run.onset.peak_k:.1f} K")
        return was_boiling

    def advance(self, run: Context) -> Move:
        ask_for_readings(run)
        if self.on_boiling == "end" and run.onset.boiling:
            return Then.NEXT
        if done := acceptable(self, run):
            self._take_point(run)
        else:
            self.look_for_cause(run)
        return done_if(done)

    def patience_s(self, run: Context) -> float:
        return run.setup.campaign.steady_state.patience_s

    def overdue(self, run: Context, cause: str) -> Then:
        if run.setup.campaign.steady_state.on_timeout != "flag":
            return super().overdue(run, cause)
        text = f"Kept with a flag: {self.describe()}. {cause}. {remedy(self, run)}"
        run.emit(Event("stalled", text, "warning"))
        self._take_point(run)
        return Then.NEXT

    def obey(self, run: Context, order: Order) -> Reply | None:
        if order.name != "take":
            return super().obey(run, order)
        if run.gate.held_off:
            raise InputError(NO_HEAT)
        run.point_wanted = True
        if order.now:
            self._take_point(run)
        return _reply_to_take(run, order, done_if(order.now))

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        window_s = setup.campaign.steady_state.window_s
        # Half of the bath's travel is over before the pool has felt it.
        moving_s = max(
            travel_s(setup, self.bath_for(setup, before), before) / 2,
            slew_s(setup, self.flux, before),
        )
        return window_s + moving_s + min(window_s, SETTLING_S) / 3

    def summary(self, setup: Setup, group: Sequence[Step]) -> str:
        fluxes = ", ".join(f"{self.scale.step(step.flux or 0.0):g}" for step in group)
        ending = ", or until boiling starts" if self.on_boiling == "end" else ""
        steps = f"{fluxes} {self.scale.unit}"
        return f"Curve {self.slot.curve}: record {self.direction}wards at {steps}{ending}"

    def _take_point(self, run: Context) -> None:
        point = self._with_regime(run, make_point(self, run, self.slot, self.direction))
        keep_in_place(run, point)

    def _with_regime(self, run: Context, point: Point) -> Point:
        if self.direction != "up" or self.boiled:
            return point
        onset, progress = run.onset, run.progress
        if onset.outdoes_convection(run.setup, point):
            mark_onset(run, self.slot, "h is far above that of natural convection")
        if onset.steepens(measured(point)):
            mark_onset(run, self.slot, "h rose more steeply than in natural convection")
        onset_step = progress.onsets.get(self.slot.curve, math.inf)
        flags = [*point.flags]
        if onset.boiling and not (onset.already or progress.onset_marked_before(self.slot)):
            flags.append("onset")
        if self.on_boiling and (onset.boiling or self.slot.step >= onset_step):
            flags.append("boiling")
        return dataclasses.replace(point, flags=tuple(flags))


@dataclass(frozen=True, kw_only=True)
class OpenEnded(Step):
    """Takes any number of points, until the run is stopped."""

    curve: int = 1
    direction: str = ""

    def next_slot(self, run: Context) -> Slot:
        return run.progress.next_slot(self.curve)

    def obey(self, run: Context, order: Order) -> Reply | None:
        if order.name != "take":
            return None
        run.point_wanted = True
        if order.now:
            self.take_point(run)
        return _reply_to_take(run, order, Then.STAY)

    def take_point(self, run: Context) -> None:
        run.emit(make_point(self, run, self.next_slot(run), self.direction))
        run.start_window()


def mark_onset(run: Context, slot: Slot, sign: str, flux: float | None = None) -> None:
    flux = flux or run.seen.flux_kw_m2 or 0.0
    onset = Onset(
        curve=slot.curve,
        step=slot.step,
        q_kw_m2=flux,
        superheat_k=run.onset.peak_k,
        already=run.onset.already,
    )
    what = "The surface was already boiling" if onset.already else "Boiling began"
    run.emit(onset.event(f"{what} at {flux:.3g} kW/m²: {sign}"))


def ask_for_readings(run: Context) -> None:
    """A point is being waited for, so any hand-read meters have to be read for it."""
    if run.typed.in_use:
        run.typed.update(run.seen, run.quality.judge.remaining_s())


def acceptable(step: Step, run: Context) -> bool:
    ready = run.quality.judge.steady and run.typed.fresh
    return ready and all(check.ok for check in step.checks(run))


def make_point(step: Step, run: Context, slot: Slot, direction: str) -> Point:
    """A point as of now, flagged for every criterion that it does not meet."""
    p_kpa, flux = step.set_points(run.setup)
    flags = run.flags | {check.flag for check in step.checks(run) if not check.ok}
    context = PointContext(*slot, direction, run.age_h, flux, p_kpa, tuple(flags))
    return run.quality.point(context, run.progress.outliers)


def keep_in_place(run: Context, point: Point) -> None:
    """Record a planned point, and exclude any that it replaces."""
    replaced = run.progress.superseded(Slot(point.curve, point.step))
    run.emit(point)
    run.start_window()
    reason = f"retaken as point {len(run.progress.taken)}"
    for point_id in replaced:
        run.emit(Excluded(point_id=point_id, reason=reason).announced())


def _reply_to_take(run: Context, order: Order, move: Then) -> Reply:
    if not order.now:
        return Reply("The point will be taken as soon as the rig is steady")
    count = len(run.progress.taken)
    return Reply(f"Took point {count}, flagged for each criterion that it does not meet", move)
