"""Lets a status out once what it shows is on the disk, or else marked as not yet saved."""

import time
from typing import NamedTuple

from control.run.recording import GRACE_S, Recording
from control.steering.remote import RemoteControl
from control.steering.status import Status


class _Held(NamedTuple):
    status: Status
    shows_up_to: int
    since: float


class Release:
    def __init__(self, recording: Recording, remote: RemoteControl) -> None:
        self._recording, self._remote = recording, remote
        self._held: _Held | None = None

    def offer(self, status: Status) -> None:
        """It takes the place of one that is still held."""
        since = self._held.since if self._held else time.monotonic()
        self._held = _Held(status, self._recording.latest, since)
        self._recording.flush()
        self.attend()

    def attend(self) -> bool:
        """Say whether a status is still held."""
        recording = self._recording
        recording.attend()
        if self._held is None:
            return False
        status, number, since = self._held
        if not recording.is_saved(number):
            behind_s = recording.behind_s()
            if max(behind_s, time.monotonic() - since) < GRACE_S and not recording.failure:
                return True
            points = status.points - recording.unsaved_points(number)
            status = status.changed(unsaved_s=round(behind_s, 1), points=points)
        self._held = None
        self._remote.publish(status)
        recording.show(status)
        return False
