"""Samples a rig as a run would, on the same threads and clock, and never drives it."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from daq.acquire.clock import Clock, RealClock
from daq.acquire.conversion import Converter
from daq.acquire.read_only_instrument import ReadOnlyInstrument
from daq.acquire.station import Outputs, Station
from daq.acquire.threaded_station import ThreadedStation, instruments_in_use
from daq.rig.model import Rig
from daq.sample import Sample
from drivers.questions import Questions

_LONGEST_WAIT_S = 5.0
"""A rig with a longer sample interval is looked at this often."""


class ReadOnlyRig(NamedTuple):
    rig: Rig
    station: Station
    clock: Clock
    instruments: Mapping[str, ReadOnlyInstrument]
    """Empty for the simulated rig."""
    by_hand: frozenset[str] = frozenset()
    """The instruments that a person works, which are left out."""
    commands: Outputs | None = None

    def samples(self) -> Iterator[Sample]:
        converter = Converter(self.rig)
        while True:
            if (tick := self.clock.tick()) is None:
                continue
            sample = converter.convert(*tick, *self.station.read())
            if self.commands:
                self.station.apply(self.commands)
            yield sample


@contextlib.contextmanager
def looking_at(rig: Rig, *, rehearse_outputs: bool = False) -> Iterator[ReadOnlyRig]:
    """Holds the rig's ports. An absent instrument gives faults, and is tried again and again.

    With `rehearse_outputs`, each output's instrument is asked a question once a sample, which
    loads its link as a run's commands do.
    """
    questions, speed = Questions(), rig.speed
    used = instruments_in_use(rig, questions, outputs=rehearse_outputs)
    read_only = {
        name: ReadOnlyInstrument(driver) for name, driver in used.items() if not driver.manual
    }
    interval_s = min(rig.sample_interval_s, _LONGEST_WAIT_S * speed)
    paced = rig.model_copy(update={"sample_interval_s": interval_s})
    with contextlib.closing(
        ThreadedStation(paced, read_only, questions, outputs=rehearse_outputs)
    ) as station:
        if rehearse_outputs:
            station.arm()
        yield ReadOnlyRig(
            rig,
            station,
            RealClock(interval_s, speed=speed),
            read_only,
            frozenset(used.keys() - read_only.keys()),
            Outputs(0.0, 0.0, 0.0) if rehearse_outputs else None,
        )
