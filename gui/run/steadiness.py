"""Why a point is not taken yet; or, for a picked point, the evidence that it was steady."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from operator import itemgetter

import numpy as np
from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QLabel, QProgressBar, QSizePolicy, QWidget

from analysis import palette
from boiling.arrays import Floats
from control.durations import duration
from control.quality.flags import FLAGS
from control.steering.status import Status
from daq.records import Point
from daq.rig.model import Rig
from daq.store.schema import quoted
from gui.client import RunClient
from gui.run.facts import conditions
from gui.run.history import Trace
from gui.run.strip import Feed, Strip, Window, channel_colours
from gui.signals import signal
from gui.tables import Column, Table
from gui.theme import theme
from gui.widgets import Card, button, column, holder, label, row, scrolling, set_tone
from gui.words import phrase

MET, UNMET = "✓", "✗"
JUDGED = ("recording", "manual", "logging", "calibrating")
"""The phases in which steadiness matters."""
_MAX_BARS = 24
_FACTS = (Column("What", itemgetter(0)), Column("Value", itemgetter(1)))


class SpreadBars(QWidget):
    """Each channel's spread as a bar. The tick, two thirds along, is the band."""

    def __init__(self, rig: Rig) -> None:
        super().__init__()
        self._rig, self._band_k, self._begun = rig, 1.0, False
        self.spreads_k: Mapping[str, float] = {}
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setAccessibleName("Spread of each channel")

    def show_spreads(self, spreads_k: Mapping[str, float], band_k: float, *, begun: bool) -> None:
        """Until the window has `begun`, as in a ramp, a spread of zero says nothing."""
        worst = set(sorted(spreads_k, key=spreads_k.__getitem__)[-_MAX_BARS:])
        self.spreads_k = {name: spread for name, spread in spreads_k.items() if name in worst}
        self._band_k, self._begun = band_k, begun
        self.setFixedHeight(len(worst) * (self.fontMetrics().height() + 1))
        self.setAccessibleDescription(
            ", ".join(f"{self._rig.label(n)} {self._figure(k)}" for n, k in self.spreads_k.items())
        )
        self.update()

    def _figure(self, spread_k: float) -> str:
        verdict = MET if spread_k < self._band_k else UNMET
        return f"{spread_k:.3f} K {verdict}" if self._begun else "not yet"

    def paintEvent(self, _: QPaintEvent | None) -> None:
        painter, colours, metrics = QPainter(self), theme().colours, self.fontMetrics()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        names = {name: self._rig.label(name) for name in self.spreads_k}
        left = 20 + min(
            self.width() // 3, max(map(metrics.horizontalAdvance, ["", *names.values()]))
        )
        length = self.width() - left - metrics.horizontalAdvance(f"88.888 K {MET}")
        own = channel_colours(self._rig)
        middle, height = Qt.AlignmentFlag.AlignVCenter, metrics.height() + 1
        for n, (name, spread) in enumerate(self.spreads_k.items()):
            line = QRectF(0, n * height, self.width(), height)
            y, within = line.center().y(), spread < self._band_k
            verdict = QColor(colours.good if within else colours.warning)
            painter.fillRect(QRectF(0, y - 1.5, 10, 3), QColor(own.get(name, colours.accent)))
            painter.setPen(QColor(colours.text))
            text = metrics.elidedText(names[name], Qt.TextElideMode.ElideRight, left - 16)
            painter.drawText(line.adjusted(14, 0, 0, 0), middle, text)
            share = min(1.0, spread / (1.5 * self._band_k))
            painter.fillRect(QRectF(left, y - 3, length, 6), QColor(colours.border))
            fill = verdict if within else QColor(palette.ORANGE)
            painter.fillRect(QRectF(left, y - 3, length * share, 6), fill)
            painter.fillRect(QRectF(left + length / 1.5, y - 6, 1.5, 12), QColor(colours.text))
            painter.setPen(verdict if self._begun else QColor(colours.muted))
            painter.drawText(line, middle | Qt.AlignmentFlag.AlignRight, self._figure(spread))


