"""Starts or resumes a run: opens everything that the engine needs, and closes it again."""

import contextlib
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from boiling.errors import InputError
from control.conductor import Conductor
from control.engine import Bench, Engine, Outcome
from control.guardian import Guardian, await_guardian
from control.instructor import Instructor, parse_speed, shown_speed
from control.journal import Journal, Observer
from control.ledger import Ledger
from control.notifications import Notifier
from control.protocols import procedure
from control.setup import Setup
from control.signals import StopSignals
from control.snapshot import RigChoice, differences, restore_setup, take_snapshot
from control.steady import GAP_INTERVALS
from control.steps import Step
from daq.clock import Clock, RealClock, SimulatedClock
from daq.records import Event
from daq.simulation import Charge, SimulatedStation, build_simulator
from daq.station import Station
from daq.store.reader import Run
from daq.store.writer import Durability, RunWriter, require_fresh
from daq.threaded_station import open_station
from drivers.sim.faults import Fault

Attendant = Callable[[Station], AbstractContextManager[Observer | None]]
"""Given the open station, shows the run and puts its questions to a person while it lasts."""


@dataclass(frozen=True)
class Simulation:
    """How the simulated rig is run. `speed` is a multiple of real time, or infinite."""

    speed: float = 1.0
    seed: int = 0
    faults: Sequence[Fault] = ()


@dataclass(frozen=True)
class _Start:
    """Where the engine picks up."""

    age_h: float
    ledger: Ledger = field(default_factory=Ledger)
    elapsed_s: float = 0.0
    utc_s: float | None = None
    earlier_sessions: int = 0
    pool_c: float | None = None
    bath_c: float | None = None


def start_run(
    setup: Setup,
    folder: Path,
    simulation: Simulation | None = None,
    *,
    duration_s: float | None = None,
    opening: Sequence[Event] = (),
    attendant: Attendant | None = None,
) -> Outcome:
    """Run a campaign into a new folder. `opening` events are recorded before the first sample."""
    require_fresh(folder)
    simulation = simulation or Simulation()
    start = _Start(setup.campaign.surface.age_h)
    with contextlib.ExitStack() as held:
        signals = held.enter_context(StopSignals())
        station, clock, instructor = _open_rig(setup, simulation, start, held)
        snapshot = take_snapshot(setup, folder, station) | _settings(setup, simulation, duration_s)
        store = held.enter_context(
            RunWriter.create(
                folder,
                list(setup.rig.channels),
                snapshot,
                _durability(setup.simulate, simulation.speed),
            )
        )
        kind, where = (
            setup.campaign.protocol.kind,
            "the SIMULATED rig" if setup.simulated else "rig",
        )
        started = Event(
            "started",
            f"Started: {kind}, {setup.fluid.name} on {setup.material}, on {where} {setup.rig.name}",
        )
        parts = (store, station, clock, signals, instructor)
        return _run(setup, start, parts, [started, *opening], duration_s, attendant, held)


def resume_run(
    folder: Path,
    *,
    speed: float | None = None,
    faults: Sequence[Fault] = (),
    rig: RigChoice = "unchanged",
    attendant: Attendant | None = None,
) -> Outcome:
    """Carry on with a run, however it ended. `speed` and `faults` are for a simulated one."""
    with Run(folder) as run:
        folder, before = run.folder, run.snapshot
    if not before["in_process"] and (speed is not None or faults):
        raise InputError(
            f"{folder}: --speed and --fault are only for a run started with --simulate"
        )
    await_guardian(folder)
    with contextlib.ExitStack() as held:
        signals = held.enter_context(StopSignals())
        speed = parse_speed(before["speed"]) if speed is None else speed
        store = held.enter_context(
            RunWriter.reopen(folder, _durability(before["in_process"], speed))
        )
        with Run(folder) as run:
            setup, notes = restore_setup(run, rig)
            start, last = _where_it_stood(run, setup), run.sessions()[-1]
        duration_s = before["duration_s"]
        ahead = [item for item in procedure(setup, start.ledger) if isinstance(item, Step)]
        over = not ahead or (duration_s is not None and store.elapsed_s >= duration_s)
        if over and last.outcome == "finished":
            return Outcome("finished", "it was already complete")
        pending = [f for f in map(Fault._make, before["faults"]) if f.at_s >= store.elapsed_s]
        simulation = Simulation(speed, before["seed"] or 0, [*pending, *faults])
        station, clock, instructor = _open_rig(setup, simulation, start, held)
        snapshot = take_snapshot(setup, folder, station) | _settings(setup, simulation, duration_s)
        snapshot["ra_traces"] = before["ra_traces"]
        for part in ("identities", "software"):
            notes += [text for _, text in differences(before[part], snapshot[part], part)]
        store.begin_session(start.elapsed_s, snapshot)
        events = [_resumed(last.outcome, ahead)]
        events += [Event("changed", note[0].upper() + note[1:], "warning") for note in notes]
        parts = (store, station, clock, signals, instructor)
        return _run(setup, start, parts, events, duration_s, attendant, held)


