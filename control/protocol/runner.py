"""Carries out a protocol's steps: samples go in, and outputs and records come out.

It never sleeps or reads a clock, so it serves a real rig, a simulation and a replay alike.
"""

import math

from control.campaign.setup import Setup
from control.durations import duration
from control.events import Halted, Skipped, StepBegan
from control.loops.regulator import Regulator
from control.protocol.onset import OnsetWatch
from control.protocol.plan import Plan, estimate
from control.protocol.procedures import procedure
from control.protocol.progress import Progress
from control.protocol.steps import Forecast, Slot, Step
from control.protocol.typed_readings import TypedReadings
from control.quality.point import PointMaker
from control.quality.readings import Seen
from control.recent import Persistence
from control.safety.trips import Trip
from control.tuning.notebook import Notebook
from daq.acquire.hand_work import HandWork
from daq.acquire.station import Outputs
from daq.points import PointContext
from daq.records import Event, Point

_MOST_TIME_OUTS = 2
_GOOD_START = 0.25  # of a steady window


class Runner:
    """`step` is None once the protocol has ended. New records collect in `records`."""

    def __init__(self, setup: Setup, progress: Progress, age_h: float, hands: HandWork) -> None:
        self.setup, self.progress, self.age_h, self.hands = setup, progress, age_h, hands
        self.quality, self.typed = PointMaker(setup, hands), TypedReadings(setup, hands)
        self.quality.allow_for(progress.unheated_k)
        self.regulator = (
            Regulator(setup, hands, self._window_fills) if setup.kind.regulates else None
        )
        self.notebook = Notebook(setup) if setup.kind.tunes else None
        self.halted: Halted | None = None
        """Why it has given up, if it has."""
        self.records: list[Point | Event] = []
        self.paused = self.heaters_held_off = self.point_wanted = False
        self.seen: Seen | None = None
        self.onset = OnsetWatch()
        self.step: Step | None = None
        self.step_s = 0.0
        """Time in this step, pauses aside."""
        self.step_flags: set[str] = set()
        """For the next point of this step."""
        self.lasting = Persistence()
        """For the step's own conditions."""
        self._procedure = procedure(setup, progress)
        self._started = self._aux_was_on = False
        self._patience_s = math.inf
        self._off_w = setup.rig.power.off_w

    @property
    def finished(self) -> bool:
        return self._started and self.step is None

    @property
    def loops(self) -> Regulator:
        """The regulator, for a step that occurs only where the rig is heated."""
        assert self.regulator is not None
        return self.regulator

    def advance(self, seen: Seen) -> Outputs:
        """Act on a sample that `quality` has observed."""
        self.seen = seen
        if not self._started:
            self.restart()
        step = self.step
        ages = step.observe(self, seen) if step else True
        # While the meters are unread, the heater is taken to be as set.
        loop = self.regulator.flux if self.regulator else None
        power_w = loop.set_w if seen.power_w is None and loop else seen.power_w
        if ages and (power_w or 0) > self._off_w:
            self.age_h += seen.dt / 3600
        if loop and loop.dipped:
            self.step_flags.add("supply-dip")
        if step and not self.paused:
            self.step_s += seen.dt
            if step.advance(self, seen):
                self.next_step()
            elif self.step_s > self._patience_s:
                step.time_out(
                    self, f"Timed out after {duration(self._patience_s)}: {self.waiting_for()}"
                )
        outputs = self.quality.judge.outputs = self._outputs(seen)
        if self.notebook:
            balance = self.loops.pressure.balance
            self.notebook.add(
                self.quality.judge.averaged[-1], seen, outputs, balance.latest if balance else None
            )
        return outputs

    def absorbs(self, seen: Seen, trip: Trip) -> bool:
        """Whether the present step expects this trip, and has dealt with it."""
        self.seen = seen
        return self.step is not None and self.step.absorbs(self, trip)

    def emit(self, record: Point | Event) -> None:
        self.progress.add(record)
        self.records.append(record)

    def restart(self) -> None:
        """Work out afresh what is missing, and how to get there."""
        self._started, self._procedure = True, procedure(self.setup, self.progress)
        self.next_step()

    def next_step(self) -> None:
        for item in self._procedure:
            if isinstance(item, Event):
                self.emit(item)
            elif not item.serves or any(map(self.progress.missing, item.serves)):
                self.begin(item)
                return
        self.step = None

    def begin(self, step: Step) -> None:
        self.step, self.step_s, self.lasting = step, 0.0, Persistence()
        self._start_window()
        step.begin(self)
        self._patience_s = step.patience_s(self)
        self.emit(StepBegan(phase=step.phase).event(step.describe()))

    def compare_thermocouples(self) -> None:
        """The rig has been unheated, so what they differ by is their offsets."""
        self.emit(self.quality.isothermal())
        self.quality.allow_for(self.progress.unheated_k)

    def hold_heaters_off(self) -> None:
        """The flux starts from zero afterwards, even if no sample comes in between."""
        self.heaters_held_off = True
        if self.regulator and self.seen:
            self.regulator.cut(self.seen)

    def lose_surface(self) -> None:
        """Nobody knows what the heater did for a while."""
        if self.regulator and not self.heaters_held_off and self.step and self.step.flux:
            self.step.lose_surface(self)

    def time_out(self, cause: str) -> None:
        """Give up the present step, and the run too if going on would only waste the day."""
        assert self.step is not None
        step, progress, remedy = self.step, self.progress, self.step.remedy(self)
        step.give_up(self, f"{cause}. {remedy}", timed_out=True)
        in_vain = self.step is None or not self.step.serves
        if self.setup.campaign.steady_state.on_timeout == "stop" and (
            len(progress.time_outs) >= _MOST_TIME_OUTS or (in_vain and not progress.done)
        ):
            self.halt(cause, remedy)

    def halt(self, cause: str, remedy: str) -> None:
        self.step, self.halted = None, Halted(cause=cause, remedy=remedy)
        text = f"Stopping, since the rig cannot meet its criteria. {cause}. {remedy}"
        self.emit(self.halted.event(text, "warning"))

    def record_skip(self, cause: str, *, timed_out: bool = False) -> None:
        """Give up the points that the present step serves."""
        assert self.step is not None
        lost = [slot for slot in self.step.serves if self.progress.missing(slot)]
        what = self.step.describe() + (f", and so {len(lost)} points" if len(lost) > 1 else "")
        skipped = Skipped(slots=[*lost], cause=cause, timed_out=timed_out)
        self.emit(skipped.event(f"Skipped: {what}. {cause}", "warning"))

    def stall(self, cause: str) -> None:
        """Say that the present step is overdue, and go on trying."""
        assert self.step is not None
        self._patience_s = math.inf
        text = f"Stalled: {self.step.describe()}. {cause}. Still trying; the operator may skip it"
        self.emit(Event("stalled", text, "warning"))

    def ask_for_readings(self, seen: Seen) -> None:
        """A point is being waited for, so any hand-read meters have to be read for it."""
        if self.typed.in_use:
            self.typed.update(seen, self.quality.judge.remaining_s())

    def acceptable(self, step: Step) -> bool:
        ready = self.quality.judge.steady and self.typed.fresh
        return ready and all(check.ok for check in step.checks(self))

    def make_point(self, step: Step, slot: Slot, direction: str) -> Point:
        """A point as of now, flagged for every criterion that it does not meet."""
        p_kpa, flux = step.set_points(self.setup)
        flags = self.step_flags | {check.flag for check in step.checks(self) if not check.ok}
        context = PointContext(*slot, direction, self.age_h, flux, p_kpa, tuple(flags))
        return self.quality.point(context, self.progress.outliers)

    def keep(self, point: Point) -> None:
        self.emit(point)
        self._start_window()

    def estimate(self, steps: list[Step]) -> Plan:
        """How long these steps would take from the rig's present state."""
        bath_c = self.seen and (self.seen.pool_c if self.seen.bath_c is None else self.seen.bath_c)
        flux = self.regulator.flux_set if self.regulator else None
        return estimate(self.setup, steps, Forecast(bath_c or 0.0, flux or 0.0, self.age_h))

    def waiting_for(self) -> str:
        if self.heaters_held_off:
            until = "a flux is set" if self.setup.kind.set_by_hand else "`continue`"
            return f"the operator: no heating until {until}"
        if self.paused:
            return "the operator: paused until `continue`"
        if self.step is None or self.seen is None:
            return ""
        if questions := self.hands.desk.pending():
            return f"the operator: {questions[0].text}"
        return self.step.waiting_for(self, self.seen)

    def _start_window(self) -> None:
        self.quality.judge.restart()
        self.typed.restart()
        self.point_wanted, self.step_flags = False, set()

    def _window_fills(self) -> bool:
        """Nothing is lacking but the rest of a steady window, of which a good part has passed."""
        step, judge = self.step, self.quality.judge
        window_s = self.setup.campaign.steady_state.window_s
        if step is None or judge.remaining_s() > (1 - _GOOD_START) * window_s:
            return False
        return all(check.ok for check in step.checks(self))

    def _outputs(self, seen: Seen) -> Outputs:
        step = self.step
        if self.regulator is None:
            return step.outputs(self, seen) if step else Outputs()
        outputs = self.regulator.outputs(seen, step, paused=self.paused, cut=self.heaters_held_off)
        for remark in self.regulator.pressure.remarks():
            self.emit(remark)
        if (
            outputs.aux_heater_v is not None or self._aux_was_on
        ) and self.setup.pool.holds_pressure:
            self.quality.judge.restart()  # its bubbles would sweep the surface
        self._aux_was_on = outputs.aux_heater_v is not None
        return outputs
