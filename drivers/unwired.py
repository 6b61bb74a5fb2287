"""`driver = "none"`: an instrument not chosen yet, so that a planned rig can be simulated."""

from typing import Any, NoReturn

from drivers.errors import InstrumentError
from drivers.roles import Bath, DigitalOutput, Heater, Sensor


class Unwired(Sensor, Heater, Bath, DigitalOutput):
    """Fits any role in a rig file and is never available."""

    reads_ohms = True
    drives = ("voltage", "current", "relay")

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InstrumentError('its driver is "none": name a real one, or add --simulate')

    open = read = arm = set_voltage = off = set_temperature = set_line = _refuse

    def close(self) -> None:
        """There is no link to release."""
