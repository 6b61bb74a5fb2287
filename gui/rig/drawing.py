"""The test section in cross-section, with the depth of each thermometer below the surface."""

from typing import NamedTuple

from PyQt6.QtCore import QLineF, QPointF, QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QWidget

from daq.rig.model import Rig
from gui.plots import tinted
from gui.theme import theme

_TOP, _SIZE, _LINE, _LABELS_X = 12, 126, 17, 156
_MOST_MARKS = 8


class Cut(NamedTuple):
    """`marks` are depths in mm, and words. A `bore_mm` of None is a flat section."""

    depth_mm: float
    marks: list[tuple[float, str]]
    bore_mm: float | None = None


def cut_of(rig: Rig) -> Cut:
    marks, walls = [(0.0, "boiling surface")], len(rig.named("wall"))
    if tube := rig.tube:
        if tube.groove_radius_mm and walls:
            depth = tube.outer_diameter_mm / 2 - tube.groove_radius_mm
            marks.append((depth, f"{walls} wall thermocouple{'s' * (walls > 1)}"))
        marks += [(tube.wall_mm, "inner wall"), (tube.outer_diameter_mm, "diameter")]
        return Cut(tube.outer_diameter_mm, marks, tube.outer_diameter_mm - 2 * tube.wall_mm)
    if block := rig.block:
        marks = [(0.0, "top of the rod" if block.layers else "boiling surface")]
        marks += [(rig.channels[n].depth_mm or 0.0, rig.label(n)) for n in rig.named("rod")]
        stated = ((block.insulated_mm, "insulation ends"), (block.core_depth_mm, "heaters"))
        marks += [(depth, words) for depth, words in stated if depth]
        return Cut(1.05 * max(marks)[0], sorted(marks))
    assert rig.joule is not None
    if diameter := rig.joule.diameter_mm:
        return Cut(diameter, [*marks, (diameter, "diameter")], 0.0)
    thickness = rig.joule.thickness_mm or 1.0
    return Cut(4 * thickness, [*marks, (thickness, "back, with its sensor" if walls else "back")])


class SectionDrawing(QWidget):
    """Depths are to scale; a flat section's width is not. It needs a rig with no fault."""

    def __init__(self) -> None:
        super().__init__()
        self.cut: Cut | None = None
        self.setAccessibleName("Drawing of the test section")
        self.setFixedHeight(_SIZE + 2 * _TOP)
        theme().changed.connect(self.update)

    def show_rig(self, rig: Rig | None) -> None:
        self.cut = cut_of(rig) if rig else None
        self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        if (cut := self.cut) is None:
            words = "The drawing appears when the rig file has no fault."
            QPainter(self).drawText(self.rect(), Qt.AlignmentFlag.AlignCenter.value, words)
            return
        colours, scale = theme().colours, _SIZE / cut.depth_mm
        body = QRectF(8, _TOP, _SIZE, _SIZE)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(colours.text), 1))
            painter.setBrush(tinted(colours.warning, 0.3))
            if cut.bore_mm is None:
                painter.drawRect(QRectF(26, _TOP, _SIZE - 36, scale * cut.marks[-1][0] * 1.05))
            else:
                painter.drawEllipse(body)
                painter.setBrush(QColor(colours.card))
                painter.drawEllipse(body.center(), *[scale * cut.bore_mm / 2] * 2)
            painter.setBrush(QColor(colours.text))
            marks = cut.marks
            if len(marks) > _MOST_MARKS:
                marks = [*marks[: _MOST_MARKS - 1], marks[-1]]
            y = -float(_LINE)
            for place, (depth, words) in enumerate(marks):
                spot = QPointF(body.center().x(), _TOP + scale * depth)
                y = min(max(spot.y(), y + _LINE), body.bottom() - _LINE * (len(marks) - place - 1))
                painter.setPen(QPen(QColor(colours.muted), 1))
                painter.drawLine(QLineF(spot, QPointF(_LABELS_X - 4, y)))
                painter.setPen(QColor(colours.text))
                painter.drawEllipse(spot, 2, 2)
                text = f"{depth:.4g} mm: {words}" if depth else words
                line = QRectF(_LABELS_X, y - _LINE / 2, self.width() - _LABELS_X, _LINE)
                painter.drawText(line, Qt.AlignmentFlag.AlignVCenter.value, text)
