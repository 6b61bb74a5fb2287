"""A Keysight 34401A or Truevolt multimeter, for volts and amps."""

import functools
import math
import time

from drivers.sim.emulators.scpi import (
    METER_FUNCTIONS,
    ScpiEmulator,
    ScpiError,
    choice,
    number,
    scientific,
    switch,
)
from drivers.sim.emulators.signals import Signal

_AC_READING_S, _DC_READING_S = 1.02, 0.35
_OVER_RANGE = 1.2
_RANGES = {
    "VOLT": (0.1, 1, 10, 100, 1000),
    "VOLT:AC": (0.1, 1, 10, 100, 750),
    "CURR": (0.01, 0.1, 1, 3),
    "CURR:AC": (1, 3),
}


class MeterEmulator(ScpiEmulator):
    """It wakes on DC volts. With `ten_amps`, the current is wired to the 10 A terminal."""

    def __init__(
        self,
        signal: Signal,
        model: str = "34401A",
        *,
        serial: bool = False,
        ten_amps: bool = False,
        speed: float = 1.0,
    ) -> None:
        old = model == "34401A"
        identity = "HEWLETT-PACKARD,34401A,0" if old else f"Keysight Technologies,{model},0"
        super().__init__(f"{identity},emulated", serial=serial)
        self._signal, self._wired_to_ten, self._speed = signal, ten_amps, speed
        self._has_ten = model in ("34461A", "34465A", "34470A")
        self._needs_remote = old and serial
        self.remote = False
        self.add("READ?", lambda _: self._read())
        self.add("[SENSe:]FUNCtion", self._select)
        self.add("[SENSe:]FUNCtion?", lambda _: f'"{self.function}"')
        if old:
            self.add("SYSTem:REMote", lambda _: self._set_remote(True))
            self.add("SYSTem:LOCal", lambda _: self._set_remote(False))
        for function, spelling in METER_FUNCTIONS.items():
            for command, method in (
                ("CONFigure:{}", self._configure),
                ("MEASure:{}?", self._measure),
                ("[SENSe:]{}:RANGe", self._set_range),
                ("[SENSe:]{}:RANGe?", self._tell_range),
                ("[SENSe:]{}:RANGe:AUTO", self._set_autorange),
                ("[SENSe:]{}:RANGe:AUTO?", self._tell_autorange),
            ):
                self.add(command.format(spelling), functools.partial(method, function))
            if self._has_ten and function.startswith("CURR"):
                self.add(f"[SENSe:]{spelling}:TERMinals?", lambda _: f"{self._terminal:+d}")

    def reset(self) -> None:
        self.function, self._terminal = "VOLT", 3
        self._ranges: dict[str, float] = {}

    def _set_remote(self, remote: bool) -> None:
        if not self.serial:
            raise ScpiError(514, "Command allowed only with RS-232")
        self.remote = remote

    def _select(self, text: str) -> None:
        self.function = choice(text.strip("\"'"), *METER_FUNCTIONS.values())

    def _configure(self, function: str, text: str) -> None:
        wanted = text.partition(",")[0].strip().upper()
        automatic = wanted in ("", "DEF", "AUTO")
        can_be_ten = self._has_ten and function.startswith("CURR") and not automatic
        ten = can_be_ten and number(wanted, 0, 10) > 3
        if automatic or ten:
            self._ranges.pop(function, None)
        else:
            self._set_range(function, wanted)
        self.function, self._terminal = function, 10 if ten else 3

    def _measure(self, function: str, text: str) -> str:
        self._configure(function, text)
        return self._read()

    def _set_range(self, function: str, text: str) -> None:
        largest = number(text, 0, _RANGES[function][-1])
        self._ranges[function] = next(top for top in _RANGES[function] if top >= largest)

    def _tell_range(self, function: str, _: str) -> str:
        return scientific(self._ranges.get(function, _RANGES[function][-1]))

    def _set_autorange(self, function: str, text: str) -> None:
        if switch(text):
            self._ranges.pop(function, None)
        else:
            self._ranges.setdefault(function, _RANGES[function][-1])

    def _tell_autorange(self, function: str, _: str) -> str:
        return str(int(function not in self._ranges))

    def _read(self) -> str:
        if self._needs_remote and not self.remote:
            raise ScpiError(550, "Command not allowed in local")
        ac, amps = self.function.endswith(":AC"), self.function.startswith("CURR")
        # Most of the time goes on settling, so the value is that of the end.
        time.sleep((_AC_READING_S if ac else _DC_READING_S) / self._speed)
        value = self._signal.measure("A" if amps else "V", ac=ac)
        top = self._ranges.get(self.function, _RANGES[self.function][-1])
        if amps and (self._terminal == 10) != self._wired_to_ten:
            value = 0.0
        elif abs(value) > _OVER_RANGE * (10 if self._terminal == 10 else top):
            value = math.copysign(math.inf, value)
        return scientific(value)
