"""An HP 3457A, as seen through a bridge from a socket to GPIB."""

import math
import time

from drivers.links.text import is_number
from drivers.sim.emulators.signals import Signal
from drivers.sim.emulators.transport import Emulator, take_line

UNKNOWN_COMMAND, UNKNOWN_PARAMETER, OUT_OF_RANGE, MISSING = 16, 32, 64, 128
_AC_READING_S = 1.0
_TRIGGERS = {"AUTO": 1, "EXT": 2, "SGL": 3, "HOLD": 4, "SYN": 5}
_RANGES = {"V": (0.03, 0.3, 3, 30, 300), "I": (0.03, 0.3, 1)}
_NPLC_STEPS = (0.0005, 0.005, 0.1, 1, 10, 100)
_FUNCTIONS = ("DCV", "ACV", "DCI", "ACI")


class _RefusedError(Exception):
    """Its argument is the bit that it sets in the error register."""


class Hp3457aEmulator(Emulator):
    """Until it is told END ALWAYS no reply is ever ended, so the bridge passes none on."""

    def __init__(self, signal: Signal, speed: float = 1.0) -> None:
        self._signal, self._speed = signal, speed
        self.errors = 0
        self.reset()

    def reset(self) -> None:
        self._preset()
        self._ends, self._nplc, self.trigger = False, 10.0, _TRIGGERS["AUTO"]

    def _preset(self) -> None:
        self.function, self._range, self._nplc = "DCV", -1.0, 1.0
        self.trigger, self._ac_band = _TRIGGERS["SYN"], 20.0

    def take(self, pending: bytearray) -> bytes | None:
        if (line := take_line(pending, b"\n")) is None:
            return None
        reply = None  # the output buffer holds one
        for command in filter(None, map(str.strip, line.split(";"))):
            try:
                reply = self._run(*command.upper().partition(" ")[::2]) or reply
            except _RefusedError as refusal:
                self.errors |= refusal.args[0]
        return f"{reply}\r\n".encode() if reply and self._ends else b""

    def _run(self, name: str, text: str) -> str | None:
        match name:
            case "ID?":
                return "HP3457A"
            case "ERR?":
                errors, self.errors = self.errors, 0
                return f"{errors: .7E}"
            case "TRIG?":
                return f"{self.trigger: .7E}"
            case "NPLC?":
                return f"{self._nplc: .7E}"
            case "RESET":
                self.reset()
            case "PRESET":
                self._preset()
            case "END":
                self._ends = _word(text, "ALWAYS", "OFF") == "ALWAYS"
            case "INBUF":
                _word(text, "ON", "OFF")
            case "FUNC":
                self.function = _word(text, *_FUNCTIONS)
            case "DCV" | "ACV" | "DCI" | "ACI":
                self.function, self._range = name, -1.0
            case "RANGE":
                self._range = _number(text, -1, _RANGES[self.function[-1]][-1])
            case "ACBAND":
                self._ac_band = _number(text, 0, 1e6)
            case "LFREQ":
                _word(text, "50", "60")
            case "NPLC":
                wanted = _number(text, 0, 100)
                self._nplc = next(step for step in _NPLC_STEPS if step >= wanted)
            case "TRIG":
                single = _word(text, *_TRIGGERS) == "SGL"
                self.trigger = _TRIGGERS["HOLD" if single else text]
                return self._reading() if single else None
            case _:
                raise _RefusedError(UNKNOWN_COMMAND)
        return None

    def _reading(self) -> str:
        ac, ranges = self.function.startswith("AC"), _RANGES[self.function[-1]]
        time.sleep((_AC_READING_S * ac + self._nplc / 30) / self._speed)
        value = self._signal.measure("V" if self.function.endswith("V") else "A", ac=ac)
        if ac and self._ac_band >= 400:
            value *= 0.9  # the fast filter does not settle at mains frequency
        top = ranges[-1] if self._range < 0 else next(r for r in ranges if r >= self._range)
        return f"{value if abs(value) <= 1.01 * top else math.copysign(1e38, value): .7E}"


def _word(text: str, *choices: str) -> str:
    if text not in choices:
        raise _RefusedError(UNKNOWN_PARAMETER if text else MISSING)
    return text


def _number(text: str, low: float, high: float) -> float:
    if not is_number(text):
        raise _RefusedError(UNKNOWN_PARAMETER if text else MISSING)
    if not low <= float(text) <= high:
        raise _RefusedError(OUT_OF_RANGE)
    return float(text)
