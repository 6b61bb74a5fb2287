"""The instrument that a rig file describes, made from the same tables as its driver.

So it tries the rig and the campaign, and cannot show that the tables fit the real instrument.
"""

import functools
import time
from collections.abc import Callable

from drivers.custom.instrument import CustomInstrument
from drivers.custom.patterns import ANY, VALUE, filled, fit
from drivers.custom.settings import ENDINGS
from drivers.links.text import is_number
from drivers.roles import Bad, Reading
from drivers.sim.emulators.signals import Signal, Supply, Wires
from drivers.sim.emulators.transport import Emulator, take_line

_PRINT_S, _SHORTEST_PRINT_S = 0.25, 0.01


class CustomEmulator(Emulator):
    """`read` gives a channel's signal by its name. Clear `on` to switch it off at its panel."""

    def __init__(
        self,
        driver: CustomInstrument,
        read: Callable[[str], Reading],
        supply: Supply,
        hold: Callable[[float], None],
        set_point_c: float = 20.0,
        speed: float = 1.0,
    ) -> None:
        self._driver, self._settings = driver, driver.settings
        self._read, self._supply, self._hold = read, supply, hold
        self.identity = self._settings.identity or "boilrig,custom instrument,0,emulated"
        self.on, self.wires = False, Wires()
        self.values = {"voltage": 0.0, "current": 0.0, "temperature": set_point_c}
        self.poll_s = max(_SHORTEST_PRINT_S, _PRINT_S / speed) / 2
        self._printed_at = 0.0

    def take(self, pending: bytearray) -> bytes | None:
        if (line := take_line(pending, ENDINGS[self._settings.line_ending].encode())) is None:
            return None
        replies = self._answer(line.strip())
        self.tick()
        return self._sent(replies)

    def idle(self, pending: bytearray) -> bytes:
        if time.monotonic() - self._printed_at < 1.5 * self.poll_s:
            return b""
        self._printed_at = time.monotonic()
        return self._sent(self._readings(None))

    def tick(self) -> None:
        settings = self._settings
        if limits := self._driver.wiring.heater:
            volts = self.values["voltage"] if settings.voltage else limits.max_volts
            if settings.current:
                volts = min(volts, self.values["current"] * limits.resistance_ohm)
            self._supply(volts if self.on else None)
        elif self.on or settings.output is None:
            self._hold(self.values["temperature"])

    def _answer(self, command: str) -> list[str]:
        settings, output = self._settings, self._settings.output
        if command == settings.identify:
            return [self.identity]
        replies = self._readings(command)
        if output and command == output.ask:
            replies.append(output.reply_on if self.on else output.reply_off)
        known = command in (*settings.connect, *(output.prepare if output else ()))
        if output and command in (output.on, output.off):
            self.on, known = command == output.on, True
        for key in self.values:
            if (setting := getattr(settings, key)) is None:
                continue
            if command == setting.ask:
                replies.append(self._reply(setting.reply, setting.written(self.values[key])))
            elif is_number(text := (fit(setting.set, command) or "").replace(",", ".")):
                self.values[key], known = setting.true_value(float(text)), True
        for name, line in settings.lines.items():
            if command in (line.high, line.low):
                self.wires.drive(name, command == line.high)
                known = True
        return [settings.acknowledgement] if known and settings.acknowledgement else replies

    def _readings(self, ask: str | None) -> list[str]:
        replies = []
        for entry, each in zip(self._driver.wiring.inputs, self._driver.measured, strict=True):
            if each.ask == ask:
                value = Signal(functools.partial(self._read, entry.name), "").sense()
                text = "nan" if isinstance(value, Bad) else f"{each.number(value):.6E}"
                replies.append(self._reply(each.reply, text))
        return replies

    def _reply(self, pattern: str, number: str) -> str:
        comma = self._settings.decimal_comma
        return pattern.replace(VALUE, number.replace(".", ",") if comma else number)

    def _sent(self, replies: list[str]) -> bytes:
        ending = ENDINGS[self._settings.reply_ending]
        return "".join(filled(line) + ending for line in _merged(replies)).encode()


def _merged(replies: list[str]) -> list[str]:
    """Replies that each fill one place of a line, with {any} for the others, become that line."""
    lines: list[str] = []
    for reply in replies:
        for index, line in enumerate(lines):
            if (both := _merge(line, reply)) is not None:
                lines[index] = both
                break
        else:
            lines.append(reply)
    return lines


def _merge(one: str, other: str) -> str | None:
    """
    >>> _merge("1.5,{any}", "{any},2.5,{any}"), _merge("T=1.5", "P=2.5")
    ('1.5,2.5,{any}', None)
    """
    done = ""
    while one and other:
        if ANY in (one, other):
            return done + (other if one == ANY else one)
        if other.startswith(ANY):
            one, other = other, one
        if one.startswith(ANY):
            one = one.removeprefix(ANY)
            text, ends = one.partition(ANY)[0], range(len(other))
            if (end := next((n for n in ends if _may_begin(other[n:], text)), None)) is None:
                return None
            done, other = done + other[:end], other[end:]
        elif one[0] == other[0]:
            done, one, other = done + one[0], one[1:], other[1:]
        else:
            return None
    return None if one or other else done


def _may_begin(pattern: str, text: str) -> bool:
    start, open_ended, _ = pattern.partition(ANY)
    return start.startswith(text) or (bool(open_ended) and text.startswith(start))
