"""A Keysight 34970A with a 34901A card in each slot that has a signal."""

import functools
import math
import time
from collections.abc import Callable, Mapping

from drivers.sim.emulators.scanning import FUNCTIONS, Channel, split_channels
from drivers.sim.emulators.scpi import (
    CONFLICT,
    ILLEGAL,
    ScpiEmulator,
    ScpiError,
    choice,
    number,
    scientific,
    switch,
)
from drivers.sim.emulators.signals import UNCONNECTED, Signal

_SWITCHING_S, _CYCLE_S = 0.01, 1 / 60
_SENSE_OFFSET = 10
_TC = "[SENSe:]TEMPerature:TRANsducer:TCouple"
_after_conf = functools.partial(Channel, letter="J", junction="FIX", junction_c=0.0, nplc=1.0)
"""A fixed junction at 0 °C, and no check for a broken wire."""


class ScannerEmulator(ScpiEmulator):
    """Set `scanning` for one that was switched off in a scan: it resumes it at power-on."""

    queue_depth = 10

    def __init__(
        self, signals: Mapping[int, Signal], *, serial: bool = False, speed: float = 1.0
    ) -> None:
        super().__init__("HEWLETT-PACKARD,34970A,0,emulated", serial=serial)
        self._signals, self._speed = signals, speed
        self.add("READ?", lambda _: self._sweep())
        self.add("INITiate", lambda _: setattr(self, "_memory", self._sweep()))
        self.add("FETCh?", self._fetch)
        self.add("ABORt", lambda _: setattr(self, "scanning", False))
        self.add("SYSTem:CTYPe?", self._card)
        self.add_ports("SOURce:DIGital:DATA:BYTE", "[1-3]0[12]")
        self.add("ROUTe:SCAN", self._set_scan)
        self.add("ROUTe:SCAN?", self._tell_scan)
        self.add("FORMat:READing:CHANnel", self._set_format)
        for function, spelling in FUNCTIONS.items():
            self.add(f"CONFigure:{spelling}", functools.partial(self._configure, function))
            if not function.endswith(":AC"):
                nplc = functools.partial(number, low=0.02, high=200)
                self._setting(f"[SENSe:]{spelling}:NPLCycles", function, "nplc", nplc)
        self._setting("UNIT:TEMPerature", "TEMP", "unit", lambda text: choice(text, "C", "F", "K"))
        self._setting(f"{_TC}:CHECk", "TEMP", "detects_open", switch)
        self._setting(f"{_TC}:RJUNction", "TEMP", "junction_c", lambda text: number(text, -20, 80))
        self._setting(
            f"{_TC}:RJUNction:TYPE", "TEMP", "junction", lambda t: choice(t, "INTernal", "FIXed")
        )

    def reset(self) -> None:
        self._channels: dict[int, Channel] = {}
        self._scan: list[int] = []
        self._with_numbers = self.scanning = False
        self._memory = ""

    def replies_as_it_goes(self, request: bytes) -> bool:
        return request.upper().startswith(b"READ?")

    def _fetch(self, _: str) -> str:
        if not self._memory:
            raise ScpiError(-230, "Data stale")
        return self._memory

    def _setting(
        self, spelling: str, function: str, field: str, parse: Callable[[str], object]
    ) -> None:
        def channels(numbers: list[int]) -> list[Channel]:
            found = [self._channels.setdefault(n, _after_conf()) for n in numbers]
            if any(channel.function != function for channel in found):
                raise ScpiError(*CONFLICT)
            return found

        def change(text: str) -> None:
            value, numbers = self._split(text)
            for channel in channels(numbers):
                setattr(channel, field, parse(value))

        def tell(text: str) -> str:
            values = (getattr(channel, field) for channel in channels(self._split(text)[1]))
            return ",".join(
                scientific(v) if isinstance(v, float) else v if isinstance(v, str) else str(int(v))
                for v in values
            )

        self.add(spelling, change)
        self.add(f"{spelling}?", tell)

    def _split(self, text: str) -> tuple[str, list[int]]:
        """The parameters, and the list of channels that ends them: always in ascending order."""
        parameters, numbers = split_channels(text)
        if not {n // 100 for n in numbers} <= {n // 100 for n in self._signals}:
            raise ScpiError(111, "Channel list: slot number out of range")
        if not all(1 <= n % 100 <= 22 for n in numbers):
            raise ScpiError(112, "Channel list: channel number out of range")
        return parameters, sorted(set(numbers))

    def _configure(self, function: str, text: str) -> None:
        if self.scanning:
            raise ScpiError(261, "Not able to execute while scan initiated")
        parameters, numbers = self._split(text)
        letter, most_ohm = "J", math.inf
        if function == "TEMP":
            kind, _, letter = parameters.partition(",")
            choice(kind, "TCouple")
            letter = choice(letter, *"BEJKNRST")
        elif parameters.upper() not in ("", "AUTO", "DEF"):
            if not function.endswith("RES"):
                raise ScpiError(*ILLEGAL)
            most_ohm = 1.2 * 10 ** max(2, math.ceil(math.log10(number(parameters, 1, 1e8))))
        if function == "FRES" and any(n % 100 > _SENSE_OFFSET for n in numbers):
            raise ScpiError(306, "Part of a 4-wire pair")
        if any((n % 100 > 20) != function.startswith("CURR") for n in numbers):
            raise ScpiError(305, "Not able to perform requested operation")
        self._channels |= {
            n: _after_conf(function=function, letter=letter, most_ohm=most_ohm) for n in numbers
        }
        self._scan, self._with_numbers = numbers, False

    def _set_scan(self, text: str) -> None:
        numbers = self._split(text)[1]
        paired = (n for n in numbers if self._channels.get(n, _after_conf()).function == "FRES")
        if any(n + _SENSE_OFFSET in numbers for n in paired):
            raise ScpiError(306, "Part of a 4-wire pair")
        self._scan = numbers

    def _card(self, text: str) -> str:
        fitted = number(text, 100, 300) // 100 in {n // 100 for n in self._signals}
        return f"HEWLETT-PACKARD,{'34901A' if fitted else 0},0,0"

    def _tell_scan(self, _: str) -> str:
        body = f"(@{','.join(map(str, self._scan))})"
        return f"#{len(str(len(body)))}{len(body)}{body}"

    def _set_format(self, text: str) -> None:
        self._with_numbers = switch(text)

    def _sweep(self) -> str:
        if not self._scan:
            raise ScpiError(113, "Channel list: empty scan list")
        channels = {n: self._channels.get(n, _after_conf()) for n in self._scan}
        time.sleep(sum(_SWITCHING_S + _CYCLE_S * c.nplc for c in channels.values()) / self._speed)
        return ",".join(
            scientific(self._value(n, channel)) + (f",{n}" if self._with_numbers else "")
            for n, channel in channels.items()
        )

    def _value(self, number: int, channel: Channel) -> float:
        signal = self._signals.get(number, UNCONNECTED)
        if channel.function == "TEMP":
            return channel.temperature(signal, channel.unit, detects_open=channel.detects_open)
        return channel.electrical(signal, most_amps=1)
