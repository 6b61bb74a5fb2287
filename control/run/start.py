"""Starts a new run, or finds where an earlier one ended and resumes it."""

import contextlib
import dataclasses
import time
from collections.abc import Sequence
from pathlib import Path

from boiling.errors import InputError
from control.campaign.setup import Setup
from control.campaign.specimen import at_start
from control.events import Resumed
from control.notifications import NotificationSettings
from control.procedures.contract import procedure_of
from control.procedures.progress import Progress
from control.procedures.sequence import steps_ahead
from control.procedures.steps.base import Step
from control.run.instructor import Simulation, parse_speed
from control.run.session import Attendant, Parts, Session, Start, warning_event
from control.run.snapshot import (
    RigChoice,
    differences,
    restore_setup,
)
from control.safety.guardian import await_guardian
from control.safety.shutdown import Outcome
from control.steering.remote import withdraw_status
from control.steering.snapshot import Snapshot
from daq.files import require_utf_8
from daq.records import Event
from daq.sample import GAP_INTERVALS
from daq.sim.own_plant import Plant
from daq.specimen import note_run
from daq.store.reader import Run
from daq.store.writer import Durability, RunWriter, require_fresh
from drivers.errors import OtherInstrumentError
from drivers.identities import require_same
from drivers.sim.faults import Fault

_USUAL_PARTS = Parts()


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
        session = Session(
            setup, simulation, Start(setup.campaign.surface.age_h), duration_s, held, parts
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
        session = Session(setup, simulation, start, duration_s, held, parts)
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
        events += [warning_event("changed", note) for note in notes]
        start.progress.add(events[0])
        return session.run(store, events, attendant)


def _require_same_heaters(setup: Setup, before: Snapshot, now: Snapshot) -> None:
    """Before they are armed, since that already writes to them."""
    for heater in filter(None, (setup.rig.heater, setup.rig.aux_heater)):
        if setup.kind.heats and (name := heater.instrument) in now.identities:
            try:
                require_same(before.identities.get(name), now.identities[name])
            except OtherInstrumentError as error:
                raise OtherInstrumentError(f"instrument {name}: {error}") from None


def _durability(simulate: bool, speed: float, *, replays: bool) -> Durability:
    return "batched" if replays or (simulate and speed > 1) else "synced"


def _where_it_stood(run: Run, setup: Setup) -> Start:
    progress, sessions = Progress.of(run), run.sessions()
    last = run.last_sample()
    if last is None:
        return Start(setup.campaign.surface.age_h, progress, earlier_sessions=len(sessions))
    if setup.replay:
        at = last["elapsed_s"], last["utc_s"]
        return Start(last["age_h"], progress, *at, len(sessions), samples=run.sample_count())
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
    return Start(last["age_h"], progress, elapsed_s, utc_s, len(sessions), pool_c, bath_c)


def _resumed(outcome: str | None, ahead: Sequence[Step]) -> Event:
    text = f"Resumed after it {f'had {outcome}' if outcome else 'was interrupted'}"
    resumed = Resumed(after=outcome or "interrupted")
    if slot := next((step.serves[0] for step in ahead if step.serves), None):
        text += (
            f". Curve {slot.curve}, step {slot.step} is next. First, boilrig repeats the changes "
            "of heat flux that lead to this step"
        )
        resumed = resumed.model_copy(update=slot._asdict())
    return resumed.event(text)
