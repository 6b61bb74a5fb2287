"""Faults of a live run's disk. Each lasts while its `with` does, or from `begin()` to `end()`.

    with locked(folder):
        ...  # the run must ride through this

`locked` and `replace_database` work on any engine; `stalled` and `full` on one in this process.
A run at full speed slows to five samples a second once 2,000 of them wait for the disk. To see a
stall become a trip, patch `control.run.recording.PATIENCE_S`.
"""

import contextlib
import shutil
import sqlite3
import threading
from unittest import mock

from control.steering import CommandFolder
from daq.store import RunWriter


class _Fault:
    def __init__(self, context):
        self._context, self._held = context, contextlib.ExitStack()

    def begin(self):
        self._held.enter_context(self._context)
        return self

    def end(self, *_):
        self._held.close()

    __enter__, __exit__ = begin, end


def _fault(function):
    return lambda *arguments: _Fault(contextlib.contextmanager(function)(*arguments))


@contextlib.contextmanager
def _before(action, owner, *names):
    def wrapped(original):
        return lambda self, *arguments: (action(self), original(self, *arguments))[1]

    with mock.patch.multiple(owner, **{name: wrapped(getattr(owner, name)) for name in names}):
        yield


@_fault
def stalled(folder):
    """Every write in the folder hangs, and so does the look for commands there."""
    over = threading.Event()

    def hang(user):
        if user.folder.resolve() == folder.resolve():
            over.wait(300)

    with (
        _before(hang, RunWriter, "flush", "_transaction", "refresh_csv"),
        _before(hang, CommandFolder, "turn"),
    ):
        try:
            yield
        finally:
            over.set()


@_fault
def locked(folder):
    """Another program holds the database's write lock."""
    options = {"isolation_level": None, "timeout": 30, "check_same_thread": False}
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite", **options)) as db:
        db.execute("BEGIN EXCLUSIVE")
        yield


@_fault
def full(folder):
    """The database cannot grow: SQLite's own "disk is full", once its last page is used."""
    filled = set()

    def fill(store):
        if store.folder.resolve() == folder.resolve():
            store._db.execute("PRAGMA max_page_count = 1")
            filled.add(store)

    with _before(fill, RunWriter, "flush", "_transaction"):
        yield
    for store in filled:
        with contextlib.suppress(sqlite3.Error):
            store._db.execute("PRAGMA max_page_count = 1000000000")


def replace_database(folder, older=None):
    """As a sync client does: a copy of the file alone, or an `older` one, takes its name."""
    shutil.copyfile(older or folder / "run.sqlite", folder / "download.tmp")
    (folder / "download.tmp").replace(folder / "run.sqlite")
