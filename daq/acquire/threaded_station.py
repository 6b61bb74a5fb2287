"""A rig's real instruments, each served by a thread of its own."""

import contextlib
import itertools
from collections.abc import Mapping, Sequence
from concurrent import futures

from daq.acquire.cadence import Cadence, Result
from daq.acquire.clock import monotonic
from daq.acquire.driver_calls import NO_ANSWER, OPEN_S
from daq.acquire.hand_station import HandStation
from daq.acquire.link_state import LinkChange
from daq.acquire.pulses import Pulse, refused
from daq.acquire.station import Outputs, Station
from daq.acquire.worker import Worker
from daq.locks import lock_resources
from daq.rig.loading import build_instruments
from daq.rig.model import Rig
from drivers.errors import InstrumentError
from drivers.identities import serial_key
from drivers.links.addresses import device_key
from drivers.questions import Questions
from drivers.roles import Bad, Instrument, Reading

_FIRST_READINGS_S = 5.0
_COMMAND_S = 4.0
"""The longest that any method waits: less than the guardian takes for a freeze."""
_NOT_SERVED = Bad("not read")


def open_station(rig: Rig, *, outputs: bool) -> Station:
    """Open every instrument, or raise one `InstrumentError` that names each missing one.

    Without `outputs`, only instruments that have channels are opened, and none is written to.
    """
    questions, speed = Questions(), rig.speed
    questions.clock = lambda: monotonic() * speed
    used = instruments_in_use(rig, questions, outputs=outputs)
    by_hand = {name: driver for name, driver in used.items() if driver.manual}
    automatic = {name: driver for name, driver in used.items() if not driver.manual}
    station = ThreadedStation(rig, automatic, questions, outputs=outputs)
    return HandStation(rig, station, by_hand, outputs=outputs) if by_hand else station


def instruments_in_use(rig: Rig, questions: Questions, *, outputs: bool) -> dict[str, Instrument]:
    return {
        name: driver
        for name, driver in build_instruments(rig, questions).items()
        if (wiring := driver.wiring).inputs
        or (outputs and (wiring.heater or wiring.drives_bath or wiring.triggers))
    }


class ThreadedStation:
    """A `Station` on drivers that are built but not yet opened. It leaves out all others."""

    manual: frozenset[str] = frozenset()

    def __init__(
        self, rig: Rig, used: Mapping[str, Instrument], questions: Questions, *, outputs: bool
    ) -> None:
        self.questions = questions
        self._speed = rig.speed
        period_s = rig.sample_interval_s / self._speed
        cadences = {name: c for name, c in _cadences(rig, period_s).items() if name in used}
        self._cadences = list(dict.fromkeys(cadences.values()))
        self._workers = {
            name: Worker(instrument, cadences.get(name), period_s, outputs=outputs)
            for name, instrument in used.items()
        }
        self._heater, self._aux_heater, self._bath = (
            self._workers.get(output.instrument) if output and outputs else None
            for output in (rig.heater, rig.aux_heater, rig.bath)
        )
        self._heaters = [worker for worker in (self._heater, self._aux_heater) if worker]
        places = {
            entry.name: (name, index)
            for name, instrument in used.items()
            for index, entry in enumerate(instrument.wiring.inputs)
        }
        self._places = [places.get(channel) for channel in rig.channels]
        _require(_shared_with_a_heater(used))
        with contextlib.ExitStack() as held:
            held.enter_context(lock_resources(r for i in used.values() for r in i.resources()))
            for worker in self._workers.values():
                worker.start()
            held.callback(self._stop_workers)
            self._await_instruments()
            # This finds a supply that another engine reaches by a name in DNS, or on another bus.
            keys = (serial_key(worker.identity) for worker in self._heaters)
            held.enter_context(lock_resources(f"the instrument {key}" for key in keys if key))
            self._held = held.pop_all()
        self.identities: Mapping[str, str] = {
            name: worker.identity for name, worker in self._workers.items()
        }

    def read(self) -> tuple[Sequence[Reading], Mapping[str, float]]:
        results: dict[str, Result] = {}
        for cadence in self._cadences:
            results |= cadence.collect()
        now = monotonic()
        readings = [
            results[place[0]].reading(place[1]) if place else _NOT_SERVED for place in self._places
        ]
        ages_s = {
            name: round((now - (result.began + result.ended) / 2) * self._speed, 3)
            for name, result in results.items()
        }
        return readings, ages_s

    def arm(self) -> None:
        _require(_failed({worker.name: worker.arm() for worker in self._heaters}))

    def apply(self, outputs: Outputs) -> None:
        if self._heater:
            self._heater.set_heater(outputs.heater_v)
        if self._aux_heater:
            self._aux_heater.set_heater(outputs.aux_heater_v)
        if self._bath and outputs.bath_c is not None:
            self._bath.set_bath(outputs.bath_c)

    def pulse(self, trigger: str) -> futures.Future[Pulse]:
        asked = (worker.pulse(trigger) for worker in self._workers.values())
        return next(filter(None, asked), None) or refused(trigger, "no instrument has this trigger")

    def heaters_off(self) -> Mapping[str, str]:
        return _failed({worker.name: worker.switch_off() for worker in self._heaters})

    def failures(self) -> Mapping[str, str]:
        return {name: cause for name, w in self._workers.items() if (cause := w.failure())}

    def link_changes(self) -> Sequence[LinkChange]:
        changes = [change for worker in self._workers.values() for change in worker.link_changes()]
        return sorted(changes, key=lambda change: change.noticed_at)

    def close(self) -> None:
        self._held.close()

    def _await_instruments(self) -> None:
        opening = {name: worker.opened for name, worker in self._workers.items()}
        _require(_failed(opening, OPEN_S, NO_ANSWER))
        deadline = monotonic() + _FIRST_READINGS_S
        for cadence in self._cadences:
            cadence.primed.wait(max(0.0, deadline - monotonic()))

    def _stop_workers(self) -> None:
        for worker in self._workers.values():
            worker.stop()
        deadline = monotonic() + _COMMAND_S
        for worker in self._workers.values():
            if worker.opened.done():
                worker.join(max(0.0, deadline - monotonic()))


def _shared_with_a_heater(used: Mapping[str, Instrument]) -> dict[str, str]:
    keys = {
        name: {device_key(resource).lower() for resource in driver.resources()}
        for name, driver in used.items()
        if driver.wiring.heater or driver.wiring.triggers
    }
    return {
        other: f"names {key}, which is the heater's instrument {name}; correct the rig file"
        for name, other in itertools.permutations(keys, 2)
        if used[name].wiring.heater and used[name].exclusive
        for key in keys[name] & keys[other]
    }


def _cadences(rig: Rig, period_s: float) -> dict[str, Cadence]:
    """Each reading instrument's cadence. The voltmeter and the ammeter share one."""
    meters = {rig.channels[name].instrument for name in rig.named("voltage", "current")}
    paired = Cadence(period_s)
    return {
        channel.instrument: paired if channel.instrument in meters else Cadence(period_s)
        for channel in rig.channels.values()
    }


def _failed(
    tasks: Mapping[str, futures.Future[str | None]],
    timeout_s: float = _COMMAND_S,
    late: str = f"does not answer within {_COMMAND_S:g} s",
) -> dict[str, str]:
    futures.wait(tasks.values(), timeout_s)
    causes = {name: task.result() if task.done() else late for name, task in tasks.items()}
    return {name: cause for name, cause in causes.items() if cause is not None}


def _require(failed: Mapping[str, str]) -> None:
    if failed:
        raise InstrumentError("\n".join(f"instrument {n}: {cause}" for n, cause in failed.items()))
