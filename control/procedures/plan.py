"""A dry run of a campaign: its steps, and about how long each takes."""

import itertools
import math
from dataclasses import dataclass

from control.campaign.setup import Setup
from control.durations import rough
from control.procedures.contract import procedure_of
from control.procedures.forecast import Forecast
from control.procedures.progress import Progress
from control.procedures.sequence import steps_ahead
from control.procedures.steps.base import Step

_ROOM_C = 22.0


@dataclass(frozen=True)
class Plan:
    """Each step with its expected seconds, which are infinite if the operator ends it."""

    setup: Setup
    steps: list[tuple[Step, float]]

    @property
    def points(self) -> int:
        return sum(step.counts for step, _ in self.steps)

    @property
    def countable(self) -> bool:
        """`points` are all that it will take."""
        return self.duration_s is not None and not any(step.sweeps for step, _ in self.steps)

    @property
    def duration_s(self) -> float | None:
        total = sum(seconds for _, seconds in self.steps)
        return total if math.isfinite(total) else None

    def lines(self) -> list[str]:
        """The plan in words, one line to a curve."""
        lines = []
        for _, group in itertools.groupby(self.steps, key=lambda entry: entry[0].group):
            steps, seconds = zip(*group, strict=True)
            time = f" (about {rough(sum(seconds))})" if math.isfinite(sum(seconds)) else ""
            lines.append(steps[0].summary(self.setup, steps) + time)
        return [*lines, *procedure_of(self.setup).plan_remarks()]


def plan(setup: Setup) -> Plan:
    """The whole campaign, from a rig at room temperature."""
    start = Forecast(_ROOM_C, 0.0, setup.campaign.surface.age_h)
    return estimate(setup, steps_ahead(procedure_of(setup), Progress()), start)


def estimate(setup: Setup, steps: list[Step], state: Forecast) -> Plan:
    """Time `steps` from this state of the rig. Most of what varies is the bath's travel."""
    timed = []
    for step in steps:
        seconds, flux = step.expected_s(setup, state), step.flux or 0.0
        timed.append((step, seconds))
        age_h = state.age_h + (seconds / 3600 if flux else 0)
        state = Forecast(step.bath_for(setup, state), flux, age_h)
    return Plan(setup, timed)
