"""The last step of a calibration or a tuning: ask, change the rig file, and say what was done."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QPushButton

from gui import dialogs
from gui.settings import runs_folder
from gui.signals import signal
from gui.tasks import in_background
from gui.tools.rig_change import RigFile
from gui.widgets import Notice

Write = Callable[[Path], Path | None]
"""Writes a rig file in the background, and returns where its former text is kept."""


class ApplyButton(QPushButton):
    """`applied` carries the rig file that was written."""

    applied = signal(object)

    def __init__(self, notice: Notice) -> None:
        super().__init__("&Apply to the rig…")
        self._notice = notice
        self._ask: Callable[[], object] = lambda: None
        self.setProperty("role", "primary")
        self.setAutoDefault(True)
        self.setEnabled(False)
        self.clicked.connect(lambda: self._ask())

    def offer(self, source: RigFile, what: str, write: Write, *, simulated: bool) -> None:
        """`what` says in a sentence or two what will change."""
        if why := source.why_a_copy(simulated=simulated):
            start = partial(self._start, write)
            name = f"{source.path.stem}-{'simulated' if simulated else 'ours'}.toml"
            where = partial(
                dialogs.choose_target, self, "Save the copy of the rig", "Rig files (*.toml)",
                runs_folder() / name if runs_folder().is_dir() else Path(name), start,
            )  # fmt: skip
            text, choices = f"{what}\n\n{why} A copy is made.", {"Apply to a copy…": where}
        else:
            text = f"{what}\n\n{source.path} is changed. The old file is kept in the same folder."
            choices = {"Apply": partial(self._start, write, source.path)}
        heading = f"Apply this to rig {source.rig.name}?"
        text += " Points already taken stay as they are."
        self._ask = partial(dialogs.ask, self, heading, text, choices)
        self.setEnabled(True)

    def _start(self, write: Write, target: Path) -> None:
        self.setEnabled(False)
        in_background(self, partial(write, target), partial(self._done, target), self._failed)

    def _done(self, target: Path, kept: Path | None) -> None:
        undo = f" The former file is kept as {kept.name}." if kept else ""
        self._notice.say(f"✓ Applied to {target.name}, which Set-up now uses.{undo}", "good")
        self.applied.emit(target)

    def _failed(self, words: str) -> None:
        self.setEnabled(True)
        self._notice.say(f"Nothing was changed. {words}", "alarm")
