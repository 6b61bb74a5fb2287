"""A trip, and the trips that a step may expect."""

import enum
from typing import NamedTuple

from boiling.crisis import Crisis
from control.safety.codes import Code

_KNOWN_TO_SCRIPTS_AS = {Code.POOL_UNCOVERED: Code.DRY_OUT, Code.SWITCHED_OFF: Code.OUTPUT_FAILED}
OF_A_CRISIS = (Code.BOILING_CRISIS, Code.FAST_RISE, Code.DRY_OUT, Code.WALL_OVER_TEMPERATURE)


class Expect(enum.Flag):
    """What a step says may happen now. The gate decides which trips that excuses."""

    NOTHING = 0
    CRISIS = enum.auto()
    BROKEN_HEATER = enum.auto()
    """It may have burnt out in the last crisis, as it was being cut."""
    HOT_WALL = enum.auto()
    """The surface is cooling after a crisis."""


class Trip(NamedTuple):
    """A limit that is passed. Where nothing can be cut, it is raised as an alarm."""

    code: Code
    text: str
    subject: str = ""
    """Tells apart trips of one code that can stand together."""
    cuts: bool = True
    """False if the rig file asks only for an alarm."""
    channels: tuple[str, ...] = ()
    """For a lost reading, those that it comes from. Empty if any may be the cause."""

    @property
    def name(self) -> str:
        """As runs store it."""
        return str(_KNOWN_TO_SCRIPTS_AS.get(self.code, self.code))

    @property
    def advice(self) -> str:
        return self.code.advice


class Excused(NamedTuple):
    """What the gate has let pass, with the test heater cut. `first` is the trip that showed it."""

    first: Trip
    crisis: Crisis | None
    burnt_out: bool
