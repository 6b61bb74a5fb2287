"""The history of the lab's calibrations."""

from PyQt6.QtWidgets import QWidget

from analysis.lab.calibrations import CalibrationEntry, Drift
from gui.lab.contents import Lab
from gui.signals import signal
from gui.tables import Column, Table
from gui.widgets import button, column, label, row
from gui.words import today


def _state(entry: CalibrationEntry) -> str:
    overdue = entry.in_force and entry.calibration.days_overdue(today())
    marks = {"in force": entry.in_force, "overdue": overdue}
    marks["simulated"] = entry.calibration.simulated
    return ", ".join(word for word, holds in marks.items() if holds)


def _look(entry: CalibrationEntry) -> tuple[str, str]:
    doubtful = "overdue" in _state(entry) or any(map(_too_far, entry.drifts.values()))
    tone = "warning" if doubtful else "good" if entry.in_force else ""
    return tone, "\n".join(f"In force in {path}" for path in entry.in_force)


def _too_far(drift: Drift | None) -> bool:
    return drift is not None and abs(drift.change) > drift.allowed


_CHANNELS = (
    Column("Channel", lambda each: each[0]),
    Column("Unit", lambda each: each[1].unit),
    Column("Range", lambda each: each[1].range and "{:.4g} to {:.4g}".format(*each[1].range)),
    Column("U95", lambda each: each[1].u95, ".3f"),
    Column("Drift", lambda each: each[2] and each[2].change, "+.3f"),
    Column("Since", lambda each: each[2] and each[2].since),
    Column(
        "Remark",
        lambda each: (
            "the drift is larger than the uncertainty of the two calibrations" * _too_far(each[2])
        ),
    ),
)


class Calibrations(QWidget):
    runs_requested = signal(str)

    def __init__(self, lab: Lab) -> None:
        super().__init__()
        columns = (
            Column("Calibration", lambda entry: entry.name),
            Column("State", _state),
            Column("Rig", lambda entry: ", ".join(sorted(entry.rigs))),
            Column("Runs", lambda entry: len(entry.runs), "d"),
            Column("File", lambda e: ", ".join(map(lab.name, e.files)) or "none in this folder"),
        )
        self._lab, self.table = lab, Table("Calibrations", columns, _look, single=True)
        self.channels = Table("Channels", _CHANNELS, lambda c: ("warning" * _too_far(c[2]), ""))
        self.runs = button("Show the runs that used it", self._show_runs)
        hint = label("A calibration is in force if a rig file names it.", "muted")
        below = label("Calibrated channels", "strong"), self.channels
        self.setLayout(column(row(self.runs, hint, None), self.table, *below))
        lab.surveyed.connect(self._list)
        self.table.picked.connect(self._show_channels)
        self._show_channels()

    def _list(self) -> None:
        self.table.show_keyed(self._lab.calibrations[::-1], lambda entry: entry.name)
        if not self.table.chosen():
            self.table.selectRow(0)

    def _show_channels(self) -> None:
        self.runs.setEnabled(any(entry.runs for entry in self.table.chosen()))
        self.channels.show_rows(
            [
                (name, channel, entry.drifts.get(name))
                for entry in self.table.chosen()
                for name, channel in entry.calibration.channels.items()
            ]
        )

    def _show_runs(self) -> None:
        self.runs_requested.emit(self.table.chosen()[0].name)
