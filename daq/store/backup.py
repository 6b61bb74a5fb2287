"""A consistent copy of a run, live or not. A plain copy of a live run's files can be broken."""

import shutil
import sqlite3
from pathlib import Path

from boiling.errors import InputError
from daq.files import os_cause
from daq.locks import is_running
from daq.store import corrections, creation, schema
from daq.store.reader import Run
from daq.store.writer import RunWriter, require_fresh


def back_up(folder: Path, out: Path, *, record_only: bool = False) -> None:
    """Copy the database as it is at one moment, with its corrections and attachments.

    The other files that lie beside it are copied too, unless `record_only`.
    """
    with Run(folder) as run:
        if (out / schema.DATABASE).exists():
            raise InputError(f"{out}: already holds a run; give the copy a new folder")
        require_fresh(out)
        beside = [n for n in _beside(run.folder) if not record_only or n == schema.CALIBRATION_CSV]
        others = [*beside, *_added(run.folder)]
        if taken := next((name for name in others if (out / name).exists()), None):
            raise InputError(f"{out}: the copy would overwrite its {taken}; choose another")
        try:
            out.mkdir(parents=True, exist_ok=True)
            for name in others:
                (out / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(run.folder / name, out / name)
            # Last, so that a copy that was cut short is never taken for a run that is not voided.
            creation.put_in_place(creation.copy_into(out, run.db))
        except (OSError, sqlite3.Error) as error:
            cause = os_cause(error) if isinstance(error, OSError) else error
            raise InputError(f"{run.folder}: cannot be copied to {out}: {cause}") from None
    with RunWriter.reopen(out) as copy:
        copy.refresh_csv()


def _added(folder: Path) -> list[str]:
    """Corrections are listed first: an attachment is whole before its correction is written."""
    return [
        path.relative_to(folder).as_posix()
        for name in (corrections.FOLDER, corrections.ATTACHMENTS)
        for path in sorted((folder / name).rglob("[!.]*"))
        if path.is_file()
    ]


def _beside(folder: Path) -> list[str]:
    """A live run's status would be untrue of the copy, and `points.csv` is written anew."""
    left_out = {schema.POINTS_CSV, *([] if is_running(folder) is False else ["status.json"])}
    return [
        path.name
        for path in sorted(folder.iterdir())
        if path.is_file()
        and not path.name.startswith((".", schema.DATABASE))
        and path.suffix != ".lock"
        and path.name not in left_out
    ]
