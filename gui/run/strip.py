"""What the charts of readings against time share: their feed, their axis and their lines."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QEvent, QObject, QRectF, Qt
from PyQt6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen, QTransform
from PyQt6.QtWidgets import QGraphicsPathItem, QGraphicsRectItem

from boiling.arrays import Floats
from daq.rig.model import Rig
from gui.client import RunClient
from gui.plots import Plot, tinted
from gui.run.history import History, Trace
from gui.run.marks import Limit, Reading, draw_cursors, draw_limits
from gui.run.time_axis import TimeAxis
from gui.signals import signal
from gui.tasks import in_background
from gui.theme import theme

_AXIS_WIDTH = 58
_CURSOR_STEP = 0.01


class Window(NamedTuple):
    """The stretch over which steadiness is judged, and each watched channel's spread in it."""

    start_s: float
    end_s: float
    length_s: float
    band_k: float
    spreads_k: Mapping[str, float]
    averaged_from_s: float | None = None


def channel_colours(rig: Rig) -> dict[str, str]:
    """Each thermometer has the same colour in every chart and key."""
    thermometers = (n for n, channel in rig.channels.items() if channel.quantity == "temperature")
    return {name: theme().series(index) for index, name in enumerate(thermometers)}


class Feed(QObject):
    """Reads the stretch last asked for, in the background, whenever it may have changed."""

    failed = signal(str)

    def __init__(
        self,
        parent: QObject,
        client: RunClient,
        expressions: Mapping[str, str],
        draw: Callable[[Trace], None],
    ) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self.history = History(client.folder, expressions, client.rig.sample_interval_s)
        self._draw = draw
        self._wanted: tuple[float | None, float] | None = None
        self._read: tuple[float | None, float] | None = None
        self._busy = False

    def want(self, start_s: float | None, end_s: float) -> None:
        self._wanted = (start_s, end_s)
        self._catch_up()

    def _catch_up(self) -> None:
        if not self._busy and (span := self._wanted) and span != self._read:
            self._busy, self._read = True, span
            history = self.history
            in_background(self, lambda: history.read(*span), self._arrived, self._failed)

    def _arrived(self, trace: Trace) -> None:
        self._busy = False
        self._draw(trace)
        self._catch_up()

    def _failed(self, words: str) -> None:
        self._busy, self._read = False, None
        self.failed.emit(words)


class Line(QGraphicsPathItem):
    """Quicker to refresh than pyqtgraph's curve, which works out bounds that would go unused."""

    def __init__(self) -> None:
        super().__init__()
        self.times_s: Floats = np.empty(0)
        self.values: Floats = np.empty(0)
        self._bounds = QRectF()

    def follow(self, trace: Trace, name: str, pen: QPen) -> None:
        good = np.isfinite(trace.values[name])
        joined = trace.joined & np.append(good[1:], False)
        self.times_s, self.values = trace.times_s[good], trace.values[name][good]
        self.setPen(pen)
        connect = "all" if joined[:-1].all() and good.all() else joined[good]
        path = pg.arrayToQPath(self.times_s, self.values, connect, finiteCheck=False)
        self.prepareGeometryChange()
        self._bounds = path.controlPointRect().adjusted(-1, -1, 1, 1)
        self.setPath(path)

    def paint(self, painter: QPainter | None, *_: object) -> None:
        """On a fine screen a hairline is drawn twice, since a wider pen is many times slower."""
        if painter and (device := painter.device()):
            painter.strokePath(self.path(), self.pen())
            if (ratio := device.devicePixelRatioF()) >= 1.5:
                aside: QTransform = QTransform.fromTranslate(1 / ratio, 1 / ratio)
                painter.save()
                painter.setWorldTransform(painter.worldTransform() * aside)
                painter.strokePath(self.path(), self.pen())
                painter.restore()

    def boundingRect(self) -> QRectF:
        """Qt's own would trace the pen's outline round every vertex."""
        return self._bounds


@cache
def _pen(colour: str, style: Qt.PenStyle) -> QPen:
    pen = QPen(QColor(colour), 1, style)
    pen.setCosmetic(True)
    return pen


