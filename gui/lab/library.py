"""Every run of the lab in one table, with filters and what can be done to those picked."""

import datetime
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QLocale
from PyQt6.QtWidgets import QCheckBox, QLineEdit, QWidget

from daq.store.export import CONTENTS
from daq.store.library import RunEntry, filter_runs
from gui import dialogs
from gui.lab import corrections
from gui.lab.again import campaign_again
from gui.lab.contents import Lab
from gui.lab.record import Record
from gui.review.exports import Exports
from gui.settings import runs_folder
from gui.signals import signal
from gui.splitter import Splitter
from gui.tables import Column, Table
from gui.tasks import in_background
from gui.widgets import Dropdown, button, column, holder, label, menu_button, row

_FILTERS = ("specimen", "fluid", "operator", "state")
_TONES = {"running": "accent", "voided": "muted", "damaged": "alarm"}
_TONES |= dict.fromkeys(("tripped", "failed", "interrupted"), "warning")


def _started(run: RunEntry) -> str:
    return run.started and f"{datetime.datetime.fromisoformat(run.started).astimezone():%F %H:%M}"


def _pressures(run: RunEntry) -> str:
    return "; ".join(dict.fromkeys(f"{c.p_kpa:.4g}" for c in run.curves if c.p_kpa))


def _look(run: RunEntry) -> tuple[str, str]:
    return _TONES.get(run.state, ""), "\n".join([run.folder, *run.remarks()])[:2000]


_COLUMNS = (
    Column("Started", _started),
    Column("State", RunEntry.marked_state),
    Column("Specimen", lambda run: run.specimen or run.material),
    Column("Fluid", lambda run: run.fluid),
    Column("p, kPa", _pressures),
    Column("Points", lambda run: run.points if run.started else None, "d"),
    Column("Age, h", lambda run: run.age_h if run.started else None, ".1f"),
    Column("Operator", lambda run: run.operator),
    Column("Calibration", lambda run: ", ".join(run.calibrations)),
    Column("Folder", lambda run: Path(run.folder).name),
    Column("Notes", lambda run: "; ".join(run.remarks())),
)


