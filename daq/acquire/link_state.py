"""Whether an instrument is in touch, and what went wrong first when it is not."""

import threading
from typing import Literal, NamedTuple

from daq.acquire.clock import monotonic

Task = Literal["read", "write"]


class LinkChange(NamedTuple):
    """`cause` is the first failure, also when the link is restored."""

    instrument: str
    lost: bool
    cause: str
    seconds: float
    """Real time since that failure."""
    noticed_at: float


class LinkState:
    """Thread-safe. A link is restored once whatever failed has worked, not when it reconnects."""

    def __init__(self, instrument: str) -> None:
        self._instrument = instrument
        self._lock = threading.Lock()
        self._failing: set[Task] = set()
        self._changes: list[LinkChange] = []
        self._lost, self._since = False, 0.0
        self.cause: str | None = None

    def fail(
        self, task: Task, cause: str, *, may_pass: bool = False, explains: bool = False
    ) -> None:
        """One failure that `may_pass` is only a bad reading. A second in a row is a loss.

        A cause that `explains` the first failure takes its place, and is told too.
        """
        with self._lock:
            if explains and self.cause not in (None, cause):
                self.cause, self._lost = cause, False
            first = not self._failing
            if first or self.cause is None:
                self.cause, self._since = cause, monotonic()
            self._failing.add(task)
            if not (self._lost or (first and may_pass)):
                self._change(self.cause, lost=True)

    def succeed(self, task: Task) -> None:
        if task not in self._failing:
            return
        with self._lock:
            self._failing.discard(task)
            if not self._failing:
                if self._lost:
                    self._change(self.cause or "", lost=False)
                self.cause = None

    def take_changes(self) -> list[LinkChange]:
        with self._lock:
            changes, self._changes = self._changes, []
        return changes

    def _change(self, cause: str, *, lost: bool) -> None:
        self._lost = lost
        now = monotonic()
        self._changes.append(LinkChange(self._instrument, lost, cause, now - self._since, now))
