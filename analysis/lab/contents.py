"""Which runs and tables a lab's folder, or an archive, stands for."""

from collections.abc import Sequence
from pathlib import Path

from analysis.lab.unpacking import METADATA, TABLES, is_archive, opened
from boiling.errors import InputError
from daq.store import corrections, schema
from daq.store.library import RunEntry, list_runs, read_entry, run_folders


def is_lab(path: Path) -> bool:
    """A run's folder is a lab only if a different run lies below it. Its backups do not count."""
    if not (path / schema.DATABASE).exists():
        return is_archive(path) or path.is_dir()
    below = (read_entry(folder) for folder in run_folders(path) if folder != path)
    return any(run.identity not in ("", read_entry(path).identity) for run in below)


def lab_runs(path: Path, notes: list[str]) -> list[RunEntry]:
    """Each readable run once, without demos and training. What is left out is added to `notes`."""
    every = list_runs(opened(path), practice=True)
    if not every and not lab_tables(path):
        raise InputError(
            f"{path}: is not a boilrig run: it has no {schema.DATABASE}, nor any run below it"
        )
    notes += [f"{run.folder}: is left out: {run.detail}" for run in every if run.state == "damaged"]
    runs = [run for run in every if run.state != "damaged"]
    # A demo is used if it is named, here or when the archive was made.
    practice = [r for r in runs if r.purpose and Path(r.folder) != path and not _was_archive(path)]
    _tell(notes, path, "demos and training runs", practice)
    _tell(notes, path, "copies of other runs", [run for run in runs if run.copy_of])
    notes += [
        f"{run.folder}: its corrections are not used, because the more complete copy "
        f"{run.copy_of} is used. Copy the folders `corrections` and `attachments` into that copy"
        for run in runs
        if run.copy_of and _corrections(run.folder) - _corrections(run.copy_of)
    ]
    return [run for run in runs if not (run.copy_of or run in practice)]


def lab_tables(path: Path) -> list[Path]:
    """Only an archive's. A lab's folder holds all kinds of table."""
    return sorted((opened(path) / TABLES).glob("*.*")) if _was_archive(path) else []


def runs_to_analyse(path: Path, notes: list[str]) -> list[RunEntry]:
    """Those of `lab_runs` with points. Simulated runs never join a lab's measured ones unasked."""
    runs = [run for run in lab_runs(path, notes) if run.points]
    notes += [f"{run.folder}: is left out as voided: {run.voided}" for run in runs if run.voided]
    runs = [run for run in runs if not run.voided]
    if not all(run.simulated for run in runs):
        _tell(notes, path, "simulated runs", [run for run in runs if run.simulated])
        runs = [run for run in runs if not run.simulated]
    notes += [
        f"{run.folder}: {run.state}, and its points are used; `boilrig void` leaves them out"
        for run in runs
        if run.state in ("tripped", "failed") and any(curve.kept for curve in run.curves)
    ]
    return runs


def _corrections(folder: str) -> set[str]:
    return set(corrections.names(Path(folder)))


def _was_archive(path: Path) -> bool:
    return (opened(path) / METADATA).exists()


def _tell(notes: list[str], path: Path, what: str, runs: Sequence[RunEntry]) -> None:
    if runs:
        notes.append(f"{path}: {what} are left out: {len(runs):,}")
