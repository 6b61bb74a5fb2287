"""The rig as a drawing, with its live readings. What is drawn follows from the rig's two seams."""

import math
import random
from typing import Any

from PyQt6.QtCore import QLineF, QPointF, QRectF, QSize, Qt
from PyQt6.QtGui import QColor, QFont, QPainter, QPaintEvent, QPen
from PyQt6.QtWidgets import QSizePolicy, QWidget

from control.steering.status import Status
from control.steering.wording import Condition, Heat, Heater
from daq.rig.channels import Role
from daq.rig.model import Rig
from daq.rig.pools import POOLS
from gui.plots import tinted
from gui.theme import theme

# The drawing's own units, which are scaled to the widget.
_WIDTH, _HEIGHT = 316.0, 236.0
_BATH = QRectF(240, 100, 74, 46)
_OUT_Y, _IN_Y = 36.0, 56.0
_FULL_LEVEL = 98.0
_THIN_M = 0.002
_MOST_BUBBLES, _MOST_SENSORS = 70, 4
_METAL = "#C87F4A"
_REGIMES = {
    "idle": ("No heating", "muted"),
    "natural convection": ("Natural convection", "accent"),
    "nucleate boiling": ("Nucleate boiling", "good"),
    "film boiling": ("Film boiling: burn-out", "alarm"),
    "dry": ("The surface is dry", "alarm"),
}
_LEFT, _CENTRE, _RIGHT = (
    Qt.AlignmentFlag.AlignLeft,
    Qt.AlignmentFlag.AlignHCenter,
    Qt.AlignmentFlag.AlignRight,
)


