"""The steps that wait for steady state and record something."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from boiling.errors import InputError
from control.campaign.setup import Setup
from control.events import Cause, Excluded, Noisy, Onset, Stalled
from control.protocol.onset import measured
from control.protocol.steps.approach import Isothermal
from control.protocol.steps.base import SETTLING_S, Forecast, Slot, Step
from control.quality.readings import Seen
from daq.records import Event, Point
from daq.rig.pools.seam import Check

if TYPE_CHECKING:
    from control.protocol.runner import Runner

_NO_HEAT = "the heater is off, so there is no point to take"


@dataclass(frozen=True, kw_only=True)
class _Planned(Step):
    """Fills one place of the plan."""

    counts = True
    slot: Slot
    direction: str

    def look_for_cause(self, runner: "Runner") -> None:
        """Say what keeps it from settling, once for each cause."""
        judge = runner.quality.judge
        if judge.review_due and (found := judge.review(self.checks(runner))):
            kind = Noisy if found.cause is Cause.NOISE else Stalled
            details = kind(cause=found.cause, channel=found.channel, remedy=found.remedy)
            text = f"{self.describe()} is not settling: {found.text}. {found.remedy}"
            runner.emit(details.event(text, "warning"))

    def give_up(self, runner: "Runner", cause: str, *, timed_out: bool = False) -> None:
        runner.record_skip(cause, timed_out=timed_out)
        runner.next_step()

    def skip(self, runner: "Runner") -> None:
        self.give_up(runner, "By the operator")

    def remaining_s(self, runner: "Runner", expected_s: float) -> float:
        window_s = runner.setup.campaign.steady_state.window_s
        return expected_s + runner.quality.judge.remaining_s() - window_s

    @property
    def group(self) -> object:
        return self.slot.curve


@dataclass(frozen=True, kw_only=True)
class Record(_Planned):
    """Wait for steady state and take a point."""

    phase = "recording"
    flux: float
    on_boiling: str = ""
    """On a natural-convection curve, "end" or "flag"."""

    def describe(self) -> str:
        return f"Curve {self.slot.curve}, step {self.slot.step}: {self.load}"

    def observe(self, runner: "Runner", seen: Seen) -> bool:
        if self.direction != "up":
            return True
        was_boiling = runner.onset.boiling
        if runner.onset.collapses(seen):
            self._mark_onset(runner, f"the superheat collapsed from {runner.onset.peak_k:.1f} K")
        return was_boiling

    def advance(self, runner: "Runner", seen: Seen) -> bool:
        runner.ask_for_readings(seen)
        if self.on_boiling == "end" and runner.onset.boiling:
            return True
        if done := runner.acceptable(self):
            self._take_point(runner)
        else:
            self.look_for_cause(runner)
        return done

    def patience_s(self, runner: "Runner") -> float:
        return runner.setup.campaign.steady_state.patience_s

    def time_out(self, runner: "Runner", cause: str) -> None:
        if runner.setup.campaign.steady_state.on_timeout != "flag":
            super().time_out(runner, cause)
            return
        text = f"Kept with a flag: {self.describe()}. {cause}. {self.remedy(runner)}"
        runner.emit(Event("stalled", text, "warning"))
        self._take_point(runner)
        runner.next_step()

    def take(self, runner: "Runner", *, now: bool) -> None:
        if runner.heaters_held_off:
            raise InputError(_NO_HEAT)
        runner.point_wanted = True
        if now:
            self._take_point(runner)
            runner.next_step()

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        window_s = setup.campaign.steady_state.window_s
        # Half of the bath's travel is over before the pool has felt it.
        moving_s = max(self._travel_s(setup, before) / 2, self._slew_s(setup, before))
        return window_s + moving_s + min(window_s, SETTLING_S) / 3

    def summary(self, setup: Setup, group: Sequence[Step]) -> str:
        fluxes = ", ".join(f"{self.scale.step(step.flux or 0.0):g}" for step in group)
        ending = ", or until boiling starts" if self.on_boiling == "end" else ""
        steps = f"{fluxes} {self.scale.unit}"
        return f"Curve {self.slot.curve}: record {self.direction}wards at {steps}{ending}"

    def _take_point(self, runner: "Runner") -> None:
        point = self._with_regime(runner, runner.make_point(self, self.slot, self.direction))
        replaced = runner.progress.superseded(self.slot)
        runner.keep(point)
        reason = f"retaken as point {len(runner.progress.taken)}"
        for point_id in replaced:
            runner.emit(Excluded(point_id=point_id, reason=reason).announced())

    def _with_regime(self, runner: "Runner", point: Point) -> Point:
        if self.direction != "up":
            return point
        onset, progress = runner.onset, runner.progress
        if onset.outdoes_convection(runner.setup, point):
            self._mark_onset(runner, "h is already far above that of natural convection")
        if onset.steepens(measured(point)):
            self._mark_onset(runner, "h rose more steeply than natural convection can")
        onset_step = progress.onsets.get(self.slot.curve, math.inf)
        flags = [*point.flags]
        if onset.boiling and not progress.onset_marked_before(self.slot):
            flags.append("onset")
        if self.on_boiling and (onset.boiling or self.slot.step >= onset_step):
            flags.append("boiling")
        return dataclasses.replace(point, flags=tuple(flags))

    def _mark_onset(self, runner: "Runner", sign: str) -> None:
        flux = (runner.seen and runner.seen.flux_kw_m2) or 0.0
        curve, step = self.slot
        onset = Onset(curve=curve, step=step, q_kw_m2=flux, superheat_k=runner.onset.peak_k)
        runner.emit(onset.event(f"Boiling began at {flux:.3g} kW/m²: {sign}"))


@dataclass(frozen=True, kw_only=True)
class Level(_Planned):
    """Hold the bath, and compare the thermocouples in it with the reference."""

    phase = "calibrating"
    bath_c: float

    def describe(self) -> str:
        return f"Run {self.slot.curve}, level {self.slot.step}: bath at {self.bath_c:g} °C"

    def advance(self, runner: "Runner", seen: Seen) -> bool:
        runner.ask_for_readings(seen)
        if done := runner.acceptable(self):
            runner.emit(runner.quality.level(*self.slot, self.direction))
        else:
            self.look_for_cause(runner)
        return done

    @property
    def bath_set_c(self) -> float:
        return self.bath_c

    def checks(self, runner: "Runner") -> list[Check]:
        return [runner.quality.level_check(self.bath_c)]

    def patience_s(self, runner: "Runner") -> float:
        return self.travel_patience_s(runner)

    def bath_for(self, setup: Setup, before: Forecast) -> float:
        return self.bath_c

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return setup.campaign.steady_state.window_s + self._travel_s(setup, before) + SETTLING_S

    def summary(self, setup: Setup, group: Sequence[Step]) -> str:
        levels = ", ".join(f"{step.bath_set_c:g}" for step in group)
        return f"Run {self.slot.curve}: bath at {levels} °C"


@dataclass(frozen=True, kw_only=True)
class _OpenEnded(Step):
    """Takes any number of points, until the run is stopped."""

    curve: int = 1
    direction: str = ""

    def next_slot(self, runner: "Runner") -> Slot:
        return runner.progress.next_slot(self.curve)

    def take(self, runner: "Runner", *, now: bool) -> None:
        runner.point_wanted = True
        if now:
            self._take_point(runner)

    def _take_point(self, runner: "Runner") -> None:
        runner.keep(runner.make_point(self, self.next_slot(runner), self.direction))


@dataclass(frozen=True, kw_only=True)
class Watch(_OpenEnded):
    """Drive nothing, and take a point at each steady plateau."""

    phase = "logging"

    def describe(self) -> str:
        return "Log, taking a point at each steady plateau"

    def advance(self, runner: "Runner", seen: Seen) -> bool:
        runner.ask_for_readings(seen)
        first = runner.step_s <= seen.dt
        if (first or "at rest" in runner.lasting.since) and runner.progress.isothermal_due:
            self._compare_if_at_rest(runner, seen)
        if runner.quality.judge.steady and runner.typed.fresh:
            self._take_point(runner)
        return False

    def _compare_if_at_rest(self, runner: "Runner", seen: Seen) -> None:
        """As a campaign does, if the meters have read off from the start and nothing has moved.

        A rod is left out: a pool that something else heats gives it a true gradient.
        """
        setup, judge = runner.setup, runner.quality.judge
        off = seen.power_w is not None and seen.power_w < setup.rig.power.off_w
        off = off and not setup.rig.power.aux_heating(seen.aux_amps)
        still = max(judge.spreads_k().values(), default=0.0) < setup.campaign.steady_state.band_k
        seconds = min(Isothermal.seconds, setup.campaign.steady_state.window_s) - seen.dt
        at_rest = off and still and setup.section.reads_alike
        if runner.lasting.lasted("at rest", at_rest, seen.t, max(seconds, 2 * seen.dt)):
            runner.compare_thermocouples()


@dataclass(frozen=True, kw_only=True)
class ByHand(_OpenEnded):
    """Hold what the operator sets, and take a point when asked."""

    phase = "manual"
    p_kpa: float

    def describe(self) -> str:
        return f"By hand: {self.flux or 0:g} kW/m² at {self.p_kpa:g} kPa"

    def advance(self, runner: "Runner", seen: Seen) -> bool:
        if runner.point_wanted:
            runner.ask_for_readings(seen)
            if runner.acceptable(self):
                self._take_point(runner)
        return False

    def coming_flux(self, *, rising: bool, too_cold: bool) -> float | None:
        return self.flux or 0.0 if too_cold else None

    def lose_surface(self, runner: "Runner") -> None:
        runner.step_flags.add("supply-dip")

    def take(self, runner: "Runner", *, now: bool) -> None:
        if runner.heaters_held_off or not self.flux:
            raise InputError(_NO_HEAT)
        super().take(runner, now=now)

    def set(self, runner: "Runner", flux: float | None, p_kpa: float | None) -> str:
        if flux is None and p_kpa is None:
            raise InputError("give a flux, a pressure or both")
        setup, taken = runner.setup, runner.progress.taken
        if p_kpa not in (None, self.p_kpa) and not setup.pool.holds_pressure:
            raise InputError(f"the pressure of a pool of kind {setup.rig.pool.kind} cannot be set")
        new = dataclasses.replace(self, p_kpa=self.p_kpa if p_kpa is None else p_kpa)
        if flux is not None and flux != (self.flux or 0):
            direction = "up" if flux > (self.flux or 0) else "down"
            new = dataclasses.replace(new, flux=flux or None, direction=direction)
        if cause := setup.pressure_fault(new.p_kpa) or (
            new.flux and setup.flux_fault(new.flux, new.p_kpa)
        ):
            raise InputError(cause)
        if taken and taken[-1].p_set_kpa:
            same_curve = math.isclose(taken[-1].p_set_kpa, new.p_kpa)
            new = dataclasses.replace(new, curve=taken[-1].slot.curve + (not same_curve))
        if flux:
            runner.paused = runner.heaters_held_off = False
        if new != self:
            runner.begin(new)
        return new.describe()

    def after_cut(self, runner: "Runner") -> str:
        runner.begin(dataclasses.replace(self, flux=None, direction=""))
        return "Switching the heaters off until a flux is set; cooling and logging go on"

    def after_continue(self, runner: "Runner") -> str:
        return "Continuing"
