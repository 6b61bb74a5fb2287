"""What is wired to an emulator's terminals."""

import collections
import time
from collections.abc import Callable
from typing import Literal, NamedTuple

import thermocouple_its90

from drivers.roles import Bad, Reading

TERMINALS_C = 23.0
_OPEN_INPUT_K = 1.5
_LETTERS = tuple("BEJKNRST")
_SILENT = Bad("timeout")

Supply = Callable[[float | None], None]
"""Takes the RMS voltage that an emulator puts out, or None for an open circuit."""


class Edge(NamedTuple):
    line: str
    high: bool
    utc_s: float


class Wires:
    """Digital outputs, as a logic analyser would record them."""

    def __init__(self) -> None:
        self.levels: dict[str, bool] = {}
        self.edges: collections.deque[Edge] = collections.deque(maxlen=10_000)

    def drive(self, line: str, high: bool) -> None:
        if self.levels.get(line, high) != high:
            self.edges.append(Edge(line, high, time.time()))
        self.levels[line] = high

    def drive_port(self, port: int, byte: int) -> None:
        for bit in range(8):
            self.drive(f"{port}/{bit}", bool(byte >> bit & 1))

    def port(self, port: int) -> int:
        """Lines that were never driven are pulled high."""
        return sum(self.levels.get(f"{port}/{bit}", True) << bit for bit in range(8))


class Signal(NamedTuple):
    """`unit` is "V", "A", "Ω", "line" or the letter of a thermocouple, whose `source` gives °C."""

    source: Callable[[], Reading]
    unit: str
    ac: bool = False
    leads_ohm: float = 0.0
    """What its two leads add to a resistance that is read by two wires."""

    def sense(self) -> Reading:
        """Blocks for as long as the instrument is to be silent, so that its reply comes late."""
        while (value := self.source()) == _SILENT:
            time.sleep(0.005)
        return value

    def measure(
        self, unit: Literal["V", "A"], *, ac: bool, junction_c: float = TERMINALS_C
    ) -> float:
        """What a meter set to this function shows: about nothing, if it is the wrong one."""
        value = self.sense()
        if isinstance(value, Bad):
            return float("inf")
        if self.unit in _LETTERS and (unit, ac) == ("V", False):
            return _millivolts(self.unit, value, junction_c) / 1e3
        return value if (unit, ac) == (self.unit, self.ac) else 0.0

    def resistance(self, wires: int) -> float:
        value = self.sense()
        if isinstance(value, Bad) or self.unit != "Ω":
            return float("inf")
        return value + (self.leads_ohm if wires == 2 else 0.0)

    def is_high(self, *, floating: bool) -> bool:
        """On a digital input, which reads `floating` with nothing connected."""
        value = self.sense()
        return floating if isinstance(value, Bad) or self.unit != "line" else value > 0.5

    def temperature(self, letter: str, junction_c: float | None) -> tuple[float, bool]:
        """What an input makes of the EMF, right or wrong, and whether the wire is broken.

        `junction_c` is the cold junction that it assumes; None for its own sensor.
        """
        value = self.sense()
        if isinstance(value, Bad) or self.unit not in _LETTERS:
            return TERMINALS_C + _OPEN_INPUT_K, isinstance(value, Bad)  # believable, and wrong
        if (letter, junction_c) == (self.unit, None):
            return value, False
        try:
            celsius = thermocouple_its90.get(letter).temperature(
                _millivolts(self.unit, value),
                reference=TERMINALS_C if junction_c is None else junction_c,
            )
        except ValueError:
            return float("inf"), False
        return float(celsius), False


def _millivolts(letter: str, celsius: float, junction_c: float = TERMINALS_C) -> float:
    table = thermocouple_its90.get(letter)
    return float(table.emf(celsius) - table.emf(junction_c))


UNCONNECTED = Signal(lambda: Bad("open thermocouple"), "T")
