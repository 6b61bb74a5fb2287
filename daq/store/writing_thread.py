"""Writes a live run from a thread of its own, so that a slow disk holds up nothing else."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from daq.records import Event, Point
from daq.sample import Drive, Sample
from daq.store.file_watch import FileWatch
from daq.store.writer import BusyError, RunWriter, StoreError

Job = Callable[[RunWriter], Sequence[Point | Event] | None]
"""Commits, and returns what it stored. If it raises `StoreError`, it is tried again."""

_CHECK_S = 0.5
_LEAVE_S = 5.0


class WritingThread:
    """Keeps the order of what it is given, and drops nothing: what fails waits and is retried.

    Each thing given gets the next number. `saved` is the highest number that is on the disk.
    """

    def __init__(self, store: RunWriter, followers: Sequence[Callable[[Path], None]] = ()) -> None:
        """The thread calls `followers` with the new name of a folder that was renamed."""
        self._store, self._followers, self._watch = store, followers, FileWatch(store)
        self.given = self.saved = 0
        self.stored: deque[tuple[int, Sequence[Point | Event]]] = deque()
        """What each job returned, with its number. The thread's own events have number 0."""
        self.obstacle: StoreError | None = None
        """Why the latest try failed. A `BusyError` may pass by itself."""
        self._waiting: deque[Job | tuple[Sample, Drive, float]] = deque()
        self._released = self._taken = self._tried = 0
        self._release_times: deque[tuple[int, float]] = deque()
        self._checked_at = time.monotonic()
        self._calls: queue.SimpleQueue[bool] = queue.SimpleQueue()
        self._progress = threading.Condition()
        self._thread = threading.Thread(target=self._work, name="writing", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.release()
        self._calls.put(False)
        self._thread.join(_LEAVE_S)
        if self._thread.is_alive():
            self._store.abandon()

    def add(self, item: Job | tuple[Sample, Drive, float]) -> int:
        """A job, or a sample with its drive and the surface's age. It waits for `release`."""
        self._waiting.append(item)
        self.given += 1
        return self.given

    def release(self) -> None:
        """Have everything so far written now."""
        if self._released < self.given:
            self._release_times.append((self.given, time.monotonic()))
            self._released = self.given
            self._calls.put(True)

    def behind_s(self) -> float:
        """How long the oldest thing that is released, and not saved, has waited."""
        times = self._release_times
        while times and times[0][0] <= self.saved:
            times.popleft()
        return time.monotonic() - times[0][1] if times else 0.0

    def wait(self, timeout_s: float) -> bool:
        """Say whether everything so far was tried in this time, with or without success."""
        self.release()
        with self._progress:
            return self._progress.wait_for(lambda: self._tried >= self.given, timeout_s)

    def check_now(self) -> None:
        """Have the files checked before the next thing is written."""
        self._checked_at = 0.0

    def _work(self) -> None:
        staying = True
        while staying:
            try:
                staying = self._calls.get(timeout=_CHECK_S)
                while staying and not self._calls.empty():
                    staying = self._calls.get()
            except queue.Empty:
                pass
            if not staying:
                self.check_now()
            released = self._released
            try:
                self._check()
                self._write(released)
                self.obstacle = None
            except StoreError as error:
                self.obstacle = error
            except Exception as error:  # the engine must trip, not wait for a dead thread
                self.obstacle = StoreError(f"{self._store.path}: cannot be written: {error!r}")
            if not isinstance(self.obstacle, BusyError):
                with self._progress:
                    self._tried = released
                    self._progress.notify_all()

    def _check(self) -> None:
        if time.monotonic() - self._checked_at >= _CHECK_S:
            before = self._store.folder
            event = self._watch.check_names()
            self._checked_at = time.monotonic()
            if self._store.folder != before:
                for follow in self._followers:
                    follow(self._store.folder)
            if event:
                self.stored.append((0, self._store.record([event])))
        self._watch.check_contents()

    def _write(self, released: int) -> None:
        store, waiting = self._store, self._waiting
        try:
            while self._taken < released:
                item = waiting[0]
                if isinstance(item, tuple):
                    store.hold_sample(*item)
                else:
                    self.stored.append((self._taken + 1, item(store) or ()))
                    if not store.holds_samples:
                        self.saved = self._taken + 1
                waiting.popleft()
                self._taken += 1
            store.flush()
            self.saved = self._taken
        finally:
            self._watch.note_own_writing()
