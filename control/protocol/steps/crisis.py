"""The steps that climb to the boiling crisis, and come back from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from boiling.crisis import Crisis
from control.campaign.setup import Setup
from control.events import BurntOut, CrisisFound, Excluded
from control.protocol.steps.base import Forecast, Step
from control.protocol.steps.measuring import Record
from control.quality.readings import Seen
from control.safety.trips import Code, Trip
from daq.points import PointContext

if TYPE_CHECKING:
    from control.protocol.runner import Runner

_TOO_HOT, _OPEN = Code.WALL_OVER_TEMPERATURE, Code.HEATER_OPEN
_WALL_TRIPS = (Code.BOILING_CRISIS, Code.FAST_RISE, Code.DRY_OUT, _TOO_HOT)
_DOUBTFUL_SHARE = 0.55  # of the estimate; plain copper has burnt out at 0.59 of it
_COOL_S = 60.0
_COOLING_S = 300.0  # for the plan


@dataclass(frozen=True, kw_only=True)
class Climb(Record):
    """One step upward. If the crisis comes in it, its point is the critical one."""

    below: float
    """The flux of the step before."""

    def begin(self, runner: "Runner") -> None:
        if not runner.progress.curve_begun(self.slot.curve):
            runner.quality.crisis.forget()

    def absorbs(self, runner: "Runner", trip: Trip) -> bool:
        """A wall's limit or a broken wire may tell of the crisis before the detector is sure."""
        watch, crisis = runner.quality.crisis, None
        broke = trip.code == _OPEN and runner.setup.section.burns_out
        if broke or trip.code in _WALL_TRIPS:
            crisis = watch.broken() if broke else watch.stirring()
        if crisis:
            self._record_crisis(runner, crisis, trip)
        elif broke and runner.progress.crises and not runner.progress.curve_begun(self.slot.curve):
            _report_burn_out(runner)  # it broke in the last crisis, as the heater was cut
        else:
            return False
        runner.next_step()
        return runner.step is None or runner.step.absorbs(runner, trip)

    def summary(self, setup: Setup, group: Sequence[Step]) -> str:
        fluxes = [step.flux or 0.0 for step in group]
        listed = ", ".join(f"{flux:g}" for flux in fluxes[:7])
        further = f" and so on, to at most {fluxes[-1]:g}" if len(fluxes) > 7 else ""
        return f"Curve {self.slot.curve}: record at {listed}{further} kW/m², until the crisis"

    def _record_crisis(self, runner: "Runner", crisis: Crisis, trip: Trip) -> None:
        step = self.flux - self.below
        told = {"step_kw_m2": step, "detected_s": crisis.detected_s, "detected_by": trip.name}
        context = PointContext(
            *self.slot, self.direction, runner.age_h, self.flux, self.p_kpa, evidence=told
        )
        point = runner.quality.critical_point(crisis, context, runner.progress.outliers)
        replaced = runner.progress.superseded(self.slot)
        runner.keep(point)
        reason = f"retaken as point {len(runner.progress.taken)}"
        for point_id in replaced:
            runner.emit(Excluded(point_id=point_id, reason=reason).announced())
        assert self.p_kpa is not None
        found = CrisisFound(
            curve=self.slot.curve,
            q_kw_m2=point.q_kw_m2 or crisis.flux,
            u_q_kw_m2=point.u_q_kw_m2 or step,
            estimate_kw_m2=runner.setup.critical_flux_kw_m2(self.p_kpa),
        )
        share = found.q_kw_m2 / found.estimate_kw_m2
        text = (
            f"Crisis: the critical heat flux is {found.words}, which is {share:.0%} of the "
            "estimate. The heater is cut"
        )
        if share < _DOUBTFUL_SHARE:
            cause = "a broken lead" if trip.code == _OPEN else "a surface that has run dry"
            text += f". That is very low, and {cause} looks the same: check before you use it"
        runner.emit(found.event(text, "warning"))


@dataclass(frozen=True, kw_only=True)
class Overreach(Climb):
    """A step beyond the estimate, which the plan does not expect to need."""

    counts = False

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return 0.0

    def bath_for(self, setup: Setup, before: Forecast) -> float:
        return before.bath_c


@dataclass(frozen=True, kw_only=True)
class Recover(Step):
    """With the heater off, wait until the wall is no hotter than it was before the crisis."""

    phase = "recovering"
    sound_c: float | None

    def describe(self) -> str:
        return "Cool after the crisis"

    def absorbs(self, runner: "Runner", trip: Trip) -> bool:
        """The heater is off already. A limit that is really passed still ends the run."""
        setup = runner.setup
        if trip.code == _OPEN and setup.section.burns_out:
            if not runner.progress.burnt_out:
                _report_burn_out(runner)
            return True
        if trip.code == _TOO_HOT and not setup.section.burns_out:
            assert setup.rig.limits is not None and runner.seen is not None
            return all(c is None or c <= setup.rig.limits.max_wall_c for c in runner.seen.walls_c)
        return trip.code in _WALL_TRIPS

    def advance(self, runner: "Runner", seen: Seen) -> bool:
        return runner.lasting.lasted("cool", not self._too_hot_k(seen), seen.t, _COOL_S)

    def waiting_for(self, runner: "Runner", seen: Seen) -> str:
        if hot_k := self._too_hot_k(seen):
            return f"the wall has to cool by {hot_k:.0f} K"
        return "the wall to stay cool for a minute"

    def patience_s(self, runner: "Runner") -> float:
        return runner.setup.campaign.steady_state.patience_s + _COOLING_S

    def time_out(self, runner: "Runner", cause: str) -> None:
        runner.stall(cause)

    def skip(self, runner: "Runner") -> None:
        runner.next_step()

    def after_continue(self, runner: "Runner") -> str:
        return "Continuing, once the wall has cooled"

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return _COOLING_S

    def _too_hot_k(self, seen: Seen) -> float:
        if seen.wall_c is None or self.sound_c is None:
            return 0.0
        return max(0.0, seen.wall_c - seen.drop_k - self.sound_c)


def _report_burn_out(runner: "Runner") -> None:
    text = f"The {runner.setup.section.word} has burnt out, so this is the campaign's end"
    runner.emit(BurntOut().event(text, "warning"))