class Schematic(QWidget):
    """The figures are the instruments' own, faults and all.

    The boiling and the liquid's level are drawn only where a simulation knows them.
    """

    def __init__(self, rig: Rig) -> None:
        super().__init__()
        self._rig, section = rig, rig.section
        self._sensors = section.sensors[:_MOST_SENSORS]
        # Thermometers that do not read alike lie one below another, along the path of the heat.
        self._stacked = len(self._sensors) > 1 and not section.reads_alike
        self._vessel = QRectF(2, 22, 196, 128 if self._stacked else 190)
        if self._stacked:
            self._body = QRectF(78, 146, 44, 68)
        elif not section.shape.cylinder:
            self._body = QRectF(60, 146, 80, 7)
        else:
            self._body = QRectF(24, 140, 152, 3 if section.shape.size_m < _THIN_M else 14)
        self._truth: dict[str, Any] = {}
        self._status, self._heater = Status(), Heater(Heat.UNKNOWN)
        self._fresh, self._frame = False, 0
        self.setAccessibleName("Schematic of the rig")
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        theme().changed.connect(self.update)

    def sizeHint(self) -> QSize:
        return QSize(int(_WIDTH), int(_HEIGHT))

    @property
    def regime(self) -> str:
        return self._regime()[0]

    def show_status(self, status: Status, now: Condition) -> None:
        """Old readings must not pass for new, so there are none unless they are fresh."""
        self._status, self._heater = status if now.fresh else Status(), now.heater
        self._truth, self._fresh = self._status.truth or {}, now.fresh
        self._frame += 1
        if self.isVisible():
            self.setAccessibleDescription(f"{self.regime}; {self._pressure()}")
            self.update()

    def paintEvent(self, _: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            scale = min(self.width() / _WIDTH, self.height() / _HEIGHT)
            painter.translate((self.width() - scale * _WIDTH) / 2, 0)
            painter.scale(scale, scale)
            dry = min(self._body.bottom() + 2, self._vessel.bottom())
            level = dry + (_FULL_LEVEL - dry) * self._truth.get("wetted", 1.0)
            self._draw_vessel(painter, level)
            self._draw_boiling(painter, level)
            self._draw_section(painter)
            self._draw_cooling(painter)
            self._write_readings(painter)

    def _regime(self) -> tuple[str, str]:
        if not self._fresh:
            return "No live readings", "muted"
        return _REGIMES.get(self._truth.get("regime", ""), (f"Rig {self._rig.name}", "text"))

    def _draw_vessel(self, painter: QPainter, level: float) -> None:
        colours, vessel = theme().colours, self._vessel
        painter.save()
        painter.setClipRect(QRectF(0, level, _WIDTH, _HEIGHT))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colours.accent_tint))
        painter.drawRoundedRect(vessel, 16, 16)
        painter.restore()
        painter.setPen(QPen(QColor(colours.accent), 1))
        painter.drawLine(QLineF(vessel.left(), level, vessel.right(), level))
        painter.save()
        if self._is_open:
            painter.setClipRect(QRectF(0, vessel.top() + 16, _WIDTH, _HEIGHT))
        painter.setPen(QPen(QColor(colours.muted), 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRoundedRect(vessel, 16, 16)
        painter.restore()

    def _draw_boiling(self, painter: QPainter, level: float) -> None:
        colours, regime, body = theme().colours, self._truth.get("regime"), self._body
        painter.setPen(QPen(QColor(colours.accent), 1))
        painter.setBrush(QColor(colours.card))
        if regime == "film boiling":
            painter.drawRoundedRect(
                QRectF(body.left() - 6, body.top() - 8, body.width() + 12, 14), 7, 7
            )
        if regime in ("nucleate boiling", "film boiling"):
            share = min(1.0, self._truth.get("critical_share", 0.0))
            count, size = (6, 7.0) if regime == "film boiling" else _bubbles(share)
            sites = random.Random(0)
            for _ in range(math.ceil(count * body.width() / 152)):
                across, risen = sites.random(), (sites.random() + 0.17 * self._frame) % 1
                radius = size * (0.5 + 0.5 * risen) * sites.uniform(0.7, 1.2)
                x = body.left() + 4 + across * (body.width() - 8)
                y = body.top() - risen * (body.top() - level - radius)
                painter.drawEllipse(QPointF(x, y), radius, radius)
        elif regime == "natural convection":
            for x in range(int(body.left()) + 8, int(body.right()), 28):
                heights = range(int(level) + 8, int(body.top()) - 2, 2)
                if plume := [QPointF(x + 2.5 * math.sin(y / 4 + self._frame), y) for y in heights]:
                    painter.drawPolyline(*plume)

    def _draw_section(self, painter: QPainter) -> None:
        colours, body = theme().colours, self._body
        painter.setPen(
            QPen(QColor(colours.warning if self._heater.power_w else colours.muted), 1.5)
        )
        y = body.bottom() - 4 if self._stacked else body.center().y()
        corners = ((body.right(), y), (216, y), (216, 172), (236, 172))
        painter.drawPolyline(*(QPointF(*corner) for corner in corners))
        painter.setPen(QPen(QColor(colours.text), 1))
        painter.setBrush(QColor(colours.alarm if self._regime()[1] == "alarm" else _METAL))
        painter.drawRoundedRect(body, 3, 3)
        painter.setBrush(QColor(colours.text))
        for place in self._sensor_places().values():
            painter.drawEllipse(place, 1.5, 1.5)

    def _draw_cooling(self, painter: QPainter) -> None:
        if self._rig.bath is None:
            return
        colours = theme().colours
        coil = [QPointF(178 - 9 * n, _IN_Y if n % 2 else _OUT_Y + 7) for n in range(9, 0, -1)]
        painter.setPen(QPen(QColor(colours.accent), 2))
        painter.drawPolyline(
            QPointF(308, _BATH.top()),
            QPointF(308, _OUT_Y),
            QPointF(92, _OUT_Y),
            *coil,
            QPointF(246, _IN_Y),
            QPointF(246, _BATH.top()),
        )
        painter.setPen(QPen(QColor(colours.muted), 2))
        painter.setBrush(tinted(colours.accent, 0.1))
        painter.drawRoundedRect(_BATH, 6, 6)

    def _write_readings(self, painter: QPainter) -> None:
        def write(
            x: float, y: float, text: str, side: Qt.AlignmentFlag, tone: str = "text", px: int = 12
        ) -> None:
            font = QFont(self.font())
            font.setPixelSize(px if tone != "muted" or px > 12 else 10)
            font.setBold(px > 12)
            painter.setFont(font)
            painter.setPen(QColor(getattr(theme().colours, tone)))
            left = x - {_LEFT: 0, _CENTRE: 150, _RIGHT: 300}[side]
            painter.drawText(QRectF(left, y, 300, 18), side.value, text)

        rig, operating = self._rig, self._status.operating
        words, tone = self._regime()
        write(2, 1, words, _LEFT, tone, 14)
        write(12, 34, self._pressure(), _LEFT)
        if rig.named("vapour"):
            write(12, 64, "vapour", _LEFT, "muted")
            write(12, 76, self._reading("vapour"), _LEFT)
        surface = f"surface {_figure(operating.t_wall_c, 1, ' °C')}"
        if self._stacked:
            for name, place in self._sensor_places().items():
                write(74, place.y() - 8, self._value(name, 1, " °C"), _RIGHT)
            write(127, 153, rig.section.word, _LEFT, "muted")
            write(127, 165, _figure(operating.t_wall_c, 1, " °C"), _LEFT)
            write(127, 179, "at its surface", _LEFT, "muted")
        else:
            for name, place in self._sensor_places().items():
                write(place.x(), 157, self._value(name, 1), _CENTRE)
            if self._sensors:
                write(100, 172, f"{rig.section.word}, °C", _CENTRE, "muted")
            else:
                write(100, 160, surface, _CENTRE)
        if rig.named("liquid") and self._stacked:
            write(8, 112, "liquid", _LEFT, "muted")
            write(8, 124, self._reading("liquid"), _LEFT)
        elif rig.named("liquid"):
            write(100, 191, f"liquid {self._reading('liquid')}", _CENTRE)
        if rig.bath:
            write(134, 60, "condenser", _CENTRE, "muted")
            write(_BATH.center().x(), 107, "bath", _CENTRE, "muted")
            write(_BATH.center().x(), 121, self._reading("bath", 1), _CENTRE)
        else:
            write(190, 36, "open to the air" if self._is_open else "sealed", _RIGHT, "muted")
        if rig.named("condenser-out"):
            write(308, 19, f"out {self._reading('condenser-out')}", _RIGHT)
        if rig.named("condenser-in"):
            write(205, 39, f"in {self._reading('condenser-in')}", _LEFT)
        if rig.aux_heater and not rig.bath and self._fresh:
            write(205, 104, "pool heater, set to", _LEFT, "muted")
            write(205, 117, _figure(self._status.set.aux_set_v or 0, 0, " V"), _LEFT)
        write(241, 165, "heater", _LEFT, "muted")
        write(241, 178, _figure(operating.power_w, 0, " W"), _LEFT)
        if rig.named("voltage"):
            write(241, 194, self._reading("voltage", 1, " V"), _LEFT)
        flux = _figure(operating.q_kw_m2, 1, " kW/m²")
        if "critical_share" in self._truth:
            flux += f", {100 * max(0.0, self._truth['critical_share']):.0f} % of true critical"
        write(2, 218, flux, _LEFT)
        write(314, 218, f"ΔT {_figure(operating.superheat_k, 1, ' K')}", _RIGHT)

    @property
    def _is_open(self) -> bool:
        return POOLS[self._rig.pool.kind].can_degas

    def _sensor_places(self) -> dict[str, QPointF]:
        body, names = self._body, self._sensors
        if self._stacked:
            down = sorted(names, key=lambda name: self._rig.channels[name].depth_mm or 0.0)
            return {name: QPointF(body.left() + 8, 161 + 15 * n) for n, name in enumerate(down)}
        pitch = max(42.0, (body.width() + 16) / max(1, len(names)))
        first = body.center().x() - pitch * (len(names) - 1) / 2
        return {name: QPointF(first + pitch * n, body.bottom() - 3) for n, name in enumerate(names)}

    def _pressure(self) -> str:
        if self._rig.named("pressure"):
            return self._reading("pressure", 1, " kPa")
        return _figure(self._status.operating.p_kpa, 1, " kPa")

    def _reading(self, role: Role, decimals: int = 2, unit: str = " °C") -> str:
        return self._value(next(iter(self._rig.named(role)), ""), decimals, unit)

    def _value(self, name: str, decimals: int, unit: str = "") -> str:
        if name in self._status.faults:
            return "bad"
        return _figure(self._status.readings.get(name), decimals, unit)


def _figure(value: float | None, decimals: int, unit: str) -> str:
    return "–" if value is None else f"{value:z.{decimals}f}{unit}"


def _bubbles(critical_share: float) -> tuple[int, float]:
    """How many to draw over a whole tube, and how large."""
    vigour = math.sqrt(max(0.0, critical_share))
    return 3 + int(_MOST_BUBBLES * vigour), 2.0 + 4.0 * vigour**2
