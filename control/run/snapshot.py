"""What a run remembers of how it was set up, and how that is set up again to resume it."""

import dataclasses
import functools
import importlib.metadata
import os
import platform
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

import configs
from boiling.errors import InputError
from control.campaign.checks import make_setup
from control.campaign.model import PRIVATE_TABLES
from control.campaign.setup import Setup
from control.campaign.specimen import changes_since
from control.run.instructor import Simulation, shown_speed
from control.steering.snapshot import ReplayLayout, Snapshot
from control.steering.status import ReplaySource
from daq.acquire.station import Station
from daq.config_file import read_toml
from daq.rig.loading import load_rig, relative_path
from daq.rig.model import Rig
from daq.sim.own_plant import name_of
from daq.store.reader import Run
from daq.version import __version__, commit
from drivers.settings import plain_key
from drivers.sim.parameters import FORMAT_1_PLANT

if TYPE_CHECKING:
    from daq.acquire.recorded_log import RecordedLog
    from daq.tables.grid import Layout

RigChoice = Literal["unchanged", "changed", "recorded"]
"""On a resume: insist that the rig file is unchanged, take its changes, or ignore them."""

_LIBRARIES = (
    "CoolProp", "numpy", "pydantic", "uncertainties", "thermocouple-its90", "nidaqmx", "PyVISA",
    "PyVISA-py", "pyserial", "minimalmodbus",
)  # fmt: skip
_FORMER_DEFAULTS = {"simulation": FORMAT_1_PLANT, "control": {"flux_lag_s": 90.0}}
# Where an instrument is plugged in says nothing about what it measures.
_HARMLESS_KEYS = ("port", "resource", "grpc_server", "visa", "description", "speed")


class RigChangedError(InputError):
    """A resume needs one of `choices`. `cause` is without the advice for the command line."""

    def __init__(self, cause: str, *choices: RigChoice) -> None:
        advice = {
            "changed": "add --use-changed-rig to resume with the changes",
            "recorded": "add --use-recorded-rig to ignore the changes",
        }
        super().__init__(f"{cause}\n{', or '.join(advice[choice] for choice in choices)}")
        self.cause, self.choices = cause, choices


def take_snapshot(
    setup: Setup, folder: Path, station: Station, simulation: Simulation, duration_s: float | None
) -> Snapshot:
    campaign = setup.campaign
    surface = campaign.surface.model_copy(update={"ra_um": setup.ra_um, "ra_traces": ()})
    shipped = setup.rig_path in configs.shipped("rigs").values()
    own_table = setup.fluid.own_table
    # The run keeps the table itself, so that it needs the file no longer.
    fluid = own_table.name if own_table else campaign.fluid
    return Snapshot(
        simulated=setup.simulated,
        in_process=setup.simulate,
        mode=campaign.protocol.kind,
        highest_kw_m2=setup.highest_kw_m2,
        campaign=campaign.model_copy(update={"surface": surface, "fluid": fluid}),
        fluid_sources=setup.fluid.sources,
        fluid_table=own_table,
        campaign_file=_seen_from(folder, setup.path),
        ra_traces=list(campaign.surface.ra_traces),
        rig=setup.rig,
        rig_file=_seen_from(folder, setup.rig_path) if setup.rig_path and not shipped else None,
        identities=dict(station.identities),
        manual=sorted(station.manual),
        software=_software(),
        seed=simulation.seed if setup.simulate else None,
        speed=shown_speed(simulation.speed),
        faults=list(simulation.faults),
        plant=None if simulation.plant is None else name_of(simulation.plant),
        duration_s=duration_s,
        replayed=replay_source(setup.replay, folder) if setup.replay else None,
        replay_layout=ReplayLayout(**(setup.replay_layout or {})),
        lab=setup.lab,
        specimen_file=_seen_from(folder, setup.specimen_path) if setup.specimen_path else None,
    )


def replay_source(log: "RecordedLog", folder: Path) -> ReplaySource:
    file = _seen_from(folder, log.path)
    return ReplaySource(
        file=file, sha256=log.sha256, rows=len(log.seconds), time_column=log.time_column
    )


