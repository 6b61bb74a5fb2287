"""A plot's key. It sits beside the plot, so it never hides a point, and it wraps."""

from collections.abc import Sequence
from typing import NamedTuple

from PyQt6.QtCore import QPointF, QRect, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen, QResizeEvent
from PyQt6.QtWidgets import QSizePolicy, QWidget
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol

from gui.theme import theme
from gui.widgets import set_tip

_SWATCH, _GAP, _MAX_LINES = 24, 10, 3


class Entry(NamedTuple):
    text: str
    colour: str
    symbol: str = ""
    line: Qt.PenStyle = Qt.PenStyle.SolidLine
    hollow: bool = False


class Key(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.entries: Sequence[Entry] = ()
        self._placed: list[tuple[Entry, QRect]] = []
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_entries(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        names = "\n".join(entry.text for entry in entries[:40])
        self.setAccessibleDescription(names)
        set_tip(self, names)
        self._arrange()

    def resizeEvent(self, _: QResizeEvent | None) -> None:
        self._arrange()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        painter, colours = QPainter(self), theme().colours
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for entry, box in self._placed:
            middle, colour = QPointF(box.left() + 10, box.center().y() + 1), QColor(entry.colour)
            painter.setPen(QPen(colour, 1.5 if entry.symbol else 2, entry.line))
            painter.drawLine(middle - QPointF(9, 0), middle + QPointF(9, 0))
            if entry.symbol:
                painter.save()
                painter.translate(middle)
                outline = QPen(colour, 1.2)
                outline.setCosmetic(True)
                fill = QColor(colours.card) if entry.hollow else colour
                drawSymbol(painter, entry.symbol, 8, outline, fill)
                painter.restore()
            area = box.adjusted(_SWATCH, 0, 0, 0)
            text = self.fontMetrics().elidedText(
                entry.text, Qt.TextElideMode.ElideMiddle, area.width()
            )
            painter.setPen(QColor(colours.text))
            painter.drawText(area, Qt.AlignmentFlag.AlignVCenter, text)

    def _arrange(self) -> None:
        shown = min(len(self.entries), 40)
        while True:
            more = Entry(f"and {len(self.entries) - shown} more", "", line=Qt.PenStyle.NoPen)
            self._placed = self._flow(
                [*self.entries[:shown], *[more] * (shown < len(self.entries))]
            )
            height = self._placed[-1][1].bottom() + 1 if self._placed else 0
            if height <= _MAX_LINES * self._line_height():
                break
            shown -= 1
        self.setFixedHeight(height)
        self.update()

    def _flow(self, entries: Sequence[Entry]) -> list[tuple[Entry, QRect]]:
        placed, x, y = [], 0, 0
        for entry in entries:
            wanted = _SWATCH + self.fontMetrics().horizontalAdvance(entry.text) + 2
            width = min(wanted, self.width())
            if x and x + width > self.width():
                x, y = 0, y + self._line_height()
            placed.append((entry, QRect(x, y, width, self._line_height())))
            x += width + _GAP
        return placed

    def _line_height(self) -> int:
        return self.fontMetrics().height() + 2
