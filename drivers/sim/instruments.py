"""The simulated rig behind the drivers' roles, which is all that the engine sees of it."""

from collections.abc import Sequence

from drivers.roles import Bath, Heater, Instrument, Reading, Sensor, Wiring
from drivers.settings import Section
from drivers.sim.simulator import Simulator
from drivers.sim.variac import Variac


class _Simulated(Instrument):
    def __init__(self, wiring: Wiring) -> None:
        super().__init__(Section(), wiring)

    def open(self) -> str:
        return "simulated"

    def close(self) -> None:
        """There is no link to release."""


class SimulatedSensors(_Simulated, Sensor):
    def __init__(self, wiring: Wiring, simulator: Simulator) -> None:
        super().__init__(wiring)
        self._simulator = simulator
        self._readers = [simulator.sensors[entry.name].read for entry in wiring.inputs]

    def read(self) -> Sequence[Reading]:
        now_s = self._simulator.now_s
        return [read(now_s) for read in self._readers]


class SimulatedHeater(_Simulated, Heater):
    def __init__(self, wiring: Wiring, variac: Variac) -> None:
        super().__init__(wiring)
        self._variac = variac

    def arm(self) -> None:
        self._variac.off()

    def set_voltage(self, volts: float) -> None:
        self._variac.set_voltage(volts)

    def off(self) -> None:
        self._variac.off()


class SimulatedBath(_Simulated, Bath):
    def __init__(self, wiring: Wiring, simulator: Simulator) -> None:
        super().__init__(wiring)
        self._tank = simulator.plant.tank

    def set_temperature(self, celsius: float) -> None:
        self._tank.set_point_c = round(celsius * 10) / 10  # as a panel controller resolves it
