"""What the watcher knows of a run, or of a plan, from its files."""

import contextlib
import math
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from boiling.errors import InputError
from control.steering.plan_record import PLAN_RECORD, PlanRecord, plan_of
from control.steering.remote import load_status
from control.steering.status import Status
from control.steering.wording import STALE_S, Condition, Heat, condition, progress, sentence
from daq.records import Point
from daq.store.reader import Run

_REREAD_S = 10.0
_DPI = 200
_drawing = threading.Lock()


class Every:
    """Is due at first, then after so many real seconds, and whenever the `news` is different."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._next_s = seconds, -math.inf
        self._news: object = None

    def due(self, news: object = None) -> bool:
        if is_due := time.monotonic() >= self._next_s or news != self._news:
            self._next_s, self._news = time.monotonic() + self._seconds, news
        return is_due


@dataclass(frozen=True)
class View:
    """`points` has those of each run. `run` is the one on show. The `last` view follows the end."""

    rig: str
    folder: Path
    status: Status
    now: Condition
    plan: PlanRecord | None = None
    run: Path | None = None
    points: Mapping[Path, Sequence[Point]] = field(default_factory=dict)
    last: bool = False
    taken_s: float = field(default_factory=time.monotonic)

    @property
    def online(self) -> bool:
        """The engine answers. An old view, as from a stalled disk, does not show that."""
        age_s = self.status.status_age_s
        recent = age_s is not None and max(age_s, time.monotonic() - self.taken_s) <= STALE_S
        return recent and self.status.running and not self.last

    @property
    def news(self) -> object:
        """Changes when there is something to tell at once."""
        now, counts = self.now, [len(each) for each in self.points.values()]
        return bool(now.alarm), now.heater.state, self.status.state, self.online, self.last, counts

    @property
    def title(self) -> str:
        return f"{self.rig}: {self.folder.name}" + " (simulated)" * self.status.simulated

    @property
    def lines(self) -> list[str]:
        """What follows the state and its alarm, most important first."""
        status = self.status if self.status.running else self.status.changed(remaining_s=None)
        heater = self.now.heater
        lines = [] if heater.state is Heat.NOT_DRIVEN else [heater.words]
        lines += [prompt.text for prompt in status.prompts]
        lines += [] if self.now.alarm or (self.between_runs and status.running) else [status.detail]
        lines += [f"Waiting: {status.waiting_for}"] if status.waiting_for and status.running else []
        lines += [f"Dropped {name}: {cause}" for name, cause in status.dropped.items()]
        lines += [] if status.unsaved_s is None else ["These readings are not yet saved"]
        lines += [] if self.between_runs else [progress(status)]
        lines += [f"Plan: {self.plan.summary(status.remaining_s)}"] if self.plan else []
        return [sentence(line) for line in lines if line]

    @property
    def between_runs(self) -> bool:
        return self.plan is not None and self.status.time is None

    def curve(self) -> bytes | None:
        """As a PNG file, if there is a point."""
        if not (points := self.run and self.points[self.run]):
            return None
        with _drawing:  # Matplotlib is for one thread at a time
            from analysis.figures.curves import boiling_curve_figure
            from analysis.figures.style import png_bytes

            return png_bytes(boiling_curve_figure(points, small=True), _DPI, compress_level=9)


class Reader:
    def __init__(self, rig: str, folder: Path, interval_s: float) -> None:
        self.folder, self._rig, self._interval_s = folder, rig, interval_s
        self._status, self._sampled_s = Status(running=True), time.monotonic()
        self._run: Path | None = None
        self._points: dict[Path, list[Point]] = {}
        self._read_as: dict[Path, str] = {}
        self._rereading = Every(_REREAD_S)

    def look(self, *, last: bool = False) -> View:
        before, plan, problem = self._status, plan_of(self.folder), ""
        try:
            self._status = load_status(self.folder)
        except InputError as error:
            problem = str(error) if last or before.updated_utc_s else ""
            self._status = before.changed(status_age_s=None)
        status = self._status
        if status.time is None or status.time != before.time:
            self._sampled_s = time.monotonic()
        if self._rereading.due((status.points, status.state, plan, last)):
            self._read_points(plan if (self.folder / PLAN_RECORD).exists() else None)
        now = condition(
            status,
            silent_s=status.status_age_s or 0,
            unsampled_s=time.monotonic() - self._sampled_s,
            interval_s=self._interval_s,
            problem=problem,
        )
        return View(self._rig, self.folder, status, now, plan, self._run, self._points, last)

    def _read_points(self, plan: PlanRecord | None) -> None:
        states = {self.folder: "running"}
        if plan:
            states = {self.folder / Path(c.folder).name: c.state for c in plan.cells if c.folder}
        points = {run: self._points[run] for run in states if run in self._points}
        for folder, state in states.items():
            if state == "running" or state != self._read_as.get(folder):
                with contextlib.suppress(InputError), Run(folder) as run:
                    points[folder], self._read_as[folder] = run.points(), state
        running = (folder for folder in points if states[folder] == "running")
        self._points, self._run = points, next(running, next(reversed(points), None))
