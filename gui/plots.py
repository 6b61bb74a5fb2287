"""The plot that every chart builds on: themed, with a unit on each axis."""

import html
import math
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QColor, QFocusEvent, QKeyEvent
from PyQt6.QtWidgets import QSizePolicy

from gui.theme import theme

SYMBOLS = ("o", "s", "t1", "d", "t", "p", "t3", "t2")
"""In the order of `analysis.palette.MARKERS`."""
SUPERHEAT, FLUX = "Wall superheat ΔT (K)", "Heat flux q (kW/m²)"
COEFFICIENT = "Coefficient h (kW/m²K)"


def symbol(index: int) -> str:
    return SYMBOLS[index % len(SYMBOLS)]


def tinted(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


class Axis(pg.AxisItem):  # type: ignore[misc]
    """Never rescales its unit, and labels a log scale 1, 2, 5, 10 rather than in powers."""

    def __init__(self, orientation: str) -> None:
        super().__init__(orientation)
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=0)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        room = 28 if self.orientation == "left" else 50
        least = max(abs(high - low), 1e-9) * room / max(size, 1)
        unit = 10.0 ** math.floor(math.log10(least))
        return [(next(unit * n for n in (1, 2, 5, 10, 20) if unit * n >= least), 0)]

    def logTickValues(self, low: float, high: float, size: float, _: Any) -> Any:
        low, high = sorted((max(low, -30), min(high, 30)))
        pixels_a_decade = size / max(high - low, 1e-9)
        if high - low < 0.6:
            step = self.tickSpacing(10**low, 10**high, size)[0][0]
            multiples = range(math.ceil(10**low / step), math.floor(10**high / step) + 1)
            return [(1.0, [math.log10(n * step) for n in multiples if n > 0])]
        marks = (1, 2, 3, 5, 7) if pixels_a_decade > 300 else (1, 2, 5)
        values = [
            decade + math.log10(mark)
            for decade in range(math.floor(low), math.ceil(high) + 1)
            for mark in (marks if pixels_a_decade > 90 else (1,))
        ]
        return [(1.0, [value for value in values if low <= value <= high])]

    def logTickStrings(self, values: Sequence[float], *_: Any) -> list[str]:
        return [f"{10**value:.6g}" for value in values]


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """Titles carry their unit. Arrows pan, + and − zoom, and Home or a double click shows all."""

    def __init__(self, x_title: str, y_title: str, x_axis: Axis | None = None) -> None:
        axes = {"left": Axis("left"), "bottom": x_axis or Axis("bottom")}
        super().__init__(axisItems=axes, enableMenu=False)
        self.setAntialiasing(True)
        self.hideButtons()
        self.showGrid(x=True, y=True, alpha=0.12)
        self.getPlotItem().layout.setContentsMargins(2, 6, 10, 2)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.set_titles(x_title, y_title)
        theme().changed.connect(self._restyle)

    def set_titles(self, x_title: str, y_title: str) -> None:
        self._titles = {"bottom": x_title, "left": y_title}
        self.setAccessibleName(f"{y_title} against {x_title}")
        self._restyle()

    def sizeHint(self) -> QSize:
        return QSize(320, 130)

    def show_all(self) -> None:
        self.enableAutoRange()

    def mouseDoubleClickEvent(self, _: object) -> None:
        self.show_all()

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        if event.reason() in (Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason):
            self.getViewBox().setBorder(theme().colours.accent, width=2)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        self.getViewBox().setBorder(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, box = Qt.Key, self.getViewBox()
        pans = {key.Key_Left: (-1, 0), key.Key_Right: (1, 0), key.Key_Up: (0, 1),
                key.Key_Down: (0, -1)}  # fmt: skip
        zooms = {key.Key_Plus: 0.7, key.Key_Equal: 0.7, key.Key_Minus: 1 / 0.7}
        free = box.mouseEnabled()
        if event.key() == key.Key_Home:
            self.show_all()
            return
        if pan := next((way for code, way in pans.items() if code == event.key()), None):
            spans = [high - low for low, high in box.viewRange()]
            x, y = (0.1 * pan[n] * spans[n] if free[n] else None for n in (0, 1))
            box.translateBy(x=x, y=y)
        elif zoom := next((by for code, by in zooms.items() if code == event.key()), None):
            box.scaleBy(x=zoom if free[0] else None, y=zoom if free[1] else None)
        else:
            event.ignore()
            return
        box.sigRangeChangedManually.emit(free)

    def _restyle(self) -> None:
        colours = theme().colours
        self.setBackground(colours.card)
        for side, title in self._titles.items():
            axis = self.getAxis(side)
            axis.setPen(colours.muted)
            axis.setTextPen(colours.muted)
            axis.setLabel(html.escape(title), color=colours.text)
            axis.showLabel(bool(title))
