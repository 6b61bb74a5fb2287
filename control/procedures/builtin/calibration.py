"""With the thermocouples in the bath: up through its levels and back down, several times."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pydantic import Field

from control.campaign.setup import Setup
from control.procedures.context import Context
from control.procedures.contract import Items, Procedure
from control.procedures.curves import out_of_order
from control.procedures.forecast import SETTLING_S, Forecast, travel_s
from control.procedures.progress import Progress, Slot
from control.procedures.steps.base import Move, Step, done_if, travel_patience_s
from control.procedures.steps.record import (
    Planned,
    acceptable,
    ask_for_readings,
)
from daq.acquire.station import Outputs
from daq.config_file import Problem
from daq.rig.pools.seam import Check
from drivers.settings import Section

_SHORTEST_STEP_K = 1.0


@dataclass(frozen=True, kw_only=True)
class Level(Planned):
    """Hold the bath, and compare the thermocouples in it with the reference."""

    phase = "calibrating"
    bath_c: float

    def describe(self) -> str:
        return f"Cycle {self.slot.curve}, step {self.slot.step}: bath at {self.bath_c:g} °C"

    def advance(self, run: Context) -> Move:
        ask_for_readings(run)
        if done := acceptable(self, run):
            run.emit(run.quality.level(*self.slot, self.direction))
        elif all(check.ok for check in self.checks(run)):  # a bath on its way is no fault
            self.look_for_cause(run)
        return done_if(done)

    def outputs(self, run: Context) -> Outputs:
        return Outputs(bath_c=self.bath_c)

    def checks(self, run: Context) -> list[Check]:
        return [run.quality.level_check(self.bath_c)]

    def patience_s(self, run: Context) -> float:
        return travel_patience_s(self, run)

    def bath_for(self, setup: Setup, before: Forecast) -> float:
        return self.bath_c

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return (
            setup.campaign.steady_state.window_s
            + travel_s(setup, self.bath_for(setup, before), before)
            + SETTLING_S
        )

    def summary(self, setup: Setup, group: Sequence[Step]) -> str:
        levels = ", ".join(f"{step.bath_c:g}" for step in group if isinstance(step, Level))
        return f"Cycle {self.slot.curve}: bath at {levels} °C"


class Calibration(Procedure):
    title = "Guided thermocouple calibration"
    pool_keys = ()

    class Settings(Section):
        levels_c: tuple[float, ...] = Field(
            (-10.0, 0.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0),
            min_length=3,
            max_length=100,
            title="Bath levels (°C)",
        )
        """The temperatures of the bath."""
        cycles: int = Field(
            3,
            ge=2,
            le=20,
            title="Cycles",
            description="How often the bath goes up and down through the levels",
        )

    settings: Settings

    @classmethod
    def table_faults(cls, settings: Settings) -> Iterator[Problem]:
        yield from out_of_order("levels_c", settings.levels_c, falling=False)
        if any(0 < b - a < _SHORTEST_STEP_K for a, b in itertools.pairwise(settings.levels_c)):
            yield Problem("levels_c", f"levels must be at least {_SHORTEST_STEP_K:g} K apart")

    def rig_faults(self) -> Iterator[Problem]:
        bath, levels_c = self.setup.rig.bath, self.settings.levels_c
        for level in (min(levels_c), max(levels_c)):
            if bath and not bath.min_c <= level <= bath.max_c:
                cause = f"the bath reaches only {bath.min_c:g} to {bath.max_c:g} °C"
                yield Problem("protocol.levels_c", f"{level:g} °C is not possible; {cause}")

    def missing_steps(self, progress: Progress) -> Items:
        levels_c = self.settings.levels_c
        for cycle in range(1, self.settings.cycles + 1):
            for step, bath_c in enumerate([*levels_c, *levels_c[-2::-1]], 1):
                if progress.missing(slot := Slot(cycle, step)):
                    direction = "up" if step <= len(levels_c) else "down"
                    yield Level(bath_c=bath_c, slot=slot, direction=direction, serves=(slot,))
