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
    """The whole reply, with {value} for the number and {any} for what is passed over."""
    scale: float = Field(1.0, ge=-1e12, le=1e12)
    """The true value is the instrument's number times scale, plus offset."""
    offset: float = Field(0.0, ge=-1e12, le=1e12)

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
    ask: Command | None = None
    """Leave it empty for an instrument that prints lines without being asked."""
    faults: tuple[float, ...] = Field((), max_length=20)
    """Numbers that mean a broken sensor, such as -127."""


class Setting(Number):
    set: ValueCommand
    """The command, with {value} for the number, such as VOLT {value}."""
    ask: Command
    """The question that reads it back, such as VOLT?"""
    decimals: int = Field(2, ge=0, le=6)
    digits: int = Field(0, ge=0, le=12)
    """Zeros are put in front until the number has this many characters."""
    tolerance: float = Field(0.0, ge=0, le=10)
    """How far the read-back may differ, in V, A or K, besides the last digit and 0.2 %."""

    def written(self, true_value: float) -> str:
        """Never above the true value, so that rounding passes no limit."""
        steps = self.number(true_value) * 10**self.decimals
        whole = math.floor(steps + 1e-6) if self.scale > 0 else math.ceil(steps - 1e-6)
        return f"{whole / 10**self.decimals:0{self.digits}.{self.decimals}f}"

    def agrees(self, sent: float, read: float) -> bool:
        allowed = 10.0**-self.decimals + 0.002 * abs(sent) + self.tolerance / abs(self.scale)
        return abs(read - sent) <= allowed * (1 + 1e-9)


class Output(Section):
    on: Command
    off: Command
    ask: Command
    """The question whether the output is on, such as OUTP?"""
    reply_on: Reply = "1"
    reply_off: Reply = "0"
    prepare: tuple[Command, ...] = Field((), max_length=20)
    """Commands that are sent while the output is off, each time before it goes on."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        commands = [command.lower() for command in (self.off, self.ask, *self.prepare)]
        if self.on.lower() in commands or commands[0] == commands[1]:
            raise ValueError("on, off and ask must differ, and prepare must not switch on")
        replies = self.reply_on, self.reply_off
        if any(fit(one, filled(other)) is not None for one, other in (replies, replies[::-1])):
            raise ValueError("reply_on and reply_off must not fit the same reply")
        return self


class Line(Section):
    high: Command
    low: Command


class CustomSettings(LinkSettings):
    line_ending: Literal["lf", "cr", "crlf"] = "lf"
    """What ends a command."""
    reply_ending: Literal["lf", "cr", "crlf"] = "lf"
    """What ends a reply. lf also serves for crlf."""
    start_s: float = Field(0.0, ge=0, le=4)
    """The wait after the port is opened. An Arduino restarts then, and needs 2 s."""
    pause_s: float = Field(0.0, ge=0, le=0.5)
    """The wait after a command that has no reply."""
    connect: tuple[Command, ...] = Field((), max_length=20)
    """Commands for each new link, such as SYST:REM. They must change no output."""
    identify: Command | None = None
    """The question for its model and serial number, such as *IDN?"""
    identity: Reply | None = None
    """What the reply to that must be, with {any} for what is passed over."""
    acknowledgement: Reply | None = None
    """Its reply to every command that is no question, such as OK, if it gives one."""
    decimal_comma: bool = False
    fixed_layout: bool = True
    """A reading with other digits than the last is taken twice, which finds a lost byte."""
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
            raise ValueError("identity needs identify, the question that it answers")
        if self.prints and self.identify and not self.identity:
            raise ValueError("identity is needed, to tell that reply from the printed lines")
        for key, names in (("readings", self.readings), ("lines", self.lines)):
            if len({name.lower() for name in names}) < len(names):
                raise ValueError(f"{key} has two names that differ only in letter case")
        if self.output and self.output.on.lower() in map(str.lower, self._never_on()):
            raise ValueError(f"{self.output.on} switches the output on, so only on may have it")
        return self

    def _never_on(self) -> list[str]:
        asked = (*self.readings.values(), self.voltage, self.current, self.temperature)
        commands = [self.identify, *self.connect, *(each.ask for each in asked if each)]
        commands += [text for line in self.lines.values() for text in (line.high, line.low)]
        return [command for command in commands if command]
