"""Turns the log of a quench into its boiling curve, asking for the columns and the body."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtWidgets import QDialog, QWidget

from analysis.quench import Quench, reduce_quench
from daq.tables import Table
from gui import dialogs
from gui.key import Entry, Key
from gui.plots import Plot
from gui.review.exports import DRAWING
from gui.tasks import Latest, in_background
from gui.theme import theme
from gui.tools.columns import column_choice
from gui.typed_numbers import one_number
from gui.widgets import Notice, NumberField, button, column, holder, label, row

_MOST_POINTS = 3000
"""Of one regime, on the screen."""


class QuenchDialog(QDialog):
    def __init__(self, parent: QWidget, table: Table) -> None:
        super().__init__(parent)
        self._log, self._work = table.path, Latest(self)
        self._body: Path | None = None
        self.quench: Quench | None = None
        self.setWindowTitle(f"Boiling curve from {table.path.name}")
        self.wall = column_choice("Thermocouple", table.columns, "choose…", None)
        self.time = column_choice("Time", table.columns, "no column", table.time_column())
        self.interval = NumberField(name="Time between rows, in seconds", blank="s between rows")
        choose = partial(dialogs.choose_file, self, "Choose the body file", "Bodies (*.toml)")
        self.body = button("Body file…", lambda: choose(self.use_body))
        self.notice, self.summary, self.key = Notice(), label(wrap=True), Key()
        self.cooling = Plot("Time (s)", "Wall temperature (°C)")
        self.boiling = Plot("Wall temperature (°C)", "Heat flux (kW/m²)")
        self.table = button("Save the table…", lambda: self._save("*.csv", Quench.save_table))
        self.figure = button("Save the figure…", lambda: self._save("*.png *.svg *.pdf", _draw))
        questions = (label("Thermocouple"), self.wall, label("Time"), self.time, self.interval)
        top, plots = row(*questions, self.body, None), holder(row(self.cooling, self.boiling))
        foot = row(None, self.table, self.figure, button("Close", self.reject))
        layout = column(top, self.notice, (plots, 1), self.key, self.summary, foot)
        layout.setContentsMargins(14, 12, 14, 12)
        self.setLayout(layout)
        self.resize(980, 600)
        for choice in (self.wall, self.time):
            choice.currentIndexChanged.connect(self._reduce)
        self.interval.textChanged.connect(self._reduce)
        self._reduce()

    def use_body(self, path: Path) -> None:
        self._body = path
        self.body.setText(f"Body file: {path.name[:30]}".replace("&", "&&"))
        self._reduce()

    def _reduce(self) -> None:
        wall, time = self.wall.currentData(), self.time.currentData()
        self.interval.setVisible(not time)
        self._show(None)
        log, body, typed = self._log, self._body, "" if time else self.interval.text().strip()

        def work() -> Quench | None:
            interval_s = one_number(typed) if typed else None
            if not (wall and body):
                return None
            return reduce_quench(log, body, [wall], time, interval_s=interval_s)

        if wall and body:
            self.notice.say("Calculating…")
        self._work.request(work, self._show, partial(self.notice.say, tone="alarm"))

    def _show(self, quench: Quench | None) -> None:
        self.quench, entries = quench, []
        for save in (self.table, self.figure):
            save.setEnabled(quench is not None)
        self.cooling.clear()
        self.boiling.clear()
        for index, (regime, points) in enumerate(quench.regimes().items() if quench else ()):
            entries.append(Entry(regime.capitalize(), theme().series(index), "o"))
            shown = points[:: 1 + len(points) // _MOST_POINTS]
            seconds, wall, flux = np.array([point[:3] for point in shown]).T
            look = {"pen": None, "symbolPen": None, "symbolBrush": theme().series(index)}
            self.cooling.plot(seconds, wall, symbolSize=5, **look)
            self.boiling.plot(wall, flux, symbolSize=5, **look)
        self.key.show_entries(entries)
        self.summary.setText("\n".join(quench.summary()) if quench else "")
        if quench:
            self.notice.say(
                "\n".join(quench.warnings).replace(f"{self._log}: ", "Note: "), "warning"
            )
        else:
            self.notice.say(
                "Choose the thermocouple's column, and the file that describes the body."
            )

    def _save(self, endings: str, write: Callable[[Quench, Path], None]) -> None:
        def chosen(path: Path) -> None:
            assert quench is not None
            in_background(
                self,
                partial(write, quench, path),
                lambda _: self.notice.say(f"Saved {path.name}.", "good"),
                partial(self.notice.say, tone="alarm"),
            )

        quench, name = self.quench, self._log.with_name(f"{self._log.stem}-curve{endings[1:5]}")
        dialogs.choose_target(self, "Save the boiling curve", f"Files ({endings})", name, chosen)


def _draw(quench: Quench, path: Path) -> None:
    from analysis.figures.quench import quench_figure
    from analysis.figures.style import save_figure

    with DRAWING:
        save_figure(quench_figure(quench), path)
