"""The steps that bring the rig to where it will measure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from control.campaign.setup import Setup
from control.durations import duration
from control.procedures.context import Context
from control.procedures.forecast import SETTLING_S, Forecast, balanced_c, slew_s, travel_s
from control.procedures.onset import OnsetWatch
from control.procedures.steps.base import Move, Step, Then, done_if, travel_patience_s

_CONDITIONED_S = 30.0
_CLOSING_S = 600.0


@dataclass(frozen=True, kw_only=True)
class Timed(Step):
    seconds: float

    def advance(self, run: Context) -> Move:
        return done_if(run.step_s >= self.seconds)

    def waiting_for(self, run: Context) -> str:
        return f"{duration(self.seconds - run.step_s)} more"

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return self.seconds

    def remaining_s(self, run: Context, expected_s: float) -> float:
        return expected_s - run.step_s


@dataclass(frozen=True, kw_only=True)
class Isothermal(Timed):
    """Compare the thermocouples while nothing has been heated."""

    phase = "checking"
    seconds: float = 30.0

    def describe(self) -> str:
        return "Compare the thermocouples, unheated"

    def advance(self, run: Context) -> Move:
        if (move := super().advance(run)) is Then.NEXT:
            run.compare_thermocouples()
        return move


@dataclass(frozen=True, kw_only=True)
class Soak(Timed):
    phase = "soaking"
    skippable = True

    def describe(self) -> str:
        return f"Soak at {self.load} for {duration(self.seconds)}"


@dataclass(frozen=True, kw_only=True)
class Rest(Soak):
    """Leave the surface unheated, so that its cavities flood."""

    phase = "resting"

    def describe(self) -> str:
        return f"Rest unheated for {duration(self.seconds)}"

    def begin(self, run: Context) -> None:
        run.onset = OnsetWatch()


@dataclass(frozen=True, kw_only=True)
class Condition(Step):
    """Reach the pressure, with the bath already where `next_flux` will need it."""

    phase = "conditioning"
    skippable = True
    p_kpa: float
    next_flux: float
    goal: str = ""

    def on(self, setup: Setup) -> Self:
        return replace(self, goal=setup.pool.goal(self.p_kpa))

    def describe(self) -> str:
        return self.goal

    def advance(self, run: Context) -> Move:
        # On its first sample, the loop still has the last step's target.
        there = run.step_s > run.seen.dt and run.loops.conditioned(run.seen)
        return done_if(run.lasting.lasted("conditioned", there, run.seen.t, _CONDITIONED_S))

    def coming_flux(self, *, rising: bool, too_cold: bool) -> float | None:
        return self.next_flux

    def waiting_for(self, run: Context) -> str:
        return run.loops.pool_lacking(self, run.seen)

    def patience_s(self, run: Context) -> float:
        return travel_patience_s(self, run)

    def bath_for(self, setup: Setup, before: Forecast) -> float:
        wanted_c = balanced_c(setup, self.p_kpa, self.next_flux, before)
        # The ramp begins as soon as the pool is cold enough, while its bath is still on the way.
        if wanted_c < before.bath_c and setup.pool.holds_pressure:
            return max(wanted_c, min(before.bath_c, setup.t_sat_c(self.p_kpa) - 1))
        return wanted_c

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return travel_s(setup, self.bath_for(setup, before), before) + SETTLING_S

    def summary(self, setup: Setup, group: Sequence[Step]) -> str:
        if not setup.pool.holds_pressure:
            return self.goal
        return f"{self.goal}, {setup.t_sat_c(self.p_kpa):.1f} °C"


@dataclass(frozen=True, kw_only=True)
class Ramp(Step):
    """Change the flux gradually, without recording."""

    phase = "ramping"
    flux: float

    def describe(self) -> str:
        return f"Ramp to {self.load} without recording"

    def advance(self, run: Context) -> Move:
        return done_if(run.loops.at_flux(self, run.seen))

    def coming_flux(self, *, rising: bool, too_cold: bool) -> float | None:
        return self.flux if rising else None

    def waiting_for(self, run: Context) -> str:
        return run.loops.flux_lacking(self, run.seen) or "the supply to reach its set-point"

    def patience_s(self, run: Context) -> float:
        return travel_patience_s(self, run)

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return max(
            travel_s(setup, self.bath_for(setup, before), before), slew_s(setup, self.flux, before)
        )


@dataclass(frozen=True, kw_only=True)
class Close(Ramp):
    """Turn the heater down before it is switched off, which shows up a jammed variac."""

    phase = "closing"
    flux: float = 0.0

    def describe(self) -> str:
        return "Lower the heater's power"

    def patience_s(self, run: Context) -> float:
        return _CLOSING_S

    def overdue(self, run: Context, cause: str) -> Then:
        return Then.NEXT
