"""A calibration before and after: each sensor's errors, and the buttons that put it to use."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QWidget

from analysis.calibration import CalibrationResult, save_calibration
from boiling.errors import InputError
from daq.rig.model import Rig
from gui import dialogs
from gui.key import Entry, Key
from gui.plots import Plot, symbol
from gui.run.strip import channel_colours
from gui.tables import Column, Table
from gui.tasks import Latest, in_background
from gui.theme import theme
from gui.tools.apply_button import ApplyButton
from gui.tools.calibration_change import (
    Correction,
    apply_calibration,
    corrections,
    is_in_use,
    require_same_wiring,
)
from gui.tools.rig_change import RigFile
from gui.widgets import Notice, button, column, holder, label, row
from gui.words import today

Places = Sequence[tuple[float, float]]
"""A sensor's errors, each with the reference's value first."""

_COLUMNS = (
    Column("Channel", lambda each: each.name),
    Column("Error before", lambda each: float(np.abs(each.errors_before).max()), ".3f"),
    Column("Error after", lambda each: float(np.abs(each.errors_after).max()), ".3f"),
    Column("U95 before", lambda each: each.u95_before, ".3f"),
    Column("U95 after", lambda each: each.fit.u95, ".3f"),
    Column("Hysteresis", lambda each: each.fit.hysteresis, "z.3f"),
    Column("Offset", lambda each: each.fit.coefficients[0], "+.4f"),
    Column("Slope", lambda each: each.fit.coefficients[1], ".6f"),
    Column("", lambda _: ""),
)


class _Fitted(NamedTuple):
    """`source` is None if the calibration cannot be applied, and `obstacle` then says why."""

    result: CalibrationResult
    corrections: list[Correction]
    source: RigFile | None
    obstacle: str = ""


class FitView(QWidget):
    """For sensors of `rig`. `locate` reads that rig's file as it is now, which may differ."""

    def __init__(self, rig: Rig, locate: Callable[[], RigFile], *leading: QWidget) -> None:
        super().__init__()
        self._rig, self._locate = rig, locate
        self._fitting = Latest(self)
        self.result: CalibrationResult | None = None
        self._before: Mapping[str, Places] = {}
        self._after: Mapping[str, Places] = {}
        self.notice, self.caption = Notice(), label(role="muted", wrap=True)
        self.apply = ApplyButton(self.notice)
        self.save = button("Save…", self._ask_where, tip="As a file, without applying it")
        self.before, self.after = (Plot("Reference (°C)", "Error (K)") for _ in range(2))
        self.before.setMinimumHeight(90)
        self.key, plots = Key(), holder(row(self.before, self.after, spacing=0))
        self.fits = Table("Before and after", _COLUMNS)
        top, parts = (
            row(*leading, None, self.save, self.apply),
            ((plots, 6), self.key, (self.fits, 5)),
        )
        self.setLayout(column(top, self.notice, *parts, self.caption, spacing=4))
        theme().changed.connect(self._draw)
        self.show_errors({})

    def show_errors(self, errors: Mapping[str, Places]) -> None:
        """With no fit."""
        self._fitting.request(lambda: None, lambda _: None, lambda _: None)  # outdates any other
        self.result, self._before, self._after = None, errors, {}
        for part in (self.save, self.apply):
            part.setEnabled(False)
        for widget in (self.after, self.fits, self.caption, self.notice):
            widget.hide()
        self._draw()

    def fit(self, calibrate: Callable[[], CalibrationResult]) -> None:
        work = partial(_compare, calibrate, self._rig, self._locate)
        self._fitting.request(work, self._show_fit, partial(self.notice.say, tone="warning"))

    def _show_fit(self, fitted: _Fitted) -> None:
        self.result = result = fitted.result
        found, unit = fitted.corrections, result.readings.difference_unit
        self._before = {c.name: list(zip(c.reference, c.errors_before, strict=True)) for c in found}
        self._after = {c.name: list(zip(c.reference, c.errors_after, strict=True)) for c in found}
        for plot, when in ((self.before, "Before"), (self.after, "After")):
            plot.set_titles(f"Reference ({result.readings.unit})", f"{when}: error ({unit})")
        self.after.show()
        self._draw()
        self.fits.show_rows(found)
        self.caption.setText(f"In {unit}. Each error is the largest of all levels.")
        self.fits.show()
        self.caption.show()
        self.save.setEnabled(True)
        said = [fitted.obstacle, *result.readings.warnings]
        self.notice.say("\n".join(filter(None, said)), "warning")
        if source := fitted.source:
            write = partial(self._apply, result)
            what = _what_changes(result, source.rig)
            self.apply.offer(source, what, write, simulated=result.readings.simulated)

    def _apply(self, result: CalibrationResult, target: Path) -> Path | None:
        """In the background. The file is read again, since it may have been edited meanwhile."""
        source = self._locate()
        require_same_wiring(self._rig, source.rig, result.fits)
        return apply_calibration(result, _date(result), source, target)

    def _draw(self) -> None:
        own, other = channel_colours(self._rig), theme().series(0)
        looks = {
            name: Entry(self._rig.label(name), own.get(name, other), symbol(n))
            for n, name in enumerate(self._before)
        }
        errors = [e for by in (self._before, self._after) for at in by.values() for _, e in at]
        for plot, by_name in ((self.before, self._before), (self.after, self._after)):
            plot.clear()
            for name, places in by_name.items():
                marks = {"symbol": looks[name].symbol, "pen": looks[name].colour, "size": 7}
                plot.addItem(pg.ScatterPlotItem(pos=places or None, brush=None, **marks))
            if errors:  # on one scale, or they could not be compared
                plot.setYRange(min(0, *errors), max(0, *errors), padding=0.08)
        self.key.show_entries([look._replace(hollow=True) for look in looks.values()])

    def _ask_where(self) -> None:
        if result := self.result:
            name, write = Path(f"calibration-{_date(result)}.toml"), partial(self._write, result)
            dialogs.choose_target(self, "Save calibration", "Calibrations (*.toml)", name, write)

    def _write(self, result: CalibrationResult, path: Path) -> None:
        in_background(
            self,
            lambda: save_calibration(result, path, _date(result)),
            lambda _: self.notice.say(f"Saved {path.name}. The rig is not changed.", "good"),
            partial(self.notice.say, tone="warning"),
        )


def _compare(
    calibrate: Callable[[], CalibrationResult], rig: Rig, locate: Callable[[], RigFile]
) -> _Fitted:
    result = calibrate()
    as_it_was = corrections(result, rig)
    try:
        source = locate()
        require_same_wiring(rig, source.rig, result.fits)
        found = corrections(result, source.rig)
    except InputError as error:
        return _Fitted(result, as_it_was, None, f"It cannot be applied. {error}")
    if is_in_use(result, source.rig):
        return _Fitted(
            result, as_it_was, None, f"{source.path.name} uses this calibration already."
        )
    return _Fitted(result, found, source)


def _what_changes(result: CalibrationResult, rig: Rig) -> str:
    count = len(result.fits)
    text = f"{count} channel{'s' * (count > 1)} will be corrected in every run from now on."
    dates = {found[0].date for name in result.fits if (found := rig.calibration_of(name))}
    if dates:
        text += f" This replaces the calibration of {', '.join(map(str, sorted(dates)))}"
        text += ", WHICH IS NEWER." if max(dates) > _date(result) else "."
    return text


def _date(result: CalibrationResult) -> datetime.date:
    return result.readings.date or today()
