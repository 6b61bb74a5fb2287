"""Tries each of a rig's instruments once, without changing any output."""

import contextlib
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from daq.acquire.clock import monotonic
from daq.acquire.conversion import Converter
from daq.acquire.driver_calls import NO_ANSWER, OPEN_S, cause_of, close_quietly, read_checked
from daq.locks import lock_resources
from daq.rig.loading import build_instruments
from daq.rig.model import Rig
from drivers.errors import InstrumentError
from drivers.links.addresses import device_key
from drivers.roles import Bad, Instrument, Reading, Sensor
from drivers.settings import plain_key


@dataclass(frozen=True)
class LiveReading:
    """A channel's calibrated value, or else the `fault` that stands in for it."""

    channel: str
    value: float | None
    unit: str
    fault: str = ""
    state: str = ""
    """Of a switch: "open" or "closed"."""


@dataclass(frozen=True)
class InstrumentReport:
    """`ok` means that it opened and its readings are good; if not, `problem` says what to do."""

    name: str
    driver: str
    ok: bool
    identity: str = ""
    readings: tuple[LiveReading, ...] = ()
    problem: str = ""


@dataclass
class _Visit:
    identity: str = ""
    readings: Sequence[Reading] = ()
    problem: str = NO_ANSWER


def survey(rig: Rig) -> list[InstrumentReport]:
    """One report per instrument, in the file's order. One that a run is using is left alone."""
    instruments = build_instruments(rig)
    visits = {name: _Visit() for name in instruments}
    with contextlib.ExitStack() as held:
        refused = _reserve(instruments, held)
        threads = []
        for name, instrument in instruments.items():
            if name in refused:
                visits[name].problem = refused[name]
            else:
                arguments = (instrument, visits[name])
                threads.append(threading.Thread(target=_visit, args=arguments, daemon=True))
                threads[-1].start()
        deadline = monotonic() + OPEN_S
        for thread in threads:
            thread.join(max(0.0, deadline - monotonic()))
    return _reports(rig, instruments, visits)


def survey_simulation(rig: Rig, read: Callable[[str], Reading]) -> list[InstrumentReport]:
    """`survey` of a simulated rig, whose channels `read` gives."""
    instruments = build_instruments(rig)
    visits = {
        name: _Visit("simulated", [read(entry.name) for entry in instrument.wiring.inputs], "")
        for name, instrument in instruments.items()
    }
    return _reports(rig, instruments, visits)


def _reports(
    rig: Rig, instruments: Mapping[str, Instrument], visits: Mapping[str, _Visit]
) -> list[InstrumentReport]:
    raw = {
        entry.name: reading
        for name, visit in visits.items()
        for entry, reading in zip(instruments[name].wiring.inputs, visit.readings, strict=False)
    }
    sample = Converter(rig).convert(0, 0, [raw.get(name, Bad("not read")) for name in rig.channels])
    faults = sample.faults or {}
    live = {
        name: LiveReading(name, value, channel.unit, faults.get(name, ""), channel.state(value))
        for (name, channel), value in zip(rig.channels.items(), sample.values, strict=True)
        if name in raw
    }
    return [_report(rig, name, visit, live) for name, visit in visits.items()]


def _reserve(instruments: Mapping[str, Instrument], held: contextlib.ExitStack) -> dict[str, str]:
    """Lock what can be locked, and say which instruments are not free. Some share a port."""
    tried: dict[str, str] = {}
    refused = {}
    for name, instrument in instruments.items():
        for resource in instrument.resources():
            if (key := device_key(resource).lower()) not in tried:
                try:
                    held.enter_context(lock_resources([resource]))
                    tried[key] = ""
                except InstrumentError as error:
                    tried[key] = str(error)
            if tried[key]:
                refused[name] = tried[key]
                break
    return refused


def _visit(instrument: Instrument, visit: _Visit) -> None:
    try:
        visit.identity = str(instrument.open())
        instrument.verify_outputs()
        if isinstance(instrument, Sensor) and instrument.wiring.inputs and not instrument.manual:
            visit.readings = read_checked(instrument)
        visit.problem = ""
    except BaseException as error:
        visit.problem = cause_of(error)
    close_quietly(instrument)


def _report(
    rig: Rig, name: str, visit: _Visit, live: Mapping[str, LiveReading]
) -> InstrumentReport:
    driver = next(v for key, v in rig.instruments[name].items() if plain_key(key) == "driver")
    readings = tuple(r for key, r in live.items() if rig.channels[key].instrument == name)
    problem = visit.problem
    if not problem and (bad := [reading.channel for reading in readings if reading.fault]):
        problem = f"no good reading of {', '.join(bad)}; check the sensor, its wiring and its range"
    return InstrumentReport(name, driver, not problem, visit.identity, readings, problem)
