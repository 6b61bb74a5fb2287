"""The rig that the Rig page holds. Every tab changes it here, and hears of changes from here."""

from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, QTemporaryDir

from daq.config_edit import Place
from daq.config_file import Problem
from daq.rig.model import Rig
from gui.rig.draft import RigDraft, Verdict, judge
from gui.signals import signal
from gui.tasks import AfterTyping


class Editing(QObject):
    """Text that cannot be read as its key wants goes into the draft too, and is a fault there."""

    loaded = signal()
    changed = signal()
    reshaped = signal()
    """More has changed than the field that is being typed in, so forms show the draft again."""
    judged = signal()
    form_made = signal()

    def __init__(self, parent: QObject, draft: RigDraft) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self.draft, self.verdict, self.is_judged = draft, Verdict(None, []), False
        self.addresses: list[str] = []
        """Those found on this computer."""
        self._scratch, self._copies = QTemporaryDir(), 0
        self._judging = AfterTyping(self, self._judge)

    @property
    def rig(self) -> Rig | None:
        """None while the draft has faults, or is being judged."""
        return self.verdict.rig if self.is_judged else None

    def load(self, draft: RigDraft) -> None:
        self.draft, self.verdict = draft, Verdict(None, [])
        self.loaded.emit()
        self.reshape()

    def set(self, place: Place, value: Any) -> None:
        self.draft.set(place, value)
        self._take_change()

    def reshape(self) -> None:
        """Call it after changing the draft directly."""
        self._take_change()
        self.reshaped.emit()

    def problems_under(self, place: Place) -> list[Problem]:
        """Their keys start from that table, and are empty for the table itself."""
        start = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in place)
        found = ((f".{key}", cause) for key, cause in self.verdict.problems)
        return [
            Problem(key.removeprefix(start).removeprefix("."), cause)
            for key, cause in found
            if key == start or key.startswith((f"{start}.", f"{start}["))
        ]

    def causes_at(self, place: Place) -> list[str]:
        return [cause for key, cause in self.problems_under(place) if not key]

    def suggestions(self, key: str) -> list[str] | None:
        """The usual texts for a key, or None if it has none."""
        if key == "instrument":
            return self.draft.names("instruments")
        if key == "cold_junction":
            channels = self.draft.names("channels")
            return [
                n for n in channels if self.draft.get(("channels", n, "role")) == "cold-junction"
            ]
        return self.addresses if key in ("port", "resource") else None

    def scratch_copy(self) -> Path:
        """The draft as a file for one of boilrig's commands, in a folder of its own."""
        self._copies += 1
        folder = Path(self._scratch.filePath(str(self._copies)))
        folder.mkdir()
        self.draft.saved_as(folder / "rig.toml")
        return folder / "rig.toml"

    def _take_change(self) -> None:
        self.is_judged = False
        self._judging.edited()
        self.changed.emit()

    def _judge(self) -> None:
        data, folder = self.draft.data(), self.draft.folder
        self._judging.request(
            lambda: judge(data, folder),
            self._take_verdict,
            lambda cause: self._take_verdict(Verdict(None, [Problem("", cause)])),
        )

    def _take_verdict(self, verdict: Verdict) -> None:
        self.verdict, self.is_judged = verdict, True
        self.judged.emit()
