"""All of a rig's instruments as the engine uses them: one read and one write a sample."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from typing import NamedTuple, Protocol, runtime_checkable

from daq.acquire.link_state import LinkChange
from daq.acquire.pulses import Pulse
from drivers.questions import Questions
from drivers.roles import Reading


class Outputs(NamedTuple):
    """A heater at None is switched off; at 0.0 it is on and turned down. A bath at None is left."""

    heater_v: float | None = None
    aux_heater_v: float | None = None
    bath_c: float | None = None


class Stop(str):
    """A cause in `failures` that lasts until `arm`: a person or a device switched a heater off."""


@runtime_checkable
class Pulsing(Protocol):
    """A station that has triggers."""

    def pulse(self, trigger: str) -> Future[Pulse]:
        """At once: ask for one pulse. The future never raises; poll it with `done`."""


class Station(Protocol):
    """Open when it is made. No method raises for a failed instrument, except `arm`."""

    identities: Mapping[str, str]
    manual: frozenset[str]
    """The instruments that a person works."""
    questions: Questions

    def read(self) -> tuple[Sequence[Reading], Mapping[str, float] | None]:
        """At once: each channel's latest reading, in the rig's order, and each instrument's age.

        Ages are in seconds of the run's clock. A stale reading is `Bad`.
        """

    def arm(self) -> None:
        """Set every heater's limits, with its output off. Raises `InstrumentError`."""

    def apply(self, outputs: Outputs) -> None:
        """At once: have these outputs written. Only the latest matter; off comes first."""

    def heaters_off(self) -> Mapping[str, str]:
        """Switch both heaters off, wait a bounded time, and return what failed, by instrument."""

    def failures(self) -> Mapping[str, str]:
        """The output instruments whose latest write failed or hangs, with the cause or `Stop`."""

    def link_changes(self) -> Sequence[LinkChange]:
        """The links that were lost or restored since the last call, in order."""

    def close(self) -> None:
        """Switch off any heater that was armed, and release every instrument."""


class LinklessStation(ABC):
    """A `Station` on a model or a log. It has no link that could fail, and needs no person."""

    manual: frozenset[str] = frozenset()

    def __init__(self, identities: Mapping[str, str]) -> None:
        self.identities, self.questions = identities, Questions()

    @abstractmethod
    def apply(self, outputs: Outputs) -> None: ...

    def arm(self) -> None:
        self.apply(Outputs())

    def heaters_off(self) -> Mapping[str, str]:
        self.apply(Outputs())
        return {}

    def failures(self) -> Mapping[str, str]:
        return {}

    def link_changes(self) -> Sequence[LinkChange]:
        return ()

    def close(self) -> None:
        self.heaters_off()
