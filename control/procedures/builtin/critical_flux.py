"""Steady steps upward until the boiling crisis, then cool."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pydantic import Field

from boiling.crisis import Crisis
from control.campaign.model import Positive
from control.campaign.setup import Loads, Setup
from control.events import (
    BurntOut,
    CrisisFound,
)
from control.procedures.context import Context
from control.procedures.contract import Items
from control.procedures.curves import CurveProcedure, FluxSteps, Rested, slots
from control.procedures.forecast import Forecast
from control.procedures.ladder import Ladder, consent_faults
from control.procedures.progress import Progress, Slot
from control.procedures.steps.approach import Condition, Rest
from control.procedures.steps.base import Move, Order, Reply, Step, Then, done_if
from control.procedures.steps.record import Record, keep_in_place
from control.safety.codes import Code
from control.safety.trips import Excused, Expect, Trip
from control.signals.readings import Readings
from daq.config_file import Problem
from daq.points import PointContext
from daq.records import Event, Point

_DOUBTFUL_SHARE = 0.55  # of the estimate; plain copper has burnt out at 0.56 of it
_COOL_S = 60.0
_COOLING_S = 300.0  # for the plan


@dataclass(frozen=True, kw_only=True)
class Climb(Record):
    """One step upward. If the crisis comes in it, its point is the critical one."""

    below: float
    """The flux of the step before."""

    def begin(self, run: Context) -> None:
        if not run.progress.curve_begun(self.slot.curve):
            run.quality.crisis.forget()

    def expects(self, run: Context) -> Expect:
        after_a_crisis = run.progress.crises and not run.progress.curve_begun(self.slot.curve)
        return Expect.CRISIS | Expect.BROKEN_HEATER if after_a_crisis else Expect.CRISIS

    def meet(self, run: Context, excused: Excused) -> Then:
        if excused.crisis:
            self._record_crisis(run, excused.crisis, excused.first)
        else:
            report_burn_out(run)
        return Then.NEXT

    def summary(self, setup: Setup, group: Sequence[Step]) -> str:
        fluxes = [step.flux or 0.0 for step in group]
        listed = ", ".join(f"{flux:g}" for flux in fluxes[:7])
        further = f" and so on, to at most {fluxes[-1]:g}" if len(fluxes) > 7 else ""
        return f"Curve {self.slot.curve}: record at {listed}{further} kW/m², until the crisis"

    def _record_crisis(self, run: Context, crisis: Crisis, trip: Trip) -> None:
        step = self.flux - self.below
        told = {"step_kw_m2": step, "detected_s": crisis.detected_s, "detected_by": trip.name}
        context = PointContext(
            *self.slot, self.direction, run.age_h, self.flux, self.p_kpa, evidence=told
        )
        point = run.quality.critical_point(crisis, context, run.progress.outliers)
        keep_in_place(run, point)
        report_crisis(run, point, crisis, trip)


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
    skippable = True
    sound_c: float | None

    def describe(self) -> str:
        return "Cool after the crisis"

    def expects(self, run: Context) -> Expect:
        return Expect.HOT_WALL

    def meet(self, run: Context, excused: Excused) -> Then:
        if excused.burnt_out and not run.progress.burnt_out:
            report_burn_out(run)
        return Then.STAY

    def advance(self, run: Context) -> Move:
        cool = not self._too_hot_k(run.seen)
        return done_if(run.lasting.lasted("cool", cool, run.seen.t, _COOL_S))

    def waiting_for(self, run: Context) -> str:
        if hot_k := self._too_hot_k(run.seen):
            return f"the wall has to cool by {hot_k:.0f} K"
        return "the wall to stay cool for a minute"

    def patience_s(self, run: Context) -> float:
        return run.setup.campaign.steady_state.patience_s + _COOLING_S

    def overdue(self, run: Context, cause: str) -> Then:
        return Then.STAY

    def obey(self, run: Context, order: Order) -> Reply | None:
        undoes_cut = order.name == "continue" and run.gate.held_off
        return Reply("Continuing, once the wall has cooled") if undoes_cut else None

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return _COOLING_S

    def _too_hot_k(self, seen: Readings) -> float:
        if seen.wall_c is None or self.sound_c is None:
            return 0.0
        return max(0.0, seen.wall_c - seen.drop_k - self.sound_c)


class CriticalFlux(CurveProcedure):
    title = "Critical heat flux: up until the crisis"
    flux_order = "up"
    least_steps = 0

    class Settings(FluxSteps, Rested):
        max_flux_kw_m2: Positive | None = Field(
            None, title="Stop at (kW/m²)", description="If there is no crisis below this flux"
        )
        """The highest step. By default, the highest flux that the rig allows."""
        step_pct: float = Field(
            4.0, ge=0.5, le=25, title="Fine step (%)", description="Of the estimated critical flux"
        )
        """The size of the small steps, as a percentage of the estimated critical flux."""
        repeats: int = Field(
            0, ge=0, le=20, title="Repeats", description="Further tests at each pressure"
        )
        allow_crisis: bool = Field(
            False, title="Allow the crisis", description="It can destroy a real surface"
        )
        """Your consent to a boiling crisis on a real rig, which can destroy the surface. See
        `boilrig manual critical-flux`."""

    settings: Settings

    def planned_loads(self) -> Loads:
        return Loads(steps=self.settings.heat_fluxes_kw_m2, seeks_crisis=True)

    def expected_fluxes(self, p_kpa: float) -> Sequence[float]:
        estimate = self.setup.critical_flux_kw_m2(p_kpa)
        return [flux for flux in self.ladder(p_kpa).fluxes if flux <= estimate]

    def rig_faults(self) -> Iterator[Problem]:
        yield from super().rig_faults()
        yield from consent_faults(self.setup, allowed=self.settings.allow_crisis)
        for ladder in map(self.ladder, self.pressures_kpa):
            if len(ladder.fluxes) < 2:
                yield Problem("protocol", ladder.reach)

    def rig_warnings(self) -> Iterator[str]:
        for ladder in map(self.ladder, self.pressures_kpa):
            if ladder.fluxes[-1] < ladder.estimate:
                yield f"there may be no crisis: {ladder.reach}"

    def ladder(self, p_kpa: float) -> Ladder:
        own = self.settings
        return Ladder(self.setup, p_kpa, own.heat_fluxes_kw_m2, own.step_pct, own.max_flux_kw_m2)

    def missing_steps(self, progress: Progress) -> Items:
        """A wire that burns out ends the campaign."""
        pressures = [
            p_kpa for p_kpa in self.pressures_kpa for _ in range(1 + self.settings.repeats)
        ]
        for curve, p_kpa in enumerate(pressures, 1):
            if progress.burnt_out:
                return
            if not (climbs := self._climbs(progress, curve, p_kpa)):
                continue
            yield Condition(p_kpa=p_kpa, next_flux=climbs[0].flux, serves=slots(climbs))
            yield Rest(p_kpa=p_kpa, seconds=self.settings.rest_s)
            for climb in climbs:
                yield climb
                critical = progress.critical_point(curve)
                if progress.burnt_out or (critical and critical.slot == climb.slot):
                    sound_c = critical.point.t_wall_c if critical else None
                    yield Recover(p_kpa=p_kpa, sound_c=sound_c)
                    break
            if not (progress.burnt_out or progress.critical_point(curve)):
                highest = f"its highest step, {climbs[-1].flux:g} kW/m²"
                yield Event(
                    "no-crisis", f"Curve {curve} reached {highest}, with no crisis", "warning"
                )

    def closing_words(self, progress: Progress) -> str:
        crises = ", ".join(crisis.words for crisis in progress.crises.values())
        return f"{super().closing_words(progress)}; critical heat flux {crises or 'not reached'}"

    def _climbs(self, progress: Progress, curve: int, p_kpa: float) -> list[Climb]:
        """Those that are missing, below the crisis if it has been found."""
        ladder, critical = self.ladder(p_kpa), progress.critical_point(curve)
        fluxes = ladder.fluxes[: critical.slot.step] if critical else ladder.fluxes
        return [
            (Climb if below < ladder.estimate else Overreach)(
                p_kpa=p_kpa, flux=flux, below=below, slot=slot, serves=(slot,), direction="up"
            )
            for step, (below, flux) in enumerate(itertools.pairwise([0.0, *fluxes]), 1)
            if progress.missing(slot := Slot(curve, step))
        ]


def report_burn_out(run: Context) -> None:
    text = f"The {run.setup.section.word} has burnt out, so the campaign ends"
    run.emit(BurntOut().event(text, "warning"))


def report_crisis(run: Context, point: Point, crisis: Crisis, trip: Trip) -> None:
    assert point.p_set_kpa is not None
    found = CrisisFound(
        curve=point.curve,
        q_kw_m2=point.q_kw_m2 or crisis.flux,
        u_q_kw_m2=point.u_q_kw_m2 or point.evidence["step_kw_m2"],
        estimate_kw_m2=run.setup.critical_flux_kw_m2(point.p_set_kpa),
    )
    share = found.q_kw_m2 / found.estimate_kw_m2
    text = (
        f"Crisis: the critical heat flux is {found.words}, which is {share:.0%} of the "
        "estimate. The heater is switched off"
    )
    if share < _DOUBTFUL_SHARE:
        cause = "a broken lead" if trip.code is Code.HEATER_OPEN else "a surface that has run dry"
        text += f". That is very low, and {cause} looks the same: check before you use it"
    run.emit(found.event(text, "warning"))
