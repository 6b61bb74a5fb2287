"""Runs and resumes campaigns for the command line, and prints how they ended."""

import contextlib
import json
from collections.abc import Sequence
from pathlib import Path

from boiling.errors import InputError
from boilrig.actions import tuning
from boilrig.terminal.progress import attend
from boilrig.text.printing import say
from boilrig.text.run import print_points
from control.campaign.checks import load_setup
from control.campaign.experiment import experiment_for
from control.events import ChecklistItem, Prepared
from control.procedures.progress import Progress
from control.run.instructor import Simulation, parse_speed
from control.run.snapshot import RigChoice
from control.run.start import resume_run, start_run
from control.safety.shutdown import Outcome
from control.safety.signals import StopSignals
from daq.config_file import MAX_BYTES
from daq.files import decode, read_bytes
from daq.records import Event
from daq.store.reader import Run
from daq.store.writer import require_fresh
from daq.tables.grid import Layout
from drivers.sim.faults import parse_fault

_MOST_POINTS_PRINTED = 500


def simulation_from(
    simulate: bool, speed: str | None, seed: int | None, faults: Sequence[str] | None
) -> Simulation | None:
    if simulate:
        chosen = [parse_fault(text) for text in faults or ()]
        return Simulation(1.0 if speed is None else parse_speed(speed), seed or 0, chosen)
    for flag, given in (("--speed", speed), ("--seed", seed), ("--fault", faults or None)):
        if given is not None:
            raise InputError(f"{flag} is only for the simulated rig; add --simulate")
    return None


def run_campaign(
    path: Path,
    folder: Path,
    simulation: Simulation | None,
    *,
    log: bool = False,
    tune: bool = False,
    as_json: bool = False,
    duration_s: float | None = None,
    preparation: Path | None = None,
    replay: Path | None = None,
    replay_time: str | None = None,
    transient: bool = False,
    replay_layout: Layout | None = None,
    operator: str = "",
) -> int:
    """Returns the exit status."""
    require_fresh(folder)
    opening = [read_preparation(preparation)] if preparation else []
    setup = load_setup(
        path,
        simulate=simulation is not None,
        log=log,
        replay=replay,
        replay_time=replay_time,
        replay_layout=replay_layout,
        transient=transient,
    )
    if tune:
        setup = experiment_for(setup)
    if setup.kind.tunes:
        tuning.require_no_files(folder)
    if simulation and simulation.speed == 1:
        say("Simulating in real time; --speed 100 or --speed max is quicker")
    outcome = start_run(
        setup,
        folder,
        simulation,
        duration_s=duration_s,
        operator=operator,
        opening=opening,
        attendant=attend,
    )
    status = _conclude(folder, outcome)
    return tuning.conclude(folder, outcome, as_json=as_json) if setup.kind.tunes else status


def resume_campaign(folder: Path, speed: str | None, faults: Sequence[str], rig: RigChoice) -> int:
    """Returns the exit status."""
    outcome = resume_run(
        folder,
        speed=None if speed is None else parse_speed(speed),
        faults=[parse_fault(text) for text in faults],
        rig=rig,
        attendant=attend,
    )
    status = _conclude(folder, outcome)
    return tuning.conclude(folder, outcome) if tuning.was_tuning(folder) else status


def _conclude(folder: Path, outcome: Outcome) -> int:
    # The terminal may be gone, or the disk full, and the exit status must still be the run's.
    with StopSignals(), contextlib.suppress(OSError, InputError, SystemExit):
        with Run(folder) as run:
            points, progress = run.points(), Progress.of(run)
        if points:
            print_points(points[-_MOST_POINTS_PRINTED:])
        for slot, cause in progress.skipped.items():
            say(f"Skipped curve {slot.curve}, step {slot.step}. {cause}")
        say(f"{folder}: {outcome.state}: {outcome.detail}")
        if outcome.state == "tripped":
            say(f'After you have removed the cause: boilrig resume "{folder}"')
        elif outcome.state == "stopped":
            say(f'To continue: boilrig resume "{folder}"')
        elif progress.levels:
            say(f'To fit and save it: boilrig calibrate "{folder}" --out calibration.toml')
    return outcome.exit_status


def read_preparation(path: Path) -> Event:
    try:
        data = json.loads(decode(read_bytes(path, MAX_BYTES), path))
        items = [
            ChecklistItem(
                text=str(item["text"]), ok=item.get("ok"), detail=str(item.get("detail", ""))
            )
            for item in data["items"]
        ]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        cause = 'must be JSON like {"text": "...", "items": [{"text": "...", "ok": true}]}'
        raise InputError(f"{path}: {cause}") from None
    done = all(item.ok for item in items)
    text = str(data.get("text") or "Preparation checklist")
    return Prepared(items=items).event(text, "info" if done else "warning")
