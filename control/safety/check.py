"""What every interlock is given, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

from boiling.crisis import Crisis
from control.campaign.setup import Setup
from control.safety.margin import Margin
from control.safety.trips import Trip
from control.signals.history import Persistence
from control.signals.readings import Readings
from daq.acquire.hand_work import HandWork
from daq.acquire.station import Outputs
from daq.rig.model import HeaterSettings, Limits
from daq.sample import Sample


@dataclass(slots=True)
class RigState:
    """One sample, and what was being asked of the rig when it was taken."""

    sample: Sample
    seen: Readings
    outputs: Outputs
    failures: Mapping[str, str]
    """The output instruments that fail, with the cause."""
    set_w: float | None = None
    too_warm_k: float = 0.0
    """How far the pool is above its target."""
    off_s: float = 0.0
    """For how long the run has been shutting down."""
    crisis: Crisis | None = None

    def cause(self, channel: str) -> str:
        """Why a reading is bad."""
        return (self.sample.faults or {}).get(channel, "bad reading")


class Hazard(NamedTuple):
    """A reason not to end a shutdown yet."""

    text: str
    grave: bool = True
    """If it lasts, it calls for an alarm and for all the cooling there is."""


class Interlock(ABC):
    """Judges every sample of a run, its shutdown included. It reads no clock."""

    in_shutdown: ClassVar[bool] = True
    """False for one that compares the heater with its command: the shutdown does that itself."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        self.setup, self.rig, self.hands = setup, setup.rig, hands
        self.lasting = Persistence()
        self.hazard: Hazard | None = None
        """Why the rig should not be left, as of the latest sample of a shutdown."""
        self.prepare(setup)

    def prepare(self, setup: Setup) -> None:  # noqa: B027
        """Work out, once, what every sample needs."""

    @abstractmethod
    def judge(self, now: RigState) -> Iterator[Trip]:
        """Every limit that is passed now, on each sample for as long as it is."""

    def margins(self, now: RigState) -> Iterator[Margin]:
        """Its limits and their values, for the status. `now` has been judged already."""
        yield from ()

    @cached_property
    def limits(self) -> Limits:
        assert self.rig.limits is not None
        return self.rig.limits

    @cached_property
    def heater(self) -> HeaterSettings:
        assert self.rig.heater is not None
        return self.rig.heater
