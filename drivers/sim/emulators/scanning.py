"""What the emulated scanners of every make have in common."""

import math
import re
from dataclasses import dataclass

from drivers.sim.emulators.scpi import METER_FUNCTIONS, ScpiError
from drivers.sim.emulators.signals import Signal

FUNCTIONS = {"TEMP": "TEMPerature", **METER_FUNCTIONS, "RES": "RESistance", "FRES": "FRESistance"}
_MOST_VOLTS = 300


@dataclass
class Channel:
    """The settings of one input. Each make has its own defaults."""

    letter: str
    junction: str
    junction_c: float
    nplc: float
    function: str = "VOLT"
    unit: str = "C"
    detects_open: bool = False
    most_ohm: float = math.inf

    def temperature(self, signal: Signal, unit: str, *, detects_open: bool) -> float:
        junction_c = None if self.junction == "INT" else self.junction_c
        celsius, broken = signal.temperature(self.letter, junction_c)
        if broken and detects_open:
            return math.inf
        return {"C": celsius, "F": 1.8 * celsius + 32, "K": celsius + 273.15}[unit]

    def electrical(self, signal: Signal, most_amps: float) -> float:
        """Ohms, amps or volts. An overload is infinite."""
        if self.function.endswith("RES"):
            ohms = signal.resistance(4 if self.function == "FRES" else 2)
            return ohms if ohms < self.most_ohm else math.inf
        amps = self.function.startswith("CURR")
        value = signal.measure("A" if amps else "V", ac=self.function.endswith(":AC"))
        return value if abs(value) <= (most_amps if amps else _MOST_VOLTS) else math.inf


def split_channels(text: str) -> tuple[str, list[int]]:
    """The parameters, and the list of channels that ends them, in the order given."""
    span = r"\d{3}(?::\d{3})?"
    if not (found := re.fullmatch(rf"(?:(.*),)?\s*\(@({span}(?:,{span})*)\)", text, re.ASCII)):
        raise ScpiError(-102, "Syntax error")
    numbers = [n for part in found[2].split(",") for n in range(int(part[:3]), int(part[-3:]) + 1)]
    return (found[1] or "").strip(), numbers
