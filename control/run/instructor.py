"""The controls that only a simulated rig has: its speed, its faults and its true state.

The engine passes these between the simulator and the status, and decides nothing on them.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from boiling.errors import InputError
from control.events import FaultStruck
from daq.acquire.clock import SimulatedClock
from daq.records import Event
from daq.sim.own_plant import Plant, PlantStation
from drivers.sim.faults import Fault, named_fault
from drivers.sim.simulator import Simulator

SPEED_RANGE = (0.1, 1e6)
_IDLE_SPEED = 1000.0
_NO_FAULTS = "faults are only for the built-in simulated rig; put them into your plant"


@dataclass(frozen=True)
class Simulation:
    """How the simulated rig is run. `speed` is a multiple of real time, or infinite.

    `plant` replaces the built-in simulated rig, to which `seed` and `faults` belong.
    """

    speed: float = 1.0
    seed: int = 0
    faults: Sequence[Fault] = ()
    plant: Plant | None = None

    def __post_init__(self) -> None:
        if self.plant is not None and self.faults:
            raise InputError(_NO_FAULTS)


def parse_speed(given: object) -> float:
    """A multiple of real time, or infinity for "max"."""
    text = str(given).strip().lower()
    if text == "max":
        return math.inf
    try:
        speed = float(text.removesuffix("x").replace(",", "."))
    except ValueError:
        speed = math.nan
    if not SPEED_RANGE[0] <= speed <= SPEED_RANGE[1]:
        raise InputError(f"speed must be max, or a number from 0.1 to 1000000; got {given!r}")
    return speed


def shown_speed(speed: float) -> float | Literal["max"]:
    return "max" if speed == math.inf else speed


class Instructor:
    COMMANDS = ("speed", "fault")

    def __init__(self, rig: Simulator | PlantStation, clock: SimulatedClock) -> None:
        self._simulator = rig if isinstance(rig, Simulator) else None
        self._own = rig if isinstance(rig, PlantStation) else None
        self._clock, self.speed = clock, clock.speed

    @property
    def failure(self) -> str | None:
        """Why the user's own plant cannot go on."""
        return self._own.failure if self._own else None

    def obey(self, command: str, arguments: Mapping[str, Any]) -> str:
        if command == "speed":
            self._clock.speed = self.speed = parse_speed(arguments.get("speed"))
            return f"Speed set to {shown_speed(self.speed)}"
        if self._simulator is None:
            raise InputError(_NO_FAULTS)
        fault = named_fault(str(arguments.get("name")), self._simulator.now_s)
        self._simulator.schedule(fault)
        return f"Injected {fault.name}"

    def wait_for_person(self, waiting: bool) -> None:
        """At full speed, a run that waits for a person would soon fill the disk."""
        self._clock.speed = min(self.speed, _IDLE_SPEED) if waiting else self.speed

    def struck(self) -> list[Event]:
        """The faults that have struck since the last call."""
        if self._simulator is None or not (faults := self._simulator.struck):
            return []
        self._simulator.struck = []
        return [
            FaultStruck(**f._asdict()).event(f"Simulated fault {f.name}: {f.words}") for f in faults
        ]

    def truth(self) -> dict[str, Any] | None:
        return self._simulator.truth() if self._simulator else None