def restore_setup(run: Run, snapshot: Snapshot, choice: RigChoice) -> tuple[Setup, list[str]]:
    """The run's own campaign on its rig, and a line for each thing that has changed since."""
    recorded, source = _with_its_plant(snapshot.rig), snapshot.replayed
    rig, notes = recorded, []
    rig_path = relative_path(snapshot.rig_file, run.folder) if snapshot.rig_file else None
    shipped = configs.shipped("rigs").get(snapshot.campaign.rig.strip().lower())
    if rig_path is None and shipped and _changes(recorded, current := _load(shipped, recorded)):
        # An upgrade may alter a shipped rig, and must not stop a run from resuming.
        if choice == "changed":
            rig, notes = current, _accepted_changes(recorded, current, shipped, choice)
        else:
            notes.append(f"the shipped rig {recorded.name} has changed; the run's record is used")
    elif rig_path and not rig_path.is_file():
        notes.append(f"the rig file {rig_path} is gone, so the run's own record of it is used")
    elif rig_path and choice == "recorded":
        notes.append(f"the run's own record of the rig is used, not {rig_path}")
    elif rig_path:
        rig = _load(rig_path, recorded)
        notes += _accepted_changes(recorded, rig, rig_path, choice)
    path = relative_path(snapshot.campaign_file, run.folder)
    data = snapshot.campaign.model_dump(mode="json") | _private_tables(path)
    setup = make_setup(
        data,
        path,
        simulate=snapshot.in_process,
        rig=rig,
        rig_path=rig_path,
        replay=relative_path(source.file, run.folder) if source else None,
        replay_time=source.time_column if source else None,
        replay_layout=cast("Layout", snapshot.replay_layout.model_dump()),
    )
    if source and setup.replay and setup.replay.sha256 != source.sha256:
        raise InputError(f"{setup.replay.path}: has changed since it was replayed; start a new run")
    if setup.simulated != run.simulated:
        raise InputError(f"{rig_path}: one run cannot mix a real rig and an emulated one")
    specimen = relative_path(snapshot.specimen_file, run.folder) if snapshot.specimen_file else None
    setup = dataclasses.replace(setup, specimen_path=specimen, lab=snapshot.lab)
    last = run.last_sample()
    return setup, notes + changes_since(
        setup, last["age_h"] if last else setup.campaign.surface.age_h
    )


def differences(old: object, new: object, key: str = "") -> Iterator[tuple[str, str]]:
    """Each dotted key whose value differs, with the change in words."""
    if (
        isinstance(old, list)
        and isinstance(new, list)
        and any(isinstance(x, dict) for x in old + new)
    ):
        old, new = dict(enumerate(old, 1)), dict(enumerate(new, 1))
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from differences(old.get(name), new.get(name), f"{key}.{name}".lstrip("."))
    elif old != new:
        change = (
            "is new" if old is None else "is gone" if new is None else f"was {old}, is now {new}"
        )
        yield key, f"{key} {change}"


def _with_its_plant(recorded: Rig) -> Rig:
    """A key that a run did not record was fixed then, at the value that it had in format 1."""
    plant = recorded.simulation
    fixed = {key: old for key, old in FORMAT_1_PLANT.items() if key not in plant.model_fields_set}
    return recorded.model_copy(update={"simulation": plant.model_copy(update=fixed)})


def _load(path: Path, recorded: Rig) -> Rig:
    """A changed default is not a changed rig: where the file is silent, the run keeps its own."""
    rig = load_rig(path)
    tables = {}
    for name, former in _FORMER_DEFAULTS.items():
        table, then = getattr(rig, name), getattr(recorded, name)
        silent = former.keys() - table.model_fields_set
        kept = {key: former[key] for key in silent if getattr(then, key) == former[key]}
        tables[name] = table.model_copy(update=kept)
    return rig.model_copy(update=tables)


def _changes(recorded: Rig, rig: Rig) -> dict[str, str]:
    return dict(differences(recorded.model_dump(mode="json"), rig.model_dump(mode="json")))


def _accepted_changes(recorded: Rig, rig: Rig, path: Path, choice: RigChoice) -> list[str]:
    if list(rig.channels) != list(recorded.channels):
        raise RigChangedError(
            f"{path}: its channels differ from those of the run, and a run cannot change its "
            "columns. To use the new channels, start a new run",
            "recorded",
        )
    changes = _changes(recorded, rig)
    serious = [
        text for key, text in changes.items() if key.rpartition(".")[2] not in _HARMLESS_KEYS
    ]
    if serious and choice == "unchanged":
        raise RigChangedError(
            f"{path}: the rig or its calibration has changed since the run last ran: "
            f"{'; '.join(serious[:10])}{'; and more' if len(serious) > 10 else ''}",
            "changed",
            "recorded",
        )
    return [f"the rig has changed: {text}" for text in changes.values()]


def _private_tables(campaign_path: Path) -> dict[str, Any]:
    """They are secrets, so they are read again from the campaign file, if it is still there."""
    try:
        tables = {plain_key(key): table for key, table in read_toml(campaign_path).items()}
    except InputError:
        return {}
    return {key: tables[key] for key in PRIVATE_TABLES if key in tables}


def _seen_from(folder: Path, path: Path) -> str:
    """Relative where it can be, so that a project's folder can be moved as a whole."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(path.resolve())


@functools.cache
def _software() -> dict[str, str]:
    versions = {"boilrig": __version__, "Python": platform.python_version(), "system": sys.platform}
    if found := commit():
        versions["commit"] = found
    for name in _LIBRARIES:
        try:
            versions[name] = importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            continue
    return versions
