"""One run of the library: its curves, its points, and what was added to it afterwards."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QUrl
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QCheckBox, QWidget

from control.steering.remote import send
from daq.records import Point
from daq.store import correcting
from daq.store.corrections import ATTACHMENTS, Correction
from daq.store.library import RunEntry
from daq.store.reader import Run
from gui import dialogs
from gui.lab import corrections
from gui.lab.contents import Lab
from gui.tables import POINT_COLUMNS, Column, Table, point_look
from gui.tasks import Latest
from gui.widgets import ShortLabel, button, column, label, row

_CURVES = (
    Column("Curve", lambda curve: curve.curve, "d"),
    Column("p, kPa", lambda curve: curve.p_kpa, ".4g"),
    Column("Kept", lambda curve: curve.kept, "d"),
    Column("Why voided", lambda curve: curve.voided),
)
_HISTORY = (Column("Date", lambda each: each.time[:10]), Column("What was done", str))


def _read(folder: str, version: int) -> tuple[list[Point], list[Correction]]:
    with Run(folder) as run:
        return run.points(version), run.amendments().corrections.history


class Record(QWidget):
    def __init__(self, lab: Lab) -> None:
        super().__init__()
        self._lab, self._reading = lab, Latest(self)
        self._runs: Sequence[RunEntry] = ()
        self.caption = ShortLabel("strong")
        self.curves = Table("Curves", _CURVES, lambda c: ("muted" * bool(c.voided), c.voided))
        self.points = Table("Points", POINT_COLUMNS, point_look)
        self.history = Table("Corrections and attachments", _HISTORY, lambda c: ("", str(c)))
        self.void = button("Void…", self._void, "flat")
        self.exclude = button("Exclude…", self._exclude, "flat")
        self.attach = button("Attach…", self._attach, "flat", "Keep a file with this point")
        self.files = button("Show files", self._show_files, "flat")
        self.reprocessed = QCheckBox("Reprocessed")
        self.reprocessed.toggled.connect(lambda: self.show_runs(self._runs))
        tables = row(spacing=14)
        for table, share, *parts in (
            (self.curves, 3, self.void),
            (self.points, 6, self.reprocessed, self.exclude, self.attach),
            (self.history, 4, self.files),
        ):
            top = row(label(table.accessibleName(), "muted"), None, *parts, spacing=0)
            tables.addLayout(column(top, table, spacing=0), share)
            table.picked.connect(self._offer)
        self.setLayout(column(self.caption, tables, spacing=0))
        self.show_runs(())

    def version(self, run: RunEntry) -> int:
        return run.versions if self.reprocessed.isChecked() else 1

    def show_runs(self, runs: Sequence[RunEntry]) -> None:
        """Its tables are empty unless there is just one."""
        if [run.folder for run in runs] != [run.folder for run in self._runs]:
            self.curves.show_rows([])
            self._take(([], []))
        self._runs = runs
        self.reprocessed.setVisible(any(run.versions > 1 for run in runs))
        if len(runs) != 1:
            self.caption.say("Select one run to see its curves, points and corrections.")
            self._reading.request(lambda: ([], []), self._take, self.caption.say)
        else:
            (run,), version = runs, self.version(runs[0])
            marks = "SIMULATED" * run.simulated, run.voided and f"voided: {run.voided}", run.detail
            self.caption.say(" – ".join(filter(None, [self._lab.name(run.folder), *marks])))
            self.curves.show_rows(run.curves)
            self._reading.request(lambda: _read(run.folder, version), self._take, self.caption.say)
        self._offer()

    def _take(self, found: tuple[list[Point], list[Correction]]) -> None:
        self.points.show_rows(found[0])
        self.history.show_rows(found[1])
        self._offer()

    def _offer(self) -> None:
        curves, points = self.curves.chosen(), self.points.chosen()
        self.void.setEnabled(len(curves) == 1 and not self._runs[0].voided)
        self.void.setText("Undo the voiding" if any(c.voided for c in curves) else "Void…")
        self.exclude.setEnabled(len(points) == 1 and not points[0].voided)
        self.exclude.setText("Undo exclusion" if any(p.excluded for p in points) else "Exclude…")
        self.attach.setEnabled(len(points) == 1)
        self.files.setEnabled(any(each.file for each in self.history.rows))

    def _void(self) -> None:
        if (curve := self.curves.chosen()[0]).voided:
            corrections.unvoid(self._lab, self._runs, curve.curve)
        else:
            corrections.void(self, self._lab, self._runs, curve.curve)

    def _exclude(self) -> None:
        folder, point = Path(self._runs[0].folder), self.points.chosen()[0]

        def exclude(reason: str) -> None:
            self._lab.change(lambda: send(folder, "exclude", point_id=point.id, reason=reason))

        if point.excluded:
            self._lab.change(lambda: correcting.undo_exclusion(folder, point.id))
        else:
            dialogs.ask_to_exclude(self, point.id, exclude)

    def _attach(self) -> None:
        corrections.attach(self, self._lab, self._runs, self.points.chosen()[0].id)

    def _show_files(self) -> None:
        # Their folder, since opening a file from someone else's archive could run it.
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(Path(self._runs[0].folder, ATTACHMENTS))))
