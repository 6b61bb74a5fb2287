"""Starts or resumes a run: opens everything that the engine needs, and closes it again."""

import contextlib
import dataclasses
import re
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path

from boiling.errors import InputError
from control.campaign.setup import Setup
from control.campaign.specimen import at_start
from control.events import Resumed
from control.notifications import NotificationSettings, Notifier
from control.procedures.contract import procedure_of
from control.procedures.progress import Progress
from control.procedures.sequence import steps_ahead
from control.procedures.steps.base import Step
from control.register import Registration
from control.run.awake import staying_awake
from control.run.build import Core, build_core
from control.run.engine import Bench, Engine
from control.run.instructor import Instructor, Simulation, parse_speed
from control.run.leftover_heat import leftover_heat
from control.run.link_watch import LinkWatch
from control.run.recording import Observer, Recording
from control.run.snapshot import (
    RigChoice,
    differences,
    restore_setup,
    take_snapshot,
)
from control.safety.bath import harmless_bath_c
from control.safety.guardian import Guardian, await_guardian
from control.safety.shutdown import Outcome
from control.safety.signals import StopSignals
from control.steering.remote import RemoteControl, withdraw_status
from control.steering.snapshot import Snapshot
from control.steering.watcher import contacts_nobody, start_watcher
from daq.acquire.clock import Clock, RealClock, SimulatedClock
from daq.acquire.conversion import Converter
from daq.acquire.station import Station
from daq.acquire.threaded_station import open_station
from daq.acquire.traffic_files import TrafficKeeper
from daq.files import require_utf_8
from daq.records import Event
from daq.rig.model import Rig
from daq.sample import GAP_INTERVALS
from daq.sim.own_plant import Plant, PlantStation
from daq.sim.simulation import SimulatedStation, build_simulator
from daq.specimen import note_run
from daq.store.place import warning_about
from daq.store.reader import Run
from daq.store.writer import Durability, RunWriter, StoreError, require_fresh
from daq.store.writing_thread import WritingThread
from drivers.errors import OtherInstrumentError
from drivers.identities import require_same
from drivers.sim.faults import Fault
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


_USUAL_PARTS = Parts()


@dataclass(frozen=True)
class _Start:
    """Where the engine picks up."""

    age_h: float
    progress: Progress = field(default_factory=Progress)
    elapsed_s: float = 0.0
    utc_s: float | None = None
    earlier_sessions: int = 0
    pool_c: float | None = None
    bath_c: float | None = None
    samples: int = 0


def start_run(
    setup: Setup,
    folder: Path | str,
    simulation: Simulation | None = None,
    *,
    duration_s: float | None = None,
    operator: str = "",
    opening: Sequence[Event] = (),
    attendant: Attendant | None = None,
    parts: Parts = _USUAL_PARTS,
) -> Outcome:
    """Run a campaign into a new folder. `opening` events are recorded before the first sample."""
    if simulation is not None and not setup.simulate:
        raise InputError("a Simulation needs a setup that was loaded with simulate=True")
    folder = Path(folder)
    require_fresh(folder)
    replayed = setup.replay.path if setup.replay else None
    for path in filter(None, (setup.path, setup.rig_path, replayed)):
        require_utf_8(path)
    setup, simulation = at_start(setup, operator), simulation or Simulation()
    with contextlib.ExitStack() as held:
        session = _Session(
            setup, simulation, _Start(setup.campaign.surface.age_h), duration_s, held, parts
        )
        durability = _durability(setup.simulate, simulation.speed, replays=setup.replay is not None)
        if setup.specimen_path:
            note_run(setup.specimen_path, folder)
        store = RunWriter.create(
            folder,
            list(setup.rig.channels),
            session.snapshot(folder).model_dump(mode="json"),
            durability,
        )
        rig = f"{'the SIMULATED ' if setup.simulated else ''}rig {setup.rig.name}"
        what = f"{setup.campaign.protocol.kind}, {setup.fluid.name} on {setup.material}"
        log = setup.replay
        source = f", REPLAYED from {log.path.name} (SHA-256 {log.sha256})" if log else ""
        events = [Event("started", f"Started: {what}, on {rig}{source}"), *opening]
        return session.run(held.enter_context(store), events, attendant)


