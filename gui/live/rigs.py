"""Follows this PC's register of live rigs, and cuts their heaters."""

import contextlib
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject

from boiling.errors import InputError
from control import register
from control.register import LiveRig
from control.steering.cutoff import Cut, cut_heaters
from control.steering.remote import load_status
from control.steering.status import Status
from control.steering.wording import Condition
from daq.rig.model import Rig
from gui.run.freshness import Freshness, handed_on
from gui.signals import signal
from gui.tasks import every, in_background
from gui.words import with_buttons

POLL_MS = 500
_Look = tuple[Status, Rig | None, bool]
"""The run's status, its rig, and whether another run has that rig now."""


class Followed:
    """One rig. Once it has left the register, it is kept only if it ended with an alarm."""

    def __init__(self, entry: LiveRig) -> None:
        self.entry = entry
        self.listed = True
        self.status = Status(running=entry.alive)
        self.rig: Rig | None = None
        self.problem = ""
        self.looking = False
        self.freshness = Freshness()
        self.condition = Condition("Starting" if entry.alive else "ENGINE LOST", "warning")

    @property
    def name(self) -> str:
        return f"rig {self.entry.name}" + " (emulated)" * self.entry.emulated

    @property
    def in_doubt(self) -> bool:
        """It has no engine, and nothing has shown that its heaters are off."""
        return self.listed and not self.entry.alive and not self.condition.heater.left_safe

    def judge(self) -> None:
        now = self.freshness.judge(self.status, self.rig, self.problem)
        self.condition = now
        if self.in_doubt:
            advice = f"{now.advice} F12 switches the heaters off, even without an engine."
            alarm = now.alarm or "The engine has stopped, and the heaters are not confirmed off"
            self.condition = now._replace(tone="siren", alarm=alarm, advice=advice.strip())


class LiveRigs(QObject):
    """Each rig is read and cut in a thread of its own, so one that hangs holds up no other."""

    changed = signal()
    switched_off = signal(str)
    not_switched_off = signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self.rigs: dict[Path, Followed] = {}
        self._listing = False
        self._timer = every(self, POLL_MS, self._poll)
        self._poll()

    def close(self) -> None:
        self._timer.stop()

    def has(self, folder: Path) -> bool:
        """Whether that run is followed here, so that it stays in sight and in reach."""
        return any(each.listed and each.entry.folder == folder for each in self.rigs.values())

    def cut_all(self) -> bool:
        """Says whether any rig is known. One that has only just started is cut as well."""
        known = [each.entry for each in self.rigs.values() if each.listed]
        for entry in known:
            self._cut(entry)

        def cut_newcomers(entries: list[LiveRig]) -> None:
            for entry in entries:
                if all(entry.place != other.place for other in known):
                    self._cut(entry)

        in_background(self, register.live_rigs, cut_newcomers, self.not_switched_off.emit)
        return bool(known)

    def dismiss(self, followed: Followed) -> None:
        """For a rig with no engine, once a person has seen to it."""
        register.dismiss(followed.entry)
        self.rigs.pop(followed.entry.place, None)
        self.changed.emit()

    def _cut(self, entry: LiveRig) -> None:
        def failed(words: str) -> None:
            self.not_switched_off.emit(f"Rig {entry.name}: {words}")

        def done(cut: Cut) -> None:
            if cut.confirmed is False:
                failed(cut.text)
            else:
                self.switched_off.emit(f"Rig {entry.name}: {with_buttons(cut.text, cut=True)}")

        in_background(self, partial(cut_heaters, entry), done, failed)

    def _poll(self) -> None:
        if not self._listing:
            self._listing = True
            in_background(self, register.live_rigs, self._take_list, self._lose_list)
        if any(each.looking for each in self.rigs.values()):
            self._announce()  # a folder that hangs must still come to look stale

    def _lose_list(self, _: str) -> None:
        self._listing = False
        self._announce()

    def _take_list(self, entries: list[LiveRig]) -> None:
        self._listing = False
        listed = {entry.place: entry for entry in entries}
        for place, entry in listed.items():
            self.rigs.setdefault(place, Followed(entry)).entry = entry
        for place, followed in list(self.rigs.items()):
            resumed = any(entry.folder == followed.entry.folder for entry in entries)
            if place not in listed and (resumed or followed.entry.plan):
                del self.rigs[place]  # a plan has ended, or its run stands for it
                self._announce()
            elif not followed.looking:
                followed.looking = True
                in_background(
                    self,
                    partial(_look, followed.entry, followed.rig, listed=place in listed),
                    partial(self._take_look, followed, place in listed),
                    partial(self._lose_look, followed, place in listed),
                )

    def _take_look(self, followed: Followed, listed: bool, look: _Look) -> None:
        followed.status, followed.rig, taken = look
        followed.freshness.take(followed.status, handed_on=taken)
        self._lose_look(followed, listed, "")

    def _lose_look(self, followed: Followed, listed: bool, problem: str) -> None:
        followed.looking, followed.problem = False, problem
        # An engine leaves the register a moment before it lets go of its run.
        followed.listed = listed or (followed.status.running and not problem)
        self._announce()

    def _announce(self) -> None:
        for place, followed in list(self.rigs.items()):
            followed.judge()
            if not (followed.listed or followed.condition.alarm):
                del self.rigs[place]
        self.changed.emit()


def _look(entry: LiveRig, rig: Rig | None, *, listed: bool) -> _Look:
    with contextlib.suppress(InputError):
        rig = rig or entry.rig()
    try:
        status = load_status(entry.folder)
    except InputError:
        if entry.alive and not (entry.folder / "status.json").exists() and not entry.heats:
            return Status(running=listed), rig, False  # it has not made its run, so far
        raise
    return status, rig, handed_on(status, rig, entry.folder)
