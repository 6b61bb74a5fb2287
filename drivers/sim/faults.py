"""The faults that can be injected into the simulated rig."""

import math
from typing import NamedTuple

from boiling.errors import InputError, suggest

FAULTS = {
    "thermocouple-open": "A thermocouple's wire breaks",
    "thermocouple-stuck": "A thermocouple's reading freezes",
    "thermocouple-loose": "A thermocouple comes away from the wall and reads too low",
    "meter-timeout": "The voltmeter does not answer for 8 s",
    "coolant-loss": "Coolant stops flowing through the condenser",
    "air-leak": "Air collects in the boiler",
    "dry-out": "The liquid level falls below the tube",
    "heater-open": "The cartridge heater burns out",
    "variac-stuck": "The variac's wiper jams; its contactor still works",
    "mains-sag": "The mains voltage drops by 15 % for 2 min",
}


class Fault(NamedTuple):
    """`channel` picks the sensor for a sensor's fault; by default it is the first that suits."""

    at_s: float
    name: str
    channel: str = ""


def named_fault(text: str, at_s: float) -> Fault:
    """From NAME or NAME:CHANNEL."""
    name, _, channel = text.strip().partition(":")
    if name.lower() not in FAULTS:
        raise InputError(f"unknown fault {name!r}; {suggest(name, FAULTS)}")
    return Fault(at_s, name.lower(), channel)


def parse_fault(text: str) -> Fault:
    """From NAME@SECONDS or NAME:CHANNEL@SECONDS."""
    name, _, when = text.partition("@")
    try:
        at_s = float(when)
    except ValueError:
        at_s = math.nan
    if not 0 <= at_s < math.inf:
        raise InputError(f"--fault {text!r}: write NAME@SECONDS, such as dry-out@3600")
    return named_fault(name, at_s)
