"""One session of a run: opens everything that the engine needs, and closes it again."""

import contextlib
import dataclasses
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from control.campaign.setup import Setup
from control.notifications import Notifier
from control.procedures.progress import Progress
from control.register import Registration
from control.run.awake import staying_awake
from control.run.build import Core, build_core
from control.run.engine import Bench, Engine
from control.run.instructor import Instructor, Simulation
from control.run.leftover_heat import leftover_heat
from control.run.link_watch import LinkWatch
from control.run.recording import Observer, Recording
from control.run.snapshot import (
    take_snapshot,
)
from control.safety.bath import harmless_bath_c
from control.safety.guardian import Guardian
from control.safety.shutdown import Outcome
from control.safety.signals import StopSignals
from control.steering.remote import RemoteControl
from control.steering.snapshot import Snapshot
from control.steering.watcher import contacts_nobody, start_watcher
from daq.acquire.clock import Clock, RealClock, SimulatedClock
from daq.acquire.conversion import Converter
from daq.acquire.station import Station
from daq.acquire.threaded_station import open_station
from daq.acquire.traffic_files import TrafficKeeper
from daq.records import Event
from daq.rig.model import Rig
from daq.sim.own_plant import PlantStation
from daq.sim.simulation import SimulatedStation, build_simulator
from daq.store.place import warning_about
from daq.store.writer import RunWriter, StoreError
from daq.store.writing_thread import WritingThread
from drivers.sim.simulator import Simulator

Attendant = Callable[[Station], AbstractContextManager[Observer | None]]
"""Given the open station, shows the run and puts its questions to a person while it lasts."""


@dataclass(frozen=True)
class Parts:
    """What a run is put together from. A test gives its own, to watch a run or to break it."""

    simulator: Callable[..., Simulator] = build_simulator
    station: Callable[[Rig, Simulator], Station] = SimulatedStation
    core: Callable[[Setup, Station, Progress, float], Core] = build_core
    remote: type[RemoteControl] = RemoteControl
    recording: type[Recording] = Recording
    attend_every_s: float = Bench.attend_every_s


@dataclass(frozen=True)
class Start:
    """Where in the run the session begins."""

    age_h: float
    progress: Progress = field(default_factory=Progress)
    elapsed_s: float = 0.0
    utc_s: float | None = None
    earlier_sessions: int = 0
    pool_c: float | None = None
    bath_c: float | None = None
    samples: int = 0


