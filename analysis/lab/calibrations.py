"""The history of a lab's calibrations: which is in force, how far it drifted, and who used it."""

import contextlib
import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from boiling.errors import InputError
from daq.config_file import read_toml, validate
from daq.rig.calibration import Calibration, ChannelCalibration, polynomial
from daq.rig.loading import load_rig
from daq.store.calibrations import calibration_name
from daq.store.library import RunEntry, list_runs, walk
from daq.store.reader import Run
from drivers.settings import plain_key

_FORMER_RIG = re.compile(r"-before-\d")
"""The text that a rig file had until the window changed it. It is in force no longer."""


@dataclass(frozen=True)
class Drift:
    """The largest change of a corrected reading, within the range that both calibrations cover."""

    since: str
    change: float
    allowed: float
    """The two U95 in quadrature."""


@dataclass
class CalibrationEntry:
    name: str
    calibration: Calibration
    files: list[Path] = field(default_factory=list)
    in_force: list[Path] = field(default_factory=list)
    """The rig files that name it now."""
    rigs: set[str] = field(default_factory=set)
    runs: list[str] = field(default_factory=list)
    drifts: dict[str, Drift] = field(default_factory=dict)
    """By channel, since that channel's calibration before this one."""

    def summary(self, today: datetime.date) -> dict[str, Any]:
        """What `calibrations --json` prints."""
        summary = self.calibration.model_dump(mode="json", exclude={"format"})
        for name, channel in summary["channels"].items():
            channel["drift"] = vars(self.drifts[name]) if name in self.drifts else None
        return {"name": self.name, **summary} | {
            "days_overdue": self.calibration.days_overdue(today),
            "files": list(map(str, self.files)),
            "in_force": list(map(str, self.in_force)),
            "runs": self.runs,
        }


def calibration_history(
    lab: Path, notes: list[str], rig_files: Sequence[Path] = ()
) -> list[CalibrationEntry]:
    """Oldest first, from the lab's files and from its runs, which keep theirs if a file is lost."""
    entries: dict[str, CalibrationEntry] = {}

    def entry_of(calibration: Calibration) -> CalibrationEntry:
        name = calibration_name(calibration.model_dump(mode="json"))
        return entries.setdefault(name, CalibrationEntry(name, calibration))

    runs = [run for run in list_runs(lab) if not run.copy_of]
    rigs = {path: load_rig(path) for path in rig_files}
    for path, tables in toml_files(lab):
        try:
            if {"date", "channels"} <= tables.keys():
                entry_of(validate(Calibration, tables, path)).files.append(path)
            elif tables.keys() & {"calibration_files", "calibrations"} and not rig_files:
                rigs |= {} if _FORMER_RIG.search(path.name) else {path: load_rig(path)}
        except InputError as error:
            notes.append(str(error))
    for path, rig in rigs.items():
        for entry in map(entry_of, rig.calibrations):
            entry.in_force.append(path)
            entry.rigs.add(rig.name)
    for run in runs:
        if not entries.keys() >= set(run.calibrations):
            for calibration in stored_calibrations(run):
                entry_of(calibration)
        for name in entries.keys() & run.calibrations:
            entries[name].runs.append(run.folder)
            entries[name].rigs.add(run.rig)
    history = sorted(entries.values(), key=lambda entry: entry.calibration.date)
    for place, entry in enumerate(history):
        for earlier in history[:place]:
            entry.drifts |= _drifts(earlier, entry)
    return history


def stored_calibrations(entry: RunEntry) -> list[Calibration]:
    """Those that a run was recorded or reprocessed with."""
    with Run(entry.folder) as run:
        rigs = [each.snapshot.get("rig") for each in run.sessions()]
        rigs += [each.rig for each in run.versions()]
        stored = [each for rig in rigs for each in (rig or {}).get("calibrations") or ()]
        return [validate(Calibration, each, run.path) for each in stored]


def toml_files(lab: Path) -> Iterator[tuple[Path, Mapping[str, Any]]]:
    """Those below a folder that can be read, with their top keys in plain spelling."""
    for folder, files in walk(lab):
        for path in (folder / name for name in files if name.lower().endswith(".toml")):
            with contextlib.suppress(InputError):
                yield path, {plain_key(key): value for key, value in read_toml(path).items()}


def _drifts(earlier: CalibrationEntry, later: CalibrationEntry) -> dict[str, Drift]:
    """Two rigs may give their sensors the same names."""
    old, new = earlier.calibration, later.calibration
    other_rig = earlier.rigs and later.rigs and earlier.rigs.isdisjoint(later.rigs)
    if other_rig or old.simulated != new.simulated:
        return {}
    before = {name.lower(): channel for name, channel in old.channels.items()}
    return {
        name: Drift(earlier.name, change, float(np.hypot(was.u95, now.u95)))
        for name, now in new.channels.items()
        if (was := before.get(name.lower())) and (change := _change(was, now)) is not None
    }


def _change(was: ChannelCalibration, now: ChannelCalibration) -> float | None:
    ranges = [sorted(each.range) for each in (was, now) if each.range]
    if not ranges or (low := max(r[0] for r in ranges)) > (high := min(r[1] for r in ranges)):
        return None
    readings = np.linspace(low, high, 101).tolist()
    changes = [polynomial(now.coefficients, x) - polynomial(was.coefficients, x) for x in readings]
    return max(changes, key=abs)
