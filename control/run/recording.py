"""Everything that a run records goes through here: to disk first, then to people.

On a real rig no method waits for the disk. What is not saved yet is kept in memory.
"""

import contextlib
import dataclasses
import shutil
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from control.durations import duration
from control.events import CalibrationLevel
from control.notifications import Notifier
from control.steering.status import Status
from daq.csv_text import write_csv
from daq.files import replacing
from daq.records import Event, Point
from daq.sample import Drive, Sample
from daq.store import schema
from daq.store.writer import BusyError, RunWriter
from daq.store.writing_thread import Job, WritingThread

NOTIFIED = frozenset(
    {"trip", "unconfirmed", "prompt", "stalled", "skipped", "ended", "air", "dropped", "suspect",
     "noise", "disk", "alarm", "staying", "found-on", "crisis", "burnt-out", "no-crisis",
     "hunting"}
)  # fmt: skip
PATIENCE_S = 90.0
"""A disk that saves nothing for this long has failed. It leaves room beyond the 60 s promised."""
GRACE_S = 0.5
"""News waits this long for the disk. After that it is shown, marked as not yet saved."""

_WARN_S = 5.0
_BATCH = 2000  # samples; a simulation or a replay that is this far ahead waits for the disk
_WAIT_S = 0.2
_SPARE_BYTES = 200e6


class Observer(Protocol):
    """Shows a run. Its methods must return at once; one that raises is ignored."""

    def recorded(self, record: Point | Event) -> None: ...

    def updated(self, status: Status) -> None: ...


class _Unsaved(NamedTuple):
    number: int
    records: Sequence[Point | Event]
    elapsed_s: float