class Library(QWidget):
    """`again_requested` carries a campaign file and a warning; `compare_requested`, folders."""

    open_requested = signal(object)
    again_requested = signal(object, str)
    compare_requested = signal(list)

    def __init__(self, lab: Lab, exports: Exports) -> None:
        super().__init__()
        self._lab, self._exports, self._wanted = lab, exports, ""
        self.search = QLineEdit()
        self.search.setPlaceholderText("Search names, details and notes")
        self.search.setAccessibleName("Search")
        self.search.textChanged.connect(self._list)
        self.filters = {name: Dropdown(name, letters=12) for name in _FILTERS}
        for box in self.filters.values():
            box.currentIndexChanged.connect(self._list)
        self.practice = QCheckBox("Demos and training")
        self.practice.toggled.connect(self._list)
        self.table, self.record = Table("Runs", _COLUMNS, _look), Record(lab)
        self.count = label(role="muted")
        self.open = button("Open", self._open, tip="Its readings and events")
        self.compare = button("Compare", self._compare, "primary", "Draw the selected runs' curves")
        self.again = button("Run again", self._again, tip="Put its campaign on the Set-up page")
        self.correct, _ = menu_button(
            "Correct",
            {
                "Void…": partial(self._ask, corrections.void),
                "Undo the voiding": lambda: corrections.unvoid(lab, self.table.chosen()),
                "Assign to a specimen…": partial(self._ask, corrections.assign_specimen),
                "Age, finish or operator…": partial(self._ask, corrections.mend),
                "Reprocess…": partial(self._ask, corrections.reprocess_runs),
                "Attach a file…": partial(self._ask, corrections.attach),
            },
        )
        self.export, _ = menu_button(
            "Export",
            {f"{what.title()}…": partial(self._export, what) for what in CONTENTS}
            | {"Report…": self.write_report, "Archive…": lambda: exports.archive(self._folders())},
        )
        self.comma = QCheckBox("Decimal comma in CSV")
        self.comma.setChecked(QLocale().decimalPoint() == ",")
        acts = self.compare, self.open, self.again, self.correct, self.export, self.comma
        top = row(self.search, *self.filters.values(), self.practice)
        upper = holder(column(top, self.table, row(*acts, None, self.count), spacing=6))
        self.setLayout(column(Splitter("library", {upper: 66, self.record: 34}, upright=True)))
        self.table.picked.connect(self._offer)
        self.table.activated.connect(self._open)
        lab.listed.connect(self._take_runs)
        self._take_runs()

    def show_only(self, search: str = "", **values: str) -> None:
        self.search.setText(search)
        for name, box in self.filters.items():
            if name in values and box.findData(values[name]) < 0:
                box.addItem(values[name], values[name])
            box.setCurrentIndex(max(0, box.findData(values.get(name))))

    def pick(self, folder: Path) -> None:
        """Show this run, wherever it lies."""
        self.show_only()
        self._wanted = str(folder.resolve())
        self._lab.guests.add(folder.resolve())
        self._lab.read()

    def write_report(self) -> None:
        if folders := self._folders():
            self._exports.report(folders, "latest" if self.record.reprocessed.isChecked() else None)

    def _take_runs(self) -> None:
        for name, box in self.filters.items():
            was = box.currentData()
            values = {was, *(getattr(run, name) for run in self._lab.runs)} - {"", None}
            box.blockSignals(True)
            box.clear()
            box.addItem(f"Any {name}")
            for value in sorted(values):
                box.addItem(value, value)
            box.setCurrentIndex(max(0, box.findData(was)))
            box.blockSignals(False)
        self._list()
        if wanted := next((run for run in self._lab.runs if run.folder == self._wanted), None):
            self.practice.setChecked(self.practice.isChecked() or bool(wanted.purpose))
            self.table.clearSelection()
            self.table.selectRow(self.table.rows.index(wanted))
        self._wanted = ""

    def _list(self) -> None:
        runs = [run for run in self._lab.runs if self.practice.isChecked() or not run.purpose]
        chosen = {name: box.currentData() for name, box in self.filters.items()}
        found = filter_runs(runs, search=self.search.text(), **chosen)
        damaged = sum(run.state == "damaged" for run in runs)
        also = f"; {damaged:,} damaged" * bool(damaged)
        self.count.setText(f"{len(found):,} of {len(runs):,} runs{also}")
        self.table.show_keyed(found[::-1], lambda run: run.folder)

    def _offer(self) -> None:
        runs = self.table.chosen()
        sound = bool(runs) and all(run.state != "damaged" for run in runs)
        for part in (self.correct, self.export):
            part.setEnabled(sound)
        for part in (self.open, self.again):
            part.setEnabled(sound and len(runs) == 1)
        self.compare.setEnabled(any(run.points for run in runs))
        self.record.show_runs(runs)

    def _folders(self) -> list[Path]:
        return [Path(run.folder) for run in self.table.chosen()]

    def _ask(self, question: Callable[[QWidget, Lab, corrections.Runs], None]) -> None:
        question(self, self._lab, self.table.chosen())

    def _open(self) -> None:
        for folder in self._folders()[:1]:
            self.open_requested.emit(folder)

    def _compare(self) -> None:
        self.compare_requested.emit([Path(r.folder) for r in self.table.chosen() if r.points])

    def _again(self) -> None:
        in_background(
            self,
            partial(campaign_again, self._folders()[0], runs_folder()),
            lambda found: self.again_requested.emit(*found),
            partial(dialogs.tell, self, "That run cannot be set up again"),
        )

    def _export(self, what: str) -> None:
        run, *others = self.table.chosen()
        if others:
            dialogs.tell(
                self,
                "Select one run",
                "To export the points of several runs in one table, write an archive.",
            )
            return
        version, comma = self.record.version(run) if what == "points" else 1, self.comma.isChecked()
        self._exports.table(Path(run.folder), what, version=version, decimal_comma=comma)
