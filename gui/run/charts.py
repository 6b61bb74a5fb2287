"""The strip charts of a whole run."""

import math
from typing import Any

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QAction
from PyQt6.QtWidgets import QCheckBox, QComboBox

from control.campaign.scale import FLUXES
from daq.store.schema import quoted
from gui.client import RunClient
from gui.key import Entry, Key
from gui.run.cursors import UTC, Cursors, Legend
from gui.run.history import History, Trace
from gui.run.limits import chart_limits
from gui.run.strip import Feed, Strip, Window, channel_colours
from gui.settings import recall, remember
from gui.theme import theme
from gui.widgets import (
    Card,
    Notice,
    ShortLabel,
    column,
    menu_button,
    row,
    set_tip,
    without_mnemonic,
)

SPANS = {"Whole run": math.inf, "Last 6 h": 21600.0, "Last hour": 3600.0, "Last 15 min": 900.0}
_STEP = 0.02
_POWER, _P_SET, _POWER_SET = ":power", ":p_set", ":power_set"


class StripCharts(Card):
    """Temperatures, pressure and power. Zooming in reads the samples afresh, in more detail."""

    def __init__(self, client: RunClient) -> None:
        super().__init__()
        self._client, rig = client, client.rig
        self._window: Window | None = None
        self._trace: Trace | None = None
        self._zoom: tuple[float, float] | None = None
        self.span = QComboBox()
        self.span.setAccessibleName("Time shown")
        self.span.addItems(SPANS)
        self.span.setCurrentText(recall("charts/span"))
        self.span.setPlaceholderText("Zoomed")
        self.span.activated.connect(self._span_chosen)
        self._span = self.span.currentText()

        self.clock = QCheckBox("Clock")
        set_tip(self.clock, "The time of day on the axis, instead of the elapsed time")
        self.clock.setChecked(not client.status.simulated)
        self.clock.toggled.connect(self._clock_chosen)

        usual = rig.named(rig.section.roles[0], "liquid", "vapour", "bath", "reference")
        self._channels: dict[str, QAction] = {}
        chooser, menu = menu_button("Channels", {})
        for name, channel in rig.channels.items():
            if channel.quantity == "temperature":
                self._channels[name] = action = QAction(without_mnemonic(rig.label(name)), menu)
                action.setCheckable(True)
                action.setChecked(name in usual or not usual)
                action.triggered.connect(self._choose_channels)
                menu.addAction(action)
        self._pressure = rig.named("pressure")
        self._power = rig.power.sql(quoted) if client.status.protocol.takes_points else None
        # A block's flux is set, and its power is whatever that takes.
        self._power_is_set = rig.section.flux_is_power or (
            client.snapshot.campaign.protocol.step_key != FLUXES
        )
        self.temperatures = Strip("T (°C)", timed=not (self._pressure or self._power), least_span=1)
        self.pressure = Strip("p read (kPa)", timed=not self._power, least_span=4)
        self.power = Strip("Power (W)", timed=True, least_span=10)
        self.key, self.notice = Key(), Notice()
        self.body.setSpacing(2)
        top = row((ShortLabel("heading", "Readings"), 1), self.clock, self.span, chooser)
        self.body.addLayout(column(top, self.notice, self.key, spacing=2))
        self._strips = [self.temperatures]
        self._strips += [self.pressure] * bool(self._pressure) + [self.power] * bool(self._power)
        for strip in self._strips:
            share = 5 if strip is self.temperatures else 4 if strip is self._strips[-1] else 3
            self.body.addWidget(strip, share)
            strip.getViewBox().sigRangeChangedManually.connect(self._zoomed)
            strip.all_wanted.connect(self._span_chosen)
            strip.least_step_s = rig.sample_interval_s
        self.cursor_time = ShortLabel("muted")
        self.body.addWidget(self.cursor_time)
        self.cursors = Cursors(self, self._strips, self._source, self._say_time)
        self._say_time("")
        self._feed: Feed | None = None
        self._choose_channels()
        theme().changed.connect(self._restyle)

    def show_window(self, window: Window | None) -> None:
        """Called on every status, with the window whose band is to be drawn."""
        if window != self._window:
            self._window, trace = window, self._trace
            # A window that ends in a sample yet to be drawn is shaded with it, to spare a painting.
            ahead = window and trace and len(trace.times_s) and window.end_s > trace.times_s[-1]
            if self._zoom or not ahead:
                self._shade()
        if self.isVisible() and self._feed:
            self._show_limits()
            now_s = self._client.status.elapsed_s
            length_s = SPANS[self._span]
            start_s, end_s = self._zoom or (now_s - length_s, now_s)
            self._feed.want(start_s if start_s > 0 else None, min(end_s, now_s))

    def zoom_to(self, span: tuple[float, float] | None) -> None:
        self._zoom = span
        self.span.setCurrentIndex(-1 if span else self.span.findText(self._span))
        if span:
            self._show_times(*span)
        self.show_window(self._window)
        self._draw(self._trace)

    def _choose_channels(self) -> None:
        rig = self._client.rig
        self._shown = [name for name, action in self._channels.items() if action.isChecked()]
        expressions = {name: quoted(name) for name in (*self._shown, *self._pressure)}
        expressions |= {_P_SET: "p_set_kpa", UTC: "utc_s"}
        if self._power:
            expressions[_POWER] = self._power
        if self._power and self._power_is_set:
            expressions[_POWER_SET] = f"q_set_kw_m2 * {rig.section.watts_per_flux!r}"
        if self._feed:
            self._feed.deleteLater()
        self._feed, self._trace = Feed(self, self._client, expressions, self._draw), None
        self._feed.failed.connect(self._unreadable)
        self._restyle()
        self.show_window(self._window)

    def _restyle(self) -> None:
        rig, muted = self._client.rig, theme().colours.muted
        entries = [Entry(rig.label(name), channel_colours(rig)[name]) for name in self._shown]
        if self._pressure or (self._power and self._power_is_set):
            entries.append(Entry("set-point", muted, line=Qt.PenStyle.DashLine))
        self.key.show_entries(entries)
        self._draw(self._trace)

    def _draw(self, trace: Trace | None) -> None:
        if trace is None or not trace.values.keys() >= set(self._shown):
            return
        self._trace = trace
        times = (trace.times_s, trace.values[UTC]) if self.clock.isChecked() else (None,)
        self.notice.hide()
        for strip, lines in self._legend().items():
            coloured = {name: colour for name, (_, colour) in lines.items()}
            strip.getAxis("bottom").show_time_of_day(*times)
            strip.draw(trace, coloured, dashed=_P_SET if strip is self.pressure else _POWER_SET)
            # A limit that is near is brought into view; a far one would flatten the lines.
            ends = [limit.value for limit in strip.limits if limit.tone != "muted"]
            ends += trace.extent(*coloured) or ()
            strip.frame((min(ends), max(ends)) if ends else None)
        if self._zoom is None and len(trace.times_s):
            start_s, end_s = trace.times_s[0], trace.times_s[-1]
            length_s = max(60.0, end_s - start_s)
            # The axis moves in steps, which is calmer and spares laying it out for every sample.
            low, high = self.temperatures.viewRange()[0]
            if not (0 <= start_s - low <= _STEP * length_s and 0 <= high - end_s <= length_s / 10):
                self._show_times(start_s, start_s + (1 + _STEP) * length_s)
        self._shade()

    def _legend(self) -> Legend:
        rig, colours = self._client.rig, theme().colours
        own = channel_colours(rig)
        legend = {self.temperatures: {n: (rig.label(n), own[n]) for n in self._shown}}
        set_point = ("set-point", colours.muted)
        if self._pressure:
            legend[self.pressure] = {self._pressure[0]: ("p", colours.accent), _P_SET: set_point}
        if self._power:
            legend[self.power] = {_POWER: ("power", colours.accent)}
            legend[self.power] |= {_POWER_SET: set_point} if self._power_is_set else {}
        return legend

    def _source(self) -> tuple[History, Legend]:
        assert self._feed is not None
        return self._feed.history, self._legend()

    def _say_time(self, words: str) -> None:
        self.cursor_time.say(words or "Point at a chart to read values. Click to fix a cursor.")

    def _show_limits(self) -> None:
        limits, fresh = self._client.status.limits, self._client.condition.fresh
        for strip, unit in ((self.temperatures, "°C"), (self.pressure, "kPa"), (self.power, "W")):
            strip.show_limits(list(chart_limits(limits, unit, fresh=fresh)))

    def _unreadable(self, words: str) -> None:
        self.notice.say(words, "alarm")

    def _shade(self) -> None:
        window, trace, bands = self._window, self._trace, []
        if window and trace:
            inside = (trace.times_s >= window.start_s) & (trace.times_s <= window.end_s)
            for name in window.spreads_k.keys() & trace.values.keys():
                values = trace.values[name][inside]
                if (values := values[np.isfinite(values)]).size:
                    foot = (values.min() + values.max() - window.band_k) / 2
                    width = window.end_s - window.start_s
                    bands.append(QRectF(window.start_s, foot, width, window.band_k))
        self.temperatures.shade(bands, theme().colours.good)

    def _show_times(self, start_s: float, end_s: float) -> None:
        for strip in self._strips:
            strip.show_times(start_s, end_s)

    def _zoomed(self) -> None:
        box: Any = self.sender()
        self.zoom_to(tuple(box.viewRange()[0]))

    def _clock_chosen(self) -> None:
        self._draw(self._trace)
        self._show_times(*self.temperatures.viewRange()[0])

    def _span_chosen(self) -> None:
        self._span = self.span.currentText() or self._span
        remember("charts/span", self._span)
        self.zoom_to(None)