class Recording:
    """A store that fails never raises here: `failure` says so, and the engine trips."""

    def __init__(
        self,
        store: RunWriter,
        scribe: WritingThread,
        notifier: Notifier,
        observer: Observer | None,
        *,
        real: bool,
    ) -> None:
        """Unless the rig is `real`, its clock can wait for the disk."""
        self._store, self._scribe, self._notifier = store, scribe, notifier
        self._observer, self._real, self._batched = observer, real, store.batched
        self.failure: str | None = None
        self._elapsed_s = store.elapsed_s
        self._unsaved: deque[_Unsaved] = deque()
        self._told = 0  # up to this number, alarms went out before they were saved
        self._stalled_s = 0.0
        self._warned: set[str] = set()

    @property
    def folder(self) -> Path:
        return self._store.folder

    @property
    def latest(self) -> int:
        """The number of the latest sample or record, for `is_saved`."""
        return self._scribe.given

    def is_saved(self, number: int) -> bool:
        return self._scribe.saved >= number

    def behind_s(self) -> float:
        return self._scribe.behind_s()

    def unsaved_points(self, number: int) -> int:
        """Among the records up to this one. A calibration's levels count as points."""
        return sum(
            isinstance(record, Point) or record.kind == CalibrationLevel.kind
            for each in self._unsaved
            if self._scribe.saved < each.number <= number
            for record in each.records
        )

    def sample(self, sample: Sample, drive: Drive, age_h: float) -> None:
        scribe, self._elapsed_s = self._scribe, sample.elapsed_s
        ahead = scribe.add((sample, drive, age_h)) - scribe.saved
        if not self._batched:
            scribe.release()
        if ahead >= _BATCH and not (self._real or self.failure):
            self._wait()

    def record(self, *records: Point | Event) -> None:
        """Have these committed together. They are shown once they are stored."""
        number = self._add(lambda store: store.record(records))
        self._unsaved.append(_Unsaved(number, records, self._elapsed_s))

    def conclude(self, state: str, detail: str) -> None:
        self._add(lambda store: store.end_session(state, detail))

    def flush(self) -> None:
        """Have a batch written. Its clock waits for that, unless the disk has stalled."""
        if self._batched and self.behind_s() < GRACE_S:
            self._wait()
        self._scribe.release()

    def saving(self) -> bool:
        """Wait a moment for the disk, and say whether there is reason to go on waiting."""
        self._scribe.check_now()
        tried = self._scribe.wait(_WAIT_S)
        self.attend()
        return self.behind_s() < PATIENCE_S and not (tried and self._scribe.wait(0.0))

    def attend(self) -> None:
        """Show what has been stored, and judge what has not."""
        scribe = self._scribe
        while scribe.stored:
            number, stored = scribe.stored.popleft()
            told = False
            if self._unsaved and self._unsaved[0].number == number:
                told = self._unsaved.popleft().number <= self._told
            for record in stored:
                if not (told and isinstance(record, Event) and _urgent(record)):
                    self._tell(record)
        behind_s, obstacle = scribe.behind_s(), scribe.obstacle
        if obstacle and not isinstance(obstacle, BusyError):
            self.failure = self.failure or str(obstacle)
        self._judge_stall(behind_s, str(obstacle or f"{self.folder}: its disk does not answer"))
        if behind_s >= GRACE_S or (behind_s and self.failure):
            self._tell_alarms_early()

    def show(self, status: Status) -> None:
        if self._observer:
            with contextlib.suppress(Exception):
                self._observer.updated(status)

    def keep_house(self, bytes_to_come: float) -> None:
        """Catch up with `points.csv`, and report what may go wrong later."""
        self._add(lambda store: self._keep_house(store, bytes_to_come))
        for problem in self._notifier.problems():
            self.record(Event("warning", f"Notifications: {problem}", "warning"))

    def write_calibration_table(self, levels: Sequence[CalibrationLevel], simulated: bool) -> None:
        """A convenience for spreadsheets: the events hold the same rows."""
        names = list(levels[0].readings)
        rows = [
            (level.run, level.reference_c, *level.readings.values(), simulated) for level in levels
        ]

        def write(store: RunWriter) -> None:
            with (
                contextlib.suppress(OSError),
                replacing(store.folder / schema.CALIBRATION_CSV) as scratch,
                scratch.open("w", encoding="utf-8", newline="") as file,
            ):
                write_csv(file, ["run", "reference_c", *names, "simulated"], rows)

        self._add(write)

    def _add(self, job: Job) -> int:
        number = self._scribe.add(job)
        if not self._batched:
            self._scribe.release()
        return number

    def _wait(self) -> None:
        self._scribe.wait(_WAIT_S)
        self.attend()

    def _judge_stall(self, behind_s: float, cause: str) -> None:
        if self.failure:
            return
        if behind_s >= PATIENCE_S:
            self.failure = f"nothing could be saved for {duration(PATIENCE_S)}: {cause}"
        elif behind_s >= _WARN_S:
            if not self._stalled_s:
                text = (
                    f"Nothing has been saved for {duration(behind_s)}: {cause}. The record is kept "
                    f"in memory, and the run trips after {duration(PATIENCE_S)}"
                )
                self.record(Event("disk", text, "warning"))
            self._stalled_s = behind_s
        elif self._stalled_s and behind_s < GRACE_S:
            text = f"Saving again after {duration(self._stalled_s)}; nothing was lost"
            self._stalled_s = 0.0
            self.record(Event("disk", text))

    def _tell_alarms_early(self) -> None:
        for each in self._unsaved:
            if each.number > self._told:
                self._told = each.number
                for record in each.records:
                    if isinstance(record, Event) and _urgent(record):
                        text = f"{record.text} (not yet saved)"
                        self._tell(dataclasses.replace(record, text=text, elapsed_s=each.elapsed_s))

    def _tell(self, record: Point | Event) -> None:
        if isinstance(record, Event) and record.kind in NOTIFIED:
            self._notifier.send(record.text, record.level)
        if self._observer:
            with contextlib.suppress(Exception):
                self._observer.recorded(record)

    def _keep_house(self, store: RunWriter, bytes_to_come: float) -> list[Point | Event]:
        """Runs in the scribe's thread."""
        found = {}
        if store.csv_stale:
            store.refresh_csv()
        if store.csv_stale:
            found["warning"] = (
                f"{schema.POINTS_CSV} cannot be replaced; is it open in Excel, or is its folder "
                "read-only? No point is lost"
            )
        with contextlib.suppress(OSError):
            if (free := shutil.disk_usage(store.folder).free) < _SPARE_BYTES + 2 * bytes_to_come:
                found["disk"] = (
                    f"Only {free / 1e6:.0f} MB are free on the run's disk, and the run needs about "
                    f"{bytes_to_come / 1e6:.0f} MB more. A full disk trips the run"
                )
        news = [Event(kind, found[kind], "warning") for kind in found if kind not in self._warned]
        stored = store.record(news) if news else []
        self._warned.update(found)
        return stored


def _urgent(event: Event) -> bool:
    return event.kind in NOTIFIED or event.level == "alarm"
