"""Notices when another program moves, replaces or overwrites a live run, and puts that right.

SQLite goes on writing to a file that has lost its name, and says nothing.
"""

import os
import sys
import time
from pathlib import Path

import psutil

from daq.locks import RUN_LOCK, identity
from daq.records import Event
from daq.store import schema
from daq.store.writer import BusyError, RunWriter, StoreError

_FILES = (schema.DATABASE, f"{schema.DATABASE}-wal", f"{schema.DATABASE}-shm")
_MOST_REPAIRS = 5
_COPYING_S = 3.0  # a file that is being written over with its own contents is soon whole again
_ADVICE = "Keep a live run out of synchronised folders"


class FileWatch:
    """Only the thread that writes may use it."""

    def __init__(self, store: RunWriter) -> None:
        self._store, self._repairs = store, 0
        self._unsound_since: float | None = None
        self._written: tuple[int, int] | None = None
        self._read_back = 0, 0
        """The last sample at each of the two latest changes of the file."""
        self._take_stock()

    def check_names(self) -> Event | None:
        """Say what had to be put right, if anything. Raises `StoreError` if it cannot be."""
        store = self._store
        # Windows does not let an open file be replaced, nor its folder renamed.
        if sys.platform == "win32":
            return None
        if _identities(store.folder) == self._files:
            if identity(store.folder / RUN_LOCK) != self._lock:
                store.lock_again()
                self._take_stock()
            return None
        if folder := self._moved_to():
            store.follow(folder)
            self._take_stock()
            return Event("disk", f"The run's folder was renamed; it is now {folder}", "warning")
        what = f"{schema.DATABASE} was replaced or removed by another program"
        if self._repairs >= _MOST_REPAIRS:
            raise StoreError(f"{store.folder}: {what} again and again. {_ADVICE}")
        try:
            other = store.restore()
        except StoreError as error:
            raise StoreError(f"{what}, and cannot be restored: {error}") from None
        self._repairs += 1
        self._take_stock()
        kept = f" The other file is kept as {other.name}." if other else ""
        return Event(
            "disk", f"{what}. It was restored, and no data were lost.{kept} {_ADVICE}", "warning"
        )

    def check_contents(self) -> None:
        """Before writing: raise if another program has written over the file itself."""
        if (stamp := self._stamp()) in (None, self._written):
            return
        if self._store.is_sound():
            self._written, self._unsound_since = stamp, None
            return
        self._unsound_since = self._unsound_since or time.monotonic()
        passing = time.monotonic() - self._unsound_since < _COPYING_S
        raise (BusyError if passing else StoreError)(
            f"{self._store.path}: was overwritten by another program, and is damaged. "
            f"{schema.POINTS_CSV} has the points. {_ADVICE}"
        )

    def note_own_writing(self) -> None:
        """Another program may have cut the file short meanwhile, and SQLite then leaves a hole.

        That would lie in what this change of the file added, or the one before.
        """
        stamp, before = self._stamp(), self._written
        if not (stamp and before) or stamp == before or stamp[0] < before[0]:
            return  # ours never shrinks it
        if (last := self._store.read_back(self._read_back[0])) is not None:
            self._written, self._read_back = stamp, (self._read_back[1], last)

    def _take_stock(self) -> None:
        self._files = _identities(self._store.folder)
        self._lock = identity(self._store.folder / RUN_LOCK)
        self._path = str(self._store.path)
        self._written = self._stamp()

    def _stamp(self) -> tuple[int, int] | None:
        try:
            info = os.stat(self._path)  # noqa: PTH116 - twice a sample, and `Path` is slower
        except OSError:
            return None
        return info.st_size, info.st_mtime_ns

    def _moved_to(self) -> Path | None:
        """The system knows the present name of each file that this process has open."""
        opened = (Path(file.path) for file in psutil.Process().open_files())
        folders = (path.parent for path in opened if path.name == schema.DATABASE)
        return next((folder for folder in folders if _identities(folder) == self._files), None)


def _identities(folder: Path) -> list[tuple[int, int] | None]:
    return [identity(folder / name) for name in _FILES]
