"""An instrument that is described in the rig file, as a sensor, a heater's supply or a bath.

Alone:

    from drivers.standalone import connect, direct

    readings = {"room": {"ask": "T?", "reply": "T={value}"}}
    room = direct("temperature", 0, 50, "room")
    with connect("custom", room, resource="COM7", readings=readings) as thermometer:
        print(thermometer.read())
"""

import contextlib
import itertools
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

from boiling.errors import InputError, suggest
from drivers.custom.patterns import filled, fit
from drivers.custom.settings import ENDINGS, CustomSettings, Measured, Number, Output, Setting
from drivers.errors import InstrumentError
from drivers.links.forms import Layout, layout_of
from drivers.links.gpib import Urgency
from drivers.links.scpi import parse_reading
from drivers.links.text import TextLink, garbled, is_number, parse_number
from drivers.links.text_supply import TextSupply
from drivers.roles import Bad, Bath, DigitalOutput, Reading, Trigger, Wiring

Entry = TypeVar("Entry")
_NO_NUMBER = ("nan", "-nan", "inf", "-inf", "ovf")  # as an Arduino prints them
_POLL_S = 0.02
_MOST_BANNER_LINES = 20
_ADVICE = (
    "compare the rig file with the instrument's manual: the commands, reply, reply_on, reply_off, "
    "reply_ending, decimal_comma and timeout_s. Then check its power, cable and link settings"
)


