"""`driver = "none"`: an instrument not chosen yet, so that a planned rig can be simulated."""

from collections.abc import Sequence
from typing import NoReturn

from drivers.errors import InstrumentError
from drivers.roles import Bath, DigitalOutput, Heater, Reading, Sensor, Trigger


class Unwired(Sensor, Heater, Bath, DigitalOutput):
    """Fits any role in a rig file and is never available."""

    reads_ohms = True
    drives = ("voltage", "current", "relay")

    def _refuse(self) -> NoReturn:
        raise InstrumentError('its driver is "none": name a real one, or add --simulate')

    def open(self) -> str:
        self._refuse()

    def close(self) -> None:
        """There is no link to release."""

    def read(self) -> Sequence[Reading]:
        self._refuse()

    def arm(self) -> None:
        self._refuse()

    def set_voltage(self, volts: float) -> None:
        self._refuse()

    def off(self) -> None:
        self._refuse()

    def set_temperature(self, celsius: float) -> None:
        self._refuse()

    def set_line(self, trigger: Trigger, high: bool) -> None:
        self._refuse()
