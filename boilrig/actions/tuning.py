"""Writes the rig and campaign files that follow from a tuning experiment."""

import contextlib
import datetime
from pathlib import Path

import configs
from boiling.errors import InputError
from boilrig.text.printing import print_json, say
from boilrig.text.tuning import print_tuned
from control.campaign.checks import load_setup
from control.campaign.experiment import experiment_for
from control.campaign.kinds import kind_named
from control.campaign.paths import path_keys
from control.campaign.setup import Setup
from control.events import Tuned
from control.run.instructor import Simulation
from control.run.start import start_run
from control.safety.shutdown import EXIT_STATUS, Outcome
from control.steering.snapshot import Snapshot
from daq.config_edit import RIG_PATH_KEYS, TomlDraft, editable_text
from daq.files import saving
from daq.rig.loading import relative_path
from daq.store.reader import Run

FILES = {"rig": "rig.toml", "campaign": "campaign.toml"}


def require_no_files(folder: Path) -> None:
    for name in FILES.values():
        if (folder / name).exists():
            raise InputError(f"{folder}: `tune` would overwrite its {name}; choose another folder")


def tune(setup: Setup, folder: Path | str, simulation: Simulation | None = None) -> Outcome:
    """Measure the rig of this campaign, and write `FILES` to suit it into the run's folder."""
    require_no_files(folder := Path(folder))
    outcome = start_run(experiment_for(setup), folder, simulation)
    if outcome.state == "finished":
        write_tuned_files(folder)
    return outcome


def write_tuned_files(folder: Path) -> Tuned | None:
    """For a run that has measured its rig. A file that is already there is left alone."""
    with Run(folder) as run:
        found, snapshot = Tuned.among(run.events()), Snapshot.of(run)
        last = run.last_sample()
    if not (found and last):
        return None
    tuned = found[-1]
    sources = {
        "rig": relative_path(snapshot.rig_file, folder)
        if snapshot.rig_file
        else configs.shipped("rigs")[snapshot.campaign.rig.strip().lower()],
        "campaign": relative_path(snapshot.campaign_file, folder),
    }
    today = datetime.datetime.now().astimezone().date()
    where = " on the SIMULATED rig" if snapshot.simulated else ""
    for file, name in FILES.items():
        if (folder / name).exists():
            continue
        text = TomlDraft(editable_text(sources[file]), sources[file].parent)
        text.lead_home(path_keys(text) if file == "campaign" else RIG_PATH_KEYS, folder)
        if file == "campaign":
            text.set("rig", FILES["rig"])
        heading = [f"# Written by `boilrig tune`{where}, {today}."]
        for change in tuned.changes:
            if change.file == file:
                text.set(change.key, change.after)
                heading.append(f"# {change.words}. {' '.join(change.why.split())}.")
        with saving(folder / name) as scratch:
            scratch.write_text("\n".join([*heading, "", text.text]), encoding="utf-8")
    surface_h = last["age_h"] - snapshot.campaign.surface.age_h
    notes = [*tuned.notes, f"The surface was heated for {surface_h:.1f} h, which ages it a little"]
    return tuned.model_copy(update={"notes": notes})


def was_tuning(folder: Path) -> bool:
    with contextlib.suppress(InputError, OSError), Run(folder) as run:
        return kind_named(Snapshot.of(run).mode).tunes
    return False


def conclude(folder: Path, outcome: Outcome, *, as_json: bool = False) -> int:
    """Write the files, say what is in them, and return the exit status."""
    tuned = write_tuned_files(folder) if outcome.state == "finished" else None
    result: dict[str, object] = {"state": outcome.state, "detail": outcome.detail, "ready": False}
    if tuned is None:
        if as_json:
            print_json(result)
        return outcome.exit_status or EXIT_STATUS["stopped"]
    with Run(folder) as run:
        snapshot = Snapshot.of(run)
    campaign, problem = folder / FILES["campaign"], None
    try:
        load_setup(campaign, simulate=snapshot.in_process)
    except InputError as error:
        problem = f"The measurements show that the rig cannot run this campaign:\n{error}"
    if as_json:
        result |= {"ready": not problem, "problem": problem, "simulated": snapshot.simulated}
        result |= {file: str(folder / name) for file, name in FILES.items()}
        print_json(result | tuned.model_dump(mode="json"))
    else:
        print_tuned(tuned, simulated=snapshot.simulated)
    flag = " --simulate" * snapshot.in_process
    say(problem or f'To run it: boilrig run "{campaign}" --out DIR{flag}')
    return EXIT_STATUS["stopped"] if problem else 0
