"""Runs of any length, made in moments by repeating a short one's samples."""

import contextlib
import shutil
import sqlite3

from daq.store.schema import DATABASE, quoted


def lengthen(source, folder, count):
    """Copy a finished run, and add samples, one a second, until it has `count`."""
    shutil.copytree(source, folder)
    with contextlib.closing(sqlite3.connect(folder / DATABASE)) as db, db:
        rest = ", ".join(
            quoted(row[1]) for row in list(db.execute("PRAGMA table_info(samples)"))[3:]
        )
        db.execute("DELETE FROM samples WHERE n > ?", (count,))
        while (have := db.execute("SELECT max(n) FROM samples").fetchone()[0]) < count:
            db.execute(
                f"INSERT INTO samples SELECT NULL, elapsed_s + ?1, utc_s + ?1, {rest} "
                "FROM samples WHERE n <= ?2",
                (have, min(have, count - have)),
            )
    return folder