def _run(
    setup: Setup,
    start: _Start,
    parts: tuple[RunWriter, Station, Clock, StopSignals, Instructor | None],
    events: Sequence[Event],
    end_s: float | None,
    attendant: Attendant | None,
    held: contextlib.ExitStack,
) -> Outcome:
    store, station, clock, signals, instructor = parts
    urls = setup.campaign.notifications.urls
    title = f"boilrig: {store.folder.resolve().name}" + (" (simulated)" if setup.simulated else "")
    notifier = held.enter_context(Notifier(urls, title))
    journal = Journal(
        store, notifier, held.enter_context(attendant(station)) if attendant else None
    )
    journal.record(
        *events, *(Event("warning", w[0].upper() + w[1:], "warning") for w in setup.warnings)
    )
    guardian = None
    try:
        if setup.heats and not setup.simulate:
            guardian = held.enter_context(Guardian(setup.rig, store.folder, urls))
        if setup.heats:
            station.arm()
    except Exception as error:
        journal.conclude("failed", str(error))
        raise
    conductor = Conductor(setup, start.ledger, start.age_h, station.manual, station.desk)
    bench = Bench(station, clock, journal, signals, guardian, instructor)
    try:
        return Engine(conductor, bench, end_s).run()
    finally:
        station.close()  # an unreleased guardian needs the ports


def _open_rig(
    setup: Setup, simulation: Simulation, start: _Start, held: contextlib.ExitStack
) -> tuple[Station, Clock, Instructor | None]:
    rig, interval_s = setup.rig, setup.rig.sample_interval_s
    if not setup.simulate:
        station = held.enter_context(
            contextlib.closing(open_station(rig, outputs=setup.drives_outputs))
        )
        speed = rig.emulation.speed if rig.emulation else 1.0
        return station, RealClock(interval_s, start.elapsed_s, speed), None
    charge = Charge(
        setup.fluid, setup.material, setup.ra_um, start.age_h, setup.surface_model,
        start.pool_c, start.bath_c,
    )  # fmt: skip
    simulator = build_simulator(
        rig,
        charge,
        seed=simulation.seed,
        session=start.earlier_sessions,
        start_s=start.elapsed_s,
        faults=simulation.faults,
        in_bath=setup.campaign.protocol.kind == "calibration",
    )
    clock = SimulatedClock(
        interval_s, simulator.advance_to, start.elapsed_s, simulation.speed, start.utc_s
    )
    return SimulatedStation(rig, simulator), clock, Instructor(simulator, clock)


def _durability(simulate: bool, speed: float) -> Durability:
    return "batched" if simulate and speed > 1 else "synced"


def _settings(setup: Setup, simulation: Simulation, duration_s: float | None) -> dict[str, Any]:
    return {
        "seed": simulation.seed if setup.simulate else None,
        "speed": shown_speed(simulation.speed if setup.simulate else 1.0),
        "faults": [list(fault) for fault in simulation.faults],
        "duration_s": duration_s,
    }


def _where_it_stood(run: Run, setup: Setup) -> _Start:
    ledger, sessions = Ledger(run.points(), run.events()), run.sessions()
    last = run.last_sample()
    if last is None:
        return _Start(setup.campaign.surface.age_h, ledger, earlier_sessions=len(sessions))
    # Long enough to count as a gap, and never backwards, whatever was done to the PC's clock.
    gap_s = (GAP_INTERVALS + 1) * setup.rig.sample_interval_s
    if not setup.simulate:
        gap_s = max(gap_s, time.time() - last["utc_s"])
    elapsed_s = max(round(last["elapsed_s"] + gap_s, 3), sessions[-1].elapsed_s)
    pool_c = None
    for name in setup.rig.named("pressure"):
        if last[name] is not None and setup.fluid.boils_at(last[name] * 1e3):
            pool_c = setup.t_sat_c(last[name])
    bath_c = next((last[name] for name in setup.rig.named("bath")), None)
    utc_s = max(time.time(), last["utc_s"] + gap_s)
    return _Start(last["age_h"], ledger, elapsed_s, utc_s, len(sessions), pool_c, bath_c)


def _resumed(outcome: str | None, ahead: Sequence[Step]) -> Event:
    text = f"Resumed after it {f'had {outcome}' if outcome else 'was interrupted'}"
    data: dict[str, Any] = {"after": outcome or "interrupted"}
    if slot := next((step.serves[0] for step in ahead if step.serves), None):
        text += f". Curve {slot.curve}, step {slot.step} is next, and is approached afresh"
        data |= slot._asdict()
    return Event("resumed", text, data=data)
