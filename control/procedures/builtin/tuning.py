"""The experiment with which `tune` measures a rig."""

from dataclasses import dataclass, field
from functools import cached_property

from boiling.clamping import clamp
from control.campaign.setup import Setup
from control.durations import duration
from control.events import Halted
from control.procedures.context import Context
from control.procedures.contract import Items
from control.procedures.curves import CurveProcedure, OtherSteps
from control.procedures.forecast import SETTLING_S, Forecast
from control.procedures.progress import Progress, Slot
from control.procedures.steps.approach import Condition, Ramp, Timed
from control.procedures.steps.base import Move, Then
from control.tuning.advice import Adviser
from control.tuning.notebook import Notebook
from daq.acquire.station import Outputs

_SETTLED_S = 240.0
_LISTEN_S = (300.0, 1800.0)  # the noise is measured over one steady window, within these limits


@dataclass(frozen=True, kw_only=True)
class Settle(Ramp):
    """Hold a flux until the pool is back on target."""

    phase = "tuning"
    notebook: Notebook | None = field(default=None, compare=False)
    """Given if it begins with the step down in power that shows the meters' lag."""

    def describe(self) -> str:
        return f"Let the pool settle at {self.load}"

    def begin(self, run: Context) -> None:
        if self.notebook:
            self.notebook.watch_fall(run.seen.t)

    def advance(self, run: Context) -> Move:
        # Once reached, a flux may still flicker about its tolerance.
        there = run.lasting.age("settled", run.seen.t) > 0 or run.loops.at_flux(self, run.seen)
        there = there and run.loops.conditioned(run.seen)
        if not run.lasting.lasted("settled", there, run.seen.t, _SETTLED_S):
            return Then.STAY
        return _halt_for_air(run) or Then.NEXT

    def coming_flux(self, *, rising: bool, too_cold: bool) -> float | None:
        return None

    def waiting_for(self, run: Context) -> str:
        return run.loops.flux_lacking(self, run.seen) or run.loops.pool_lacking(self, run.seen)

    def overdue(self, run: Context, cause: str) -> Then:
        return Then.NEXT  # a pool that hunts has shown all the more of itself

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return super().expected_s(setup, before) + SETTLING_S + _SETTLED_S


@dataclass(frozen=True, kw_only=True)
class Listen(Timed):
    """Change nothing, measure the noise, and conclude."""

    phase = "tuning"
    notebook: Notebook = field(compare=False)

    def describe(self) -> str:
        return f"Measure the noise at {self.load} for {duration(self.seconds)}"

    def begin(self, run: Context) -> None:
        self.notebook.listen()

    def advance(self, run: Context) -> Move:
        if super().advance(run) is Then.STAY:
            return Then.STAY
        if halted := _halt_for_air(run):
            return halted
        adviser = Adviser(run.setup, run.hands, self.notebook)
        tuned = adviser.advise(run.loops.pressure.balance, run.quality.guard.dropped)
        run.emit(tuned.event(f"Tuned: {tuned.words}"))
        return Then.NEXT


class Tuning(CurveProcedure):
    title = "Tuning: measure how the rig responds"
    one_pressure = True
    least_steps = 2
    Settings = OtherSteps

    @cached_property
    def _notebook(self) -> Notebook:
        return Notebook(self.setup)

    def missing_steps(self, progress: Progress) -> Items:
        """Up to one flux and down to another, which moves the bath both ways; then keep still."""
        (p_kpa,), (high, *_, low) = self.pressures_kpa, self.setup.fluxes_kw_m2
        if progress.tuned or not progress.missing(slot := Slot(1, 1)):
            return
        notebook, serves = self._notebook, (slot,)
        yield Condition(p_kpa=p_kpa, next_flux=high, serves=serves)
        yield Ramp(p_kpa=p_kpa, flux=high, serves=serves)
        yield Settle(p_kpa=p_kpa, flux=high, serves=serves)
        yield Settle(p_kpa=p_kpa, flux=low, notebook=notebook, serves=serves)
        seconds = clamp(self.setup.campaign.steady_state.window_s, *_LISTEN_S)
        yield Listen(p_kpa=p_kpa, flux=low, seconds=seconds, notebook=notebook, serves=serves)

    def see_outputs(self, run: Context, outputs: Outputs) -> None:
        balance, sample = run.loops.pressure.balance, run.quality.judge.averaged[-1]
        self._notebook.add(sample, run.seen, outputs, balance.latest if balance else None)

    def closing_words(self, progress: Progress) -> str:
        return f"the rig was {'' if progress.tuned else 'not '}measured"


def _halt_for_air(run: Context) -> Halted | None:
    """Air blankets the condenser, so what was measured would not hold once it is vented."""
    if (excess_kpa := run.quality.judge.excess_pressure_kpa()) is None:
        return None
    return Halted(
        cause=f"The pressure is {excess_kpa:.1f} kPa above the pool's saturation pressure, so "
        "there is probably air in the boiler, and the condenser cannot be measured",
        remedy="Vent any air. If there is none, check the transducer",
    )
