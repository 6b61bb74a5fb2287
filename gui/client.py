"""The window's view of one run: reads it in the background, and passes commands to its engine."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, QTimer, pyqtSignal

from control import remote
from daq.records import Event, Point
from daq.rig import Rig
from daq.store.reader import Run
from gui.tasks import in_background

POLL_MS = 250
STALE_S = 5.0


@dataclass(frozen=True)
class _Look:
    """One reading of the run. `points` and `setting` are None if they have not changed."""

    status: dict[str, Any]
    events: list[Event]
    marks: tuple[int, ...]
    points: list[Point] | None
    setting: tuple[dict[str, Any], Rig] | None


class RunClient(QObject):
    """Its attributes are up to date before any signal fires, and blank until `attached`."""

    attached = pyqtSignal()
    status_changed = pyqtSignal(dict)
    points_changed = pyqtSignal(list)
    events_added = pyqtSignal(list)
    unreadable = pyqtSignal(str)
    replied = pyqtSignal(str)
    refused = pyqtSignal(str)

    def __init__(self, folder: Path, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.folder = folder
        self.status: dict[str, Any] = {
            **remote.BLANK_STATUS,
            "running": False,
            "status_age_s": None,
        }
        self.points: list[Point] = []
        self.events: list[Event] = []
        self.snapshot: dict[str, Any] = {}
        self.rig: Rig | None = None
        self.problem = ""
        """Why the latest look at the run failed, if it did."""
        self._marks: tuple[int, ...] = ()
        self._looking = False
        self._heard = self._sampled = time.monotonic()
        self._orders: deque[Callable[[], None]] = deque()
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._poll)
        self._timer.start(POLL_MS)
        self._poll()

    @property
    def running(self) -> bool:
        return bool(self.status["running"])

    @property
    def silent_s(self) -> float:
        """How long the engine has said nothing, by a clock that nobody can set."""
        return time.monotonic() - self._heard

    @property
    def unsampled_s(self) -> float:
        """How long ago, in real time, the last new sample came."""
        return time.monotonic() - self._sampled

    def close(self) -> None:
        """Stop watching. The run is not affected."""
        self._timer.stop()
        self.blockSignals(True)

    def send(self, command: str, **arguments: Any) -> None:
        """Give a command; `replied` or `refused` follows. Commands keep their order."""
        folder, queued = self.folder, command != "heater-off"  # which waits for no other

        def finish(signal: Any, text: str) -> None:
            if queued:
                self._orders.popleft()
                if self._orders:
                    self._orders[0]()
            signal.emit(text)

        def start() -> None:
            in_background(
                self,
                lambda: remote.send(folder, command, **arguments),
                lambda reply: finish(self.replied, reply),
                lambda words: finish(self.refused, words),
            )

        if queued:
            self._orders.append(start)
        if not queued or len(self._orders) == 1:
            start()

    def _poll(self) -> None:
        if self._looking:
            # A folder that hangs, such as a lost network drive, must still come to look stale.
            if self.rig and self.silent_s > STALE_S:
                self.status_changed.emit(self.status)
            return
        self._looking = True
        folder, marks, last = self.folder, self._marks, self.events[-1].id if self.events else 0
        in_background(self, lambda: _look(folder, marks, last), self._take, self._fail)

    def _fail(self, words: str) -> None:
        self._looking, self.problem = False, words
        self.unreadable.emit(words)
        if self.rig:
            self.status_changed.emit(self.status)

    def _take(self, look: _Look) -> None:
        first, now = self.rig is None, time.monotonic()
        self._looking, self.problem, self._marks = False, "", look.marks
        if first:
            self._heard = self._sampled = now - (look.status["status_age_s"] or 0)
        elif look.status["updated_utc_s"] != self.status["updated_utc_s"]:
            self._heard = now
        if not first and (look.status["elapsed_s"] != self.status["elapsed_s"] or not self.running):
            self._sampled = now
        self.status = look.status
        self.events += look.events
        if look.setting:
            self.snapshot, self.rig = look.setting
        if look.points is not None:
            self.points = look.points
        if first:
            self.attached.emit()
        if look.points is not None:
            self.points_changed.emit(self.points)
        if look.events:
            self.events_added.emit(look.events)
        self.status_changed.emit(self.status)


def _look(folder: Path, known: tuple[int, ...], last_event: int) -> _Look:
    # The status comes first, so that a run seen to have ended has all its points.
    status = remote.read_status(folder)
    with Run(folder) as run:
        marks = run.query(
            "SELECT (SELECT count(*) FROM sessions), (SELECT count(*) FROM exclusions), "
            "(SELECT count(*) FROM points WHERE version = 1)"
        )[0]
        return _Look(
            status,
            run.events(last_event),
            marks,
            run.points() if marks != known else None,
            (run.snapshot, run.rig()) if marks[:1] != known[:1] else None,
        )
