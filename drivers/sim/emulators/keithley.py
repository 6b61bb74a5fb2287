"""A Keithley 2700 or DAQ6510, with a card in each slot that has a signal."""

import functools
import math
import re
import time
from collections.abc import Callable, Mapping

from drivers.sim.emulators.scanning import FUNCTIONS, Channel, split_channels
from drivers.sim.emulators.scpi import (
    CONFLICT,
    OUT_OF_RANGE,
    ScpiEmulator,
    ScpiError,
    choice,
    number,
    scientific,
    switch,
)
from drivers.sim.emulators.signals import UNCONNECTED, Signal

_SWITCHING_S, _CYCLE_S = 0.012, 1 / 60
_OVERFLOW = 9.9e37
_INPUTS = {"7700": 20, "7702": 40, "7708": 40}
_WITH_JUNCTION, _WITH_CURRENT = ("7700", "7708"), ("7700", "7702")
_TC = "[SENSe:]TEMPerature:TCouple"
_after_reset = functools.partial(Channel, letter="K", junction="SIM", junction_c=23.0, nplc=5.0)


class _Keithley(ScpiEmulator):
    """Set `front` for one whose panel switch chooses the front terminals, which are bare."""

    queue_depth = 10

    def __init__(
        self, identity: str, signals: Mapping[int, Signal], *, serial: bool, speed: float
    ) -> None:
        super().__init__(identity, serial=serial)
        self._signals, self._speed = signals, speed
        self.front = False
        self.open_sense: set[int] = set()
        """The four-wire inputs that have a broken sense lead."""
        self.cards = {slot: _card_for(signals, slot) for slot in {n // 100 for n in signals}}
        self.add("ABORt", lambda _: None)
        self.add("TRACe:CLEar", lambda _: self._buffer.clear())
        self.add("[SENSe:]FUNCtion", self._set_function)
        self.add("[SENSe:]TEMPerature:TRANsducer", self._set_transducer)
        self._setting(f"{_TC}:TYPE", "letter", lambda text: choice(text, *"BEJKNRST"))
        self._setting(f"{_TC}:RJUNction:SIMulated", "junction_c", lambda t: number(t, 0, 65))
        self.add(f"{_TC}:RJUNction:RSELect", self._set_junction)
        self.add(f"{_TC}:RJUNction:RSELect?", self._tell_junction)
        for spelling in FUNCTIONS.values():
            if not spelling.endswith(":AC"):
                self._setting(f"[SENSe:]{spelling}:NPLCycles", "nplc", _cycles)
        for spelling in ("RESistance", "FRESistance"):
            self._setting(f"[SENSe:]{spelling}:RANGe[:UPPer]", "most_ohm", _full_scale_ohm)

    def reset(self) -> None:
        self._channels: dict[int, Channel] = {}
        self._scan: list[int] = []
        self._buffer: list[tuple[float, int]] = []
        self._unit = "C"

    def _setting(self, spelling: str, field: str, parse: Callable[[str], object]) -> None:
        def change(text: str) -> None:
            value, numbers = self._split(text)
            for n in numbers:
                setattr(self._channel(n), field, parse(value))

        self.add(spelling, change)

    def _channel(self, number: int) -> Channel:
        return self._channels.setdefault(number, _after_reset())

    def _split(self, text: str) -> tuple[str, list[int]]:
        parameters, numbers = split_channels(text)
        for n in numbers:
            if (card := self.cards.get(n // 100)) is None:
                raise ScpiError(-241, "Hardware missing")
            if not 1 <= n % 100 <= _INPUTS[card] + 2 * (card in _WITH_CURRENT):
                raise ScpiError(*OUT_OF_RANGE)
        return parameters, numbers

    def _set_function(self, text: str) -> None:
        quoted, numbers = self._split(text)
        if not (found := re.fullmatch(r"(['\"])(.+)\1", quoted)):
            raise ScpiError(-104, "Data type error")
        function = choice(found[2], *FUNCTIONS.values())
        for n in numbers:
            inputs = _INPUTS[self.cards[n // 100]]
            if (n % 100 > inputs) != function.startswith("CURR"):
                raise ScpiError(*CONFLICT)
            if function == "FRES" and n % 100 > inputs // 2:
                raise ScpiError(*OUT_OF_RANGE)
            self._channel(n).function = function

    def _set_transducer(self, text: str) -> None:
        choice(self._split(text)[0], "TCouple")

    def _set_junction(self, text: str) -> None:
        word, numbers = self._split(text)
        junction = choice(word, "INTernal", "SIMulated")
        for n in numbers:
            if junction == "INT" and self.cards[n // 100] not in _WITH_JUNCTION:
                raise ScpiError(*CONFLICT)
            self._channel(n).junction = junction

    def _tell_junction(self, text: str) -> str:
        return ",".join(self._channel(n).junction for n in self._split(text)[1])

    def _set_scan(self, text: str) -> None:
        numbers = self._split(text)[1]
        paired = (n for n, channel in self._channels.items() if channel.function == "FRES")
        sense = {n + _INPUTS[self.cards[n // 100]] // 2 for n in paired}
        self._scan = [n for n in numbers if n not in sense]

    def _measure(self, numbers: list[int]) -> None:
        cycles = sum(self._channel(n).nplc for n in numbers)
        time.sleep((_SWITCHING_S * len(numbers) + _CYCLE_S * cycles) / self._speed)
        self._buffer += [(self._value(n), n) for n in numbers]

    def _detects_open(self, channel: Channel) -> bool:
        return channel.detects_open

    def _value(self, number: int) -> float:
        channel = self._channel(number)
        signal = UNCONNECTED if self.front else self._signals.get(number, UNCONNECTED)
        detects_open = self._detects_open(channel)
        if channel.function == "TEMP":
            value = channel.temperature(signal, self._unit, detects_open=detects_open)
        else:
            value = channel.electrical(signal, most_amps=3)
        if number in self.open_sense and channel.function == "FRES":
            value *= math.inf if detects_open else 1.02  # believable, and wrong
        return value if math.isfinite(value) else _OVERFLOW


class Keithley2700Emulator(_Keithley):
    """It wakes measuring continuously, and then ignores INIT."""

    def __init__(
        self, signals: Mapping[int, Signal], *, serial: bool = False, speed: float = 1.0
    ) -> None:
        identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,0,emulated"
        super().__init__(identity, signals, serial=serial, speed=speed)
        self._continuous = True
        self.add("*OPT?", lambda _: ",".join(self.cards.get(slot, "NONE") for slot in (1, 2)))
        self.add("SYSTem:FRSWitch?", lambda _: str(int(self.front)))
        self.add("UNIT:TEMPerature", lambda t: setattr(self, "_unit", choice(t, "C", "F", "K")))
        self.add(f"{_TC}:ODETect", lambda text: setattr(self, "_open_check", switch(text)))
        self.add(f"{_TC}:ODETect?", lambda _: str(int(self._open_check)))
        self.add("FORMat:ELEMents", self._set_elements)
        self.add("INITiate:CONTinuous", lambda text: setattr(self, "_continuous", switch(text)))
        self.add("SAMPle:COUNt", lambda text: setattr(self, "_count", int(number(text, 1, 55_000))))
        self.add("TRIGger:COUNt", lambda text: _unused(number(text, 1, 1)))
        self.add("ROUTe:SCAN[:INTernal]", self._set_scan)
        self.add("ROUTe:SCAN:TSOurce", lambda text: _unused(choice(text, "IMMediate")))
        self.add("ROUTe:SCAN:LSELect", self._select_scan)
        self.add("INITiate[:IMMediate]", self._initiate)
        self.add_ports("OUTPut:DIGital:BYTE", "[1-5]2[12]")
        self.add("FETCh?", self._fetch)
        self.add("READ?", self._read)

    def reset(self) -> None:
        super().reset()
        self._continuous = self._open_check = self._scanning = False
        self._count, self._elements = 1, {"READ", "UNIT", "TST", "RNUM"}

    def _detects_open(self, channel: Channel) -> bool:
        return self._open_check or channel.function == "FRES"

    def _set_elements(self, text: str) -> None:
        names = ("READing", "CHANnel", "UNITs", "RNUMber", "TSTamp")
        self._elements = {choice(word, *names) for word in text.split(",")}

    def _set_scan(self, text: str) -> None:
        if len(self._split(text)[1]) < 2:
            raise ScpiError(*CONFLICT)
        super()._set_scan(text)

    def _select_scan(self, text: str) -> None:
        self._scanning = choice(text, "INTernal", "NONE") == "INT"

    def _initiate(self, _: str) -> None:
        if self._continuous:
            raise ScpiError(-213, "Init ignored")
        self._buffer.clear()
        scan = self._scan if self._scanning and self._scan else [0]
        self._measure([scan[n % len(scan)] for n in range(self._count)])

    def _read(self, _: str) -> str:
        self._initiate("")
        return self._fetch("")

    def _fetch(self, _: str) -> str:
        if not self._buffer:
            raise ScpiError(-230, "Data corrupt or stale")
        return ",".join(self._written(index, *entry) for index, entry in enumerate(self._buffer))

    def _written(self, index: int, value: float, channel: int) -> str:
        units = {"TEMP": self._unit, "VOLT": "VDC", "CURR": "ADC", "RES": "OHM", "FRES": "OHM4W"}
        units |= {"VOLT:AC": "VAC", "CURR:AC": "AAC"}
        overflow = value == _OVERFLOW
        fields = {
            "READ": ("+9.9E37" if overflow else scientific(value)),
            "TST": f"{time.monotonic() % 1e5:+.3f}",
            "RNUM": f"{index:+d}",
            "CHAN": f"{channel:03d}",
        }
        if "UNIT" in self._elements:
            fields["READ"] += "" if overflow else units[self._channel(channel).function]
            fields["TST"] += "SECS"
            fields["RNUM"] += "RDNG"
        return ",".join(text for name, text in fields.items() if name in self._elements)


class Daq6510Emulator(_Keithley):
    """Each scan adds to its buffer. Set `language` to "TSP" for one that does not speak SCPI."""

    def __init__(
        self, signals: Mapping[int, Signal], *, serial: bool = False, speed: float = 1.0
    ) -> None:
        identity = "KEITHLEY INSTRUMENTS,MODEL DAQ6510,0,emulated"
        super().__init__(identity, signals, serial=serial, speed=speed)
        self.language = "SCPI"
        self.add("*LANG?", lambda _: self.language)
        self.add("ROUTe:TERMinals?", lambda _: "FRON" if self.front else "REAR")
        self.add("SYSTem:CARD1:IDN?", lambda _: self._card(1))
        self.add("SYSTem:CARD2:IDN?", lambda _: self._card(2))
        self._setting("[SENSe:]TEMPerature:ODETector", "detects_open", switch)
        self._setting("[SENSe:]FRESistance:ODETector", "detects_open", switch)
        for line in "123456":
            self.add(f"DIGital:LINE{line}:MODE", functools.partial(self._set_mode, line))
            self.add(f"DIGital:LINE{line}:STATe", functools.partial(self._set_line, line))
        self.add("ROUTe:SCAN[:CREate]", self._set_scan)
        self.add("INITiate[:IMMediate]", lambda _: self._measure(self._scan))
        self.add("TRACe:DATA?", self._data)

    def reset(self) -> None:
        super().reset()
        self._is_output: dict[str, bool] = {}

    def _set_mode(self, line: str, text: str) -> None:
        kind, _, direction = text.partition(",")
        choice(kind, "DIGital")
        self._is_output[line] = choice(direction, "IN", "OUT") == "OUT"

    def _set_line(self, line: str, text: str) -> None:
        if not self._is_output.get(line):
            raise ScpiError(*CONFLICT)
        self.wires.drive(line, switch(text))

    def _run(self, line: str) -> list[str]:
        heard = self.language == "SCPI" or line.lstrip().startswith("*")
        return super()._run(line) if heard else []

    def _oldest_error(self, _: str) -> str:
        code, text = self.errors.pop(0) if self.errors else (0, "No error")
        return f'{code},"{text};{int(code != 0)};0 0"'

    def _card(self, slot: int) -> str:
        return f"{self.cards[slot]},emulated,0,0" if slot in self.cards else "Empty Slot"

    def _data(self, text: str) -> str:
        found = re.fullmatch(r'(\d+), ?(\d+), ?"defbuffer1"((?:, ?\w+)+)', text, re.ASCII)
        if not found:
            raise ScpiError(-102, "Syntax error")
        first, last = int(found[1]), int(found[2])
        if not 1 <= first <= last <= len(self._buffer):
            raise ScpiError(*OUT_OF_RANGE)
        elements = [choice(word, "READing", "CHANnel") for word in found[3].split(",")[1:]]
        return ",".join(
            f"{value:.6E}" if element == "READ" else str(channel)
            for value, channel in self._buffer[first - 1 : last]
            for element in elements
        )


def _card_for(signals: Mapping[int, Signal], slot: int) -> str:
    """The smallest that has every input in use."""
    inputs = {n % 100: signal for n, signal in signals.items() if n // 100 == slot}
    if all(n <= 20 or (n <= 22 and signal.unit == "A") for n, signal in inputs.items()):
        return "7700"
    return "7702" if max(inputs) > 40 else "7708"


def _cycles(text: str) -> float:
    return number(text, 0.01, 12)


def _full_scale_ohm(text: str) -> float:
    return 1.2 * 10.0 ** math.ceil(math.log10(number(text, 1, 1e8)))


def _unused(_: object) -> None:
    """For a setting of which only one value is emulated."""
