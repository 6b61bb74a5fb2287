"""How far what an engine last said of its rig still holds. No Qt."""

import contextlib
import time
from pathlib import Path

from boiling.errors import InputError
from control import register
from control.steering.status import Status
from control.steering.wording import Condition, condition
from daq.rig.model import Rig
from gui.words import with_buttons


def handed_on(status: Status, rig: Rig | None, folder: Path) -> bool:
    """Whether this run has ended, and another has its rig. It reads the register."""
    if rig is None or status.running:
        return False
    with contextlib.suppress(InputError):
        return any(entry.folder != folder.resolve() for entry in register.entries_of_rig(rig))
    return False


class Freshness:
    """Not by the wall clock, which can be set, and may differ from the engine's."""

    def __init__(self) -> None:
        self._last: Status | None = None
        self._handed_on = False
        self._heard = self._sampled = time.monotonic()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard

    def take(self, status: Status, *, handed_on: bool) -> None:
        self._handed_on = handed_on
        now, last, self._last = time.monotonic(), self._last, status
        if last is None:
            self._heard = self._sampled = now - (status.status_age_s or 0)
            return
        if status.updated_utc_s != last.updated_utc_s:
            self._heard = now
        if status.elapsed_s != last.elapsed_s or not last.running:
            self._sampled = now

    def judge(self, status: Status, rig: Rig | None, problem: str) -> Condition:
        now = condition(
            status,
            silent_s=self.silent_s,
            unsampled_s=time.monotonic() - self._sampled,
            interval_s=rig.sample_interval_s if rig else 1.0,
            problem=problem,
            handed_on=self._handed_on,
        )
        return now._replace(alarm=with_buttons(now.alarm), advice=with_buttons(now.advice))
