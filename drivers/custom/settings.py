"""The tables that describe an instrument. The text under each key is its help in the window."""

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.custom.patterns import VALUE, Command, Reply, ValueCommand, ValueReply, filled, fit
from drivers.links.text import LinkSettings, is_serial
from drivers.settings import Section

ENDINGS = {"lf": "\n", "cr": "\r", "crlf": "\r\n"}


class Number(Section):
    reply: ValueReply = VALUE
    """The whole reply, with {value} for the number and {any} for text that is ignored."""
    scale: float = Field(1.0, ge=-1e12, le=1e12)
    """The true value is the instrument's number times scale, plus offset."""
    offset: float = Field(0.0, ge=-1e12, le=1e12)
    """Added after scaling, in the true value's unit: °C, kPa, V, A, W or Ω."""

    @model_validator(mode="after")
    def _a_scale(self) -> Self:
        if abs(self.scale) < 1e-12:
            raise ValueError("scale cannot be 0")
        return self

    def true_value(self, number: float) -> float:
        return number * self.scale + self.offset

    def number(self, true_value: float) -> float:
        return (true_value - self.offset) / self.scale


class Measured(Number):
    """One reading. A channel's `input` is its name. Readings with the same `ask` share a reply."""

    ask: Command | None = None
    """The query. Leave it empty for an instrument that prints lines without being asked."""
    faults: tuple[float, ...] = Field((), max_length=20)
    """Numbers that mean a broken sensor, such as -127."""


class Setting(Number):
    """A value that boilrig sets, and then reads back."""

    set: ValueCommand
    """The command, with {value} for the number, such as VOLT {value}."""
    ask: Command
    """The query that reads it back, such as VOLT?"""
    decimals: int = Field(2, ge=0, le=6)
    """The number of decimals in the command."""
    digits: int = Field(0, ge=0, le=12)
    """Zeros are put in front until the number has this many characters."""
    tolerance: float = Field(0.0, ge=0, le=10)
    """How far the read-back may differ, in V, A or K, in addition to the last digit and 0.2 %."""

    def written(self, true_value: float) -> str:
        """Never above the true value, so that rounding passes no limit."""
        steps = self.number(true_value) * 10**self.decimals
        whole = math.floor(steps + 1e-6) if self.scale > 0 else math.ceil(steps - 1e-6)
        return f"{whole / 10**self.decimals:0{self.digits}.{self.decimals}f}"

    def agrees(self, sent: float, read: float) -> bool:
        allowed = 10.0**-self.decimals + 0.002 * abs(sent) + self.tolerance / abs(self.scale)
        return abs(read - sent) <= allowed * (1 + 1e-9)


class Output(Section):
    """The switch of a supply or a bath. If a heater's output is found off, the run trips."""

    on: Command
    """The command that switches the output on."""
    off: Command
    """The command that switches the output off."""
    ask: Command
    """The query for the state of the output, such as OUTP?"""
    reply_on: Reply = "1"
    """The reply while the output is on."""
    reply_off: Reply = "0"
    """The reply while the output is off."""
    prepare: tuple[Command, ...] = Field((), max_length=20)
    """Commands that are sent while the output is off, each time before it is switched on."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        commands = [command.lower() for command in (self.off, self.ask, *self.prepare)]
        if self.on.lower() in commands or commands[0] == commands[1]:
            raise ValueError("on, off and ask must differ, and prepare must not switch on")
        replies = self.reply_on, self.reply_off
        if any(fit(one, filled(other)) is not None for one, other in (replies, replies[::-1])):
            raise ValueError("reply_on and reply_off must not match the same reply")
        return self


class Line(Section):
    """The digital output of a trigger."""

    high: Command
    """The command that sets the line high."""
    low: Command
    """The command that sets the line low."""


class CustomSettings(LinkSettings):
    line_ending: Literal["lf", "cr", "crlf"] = "lf"
    """The characters that end a command."""
    reply_ending: Literal["lf", "cr", "crlf"] = "lf"
    """The characters that end a reply. `lf` also accepts `crlf`."""
    start_s: float = Field(0.0, ge=0, le=4)
    """The wait after the port is opened. An Arduino restarts then, and needs 2 s."""
    pause_s: float = Field(0.0, ge=0, le=0.5)
    """The wait after a command that has no reply."""
    connect: tuple[Command, ...] = Field((), max_length=20)
    """Commands for each new link, such as SYST:REM. They must change no output."""
    identify: Command | None = None
    """The query for the model and serial number (`*IDN?`), which detects exchanged ports."""
    identity: Reply | None = None
    """The pattern that the reply to `identify` must match, with {any} for text that is ignored."""
    acknowledgement: Reply | None = None
    """The reply to every command that is not a query, such as OK, if the instrument gives one."""
    decimal_comma: bool = False
    """True if the numbers in commands and replies have a decimal comma."""
    fixed_layout: bool = True
    """Repeat a reading whose number of digits changes, to detect a lost byte. Use `false` if the
    number of decimals varies."""
    readings: dict[str, Measured] = Field(default_factory=dict, max_length=100)
    output: Output | None = None
    voltage: Setting | None = None
    current: Setting | None = None
    temperature: Setting | None = None
    lines: dict[str, Line] = Field(default_factory=dict, max_length=100)

    @field_validator("output", "voltage", "current", "temperature", mode="before")
    @classmethod
    def _emptied_in_the_window(cls, table: object) -> object:
        return None if table == {} else table

    @property
    def prints(self) -> bool:
        return any(reading.ask is None for reading in self.readings.values())

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.prints and not is_serial(self.resource):
            raise ValueError('resource must be a port or "socket://HOST:PORT", or give each ask')
        if self.identity and not self.identify:
            raise ValueError("identity needs identify, the query that it answers")
        if self.prints and self.identify and not self.identity:
            raise ValueError("identity is needed, to distinguish that reply from the printed lines")
        for key, names in (("readings", self.readings), ("lines", self.lines)):
            if len({name.lower() for name in names}) < len(names):
                raise ValueError(f"{key} has two names that differ only in letter case")
        if self.output and self.output.on.lower() in map(str.lower, self._never_on()):
            raise ValueError(
                f"{self.output.on} switches the output on, so it is allowed only as output.on"
            )
        return self

    def _never_on(self) -> list[str]:
        asked = (*self.readings.values(), self.voltage, self.current, self.temperature)
        commands = [self.identify, *self.connect, *(each.ask for each in asked if each)]
        commands += [text for line in self.lines.values() for text in (line.high, line.low)]
        return [command for command in commands if command]