class CustomInstrument(TextSupply, Bath, DigitalOutput):
    """Any instrument with text commands, which are written in the rig file."""

    Settings = CustomSettings
    settings: CustomSettings
    reads_ohms = True

    def __init__(self, settings: CustomSettings, wiring: Wiring) -> None:
        ending, reply_end = ENDINGS[settings.line_ending], ENDINGS[settings.reply_ending][-1]
        where = settings.resource, settings, ending, settings.visa, wiring.name
        super().__init__(settings, wiring, TextLink(*where, reply_end=reply_end, may_echo=True))
        self.link.advice = _ADVICE
        self.measured = [
            _named(settings.readings, entry.address or entry.name, "readings")
            for entry in wiring.inputs
        ]
        self.lines = {t: _named(settings.lines, t.address, "lines") for t in wiring.triggers}
        self._layouts = [Layout(layout_of) for _ in wiring.inputs]
        self._set_point_c: float | None = None
        self._bath_started = self._off_proven = False
        if wiring.drives_bath and (wiring.heater or settings.temperature is None):
            raise InputError("a bath needs the table temperature, and must not drive a heater")
        if wiring.heater:
            self.link.urgency = Urgency.HEATER
            if settings.output is None:
                raise InputError("a heater needs the table output, with on, off and ask")
            if wiring.heater.drive != "relay" and settings.voltage is None:
                raise InputError("a heater needs the table voltage, unless it is on a relay")
            if wiring.heater.drive == "current" and settings.current is None:
                raise InputError('drive = "current" needs the table current')

    def set_up(self) -> str:
        settings = self.settings
        time.sleep(settings.start_s)
        if settings.prints:
            self.link.skip_waiting(whole_lines=False)
            self.link.listen()  # it may be only the end of a line
        for command in settings.connect:
            self._tell(command)
        if settings.identify is None:
            return "custom instrument, not identified"
        if pattern := settings.identity:
            return self._ask(settings.identify, lambda reply: fit(pattern, reply) is not None)
        # With no pattern, only a repeated reply is known not to be a line of a start-up banner.
        earlier = None
        for _ in range(_MOST_BANNER_LINES):
            if (reply := self._ask(settings.identify, bool)) == earlier:
                return reply
            earlier = reply
        raise InstrumentError(f"its reply to {settings.identify} varies; state identity")

    def verify_outputs(self) -> None:
        settings = self.settings
        if self.wiring.heater or self.wiring.drives_bath:
            self.restore_link()
            if settings.output:
                self._is_on()
            for setting in filter(None, (settings.voltage, settings.current, settings.temperature)):
                self._read_back(setting)

    def measure(self) -> Sequence[Reading]:
        """Readings that have the same `ask`, or none, share their lines."""
        copies = {}
        for ask in dict.fromkeys(each.ask for each in self.measured):
            group = [each for each in self.measured if each.ask == ask]
            copies[ask] = list(itertools.tee(self._replies(ask, group), len(group)))
        readings = []
        for each, layout in zip(self.measured, self._layouts, strict=True):
            value = partial(self._next_value, each, copies[each.ask].pop())
            text = layout.checked(value) if self.settings.fixed_layout else value()
            number = Bad("not a number") if text in _NO_NUMBER else parse_reading(text)
            if number in each.faults:
                number = Bad("broken sensor")
            readings.append(number if isinstance(number, Bad) else each.true_value(number))
        return readings

    def arm(self) -> None:
        limits, settings = self._limits(), self.settings
        self.off()
        for command in self._output.prepare:
            self._tell(command)
        by_current = limits.drive == "current"
        if settings.voltage:
            self._set(settings.voltage, limits.max_volts if by_current else 0.0)
        if settings.current:
            self._set(settings.current, 0.0 if by_current else limits.max_amps)
        self._armed = True

    def set_voltage(self, volts: float) -> None:
        self._require_allowed(volts, by_current=False)
        if volts == 0 and self.settings.voltage is None:
            self.off()
        else:
            self._supply(self.settings.voltage, volts)

    def set_current(self, amps: float) -> None:
        self._require_allowed(amps * self._limits().resistance_ohm, by_current=True)
        self._supply(self.settings.current, amps)

    def off_commands(self) -> tuple[Sequence[str], str, str]:
        return self.settings.connect, self._output.ask, self._output.off

    def means_off(self, reply: str) -> bool:
        return reply != self._output.off and fit(self._output.reply_off, reply) is not None

    def write_off(self) -> None:
        """If the off command does not work, a setting of zero can still end the heat."""
        try:
            self._switch(on=False)
        except InstrumentError:
            by_current = self.wiring.heater and self.wiring.heater.drive == "current"
            if setting := self.settings.current if by_current else self.settings.voltage:
                with contextlib.suppress(InstrumentError):
                    self.link.send_blind(*self.settings.connect, self._command(setting, 0.0))
            raise

    def set_temperature(self, celsius: float) -> None:
        """Written only when it has moved by a digit, since a controller may keep it in EEPROM."""
        setting, held_c = self.settings.temperature, self._set_point_c
        assert setting is not None
        self.restore_link()
        if held_c is None or abs(celsius - held_c) * 10**setting.decimals >= abs(setting.scale):
            self._set(setting, celsius)
            self._set_point_c = celsius
        elif not setting.agrees(float(setting.written(held_c)), self._read_back(setting)):
            self._set(setting, held_c)
        if self.settings.output and not self._is_on():
            if self._bath_started:
                raise InstrumentError("it was switched off; start it on its panel, or resume")
            for command in self._output.prepare:
                self._tell(command)
            self._switch(on=True)
        self._bath_started = True

    def set_line(self, trigger: Trigger, high: bool) -> None:
        self.restore_link()
        self._tell(self.lines[trigger].high if high else self.lines[trigger].low)

    @property
    def _output(self) -> Output:
        if self.settings.output is None:
            raise InstrumentError("the rig file gives it no table output")
        return self.settings.output

    def _supply(self, setting: Setting | None, value: float) -> None:
        self.restore_link()
        # Asked before the setting, which on some instruments also switches on; and twice.
        self._require_not_stopped(found_off=self._on and not (self._is_on() or self._is_on()))
        if not self._on:
            self.arm()  # while it was off, it may have been reset
        if setting and not self._off_proven:
            # A mistyped off command must show now, at a setting of zero.
            self._switch_on()
            self.off()
            self._off_proven = True
            self.arm()
        if setting:
            self._set(setting, value)
        if not self._on:
            self._switch_on()
        self._should_be_on = True

    def _switch_on(self) -> None:
        self._on = True
        try:
            self._switch(on=True)
        except InstrumentError:
            self._require_not_stopped(found_off=self.link.is_open)
            raise

    def _switch(self, *, on: bool) -> None:
        """A contactor or a soft start takes a moment."""
        command = self._output.on if on else self._output.off
        self._tell(command)
        deadline = time.monotonic() + self.settings.timeout_s
        while self._is_on() != on:
            if time.monotonic() > deadline:
                state = "off" if on else "on"
                raise InstrumentError(
                    f"its output is still {state} after {command}; see its panel, and check on, "
                    "off, reply_on and reply_off in the rig file"
                )
            time.sleep(_POLL_S)

    def _is_on(self) -> bool:
        output = self._output
        reply = self._ask(
            output.ask,
            lambda reply: (
                (fit(output.reply_on, reply) is None) != (fit(output.reply_off, reply) is None)
            ),
        )
        return fit(output.reply_on, reply) is not None

    def _command(self, setting: Setting, value: float) -> str:
        number, comma = setting.written(value), self.settings.decimal_comma
        return filled(setting.set, number.replace(".", ",") if comma else number)

    def _set(self, setting: Setting, value: float) -> None:
        number = setting.written(value)
        self._tell(command := self._command(setting, value))
        for _ in range(2):  # one spoilt reply is no reason to stop
            if setting.agrees(float(number), found := self._read_back(setting)):
                return
        raise InstrumentError(
            f"answers {setting.ask} with {found:g} after {command}; check that it is in remote "
            "control and can give that value, and check decimals and tolerance"
        )

    def _read_back(self, setting: Setting) -> float:
        reply = self._ask(setting.ask, partial(self._value, setting))
        return parse_number(self._value(setting, reply) or reply)

    def _value(self, number: Number, reply: str) -> str | None:
        """The number in a reply, as text, if the reply has one where it should."""
        text = fit(number.reply, reply) or ""
        if self.settings.decimal_comma:
            text = text.translate(str.maketrans(",.", ".,"))
        return text if is_number(text) or text in _NO_NUMBER else None

    def _replies(self, ask: str | None, group: Sequence[Measured]) -> Iterator[str]:
        if ask is None:
            self.link.skip_waiting(whole_lines=True)
        while True:
            if ask is None:
                yield self.link.listen()
            else:
                yield self._ask(ask, lambda reply: any(self._value(each, reply) for each in group))

    def _next_value(self, measured: Measured, replies: Iterator[str]) -> str:
        deadline = time.monotonic() + self.settings.timeout_s
        while (value := self._value(measured, reply := next(replies))) is None:
            if time.monotonic() > deadline:
                raise garbled(reply, f"which does not match {measured.reply!r}")
        return value

    def _ask(self, command: str, fits: Callable[[str], object]) -> str:
        """Lines that do not fit are passed over: an echo, an OK, or what it prints unasked."""
        self.link.skip_waiting(whole_lines=self.settings.prints)
        return self.link.ask_until(
            command, lambda reply: reply not in ("", command) and fits(reply)
        )

    def _tell(self, command: str) -> None:
        """Nothing is awaited first, since it may be the off."""
        if pattern := self.settings.acknowledgement:
            self.link.ask_until(command, lambda reply: fit(pattern, reply) is not None)
        else:
            self.link.write(command)
            time.sleep(self.settings.pause_s)


def _named(entries: Mapping[str, Entry], name: str, table: str) -> Entry:
    for key, entry in entries.items():
        if key.lower() == name.strip().lower():
            return entry
    hint = suggest(name, entries) if entries else "add it, or correct the name"
    raise InputError(f"its table {table} has no {name!r}; {hint}")