class Session:
    """Opens the rig when it is made. Whatever it opens is closed with `held`."""

    def __init__(
        self,
        setup: Setup,
        simulation: Simulation,
        start: Start,
        end_s: float | None,
        held: contextlib.ExitStack,
        parts: Parts,
    ) -> None:
        self._setup, self._simulation, self._start = setup, simulation, start
        self._end_s, self._held, self._parts = end_s, held, parts
        self._signals = held.enter_context(StopSignals())
        source = (
            self._simulate if setup.simulate else self._replay if setup.replay else self._connect
        )
        self._station, self._clock, self._instructor = source()

    def snapshot(self, folder: Path) -> Snapshot:
        return take_snapshot(self._setup, folder, self._station, self._simulation, self._end_s)

    def run(
        self, store: RunWriter, events: Sequence[Event], attendant: Attendant | None
    ) -> Outcome:
        setup, station, held = self._setup, self._station, self._held
        urls = setup.campaign.notifications.urls
        title = f"boilrig: {store.folder.resolve().name}{' (simulated)' if setup.simulated else ''}"
        notifier = held.enter_context(
            Notifier(urls, title, muted=contacts_nobody(setup, store.folder))
        )
        observer = held.enter_context(attendant(station)) if attendant else None
        real, guardian = not (setup.simulate or setup.replay), None
        found_on = self._found_heating() if real and setup.kind.drives_outputs else []
        entry = held.enter_context(Registration(setup.rig, store.folder, instruments=real))
        remote = self._parts.remote(store.folder, entry.place)
        writing = held.enter_context(WritingThread(store, [entry.moved, remote.moved]))
        recording = self._parts.recording(store, writing, notifier, observer, real=real)
        warnings = [
            *setup.warnings,
            *filter(
                None,
                [held.enter_context(staying_awake()), entry.problem, warning_about(store.folder)],
            ),
        ]
        try:
            recording.record(
                *events, *found_on, *(warning_event("warning", text) for text in warnings)
            )
            while recording.saving():
                pass
            if recording.failure:
                raise StoreError(recording.failure)
            bath_c = self._guarded_bath_c() if real else None
            if (setup.kind.heats and not setup.simulate) or bath_c is not None:
                guardian = Guardian(setup.rig, store.folder, urls, bath_c, station.identities)
                held.enter_context(guardian)
            if setup.kind.heats:
                station.arm()
            if setup.kind.heats and real:
                entry.heating()
        except Exception as error:
            recording.conclude("failed", str(error))
            raise
        start_watcher(held, store.folder, setup, notifier.report)
        start = self._start
        core = self._parts.core(setup, station, start.progress, start.age_h)
        held.enter_context(remote)
        links = None
        if real:
            links = LinkWatch(
                setup.rig, station, held.enter_context(TrafficKeeper(store.folder)).save
            )
        bench = Bench(
            station,
            self._clock,
            recording,
            remote,
            self._signals,
            guardian,
            self._instructor,
            links,
            self._parts.attend_every_s,
        )
        engine = Engine(core, bench, self._end_s)
        try:
            return engine.run()
        finally:
            station.close()  # an unreleased guardian needs the ports
            if engine.confirmed_off:
                entry.confirmed_off()
            if guardian and bath_c is not None and not station.failures():
                guardian.release()

    def _guarded_bath_c(self) -> float | None:
        """Where a dead engine's bath must go, if this run can make it hot enough to do harm."""
        kind, bath = self._setup.kind, self._setup.rig.bath
        if kind.heats or not kind.drives_outputs or not bath:
            return None
        return None if bath.instrument in self._station.manual else harmless_bath_c(self._setup)

    def _found_heating(self) -> list[Event]:
        """Asked before the heaters are armed, which switches them off."""
        rig = self._setup.rig
        values = Converter(rig).convert(0.0, 0.0, *self._station.read()).values
        found = leftover_heat(rig, dict(zip(rig.channels, values, strict=True)))
        return [warning_event("found-on", text) for text in found]

    def _connect(self) -> tuple[Station, Clock, Instructor | None]:
        rig = self._setup.rig
        station = open_station(rig, outputs=self._setup.kind.drives_outputs)
        self._held.callback(station.close)
        return station, RealClock(rig.sample_interval_s, self._start.elapsed_s, rig.speed), None

    def _replay(self) -> tuple[Station, Clock, Instructor | None]:
        from daq.acquire.replay import Replay

        assert self._setup.replay is not None
        start = self._start
        origin_s = None if start.utc_s is None else start.utc_s - start.elapsed_s
        replay = Replay(self._setup.replay, start.samples, origin_s)
        return replay, replay, None

    def _simulate(self) -> tuple[Station, Clock, Instructor | None]:
        setup, start, simulation = self._setup, self._start, self._simulation
        rig: Simulator | PlantStation
        station: Station
        if simulation.plant is not None:
            station = rig = PlantStation(setup.rig, simulation.plant)
        else:
            rig = self._parts.simulator(
                setup.rig,
                dataclasses.replace(
                    setup.charge, age_h=start.age_h, pool_c=start.pool_c, tank_c=start.bath_c
                ),
                seed=simulation.seed,
                session=start.earlier_sessions,
                start_s=start.elapsed_s,
                faults=simulation.faults,
                in_bath=not setup.kind.takes_points,
            )
            station = self._parts.station(setup.rig, rig)
        interval_s = setup.rig.sample_interval_s
        clock = SimulatedClock(
            interval_s, rig.advance_to, start.elapsed_s, simulation.speed, start.utc_s
        )
        return station, clock, Instructor(rig, clock)


def warning_event(kind: str, text: str) -> Event:
    names_file = re.match(r"\S*[./\\]\w", text)
    return Event(kind, text if names_file else text[0].upper() + text[1:], "warning")
