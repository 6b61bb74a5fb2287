"""A Matplotlib figure on screen. The export draws the same figure, so the two cannot differ."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from PyQt6.QtCore import QEvent, QObject, QPointF, Qt
from PyQt6.QtGui import QImage, QMouseEvent, QPixmap, QResizeEvent
from PyQt6.QtWidgets import QLabel, QScrollArea, QToolTip

from analysis.figures.style import png_bytes
from analysis.lab.chart import Series
from boiling.arrays import Floats
from gui.review.exports import DRAWING
from gui.widgets import as_markup

_DPI, _LEAST_DPI, _REACH_PX = 170, 90, 10


class Drawn(NamedTuple):
    """`places` has each series' points, as shares of the image from its top left corner."""

    make: Callable[[], Figure]
    image: QImage
    places: Sequence[tuple[Series, Floats]]


def draw(make: Callable[[], Figure], series: Sequence[Series] = ()) -> Drawn:
    """Slow: call it in the background."""
    with DRAWING:
        figure = make()
        image: QImage = QImage.fromData(png_bytes(figure, _DPI))
        share = figure.axes[0].transData + figure.transFigure.inverted()
        places = [share.transform(np.column_stack((each.x, each.y))) for each in series]
    flipped = [place * (1, -1) + (0, 1) for place in places]
    return Drawn(make, image, list(zip(series, flipped, strict=True)))


class Picture(QScrollArea):
    """A figure that would be too small to read whole, as with a long legend, scrolls."""

    def __init__(self) -> None:
        super().__init__()
        self.drawn: Drawn | None = None
        self.sheet = QLabel()
        self.sheet.setMouseTracking(True)
        self.sheet.installEventFilter(self)  # type: ignore[arg-type]
        self.setWidget(self.sheet)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setAccessibleName("The figure")

    def show_drawn(self, drawn: Drawn | None) -> None:
        self.drawn = drawn
        self.sheet.setVisible(drawn is not None)
        if drawn:
            image, ratio = drawn.image, self.devicePixelRatioF()
            tall = max((self.height() - 2) / image.height(), _LEAST_DPI / _DPI)
            width = int(ratio * min(self.width() - 14, tall * image.width()))
            smooth = Qt.TransformationMode.SmoothTransformation
            shown: QPixmap = QPixmap.fromImage(image.scaledToWidth(max(width, 1), smooth))
            shown.setDevicePixelRatio(ratio)
            self.sheet.setPixmap(shown)
            self.sheet.adjustSize()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        self.show_drawn(self.drawn)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if isinstance(event, QMouseEvent) and watched is self.sheet:
            words = as_markup(self._point_at(event.position()))
            QToolTip.showText(event.globalPosition().toPoint(), words, self.sheet)
        return super().eventFilter(watched, event)

    def _point_at(self, at: QPointF) -> str:
        size, near = (self.sheet.width(), self.sheet.height()), []
        for series, places in self.drawn.places if self.drawn else ():
            away = np.hypot(*(places * size - (at.x(), at.y())).T)
            near += [(away[n], series, int(n)) for n in np.flatnonzero(away < _REACH_PX)]
        if not near:
            return ""
        _, series, index = min(near, key=lambda each: each[0])
        return series.tell(index)