class SteadyPanel(Card):
    unpicked = signal()

    def __init__(self, client: RunClient) -> None:
        super().__init__()
        self._client = client
        self.judged: Window | None = None
        self._feed: Feed | None = None
        self._watched: list[str] = []
        self._trace: Trace | None = None
        self.heading, self.summary = label(role="heading"), label(wrap=True)
        self.back = button("Show live values", self.unpicked.emit, "flat")
        self.bar, self.bars = QProgressBar(), SpreadBars(client.rig)
        self.bar.setTextVisible(False)
        self.bar.setAccessibleName("Share of the window that is steady")
        self.checks: list[QLabel] = []
        self._checks = column(spacing=3)
        self.plot = Strip("Offset (K)", timed=True, least_span=0.0)
        self.plot.setMouseEnabled(x=False, y=False)
        self.plot.setMinimumHeight(125)
        self.plot.setMaximumHeight(320)
        self.facts = Table("Facts", _FACTS, lambda fact: ("", fact[1]))
        if (header := self.facts.horizontalHeader()) is not None:
            header.hide()
        parts = self.bars, (self.plot, 10), self._checks, (self.facts, 100)
        content = column(self.summary, self.bar, *parts, None, spacing=5)
        inside = holder(content)
        content.setContentsMargins(0, 0, 4, 0)
        self.body.setSpacing(4)
        self.body.setContentsMargins(12, 10, 8, 6)
        self.body.addLayout(row(self.heading, None, self.back))
        self.body.addWidget(scrolling(inside), 1)
        self.setMinimumWidth(270)
        theme().changed.connect(self._redraw)

    def show_status(self, status: Status, *, fresh: bool) -> None:
        steady, now_s = status.steady, status.elapsed_s
        self.heading.setText("Steady state" if status.running else "This run")
        self.back.hide()
        troubles = [
            (False, f"{self._client.rig.label(name)} {verb}: {cause}")
            for verb, causes in (("is left out", status.dropped), ("has no reading", status.faults))
            for name, cause in causes.items()
            if fresh and name in self._client.rig.channels
        ]
        if not (steady and fresh and status.phase in JUDGED):
            self.summary.setText(_idle_text(status, fresh=fresh))
            self._show(None, troubles)
            self._list(conditions(self._client))
            return
        length_s, left_s = steady.window_s, steady.remaining_s
        rule = f"under {steady.band_k:g}\u00a0K for {duration(length_s)}"
        self.summary.setText(
            f"Steady: every spread has been {rule}."
            if steady.steady
            else f"At least {duration(left_s)} more. Every spread must stay {rule}."
        )
        self.bar.setValue(round(100 * max(0.0, 1 - left_s / length_s)))
        set_tone(self.bar, "good" if steady.steady else "")
        start_s = now_s if steady.start_s is None else steady.start_s
        window = Window(start_s, now_s, length_s, steady.band_k, steady.spreads_k)
        self._show(window, troubles + [(c.ok, c.text) for c in steady.checks])
        self.bar.show()

    def show_point(self, point: Point) -> None:
        evidence = point.evidence
        self.heading.setText(f"Point {point.id}")
        self.back.setText("Show live values" if self._client.running else "Close")
        self.back.show()
        first_s = evidence.get("first_sample_s", point.elapsed_s)
        start_s = evidence.get("window_start_s")
        start_s = first_s if start_s is None else min(start_s, first_s)
        self.summary.setText(
            f"The mean of the last {evidence.get('samples', 0)} samples (shaded) of a window of "
            f"{duration(point.elapsed_s - start_s)}."
        )
        lines = [(False, f"Excluded: {point.excluded}")] * bool(point.excluded)
        lines += [(False, FLAGS.get(flag, flag)) for flag in point.flags if flag != "excluded"]
        lines += [(check["ok"], check["text"]) for check in evidence.get("checks", ())]
        band_k, spreads_k = evidence.get("band_k", 0.2), evidence.get("spreads_k", {})
        length_s = point.elapsed_s - start_s
        self._show(Window(start_s, point.elapsed_s, length_s, band_k, spreads_k, first_s), lines)
        self.bar.hide()

    def _show(self, window: Window | None, lines: Sequence[tuple[bool, str]]) -> None:
        self.judged = window
        self.facts.setVisible(window is None)
        while len(self.checks) < len(lines):
            self.checks.append(label(wrap=True))
            self._checks.addWidget(self.checks[-1])
        for n, check in enumerate(self.checks):
            check.setVisible(n < len(lines))
            if n < len(lines):
                ok, text = lines[n]
                # A limit in brackets wraps as a whole.
                text = re.sub(r"\(.{0,20}\)$", lambda m: m[0].replace(" ", "\u00a0"), text)
                check.setText(f"{MET if ok else UNMET} {phrase(text)}")
                set_tone(check, "muted" if ok else "warning")
        for part in (self.bars, self.plot):
            part.setVisible(window is not None)
        if window is None:
            self.bar.hide()
            return
        self.bars.show_spreads(window.spreads_k, window.band_k, begun=window.end_s > window.start_s)
        if self._feed is None or self._watched != list(window.spreads_k):
            self._watched, self._trace = list(window.spreads_k), None
            if self._feed:
                self._feed.deleteLater()
            columns = {name: quoted(name) for name in self._watched}
            self._feed = Feed(self, self._client, columns, self._draw)
        if self.isVisible():
            self._feed.want(window.start_s, window.end_s)

    def _list(self, facts: list[tuple[str, str]]) -> None:
        if facts != self.facts.rows:
            self.facts.show_rows(facts)

    def _redraw(self) -> None:
        if self._trace:
            self._draw(self._trace)

    def _draw(self, trace: Trace) -> None:
        """Each channel as an offset, so that one band serves them all."""
        self._trace = trace
        if (window := self.judged) is None:
            return
        offsets = {
            name: values - _centre(values, window.band_k) for name, values in trace.values.items()
        }
        trace = dataclasses.replace(trace, values=offsets)
        own = channel_colours(self._client.rig)
        self.plot.draw(trace, {name: own.get(name, theme().series(0)) for name in offsets})
        # The step's own jump may run off the top; the band has to stay large enough to read.
        reach = window.band_k
        self.plot.frame((-reach, reach))
        start_s = trace.times_s[0] if len(trace.times_s) else window.start_s
        areas = [QRectF(start_s, -window.band_k / 2, window.length_s, window.band_k)]
        if (first_s := window.averaged_from_s) is not None:
            areas.append(QRectF(first_s, -2 * reach, window.end_s - first_s, 4 * reach))
        self.plot.shade(areas, theme().colours.good, 0.13)
        self.plot.show_times(start_s, start_s + max(1.0, window.length_s))


def _centre(values: Floats, band_k: float) -> float:
    """The middle of the latest stretch that fits in the band."""
    backwards = values[np.isfinite(values)][::-1]
    lows, highs = np.minimum.accumulate(backwards), np.maximum.accumulate(backwards)
    middles = ((lows + highs) / 2)[highs - lows < band_k]
    return float(middles[-1]) if middles.size else 0.0


def _idle_text(status: Status, *, fresh: bool) -> str:
    if not status.running:
        if not (status.protocol.takes_points and status.points):
            return "The run has ended."
        return "Select a point, on the curve or in the table, to see its samples."
    if not fresh:
        return "Unknown: there are no recent readings."
    return "This step takes no point."
