"""A line for each live rig, at the top of the window and of every dialog."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QChildEvent, QEvent, QObject
from PyQt6.QtWidgets import QApplication, QDialog, QFrame, QSizePolicy, QWidget

from control.steering.wording import Heat
from gui import dialogs
from gui.live.rigs import Followed, LiveRigs
from gui.signals import signal
from gui.widgets import button, column, label, row, set_tone
from gui.words import sentence

_CALM_TONES = {"good": "accent", "muted": "accent"}
"""Green would say that all is well, beside a heater that is on."""


class RigLine(QFrame):
    def __init__(self, show: Callable[[], object], dismiss: Callable[[], object]) -> None:
        super().__init__()
        self.setProperty("role", "notice")
        self.summary, self.details = label(role="strong", wrap=True), label(wrap=True)
        self.open = button("Show this rig", show)
        self.dismiss = button("Dismiss", dismiss)
        layout = row((column(self.summary, self.details, spacing=1), 1), self.open, self.dismiss)
        layout.setContentsMargins(12, 3, 6, 3)
        self.setLayout(layout)

    def follow(self, followed: Followed, *, explained: bool, buttons: bool) -> None:
        """A rig that is `explained` has its alarms and questions in a banner of its own."""
        now, status = followed.condition, followed.status
        parts = [now.word, now.heater.words]
        if followed.entry.plan and status.waiting_for:
            parts[0] = f"Plan waiting for {status.waiting_for}"[:100]
        if now.fresh and (p_kpa := status.operating.p_kpa) is not None:
            parts.append(f"{p_kpa:.0f} kPa")
        parts.append((followed.entry.plan or followed.entry.folder).name)
        mark = "⚠" if now.alarm or now.tone == "siren" else "●"
        live = "LIVE" if followed.entry.alive and followed.listed else "NO ENGINE,"
        self.summary.setText(f"{mark} {live} {followed.name}: {' · '.join(dict.fromkeys(parts))}")
        asked = sorted(status.prompts, key=lambda prompt: not prompt.urgent)[:1]
        first = now.heater.advice if now.heater.state is Heat.NOT_CONFIRMED else ""
        lines = [first, now.alarm, now.advice.replace(first, ""), *(each.text for each in asked)]
        self.details.setText("" if explained else " ".join(map(sentence, filter(None, lines))))
        self.details.setVisible(bool(self.details.text()))
        set_tone(self, _CALM_TONES.get(now.tone, now.tone))
        self.open.setVisible(buttons)
        self.dismiss.setText("I disconnected the power…" if followed.in_doubt else "Dismiss")
        self.dismiss.setVisible(buttons and not (followed.listed and followed.entry.alive))


class LiveStrip(QWidget):
    """Hidden while no rig is live. `watched` gives the folder of the run on the Run page."""

    open_requested = signal(object)

    def __init__(self, rigs: LiveRigs, watched: Callable[[], Path | None] | None = None) -> None:
        super().__init__()
        self._rigs, self._watched = rigs, watched
        self.lines: dict[Path, RigLine] = {}
        self._alarms: set[tuple[Path, str]] = set()
        self._column = column(spacing=4)
        self.setLayout(self._column)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        rigs.changed.connect(self.refresh)
        self.hide()

    def refresh(self) -> None:
        rigs, watched = self._rigs.rigs, self._watched and self._watched()
        for place in self.lines.keys() - rigs.keys():
            (gone := self.lines.pop(place)).hide()
            gone.deleteLater()
        for place, followed in rigs.items():
            if place not in self.lines:
                show, dismiss = partial(self._open, followed), partial(self._dismiss, followed)
                self.lines[place] = RigLine(show, dismiss)
                self._column.addWidget(self.lines[place])
            explained = followed.entry.folder == watched and not followed.in_doubt
            self.lines[place].follow(followed, explained=explained, buttons=bool(self._watched))
        self.setVisible(bool(rigs))
        if self._watched:
            self._call_operator()

    def _call_operator(self) -> None:
        alarms = {
            (place, each.condition.word)
            for place, each in self._rigs.rigs.items()
            if each.condition.alarm or each.status.prompts
        }
        if alarms - self._alarms:
            QApplication.alert(self.window())
            QApplication.beep()
        self._alarms = alarms

    def _open(self, followed: Followed) -> None:
        self.open_requested.emit(followed.entry.plan or followed.entry.folder)

    def _dismiss(self, followed: Followed) -> None:
        dismiss = partial(self._rigs.dismiss, followed)
        if followed.in_doubt:
            text = (
                "boilrig could not confirm that the heaters are off. Continue only if you have "
                "disconnected their power at the rig. No window on this PC will then show this "
                "rig."
            )
            title = f"Is the power of {followed.name} disconnected?"
            dialogs.ask(self, title, text, {"I disconnected the power": dismiss})
        else:
            dismiss()


class DialogStrips(QObject):
    """Gives each dialog of a window a strip of its own, since it may cover the window's."""

    def __init__(self, window: QWidget, rigs: LiveRigs) -> None:
        super().__init__(window)  # type: ignore[arg-type]
        self._rigs = rigs
        window.installEventFilter(self)  # type: ignore[arg-type]

    def eventFilter(self, _: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QChildEvent) and event.polished():
            dialog = event.child()
            if isinstance(dialog, QDialog) and (layout := dialog.layout()) and not layout.menuBar():
                layout.setMenuBar(strip := LiveStrip(self._rigs))
                strip.setContentsMargins(6, 6, 6, 0)
                strip.refresh()
        return False
