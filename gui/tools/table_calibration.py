"""Calibrates a rig's sensors from a table of readings against a reference."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QDialog, QWidget

from analysis.calibration import calibrate_sensors
from boiling.errors import InputError
from daq.tables import Table
from gui.tools.columns import ColumnChoices
from gui.tools.fit_view import FitView
from gui.tools.rig_change import RigFile
from gui.widgets import Dropdown, NumberField, button, column, holder, label, row, scrolling

_SHAPES = ("A straight line", "A parabola", "A cubic")


class TableCalibration(QDialog):
    def __init__(self, parent: QWidget, source: RigFile, table: Table) -> None:
        super().__init__(parent)
        self._path, rig = table.path, source.rig
        self.setWindowTitle(f"Calibrate rig {rig.name} from {table.path.name}")
        guesses = {
            name: table.find(name) or table.find(channel.label or name)
            for name, channel in rig.channels.items()
            if channel.quantity in ("temperature", "pressure")
        }
        self.columns = ColumnChoices(guesses, table.columns, "not calibrated")
        self.reference_u95 = NumberField(
            name="U95 of the reference", blank="in K or kPa, from its certificate"
        )
        self.shape = Dropdown("Fit")
        self.shape.addItems(_SHAPES)
        locate = partial(RigFile.named, str(source.path), Path())
        self.fit_view = FitView(rig, locate, label("Before and after", "heading"))
        questions = holder(
            column(
                scrolling(self.columns), label("U95 of the reference", "strong"),
                self.reference_u95, self.shape, row(button("Close", self.reject), None),
            )
        )  # fmt: skip
        questions.setFixedWidth(320)
        layout = row(questions, self.fit_view, spacing=16)
        layout.setContentsMargins(14, 12, 14, 12)
        self.setLayout(layout)
        self.resize(1080, 560)
        for changed in (
            self.columns.changed, self.reference_u95.textChanged, self.shape.currentIndexChanged,
        ):  # fmt: skip
            changed.connect(self._fit)
        self._fit()

    def _fit(self) -> None:
        self.fit_view.show_errors({})
        try:
            channels = {column: name for name, column in self.columns.chosen().items()}
            if (u95 := self.reference_u95.value()) is None or u95 < 0:
                raise InputError(
                    "Type the U95 of the reference. It is included in the U95 of every sensor"
                )
        except InputError as error:
            self.fit_view.notice.say(f"{error}.")
            return
        degree = self.shape.currentIndex() + 1
        self.fit_view.fit(
            partial(
                calibrate_sensors, self._path, degree=degree, u95_reference=u95, channels=channels
            )
        )
