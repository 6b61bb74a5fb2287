"""The window's view of one run: reads it in the background, and passes commands to its engine."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject

from control.steering import remote
from control.steering.snapshot import Snapshot
from control.steering.status import Status
from control.steering.wording import STALE_S, Condition
from daq.records import Event, Point
from daq.rig.model import Rig
from daq.store import corrections
from daq.store.reader import Run
from gui.run.freshness import Freshness, handed_on
from gui.signals import signal
from gui.tasks import every, in_background

POLL_MS = 250
_HEATING = ("set", "continue")


@dataclass(frozen=True)
class _Look:
    """One reading of the run. `points` and `setting` are None if they have not changed."""

    status: Status
    events: list[Event]
    marks: tuple[int, ...]
    points: list[Point] | None
    setting: Snapshot | None
    handed_on: bool


class RunClient(QObject):
    """Its attributes are up to date before any signal fires, and blank until `attached`."""

    attached = signal()
    status_changed = signal(object)
    points_changed = signal(list)
    events_added = signal(list)
    unreadable = signal(str)
    replied = signal(str)
    refused = signal(str)
    not_switched_off = signal(str)

    def __init__(self, folder: Path, parent: QObject | None = None) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self.folder = folder
        self.status = Status()
        self.points: list[Point] = []
        self.events: list[Event] = []
        self.snapshot: Snapshot
        self.rig: Rig
        self.condition = Condition("", "")
        """Judged once for each status, so that every part of the window tells the same story."""
        self.is_attached = False
        self.problem = ""
        """Why the latest look at the run failed, if it did."""
        self.answered = ""
        """The command that the latest reply or refusal was for."""
        self._marks: tuple[int, ...] = ()
        self._looking = False
        self._freshness = Freshness()
        self._orders: deque[tuple[str, Callable[[], None]]] = deque()
        self._timer = every(self, POLL_MS, self._poll)
        self._poll()

    @property
    def running(self) -> bool:
        return self.status.running

    def close(self) -> None:
        """Stop watching. The run is not affected."""
        self._timer.stop()
        self.blockSignals(True)

    def send(self, command: str, **arguments: Any) -> None:
        """Give a command; `replied`, `refused` or `not_switched_off` follows. Order is kept.

        The engine refuses one that would undo a cut, unless it says `after_cut=True`.
        """
        if command in _HEATING and not arguments.pop("after_cut", False):
            arguments["keep_cut"] = True
        folder, queued = self.folder, command != "heater-off"  # which waits for no other

        def finish(outcome: Any, text: str) -> None:
            if queued:
                self._orders.popleft()
                if self._orders:
                    self._orders[0][1]()
            self.answered = command
            outcome.emit(text)
            self._poll()

        def start() -> None:
            in_background(
                self,
                lambda: remote.send(folder, command, **arguments),
                lambda reply: finish(self.replied, reply),
                lambda words: finish(self.refused if queued else self.not_switched_off, words),
            )

        if queued:
            self._orders.append((command, start))
        else:
            self.withdraw_heating()
        if not queued or len(self._orders) == 1:
            start()

    def withdraw_heating(self) -> None:
        """An order to heat that is still waiting must not follow a cut."""
        waiting = enumerate(self._orders)
        self._orders = deque(order for n, order in waiting if not n or order[0] not in _HEATING)

    def _judge(self) -> None:
        self.condition = self._freshness.judge(self.status, self.rig, self.problem)

    def _poll(self) -> None:
        if self._looking:
            # A folder that hangs, such as a lost network drive, must still come to look stale.
            if self.is_attached and self._freshness.silent_s > STALE_S:
                self._judge()
                self.status_changed.emit(self.status)
            return
        self._looking = True
        folder, marks, last = self.folder, self._marks, self.events[-1].id if self.events else 0
        known = self.snapshot if self.is_attached else None
        in_background(self, lambda: _look(folder, marks, last, known), self._take, self._fail)

    def _fail(self, words: str) -> None:
        self._looking, self.problem = False, words
        self.unreadable.emit(words)
        if self.is_attached:
            self._judge()
            self.status_changed.emit(self.status)

    def _take(self, look: _Look) -> None:
        first = not self.is_attached
        self._looking, self.problem, self._marks = False, "", look.marks
        self._freshness.take(look.status, handed_on=look.handed_on)
        self.status = look.status
        self._timer.setInterval(POLL_MS if self.running else 4 * POLL_MS)
        self.events += look.events
        if look.setting:
            self.snapshot, self.rig = look.setting, look.setting.rig
        if look.points is not None:
            self.points = look.points
        self._judge()
        if first:
            self.is_attached = True
            self.attached.emit()
        if look.points is not None:
            self.points_changed.emit(self.points)
        if look.events:
            self.events_added.emit(look.events)
        self.status_changed.emit(self.status)


def _look(folder: Path, known: tuple[int, ...], last_event: int, setting: Snapshot | None) -> _Look:
    # Status, events, points: in this order, nothing is announced before its points are there.
    status = remote.load_status(folder)
    with Run(folder) as run:
        events = run.events(last_event)
        marks = run.query(
            "SELECT (SELECT count(*) FROM sessions), (SELECT count(*) FROM exclusions), "
            "(SELECT count(*) FROM points WHERE version = 1)"
        )[0]
        marks += (len(corrections.names(run.folder)),)
        points = run.points() if marks != known else None
        new = Snapshot.of(run) if marks[:1] != known[:1] else None
    setting = new or setting
    rig = setting.rig if setting and not (setting.in_process or setting.replayed) else None
    return _Look(status, events, marks, points, new, handed_on(status, rig, folder))
