"""The preview beside the form."""

import math

import pyqtgraph as pg
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLabel, QTabWidget, QVBoxLayout

from boiling.surface import PLAIN_SURFACE, USUAL_RA_UM
from control.campaign.setup import CRITICAL_SHARE, Setup
from control.durations import rough
from control.procedures.contract import procedure_of
from gui.key import Entry, Key
from gui.most_power import most_power
from gui.plots import FLUX, SUPERHEAT, Plot, symbol
from gui.setup.forecast import MOST_CURVES, Forecast
from gui.theme import theme
from gui.widgets import Card, Notice, column, holder, label, row, set_tone, text_box
from gui.words import phrase

_NONE = "–"
_NEAR_SHARE = 0.8
_LABEL_ROOM = 1.3


class Preview(Card):
    def __init__(self) -> None:
        super().__init__()
        self.points, self.duration, self.margin = (label(_NONE, "heading") for _ in range(3))
        self.plot = Plot(SUPERHEAT, FLUX)
        self.plot.setLogMode(x=True, y=True)
        self.key = Key()
        self.plot.setMinimumHeight(150)
        self.steps = text_box("The plan, step by step")
        self.tabs = QTabWidget()
        self.tabs.setStyleSheet("QTabWidget::pane { border: none; }")
        self.tabs.addTab(holder(column(self.plot, self.key, spacing=2)), "Expected curve")
        self.tabs.addTab(self.steps, "Plan")
        self.basis = label("", "muted", wrap=True)
        self.warnings = Notice()
        points, time = _figure("Points", self.points), _figure("Rig time, about", self.duration)
        figures = row(points, None, time, None, _figure("Margin to critical flux", self.margin))
        self.body.addLayout(column(figures, (self.tabs, 1), self.basis, self.warnings))
        self._forecast: Forecast | None = None
        theme().changed.connect(self._draw)

    def show_forecast(self, forecast: Forecast | None) -> None:
        """None while the campaign has a fault: an older preview must not pass for this one's."""
        self._forecast = forecast
        self._draw()
        set_tone(self.margin, "")
        if forecast is None:
            for figure in (self.points, self.duration, self.margin):
                figure.setText(_NONE)
            self.steps.clear()
            self.basis.setText("Correct the marked fields to see the preview.")
            self.warnings.say("")
            return
        plan, peak, critical = forecast.plan, forecast.peak_kw_m2, forecast.critical_kw_m2
        self.points.setText(str(plan.points or _NONE))
        self.duration.setText(rough(plan.duration_s) if plan.duration_s else "no set end")
        self.margin.setText("none: crisis test" if forecast.setup.loads.seeks_crisis else _NONE)
        if peak and critical:
            share = peak / critical
            self.margin.setText(f"{1 - share:.0%}".replace("%", " %") if share < 1 else "none")
            tone = "alarm" if share > CRITICAL_SHARE else "warning" if share > _NEAR_SHARE else ""
            set_tone(self.margin, tone)
        self.steps.setPlainText("\n".join(plan.lines()))
        if self.tabs.isTabEnabled(0) != bool(forecast.curves):
            self.tabs.setTabEnabled(0, bool(forecast.curves))
            self.tabs.setCurrentIndex(0 if forecast.curves else 1)
        self.basis.setText(f"{_basis(forecast)} {_power(forecast.setup)}".strip())
        warnings = [phrase(text) for text in forecast.setup.warnings[:3]]
        self.warnings.say("\n".join(warnings), "warning")

    def _draw(self) -> None:
        self.plot.clear()
        self.key.show_entries([])
        entries = []
        if self._forecast is None or not self._forecast.curves:
            return
        for index, curve in enumerate(self._forecast.curves):
            colour = theme().series(index)
            self.plot.plot(*curve.line, pen=pg.mkPen(colour, width=1.5), antialias=True)
            name = f"{curve.p_kpa:.4g} kPa, {curve.t_sat_c:z.1f} °C"
            entries.append(Entry(name, colour, symbol(index)))
            marks = {"symbol": symbol(index), "symbolSize": 7, "symbolBrush": colour}
            self.plot.plot(*curve.points, pen=None, symbolPen=None, **marks)
        self.key.show_entries(entries)
        if critical := self._forecast.critical_kw_m2:
            alarm = theme().colours.alarm
            lowest = "lowest " if len(entries) > 1 else ""
            line = pg.InfiniteLine(
                math.log10(critical),
                angle=0,
                pen=pg.mkPen(alarm, style=Qt.PenStyle.DashLine),
                label=f"{lowest}critical heat flux, {critical:.0f} kW/m²",
                labelOpts={"color": alarm, "position": 0.03, "anchors": [(0, 1), (0, 1)]},
            )
            self.plot.addItem(line)
            fluxes = curve.line[1]
            top = max(_LABEL_ROOM * critical, fluxes[-1])
            self.plot.show_all()
            self.plot.setYRange(math.log10(fluxes[0]), math.log10(top))


def _figure(title: str, figure: QLabel) -> QVBoxLayout:
    figure.setAccessibleName(title)
    return column(label(title, "muted"), figure, spacing=0)


def _power(setup: Setup) -> str:
    power = most_power(setup.rig, setup.highest_kw_m2, setup.loads.key)
    return f"The {setup.section.word} will be heated with {power}." if setup.kind.heats else ""


def _basis(forecast: Forecast) -> str:
    setup = forecast.setup
    if not forecast.curves:
        return ""
    if not procedure_of(setup).expects_boiling:
        text = "An estimate for natural convection; boiling may begin before the last flux."
    else:
        usual = "Cooper's correlation" if setup.surface_model is PLAIN_SURFACE else "eesc-surface"
        model = "the saved fit" if setup.campaign.surface.model else usual
        text = f"An estimate from {model}, for Ra {setup.ra_um or USUAL_RA_UM:g} µm."
        if not setup.flux_foreseen:
            text += " Some of the power is lost, so the points' fluxes are not known beforehand."
        if setup.kind.planned and procedure_of(setup).flux_order != "down":
            text += " With rising flux, the superheat is higher than this until boiling begins."
    if len(set(setup.pressures_kpa)) > MOST_CURVES:
        text += f" Only the first {MOST_CURVES} pressures are drawn."
    return text
