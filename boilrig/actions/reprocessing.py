"""`reprocess`, for one run or many."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from analysis.lab.contents import is_lab, lab_runs
from analysis.lab.unpacking import is_archive
from analysis.reprocess import Changes, has_an_older_budget, reprocess
from boiling.errors import InputError
from boilrig.text.printing import print_json, print_line, say, warn
from boilrig.text.reprocessing import print_changes
from daq.store.library import read_entry, same_name


def reprocess_runs(
    paths: Sequence[Path], specimen: str | None, changes: Changes, *, dry_run: bool, as_json: bool
) -> None:
    """A run that cannot be reprocessed does not stop the others."""
    many = len(paths) > 1 or is_lab(paths[0])
    results, failures = [], []
    for folder in _runs(paths, specimen):
        if many and not as_json:
            print_line(str(folder))
        try:
            results.append({"folder": str(folder)} | _one(folder, changes, dry_run, as_json))
        except InputError as error:
            named = not many or str(folder) in str(error)
            failures.append(str(error) if named else f"{folder}: {error}")
    if as_json and results:
        print_json({"runs": results} if many else results[0])
    if failures:
        count = [f"{len(failures)} runs failed, and {len(results)} are done"] * many
        raise InputError("\n".join(failures + count))


def _runs(paths: Sequence[Path], specimen: str | None) -> list[Path]:
    notes: list[str] = []
    folders = []
    for path in paths:
        if is_archive(path):
            raise InputError(f"{path}: an archive is never changed; use `boilrig unpack` first")
        runs = lab_runs(path, notes) if is_lab(path) else None
        folders += [path] if runs is None else [Path(run.folder) for run in runs if run.points]
    for note in notes:
        warn(note)
    if specimen:
        folders = [f for f in folders if same_name(read_entry(f).specimen, specimen)]
    if not folders:
        raise InputError(f"there is no run with points{f' on {specimen}' if specimen else ''}")
    return list({folder.resolve(): folder for folder in folders}.values())


def _one(folder: Path, changes: Changes, dry_run: bool, as_json: bool) -> dict[str, Any]:
    if changes == Changes(note=changes.note) and not dry_run and not has_an_older_budget(folder):
        raise InputError(
            "say what is to change, such as --calibration FILE or --correction radial; or use "
            "--dry-run to check the recorded points against their samples"
        )
    done = reprocess(folder, changes, store=not dry_run)
    if lost := sum(bool(old.h_kw_m2k and not new.h_kw_m2k) for old, new in done.pairs):
        warn(f"{lost} of the {len(done.pairs)} points no longer have a value of h")
    if not as_json:
        print_changes(done, changes.describe())
    if done.version is None:
        say("Nothing was stored.")
    else:
        say(
            f"Stored as version {done.version}; the recorded points are unchanged. Give "
            f"--version {done.version} to export, compare, fit, study or report to use it."
        )
    points = [new.row() | {"recorded": old.row()} for old, new in done.pairs]
    return {"version": done.version, "description": changes.describe(), "points": points}