class Strip(Plot):
    """Lines against elapsed time, which keep their items from one refresh to the next."""

    all_wanted = signal()
    cursor_moved = signal(object)
    cursor_pinned = signal()

    def __init__(self, title: str, *, timed: bool, least_span: float) -> None:
        axis = TimeAxis()
        super().__init__(axis.title(0, 3600) if timed else "", title, axis)
        self.limits: Sequence[Limit] = ()
        self.cursors_s: Sequence[float] = ()
        self.readings: Sequence[Reading] = ()
        self.scene().sigMouseClicked.connect(self._clicked)
        self.getAxis("bottom").setStyle(showValues=timed)
        self.getAxis("left").setWidth(_AXIS_WIDTH)
        self.setMouseEnabled(x=True, y=False)
        self.disableAutoRange()
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self.setAntialiasing(False)  # too slow for thousands of noisy vertices
        self.setMinimumSize(200, 60)
        self.least_step_s = 1.0
        self.lines: dict[str, Line] = {}
        self._boxes: list[QGraphicsRectItem] = []
        self._least_span = least_span
        self._range = (math.inf, -math.inf)

    def draw(self, trace: Trace, colours: Mapping[str, str], dashed: str = "") -> None:
        for name in set(self.lines) - set(colours):
            self.removeItem(self.lines.pop(name))
        for name, colour in colours.items():
            if name not in self.lines:
                self.lines[name] = Line()
                self.addItem(self.lines[name])
            style = Qt.PenStyle.DashLine if name == dashed else Qt.PenStyle.SolidLine
            self.lines[name].follow(trace, name, _pen(colour, style))

    def show_times(self, start_s: float, end_s: float) -> None:
        if (start_s, end_s) != tuple(self.viewRange()[0]):
            self.setXRange(start_s, end_s, padding=0)
        axis = self.getAxis("bottom")
        if axis.labelText and axis.labelText != (title := axis.title(start_s, end_s)):
            self.set_titles(title, self.getAxis("left").labelText)

    def show_limits(self, limits: Sequence[Limit]) -> None:
        if limits != self.limits:
            self.limits = limits
            self.viewport().update()

    def show_cursors(self, times_s: Sequence[float], readings: Sequence[Reading]) -> None:
        self.cursors_s, self.readings = times_s, readings
        self.setAccessibleDescription(", ".join(f"{r.name} {r.figure}" for r in readings))
        self.viewport().update()

    def drawForeground(self, painter: QPainter, _: QRectF) -> None:
        painter.setFont(self.font())
        draw_limits(painter, self.getViewBox(), self.limits)
        draw_cursors(painter, self.getViewBox(), self.cursors_s, self.readings)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        place = self.mapToScene(event.position().toPoint())
        self.cursor_moved.emit(self.getViewBox().mapSceneToView(place).x())

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.cursor_moved.emit(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        way = (event.key() == Qt.Key.Key_Right) - (event.key() == Qt.Key.Key_Left)
        if way and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            low, high = self.viewRange()[0]
            at_s = next(iter(self.cursors_s), high if way < 0 else low)
            self.cursor_moved.emit(at_s + way * max(self.least_step_s, _CURSOR_STEP * (high - low)))
        elif event.key() == Qt.Key.Key_Space:
            self.cursor_pinned.emit()
        elif event.key() == Qt.Key.Key_Escape:
            self.cursor_moved.emit(None)
        else:
            super().keyPressEvent(event)

    def _clicked(self) -> None:
        self.cursor_pinned.emit()

    def show_all(self) -> None:
        self.all_wanted.emit()

    def shade(self, areas: Sequence[QRectF], colour: str, opacity: float = 0.22) -> None:
        while len(self._boxes) < len(areas):
            self._boxes.append(box := QGraphicsRectItem())
            box.setZValue(-1)
            self.addItem(box)
        brush, pen = tinted(colour, opacity), pg.mkPen(tinted(colour, 0.6))
        for n, box in enumerate(self._boxes):
            box.setVisible(n < len(areas))
            if n < len(areas):
                box.setRect(areas[n])
                box.setBrush(brush)
                box.setPen(pen)

    def frame(self, extent: tuple[float, float] | None) -> None:
        """Take in `extent`, but move the axis only when it is clearly wrong."""
        if extent:
            # The names of the limits that lie above get room, so that they hide no line.
            names = sum(limit.value > extent[1] for limit in self.limits)
            share = names * self.fontMetrics().height() / max(1.0, self.getViewBox().height())
            room = min(0.4, share) * max(extent[1] - extent[0], self._least_span)
            extent = (extent[0], extent[1] + 1.3 * room)
            span = max(extent[1] - extent[0], self._least_span)
            low, high = self._range
            if extent[0] < low or extent[1] > high or high - low > 1.6 * span:
                middle = sum(extent) / 2
                self._range = (middle - 0.58 * span, middle + 0.58 * span)
                self.setYRange(*self._range, padding=0)