def resume_run(
    folder: Path | str,
    *,
    speed: float | None = None,
    faults: Sequence[Fault] = (),
    rig: RigChoice = "unchanged",
    attendant: Attendant | None = None,
    plant: Plant | None = None,
    notifications: NotificationSettings | None = None,
    parts: Parts = _USUAL_PARTS,
) -> Outcome:
    """Carry on with a run, however it ended. `speed`, `faults` and `plant` are for a simulation.

    `notifications` take the place of those in its campaign's file.
    """
    require_utf_8(Path(folder))
    with Run(folder) as run:
        folder, before = run.folder, Snapshot.of(run)
    if not before.in_process and (speed is not None or faults):
        raise InputError(
            f"{folder}: --speed and --fault are only for a run started with --simulate"
        )
    if (plant is None) != (before.plant is None):
        raise InputError(
            f"{folder}: it ran on the plant {before.plant}; give that to resume_run as plant="
            if before.plant
            else f"{folder}: it did not run on a plant of your own, so it cannot resume on one"
        )
    await_guardian(folder)
    with contextlib.ExitStack() as held:
        speed = parse_speed(before.speed) if speed is None else speed
        store = held.enter_context(
            RunWriter.reopen(
                folder, _durability(before.in_process, speed, replays=bool(before.replayed))
            )
        )
        with Run(folder) as run:
            setup, notes = restore_setup(run, before, rig)
            start, last = _where_it_stood(run, setup), run.sessions()[-1]
        if notifications:
            campaign = setup.campaign.model_copy(update={"notifications": notifications})
            setup = dataclasses.replace(setup, campaign=campaign)
        duration_s = before.duration_s
        ahead = steps_ahead(procedure_of(setup), start.progress)
        over = not ahead or (duration_s is not None and store.elapsed_s >= duration_s)
        over = over or (setup.replay is not None and start.samples >= len(setup.replay.seconds))
        if over and last.outcome == "finished":
            return Outcome("finished", "it was already complete")
        pending = [f for f in map(Fault.stored, before.faults) if f.at_s >= store.elapsed_s]
        simulation = Simulation(speed, before.seed or 0, [*pending, *faults], plant)
        session = _Session(setup, simulation, start, duration_s, held, parts)
        snapshot = session.snapshot(folder).model_copy(update={"ra_traces": before.ra_traces})
        if rig != "changed" and not (before.in_process or before.replayed):
            _require_same_heaters(setup, before, snapshot)
        notes += [
            text for _, text in differences(before.identities, snapshot.identities, "identities")
        ]
        notes += [text for _, text in differences(before.software, snapshot.software, "software")]
        store.begin_session(start.elapsed_s, snapshot.model_dump(mode="json"))
        withdraw_status(folder)
        events = [_resumed(last.outcome, ahead)]
        events += [_warning("changed", note) for note in notes]
        start.progress.add(events[0])
        return session.run(store, events, attendant)


class _Session:
    """Opens the rig when it is made. Whatever it opens is closed with `held`."""

    def __init__(
        self,
        setup: Setup,
        simulation: Simulation,
        start: _Start,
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
        scribe = held.enter_context(WritingThread(store, [entry.moved, remote.moved]))
        recording = self._parts.recording(store, scribe, notifier, observer, real=real)
        warnings = [
            *setup.warnings,
            *filter(
                None,
                [held.enter_context(staying_awake()), entry.problem, warning_about(store.folder)],
            ),
        ]
        try:
            recording.record(*events, *found_on, *(_warning("warning", text) for text in warnings))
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
        return [_warning("found-on", text) for text in found]

    def _connect(self) -> tuple[Station, Clock, Instructor | None]:
        rig = self._setup.rig
        station = open_station(rig, outputs=self._setup.kind.drives_outputs)
        self._held.callback(station.close)
        speed = rig.emulation.speed if rig.emulation else 1.0
        return station, RealClock(rig.sample_interval_s, self._start.elapsed_s, speed), None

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


def _require_same_heaters(setup: Setup, before: Snapshot, now: Snapshot) -> None:
    """Before they are armed, since that already writes to them."""
    for heater in filter(None, (setup.rig.heater, setup.rig.aux_heater)):
        if setup.kind.heats and (name := heater.instrument) in now.identities:
            try:
                require_same(before.identities.get(name), now.identities[name])
            except OtherInstrumentError as error:
                raise OtherInstrumentError(f"instrument {name}: {error}") from None


def _warning(kind: str, text: str) -> Event:
    names_file = re.match(r"\S*[./\\]\w", text)
    return Event(kind, text if names_file else text[0].upper() + text[1:], "warning")


def _durability(simulate: bool, speed: float, *, replays: bool) -> Durability:
    return "batched" if replays or (simulate and speed > 1) else "synced"


def _where_it_stood(run: Run, setup: Setup) -> _Start:
    progress, sessions = Progress.of(run), run.sessions()
    last = run.last_sample()
    if last is None:
        return _Start(setup.campaign.surface.age_h, progress, earlier_sessions=len(sessions))
    if setup.replay:
        at = last["elapsed_s"], last["utc_s"]
        return _Start(last["age_h"], progress, *at, len(sessions), samples=run.sample_count())
    # Long enough to count as a gap, and never backwards, whatever was done to the PC's clock.
    gap_s = (GAP_INTERVALS + 1) * setup.rig.sample_interval_s
    if not setup.simulate:
        gap_s = max(gap_s, time.time() - last["utc_s"])
    elapsed_s = max(round(last["elapsed_s"] + gap_s, 3), sessions[-1].elapsed_s)
    pool_c = None
    for name in setup.rig.named("pressure"):
        if last[name] is not None and setup.fluid.boils_at(last[name] * 1e3):
            pool_c = setup.t_sat_c(last[name])
    if not setup.pool.holds_pressure:
        pool_c = next((last[name] for name in setup.pool.probes), None)
    bath_c = next((last[name] for name in setup.rig.named("bath")), None)
    utc_s = max(time.time(), last["utc_s"] + gap_s)
    return _Start(last["age_h"], progress, elapsed_s, utc_s, len(sessions), pool_c, bath_c)


def _resumed(outcome: str | None, ahead: Sequence[Step]) -> Event:
    text = f"Resumed after it {f'had {outcome}' if outcome else 'was interrupted'}"
    resumed = Resumed(after=outcome or "interrupted")
    if slot := next((step.serves[0] for step in ahead if step.serves), None):
        text += f". Curve {slot.curve}, step {slot.step} is next, and is approached afresh"
        resumed = resumed.model_copy(update=slot._asdict())
    return resumed.event(text)
