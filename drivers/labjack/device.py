"""What boilrig asks of a LabJack, whichever model it is, and the names of its terminals."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from drivers.links.traffic import Tap

RANGES_V = (10.0, 1.0, 0.1, 0.01)
MOST_DAC_V = 5.0
_ANALOG_INPUTS = 14
_BANKS = {"FIO": range(8), "EIO": range(8, 16), "CIO": range(16, 20), "MIO": range(20, 23)}
_BANKS["DIO"] = range(23)


class Analog(NamedTuple):
    """A differential input is measured against the next channel."""

    channel: int
    differential: bool
    range_v: float


class SafeState(NamedTuple):
    """One heater's outputs while it is off. `timeout_s` is None if it wants no watchdog.

    A line that closes on low is `released`, as an input. Driven high, it would leave up to 1.5 V
    across a solid-state relay on VS, which turns off for certain only below 1 V.
    """

    line: int
    released: bool
    dac: int | None
    timeout_s: int | None


def line_number(name: str) -> int | None:
    """
    >>> line_number("FIO3"), line_number("eio0"), line_number("DIO8"), line_number("CIO4")
    (3, 8, 8, None)
    """
    found = re.fullmatch(r"([A-Z]{3})([0-9]{1,2})", name.strip().upper())
    bank = _BANKS.get(found[1], ()) if found else ()
    return bank[int(found[2])] if found and int(found[2]) < len(bank) else None


def analog_channels(name: str) -> tuple[int, ...]:
    """One input, or an even one and the next. Empty for any other name.

    >>> analog_channels("AIN3"), analog_channels("AIN2-AIN3"), analog_channels("AIN1-AIN2")
    ((3,), (2, 3), ())
    """
    found = re.fullmatch(r"AIN([0-9]{1,2})(?: ?- ?AIN([0-9]{1,2}))?", name.strip().upper())
    if not found or (first := int(found[1])) >= _ANALOG_INPUTS:
        return ()
    if found[2] is None:
        return (first,)
    return (first, first + 1) if first % 2 == 0 and int(found[2]) == first + 1 else ()


class Device(ABC):
    """Connected when it is made, with nothing asked yet. Any failure is an `InstrumentError`.

    Each request is on its way before any reply is waited for, so an off needs none.
    """

    tap: Tap
    """Of the instrument whose turn it is."""
    identity = ""
    is_pro = False
    """It has the slow converter, for resolutions 9 to 12."""

    @abstractmethod
    def identify(self) -> None:
        """Check the model and fill in the two above. Only `open_contactor` works before it."""

    @abstractmethod
    def volts(self, analog: Analog, resolution: int) -> float: ...

    @abstractmethod
    def terminals_k(self) -> float:
        """The temperature of the board, beside its screw terminals."""

    @abstractmethod
    def source_a(self) -> float:
        """The current from its 200UA terminal, as measured at the factory."""

    @abstractmethod
    def read_line(self, line: int) -> bool:
        """Make it an input, and say whether it is high."""

    @abstractmethod
    def set_line(self, line: int, high: bool) -> None:
        """Make it an output."""

    @abstractmethod
    def driven(self, line: int) -> bool | None:
        """Whether an output is high; None for an input. Changes nothing."""

    def open_contactor(self, state: SafeState) -> None:
        if state.released:
            self.read_line(state.line)
        else:
            self.set_line(state.line, False)

    @abstractmethod
    def set_dac(self, dac: int, volts: float) -> None: ...

    @abstractmethod
    def guard(self, states: Sequence[SafeState], timeout_s: int) -> None:
        """Have the watchdog bring these about. It is kept in flash, so write only a change."""

    @abstractmethod
    def feed(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...
