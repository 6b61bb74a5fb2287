"""Voiding, restoring, attaching and mending. Each works on a live run, and returns its reply."""

import itertools
import re
import shutil
from pathlib import Path

from boiling.errors import InputError
from daq.files import os_cause, replacing
from daq.locks import is_running
from daq.records import Point
from daq.store import corrections
from daq.store.corrections import Correction, LabRecord
from daq.store.reader import Run
from daq.store.writer import write_points_csv

MAX_ATTACHMENT_BYTES = 20 * 10**9
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def void(folder: Path, reason: str, curve: int | None = None, *, undo: bool = False) -> str:
    """Take a run, or one of its curves, out of every analysis; or put it back."""
    what = "the run" if curve is None else f"curve {curve}"
    with Run(folder) as run:
        voided = run.amendments().corrections.voided
        curves = sorted({point.curve for point in run.points()})
        if curve is not None and curve not in curves:
            known = ", ".join(map(str, curves)) or "none yet"
            raise InputError(f"{run.folder}: has no curve {curve}; its curves are {known}")
        if undo and curve not in voided:
            others = ["the run" if each is None else f"--curve {each}" for each in voided]
            hint = f"; only {', '.join(others)} can be undone" if others else ""
            raise InputError(f"{run.folder}: {what} is not voided{hint}")
        if not undo and not reason.strip():
            raise InputError("give the reason for voiding, in quotes")
        _record(run, Correction(kind="unvoid" if undo else "void", curve=curve, reason=reason))
    if not undo:
        return f"{what.capitalize()} is voided: {reason}"
    still = ", but the whole run still is" if curve is not None and None in voided else ""
    return f"{what.capitalize()} is no longer voided{still}"


def undo_exclusion(folder: Path, point_id: int, reason: str = "") -> str:
    with Run(folder) as run:
        points = run.points()
        if not _excluded_singly(run, _point(run, point_id)):
            hint = "; see `boilrig void --undo`" if _point(run, point_id).voided else ""
            raise InputError(f"{run.folder}: point {point_id} is not excluded{hint}")
        count = len(points)
        _record(run, Correction(kind="include", point=point_id, points_so_far=count, reason=reason))
    return f"Point {point_id} is no longer excluded"


def exclude_again(folder: Path, point_id: int, reason: str) -> str | None:
    """None unless its exclusion was undone: the first exclusion is the engine's to record."""
    with Run(folder) as run:
        if point_id not in run.amendments().corrections.points:
            return None
        if _excluded_singly(run, _point(run, point_id)):
            raise InputError(f"point {point_id} is already excluded")
        if not reason.strip():
            raise InputError("the reason cannot be empty")
        _record(run, Correction(kind="exclude", point=point_id, reason=reason))
    return f"Point {point_id} excluded: {reason}"


def attach(folder: Path, file: Path, point_id: int | None = None, note: str = "") -> Path:
    """Copy a file into the run, and return the copy. No earlier one is overwritten."""
    with Run(folder) as run:
        if point_id is not None:
            _point(run, point_id)
        if not file.is_file():
            raise InputError(f"{file}: {'is not a file' if file.exists() else 'no such file'}")
        if file.stat().st_size > MAX_ATTACHMENT_BYTES:
            raise InputError(f"{file}: the limit is {MAX_ATTACHMENT_BYTES / 1e9:g} GB")
        copy = None
        try:
            copy = _reserve(run.folder / corrections.ATTACHMENTS, Path(portable_name(file.name)))
            with replacing(copy) as scratch:
                shutil.copyfile(file, scratch)
            _record(run, Correction(kind="attach", point=point_id, file=copy.name, reason=note))
        except (OSError, InputError) as error:
            if copy:
                copy.unlink(missing_ok=True)
            cause = os_cause(error) if isinstance(error, OSError) else error
            raise InputError(f"{file}: cannot be attached to {run.folder}: {cause}") from None
    return copy


def mend(
    folder: Path,
    reason: str = "",
    *,
    assigned: LabRecord | None = None,
    operator: str | None = None,
    finish: str | None = None,
    age_h: float | None = None,
) -> None:
    """State what a run recorded wrongly, or not at all. `age_h` is the age at its start."""
    change = Correction(
        kind="mend", reason=reason, assigned=assigned, operator=operator, finish=finish, age_h=age_h
    )
    with Run(folder) as run:
        _record(run, change)


def portable_name(name: str) -> str:
    """A name for one file or folder that every system and lab notebook takes as it is."""
    stem, suffix = (
        re.sub(r"[^\w.+-]+", "_", part) for part in (Path(name).stem, Path(name).suffix)
    )
    name = (stem[:50] + suffix[:12]).strip(".") or "unnamed"
    return f"_{name}" if _DEVICES.fullmatch(name) else name


def _reserve(folder: Path, name: Path) -> Path:
    folder.mkdir(exist_ok=True)
    taken = {path.name.casefold() for path in folder.iterdir()}
    for count in itertools.count(1):
        path = folder / (name if count == 1 else f"{name.stem}-{count}{name.suffix}")
        if path.name.casefold() not in taken:
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                continue
            break
    return path


def _point(run: Run, point_id: int) -> Point:
    points = run.points()
    if found := next((point for point in points if point.id == point_id), None):
        return found
    raise InputError(f"{run.folder}: has no point {point_id}; it has {len(points)} points")


def _excluded_singly(run: Run, point: Point) -> bool:
    """Apart from any voiding."""
    amendments = run.amendments()
    amendments.corrections.voided.clear()
    return any(p.excluded for p in amendments.apply(run.stored_points()) if p.id == point.id)


def _record(run: Run, correction: Correction) -> None:
    corrections.add(run.folder, correction)
    written: list[str] = []
    # A live run's engine keeps `points.csv`. Another program may correct the run meanwhile.
    while not is_running(run.folder) and written != (written := corrections.names(run.folder)):
        write_points_csv(run.folder, run.points())
