"""The steps of the experiment with which `tune` measures a rig."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from control.campaign.setup import Setup
from control.durations import duration
from control.protocol.steps.approach import Ramp, Timed
from control.protocol.steps.base import SETTLING_S, Forecast
from control.quality.readings import Seen
from control.tuning.advice import Adviser

if TYPE_CHECKING:
    from control.protocol.runner import Runner

_SETTLED_S = 240.0


@dataclass(frozen=True, kw_only=True)
class Settle(Ramp):
    """Hold a flux until the pool is back on target."""

    phase = "tuning"
    falls: bool = False
    """It begins with the step down in power that shows the meters' lag."""

    def describe(self) -> str:
        return f"Let the pool settle at {self.load}"

    def begin(self, runner: "Runner") -> None:
        if self.falls and runner.notebook and runner.seen:
            runner.notebook.watch_fall(runner.seen.t)

    def advance(self, runner: "Runner", seen: Seen) -> bool:
        # Once reached, a flux may still flicker about its tolerance.
        there = runner.lasting.age("settled", seen.t) > 0 or runner.loops.at_flux(self, seen)
        there = there and runner.loops.conditioned(seen)
        settled = runner.lasting.lasted("settled", there, seen.t, _SETTLED_S)
        return settled and not _halts_for_air(runner)

    def coming_flux(self, *, rising: bool, too_cold: bool) -> float | None:
        return None

    def waiting_for(self, runner: "Runner", seen: Seen) -> str:
        return runner.loops.flux_lacking(self, seen) or runner.loops.pool_lacking(self, seen)

    def time_out(self, runner: "Runner", cause: str) -> None:
        runner.next_step()  # a pool that hunts has shown all the more of itself

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return super().expected_s(setup, before) + SETTLING_S + _SETTLED_S


@dataclass(frozen=True, kw_only=True)
class Listen(Timed):
    """Change nothing, measure the noise, and conclude."""

    phase = "tuning"

    def describe(self) -> str:
        return f"Measure the noise at {self.load} for {duration(self.seconds)}"

    def begin(self, runner: "Runner") -> None:
        assert runner.notebook is not None
        runner.notebook.listen()

    def advance(self, runner: "Runner", seen: Seen) -> bool:
        assert runner.notebook is not None
        if done := super().advance(runner, seen) and not _halts_for_air(runner):
            adviser = Adviser(runner.setup, runner.hands, runner.notebook)
            tuned = adviser.advise(runner.loops.pressure.balance, runner.quality.guard.dropped)
            runner.emit(tuned.event(f"Tuned: {tuned.words}"))
        return done


def _halts_for_air(runner: "Runner") -> bool:
    """Air blankets the condenser, so what was measured would not hold once it is vented."""
    if (excess_kpa := runner.quality.judge.excess_pressure_kpa()) is not None:
        runner.halt(
            f"The pressure is {excess_kpa:.1f} kPa above the pool's saturation pressure, so there "
            "is probably air in the boiler, and the condenser cannot be measured",
            "Vent any air. If there is none, check the transducer",
        )
    return excess_kpa is not None
