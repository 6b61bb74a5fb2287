"""The simulated rig running against the wall clock, for emulators in many threads."""

import threading
import time
from typing import Any

from drivers.roles import Reading
from drivers.sim.faults import Fault
from drivers.sim.simulator import Simulator

_SHORTEST_STEP_S = 0.05
_LONGEST_CATCH_UP_S = 30.0


class LiveRig:
    """Its time starts when it is first used, and passes `speed` times faster than the real."""

    def __init__(self, simulator: Simulator, speed: float) -> None:
        self.speed = speed
        self._simulator, self._plant = simulator, simulator.plant
        self._lock = threading.Lock()
        self._origin: float | None = None

    @property
    def set_point_c(self) -> float:
        return self._plant.tank.set_point_c

    def read(self, channel: str) -> Reading:
        with self._lock:
            self._catch_up()
            return self._simulator.read(channel)

    def supply(self, auxiliary: bool, volts: float | None) -> None:
        variac = self._plant.aux_heater if auxiliary else self._plant.heater
        with self._lock:
            self._catch_up()
            if volts is None:
                variac.off()
            else:
                variac.set_voltage(volts)

    def hold(self, celsius: float) -> None:
        with self._lock:
            self._catch_up()
            self._plant.tank.set_point_c = celsius

    def inject(self, fault: Fault) -> None:
        with self._lock:
            self._catch_up()
            self._simulator.schedule(fault)

    def truth(self) -> dict[str, Any]:
        with self._lock:
            self._catch_up()
            return self._simulator.truth()

    def _catch_up(self) -> None:
        now, done_s = time.monotonic(), self._simulator.now_s
        # After a suspend it goes on from where it was, rather than compute the hours between.
        if self._origin is None or now - self._origin - done_s / self.speed > _LONGEST_CATCH_UP_S:
            self._origin = now - done_s / self.speed
        due_s = (now - self._origin) * self.speed
        if due_s - done_s >= _SHORTEST_STEP_S:
            self._simulator.advance_to(due_s)
