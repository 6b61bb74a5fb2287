"""Lets a station work a real instrument as in a run, with no way to change an output."""

import time
from collections.abc import Sequence

from daq.acquire.driver_calls import cause_of, close_quietly, read_checked
from drivers.errors import InstrumentError
from drivers.roles import Bad, Bath, Heater, Instrument, Reading, Sensor


class ReadOnlyInstrument(Sensor, Heater, Bath):
    """Passes reads on, and puts a question to the instrument in place of each command.

    It always opens. If the instrument did not, each use fails, and so the station tries again.
    """

    def __init__(self, real: Instrument) -> None:
        super().__init__(real.settings, real.wiring)
        self.real, self.exclusive = real, real.exclusive
        self.identity = ""
        self.problem = ""
        """Why the instrument is not open, or its latest read failed."""
        self._broken = False
        self.read_s = self.command_s = self.between_commands_s = 0.0
        """The longest of each so far, in real seconds."""
        self._commanded_at: float | None = None

    def resources(self) -> Sequence[str]:
        return self.real.resources()

    def open(self) -> str:
        try:
            self.identity = str(self.real.open())
            self.problem, self._broken = "", False
        except BaseException as error:
            self.problem, self._broken = cause_of(error), True
            close_quietly(self.real)
        return self.identity

    def close(self) -> None:
        self.real.close()

    def read(self) -> Sequence[Reading]:
        assert isinstance(self.real, Sensor)
        began = self._begin()
        try:
            readings = read_checked(self.real)
        except BaseException as error:
            self.problem, self._broken = cause_of(error), True
            raise
        self.problem = next((r.link for r in readings if isinstance(r, Bad) and r.link), "")
        self.read_s = max(self.read_s, time.perf_counter() - began)
        return readings

    def arm(self) -> None:
        pass

    def off(self) -> None:
        pass

    def set_voltage(self, volts: float) -> None:
        self._ask()

    def set_current(self, amps: float) -> None:
        self._ask()

    def set_temperature(self, celsius: float) -> None:
        self._ask()

    def _ask(self) -> None:
        began = self._begin()
        self.real.verify_outputs()
        now = time.perf_counter()
        self.command_s = max(self.command_s, now - began)
        if self._commanded_at is not None:
            self.between_commands_s = max(self.between_commands_s, now - self._commanded_at)
        self._commanded_at = now

    def _begin(self) -> float:
        if self._broken:
            raise InstrumentError(self.problem)
        return time.perf_counter()
