"""The window's icon: bubbles rising from a tube."""

from PyQt6.QtCore import QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QIcon, QPainter, QPixmap

from analysis import palette


def icon() -> QIcon:
    picture = QPixmap(128, 128)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(palette.BLUE))
        painter.drawRoundedRect(QRectF(4, 4, 120, 120), 24, 24)
        painter.setBrush(QColor(palette.ORANGE))
        painter.drawRoundedRect(QRectF(20, 88, 88, 20), 10, 10)
        painter.setBrush(QColor("white"))
        for x, y, radius in ((40, 70, 8), (84, 64, 11), (54, 36, 15)):
            painter.drawEllipse(QPointF(x, y), radius, radius)
    return QIcon(picture)
