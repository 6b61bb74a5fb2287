"""The first page: what can be done, and the runs last opened."""

import datetime
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtGui import QShowEvent
from PyQt6.QtWidgets import QWidget

from boiling.errors import InputError
from control.steering.remote import load_status
from control.steering.wording import condition
from gui.dialogs import Action
from gui.settings import recent_runs
from gui.signals import signal
from gui.tables import Column, Table
from gui.tasks import Latest, every
from gui.widgets import Card, button, column, holder, label, row

_REFRESH_MS = 5000


class Recent(NamedTuple):
    folder: Path
    state: str
    tone: str = "muted"
    rig: str = ""
    points: int | None = None
    when: str = ""


_COLUMNS = (
    Column("Run", lambda run: run.folder.name),
    Column("State", lambda run: run.state),
    Column("Rig", lambda run: run.rig),
    Column("Points", lambda run: run.points),
    Column("Last active", lambda run: run.when),
)


def _describe(folder: Path) -> Recent:
    try:
        status = load_status(folder)
    except InputError:
        return Recent(folder, "Cannot be read" if folder.is_dir() else "Not found")
    now, when = condition(status, silent_s=status.status_age_s or 0), ""
    if updated := status.updated_utc_s:
        when = f"{datetime.datetime.fromtimestamp(updated).astimezone():%Y-%m-%d %H:%M}"
    tone = "alarm" if now.alarm else "accent" if status.running else ""
    state = f"Running: {now.word.lower()}" if status.running else now.word
    rig = "replayed" if status.replayed else "simulated" if status.simulated else "real"
    return Recent(folder, state, tone, rig, status.points, when)


class StartPage(QWidget):
    open_requested = signal(object)

    def __init__(
        self, turn_to: Callable[[str], object], *, demo: Action, calibrate: Action, browse: Action
    ) -> None:
        super().__init__()
        self._reading = Latest(self)
        every(self, _REFRESH_MS, self._look)
        self.demo = button("Run a simulated curve", demo, "primary")
        self.recent = Table(
            "Recent runs", _COLUMNS, lambda run: (run.tone, str(run.folder)), single=True
        )
        self.recent.activated.connect(self._open_chosen)
        self._hint = label("Runs that you start or open will be listed here.", "muted")
        cards = row(
            _offer(
                "First steps",
                "Watch boilrig measure a whole boiling curve on the simulated rig. It takes "
                "about a minute, and uses no hardware.",
                self.demo,
            ),
            _offer(
                "Your own rig",
                "Find its instruments, assign and read its channels, set its limits and try its "
                "outputs.",
                button("Set up a rig", partial(turn_to, "Rig")),
            ),
            _offer(
                "Measure",
                "Choose the fluid, tube, pressures and fluxes, complete the checklist, and start "
                "a run on the real rig or the simulated one.",
                button("Set up a campaign", partial(turn_to, "Set-up")),
                button(
                    "Calibrate",
                    calibrate,
                    tip="Calibrate the thermocouples in the bath",
                ),
            ),
            _offer(
                "Learn the rig",
                "Practise hysteresis, faults and burn-out on the simulated rig. Each scenario "
                "has instructions and an assessment.",
                button("Choose a scenario", partial(turn_to, "Training")),
            ),
            spacing=14,
        )
        opening = button("Open a run's folder…", browse, tip="Ctrl+O")
        heading = row(label("Recent runs", "heading"), None, opening)
        recent = Card("", heading, self._hint, (self.recent, 1))
        welcome = column(
            label("boilrig", "title"),
            label("Nucleate pool boiling, from the instruments to the curve", "muted"),
            spacing=0,
        )
        content = holder(column(welcome, cards, (recent, 1), spacing=14), margin=14)
        content.setMaximumWidth(1080)
        self.setLayout(row(None, (content, 100), None))

    def showEvent(self, _: QShowEvent | None) -> None:
        self._look()

    def _look(self) -> None:
        if self.isVisible() and not self._reading.busy:
            runs = recent_runs()
            self._reading.request(
                lambda: list(map(_describe, runs)), self._list, self._hint.setText
            )

    def _list(self, runs: Sequence[Recent]) -> None:
        if runs:
            self._hint.setText("To open a run, double-click it, or select it and press Enter.")
        self.recent.show_rows(runs)
        for number in range(len(_COLUMNS) - 1):
            self.recent.setColumnWidth(number, self.recent.columnWidth(number) + 30)

    def _open_chosen(self) -> None:
        for run in self.recent.chosen():
            self.open_requested.emit(run.folder)


def _offer(heading: str, text: str, *buttons: QWidget) -> Card:
    card = Card(heading, label(text, wrap=True), None, row(*buttons, None))
    card.body.setContentsMargins(16, 14, 16, 16)
    return card
