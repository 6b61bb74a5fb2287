"""The faults that can be injected into the simulated rig."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

from boiling.errors import InputError, suggest

FAULTS = {
    "thermocouple-open": "A thermocouple's wire breaks",
    "thermocouple-stuck": "A thermocouple's reading freezes",
    "thermocouple-loose": "A thermocouple loses contact with the wall and reads too low",
    "meter-timeout": "The voltmeter does not answer for 8 s",
    "coolant-loss": "Coolant stops flowing through the condenser",
    "air-leak": "Air collects in the boiler",
    "dry-out": "The liquid level falls below the tube",
    "heater-open": "The cartridge heater burns out",
    "variac-stuck": "The variac's wiper jams; its contactor still works",
    "mains-sag": "The mains voltage drops by 15 % for 2 min",
    "reading-spike": "One reading of a sensor jumps, as from a flipped bit",
    "transducer-unplugged": "The pressure transducer's signal falls to zero",
    "heater-stuck-on": "The test heater's supply stays on, and ignores all commands",
    "aux-heater-stuck-on": "The auxiliary heater switches on and stays on",
    "switch-open": "A switch opens, as when a door is opened or an emergency stop pressed",
}


class Size(NamedTuple):
    meaning: str
    low: float
    high: float


SIZES = {
    "thermocouple-loose": Size("the % of the superheat that it still reads", 0, 100),
    "meter-timeout": Size("its length in s", 0, 86_400),
    "air-leak": Size("the most air, in kPa", 0, 1000),
    "mains-sag": Size("the % of the voltage that is lost", 0, 100),
    "reading-spike": Size("the jump, in the channel's unit", -1e6, 1e6),
    "heater-stuck-on": Size("the % of its full power", 0, 100),
    "aux-heater-stuck-on": Size("the % of its full power", 0, 100),
}
"""The faults that can be given a size."""


class Fault(NamedTuple):
    """`channel` picks the sensor for a sensor's fault; by default it is the first that suits."""

    at_s: float
    name: str
    channel: str = ""
    size: float | None = None

    @classmethod
    def stored(cls, fields: Sequence[Any]) -> Self:
        """From a run's snapshot, where an older one has no size."""
        return cls(*fields)

    @property
    def words(self) -> str:
        usual = FAULTS[self.name].lower()
        if self.size is None:
            return usual
        if re.search(r"\d", usual):  # the first figure is the usual size
            return re.sub(r"\d+", f"{self.size:g}", usual, count=1)
        return f"{usual}; this time {SIZES[self.name].meaning} is {self.size:g}"

    def sized(self, usual: float) -> float:
        return usual if self.size is None else self.size


def named_fault(text: str, at_s: float) -> Fault:
    """From NAME, NAME:CHANNEL, or either with =SIZE after it."""
    what, sized, given = text.strip().partition("=")
    name, _, channel = what.partition(":")
    if name.lower() not in FAULTS:
        raise InputError(f"unknown fault {name!r}; {suggest(name, FAULTS)}")
    name = name.lower()
    if not sized:
        return Fault(at_s, name, channel)
    if name not in SIZES:
        raise InputError(f"fault {name} takes no size")
    meaning, low, high = SIZES[name]
    if not low <= (size := _number(given)) <= high:
        raise InputError(
            f"the size of {name} is {meaning}, from {low:g} to {high:g}; got {given!r}"
        )
    return Fault(at_s, name, channel, size)


def parse_fault(text: str) -> Fault:
    """From what `named_fault` takes, then @SECONDS."""
    name, _, when = text.partition("@")
    at_s = _number(when)
    if not 0 <= at_s < math.inf:
        raise InputError(f"--fault {text!r}: write NAME@SECONDS, such as dry-out@3600")
    return named_fault(name, at_s)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
