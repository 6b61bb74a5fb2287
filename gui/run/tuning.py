"""A tuning run on the Run page: each setting before and after, and the button that applies them."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QWidget

from control.events import Change, Tuned
from daq.records import Event
from gui.client import RunClient
from gui.signals import signal
from gui.tasks import in_background
from gui.tools.apply_button import ApplyButton
from gui.tools.rig_change import RigFile
from gui.widgets import Card, Notice, column, holder, label, row, scrolling
from gui.words import sentence

_MEANWHILE = (
    "boilrig changes the heater power in steps, and measures how the pool, the cooling and the "
    "meters respond. The proposed settings then appear here. Nothing changes until you apply "
    "them."
)


class TuningView(Card):
    """`applied` carries the rig file that was written, and the campaign's new values by key."""

    applied = signal(object, dict)

    def __init__(self, client: RunClient) -> None:
        super().__init__()
        self._client = client
        self._locate = partial(RigFile.of_run, client.folder, client.snapshot)
        self.changes: Sequence[Change] = ()
        self.notice = Notice()
        self.apply = ApplyButton(self.notice)
        self.apply.applied.connect(self._applied)
        meanwhile = label(_MEANWHILE, "muted", wrap=True)
        meanwhile.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.findings = scrolling(meanwhile)
        self.findings.setAccessibleName("What the tuning found")
        top = row(label("Tuning", "heading"), None, self.apply)
        self.body.addLayout(column(top, self.notice, (self.findings, 1)))
        client.events_added.connect(self._events_added)

    def _events_added(self, events: list[Event]) -> None:
        if not (found := Tuned.among(events)):
            return
        self.changes = found[-1].changes
        self.findings.setWidget(_listed(found[-1]))
        if self.changes:
            refuse = partial(self.notice.say, tone="warning")
            in_background(self, self._locate, self._offer, refuse)
        else:
            self.notice.say("✓ Nothing has to be changed.", "good")

    def _offer(self, source: RigFile) -> None:
        what = " ".join(
            f"In {place}, {', '.join(keys)} will be set."
            for file, place in (("rig", "the rig file"), ("campaign", "the campaign on Set-up"))
            if (keys := list(self._values(file)))
        )
        write = partial(_write, self._locate, self._values("rig"))
        self.apply.offer(source, what, write, simulated=self._client.status.simulated)

    def _values(self, file: str) -> dict[str, float]:
        return {change.key: change.after for change in self.changes if change.file == file}

    def _applied(self, path: Path) -> None:
        self.applied.emit(path, self._values("campaign"))


def _write(locate: Callable[[], RigFile], values: dict[str, float], target: Path) -> Path | None:
    source = locate()
    draft = source.draft()
    for key, value in values.items():
        draft.set(key, value)
    return source.rewrite(draft, target)


def _listed(tuned: Tuned) -> QWidget:
    grid, right = QGridLayout(), Qt.AlignmentFlag.AlignRight
    grid.setHorizontalSpacing(16)
    grid.setVerticalSpacing(1)
    grid.setColumnStretch(0, 1)

    def add_figures(role: str, name: str, *figures: str) -> None:
        line = grid.rowCount()
        grid.addWidget(label(name, role), line, 0)
        for place, figure in enumerate(figures, 1):
            grid.addWidget(label(figure, role), line, place, right)

    def add_text(text: str, role: str) -> None:
        paragraph = label(text, role, wrap=True)
        paragraph.setContentsMargins(0, 0, 0, 7)
        grid.addWidget(paragraph, grid.rowCount(), 0, 1, 3)

    for note in tuned.notes:
        add_text(f"⚠ {sentence(note)}", "")
    if tuned.changes:
        add_figures("muted", "Setting", "Before", "After")
    for change in tuned.changes:
        before = "not set" if change.before is None else f"{change.before:g}"
        add_figures("strong", change.key, before, f"{change.after:g}")
        add_text(sentence(change.why), "muted")
    grid.setRowStretch(grid.rowCount(), 1)
    listed = holder(grid, 2)
    listed.setProperty("role", "clear")
    return listed
