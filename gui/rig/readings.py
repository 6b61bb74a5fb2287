"""The Readings tab: every channel with no run, its trend, and the traffic behind it."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QPlainTextEdit, QTabWidget, QWidget

from daq.rig.model import Rig
from gui.json_stream import JsonStream
from gui.launcher import tail
from gui.plots import Plot
from gui.rig.editing import Editing
from gui.rig.trend import Reading, Trend
from gui.signals import signal
from gui.tables import Column, Table
from gui.theme import theme
from gui.widgets import Card, Notice, button, column, holder, label, row, text_box
from gui.words import sentence, shown

_IDLE = (
    "Reads the channels with the settings on this page, saved or not. No output is set, and "
    "nothing is stored."
)
_ASK = "Warm one thermocouple in your hand, to see which channel it is."
_SILENT_S = 12.0  # twice the longest that `monitor` waits for a sample
_MOST_CURVES = 40
_TRAFFIC_BYTES = 40_000
_LEAST_SPAN_K = 2.0  # or noise would fill the trend, and look like a warm hand


class ReadingsTab(QWidget):
    """`when_free` calls back once the rig is sound and its instruments may be taken."""

    shown_readings = signal(object)
    stopped = signal()

    def __init__(self, editing: Editing, when_free: Callable[[Callable[[], None]], None]) -> None:
        super().__init__()
        self._editing, self._when_free = editing, when_free
        self.monitor: JsonStream | None = None
        self._trace = Path()
        self._rig: Rig | None = None
        self._read_as: object = None
        self._trend, self._heard_at = Trend(), 0.0
        self._instruments: dict[str, Any] = {}
        self._curves: dict[str, pg.PlotDataItem] = {}
        self._again = False
        self.start = button("Start reading", self._start, "primary")
        self.stop_button = button("Stop", self.stop)
        self.zero = button("Set the changes to zero", self._zero)
        self.state, self.notice = label(_IDLE, wrap=True), Notice()
        self.table = Table("Readings", self._columns(), _look, single=True)
        self.moved, self.drawn = label(_ASK, "strong", wrap=True), label(role="muted", wrap=True)
        self.plot = Plot("Time (s)", "Change (K)")
        self.traffic = text_box("Traffic")
        self.traffic.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.identities = label(wrap=True)
        self.views = QTabWidget()
        self.views.addTab(holder(column(self.plot, self.drawn), 8), "Trend")
        key = label(
            "> marks a command, and < marks a reply. Scroll up to stop the updates.",
            "muted",
            wrap=True,
        )
        self.views.addTab(holder(column(self.traffic, key), 8), "Traffic")
        self.views.addTab(holder(column(self.identities, None), 12), "Instruments")

        top = row(self.start, self.stop_button, self.zero, (self.state, 1))
        both = row((Card("", self.moved, self.table), 11), (self.views, 9))
        self.setLayout(column(top, self.notice, (both, 1)))
        self._watch = QTimer(self)
        self._watch.timeout.connect(self._show_state)
        self.views.currentChanged.connect(self._show_view)
        self.table.picked.connect(self._show_view)
        theme().changed.connect(self._show_view)
        editing.changed.connect(self._show_state)
        self._show_state()

    def stop(self) -> None:
        self._again = False
        if self.monitor:
            self.monitor.stop()
            self._show_state()

    def _columns(self) -> list[Column]:
        return [
            Column("Channel", lambda r: r.channel),
            Column("Wired to", lambda r: self._wiring(r.channel)),
            Column("Value", lambda r: r.value, "z.3f"),
            Column("", lambda r: r.unit),
            Column("Change", lambda r: r.change, "+z.2f"),
            Column("Raw", lambda r: r.raw, "z#.6g"),
            Column(" ", lambda r: r.raw_unit),
            Column("Age, s", lambda r: r.age_s, ".1f"),
            Column("Fault", lambda r: r.fault),
        ]

    def _wiring(self, name: str) -> str:
        channel = self._rig.channels[name] if self._rig else None
        return f"{channel.instrument} {shown(channel.input)}".strip() if channel else ""

    def _start(self) -> None:
        if self.monitor:
            self.monitor.stop()
            self._again = True
            self._show_state()
        else:
            self._when_free(self._read)

    def _read(self) -> None:
        if self.monitor is None:
            self._forget()
            self._rig, self._read_as = self._editing.rig, self._editing.draft.data()
            rig_file = self._editing.scratch_copy()
            self._trace = rig_file.with_name("trace.log")
            arguments = ["monitor", str(rig_file), "--json", "--trace", str(self._trace)]
            self.monitor = JsonStream(self, arguments)
            self.monitor.sampled.connect(self._take)
            self.monitor.ended.connect(self._end)
            self.table.setFocus()
            self._watch.start(1000)
        self._show_state()

    def _end(self, cause: str) -> None:
        if self.monitor:
            self.monitor.deleteLater()
        self.monitor, again, self._again = None, self._again, False
        self._watch.stop()
        self._forget()
        self._show_state()
        self.notice.say(cause and f"The readings have ended. {sentence(cause)}", "alarm")
        self.stopped.emit()
        if again:
            self._start()

    def _forget(self) -> None:
        """An old reading must not pass for a present one."""
        self._trend, self._heard_at, self._instruments = Trend(), 0.0, {}
        self.traffic.clear()
        self._show()

    def _take(self, samples: list[dict[str, Any]]) -> None:
        for sample in samples:
            self._trend.add(sample)
        self._instruments, self._heard_at = samples[-1]["instruments"], time.monotonic()
        self._show()
        self._show_state()

    def _zero(self) -> None:
        self._trend.zero()
        self._show()

    def _show(self) -> None:
        readings = self._trend.readings()
        self.table.show_rows(readings)
        self.shown_readings.emit({each.channel: each.words for each in readings})
        self.moved.setText(_ASK)
        if odd := self._trend.odd_one_out():
            where = self._wiring(odd.channel)
            self.moved.setText(f"Largest change: {odd.channel}, on {where}, by {odd.change:+.1f} K")
        self.identities.setText(
            "\n".join(
                f"{'✗' if said['problem'] else '✓'} {name}: {said['problem'] or said['identity']}"
                for name, said in self._instruments.items()
            )
        )
        self._show_view()

    def _show_state(self) -> None:
        monitor, silent_s = self.monitor, time.monotonic() - self._heard_at
        reading = monitor is not None and not monitor.stopping
        outdated = reading and self._read_as != self._editing.draft.data()
        self.start.setText("Read with the changes" if outdated else "Start reading")
        self.start.setEnabled(monitor is None or outdated)
        self.stop_button.setEnabled(reading)
        self.zero.setEnabled(reading and bool(self._heard_at))
        if monitor is None:
            self.state.setText(_IDLE)
            return
        rig = "the emulated rig" if self._rig and self._rig.emulation else "the rig"
        going = (
            f"Reading {rig}. The reading stops when you leave this page."
            if self._heard_at
            else "Connecting…"
        )
        self.state.setText(going if reading else "Closing the instruments…")
        found = self._instruments.items()
        doubts = [f"{name}: {sentence(said['problem'])}" for name, said in found if said["problem"]]
        if self._heard_at and silent_s > _SILENT_S:
            doubts.insert(0, f"No reading for {silent_s:.0f} s: the values shown are old.")
        if outdated:
            doubts.insert(
                0, "You have changed the settings. These readings still use the old settings."
            )
        self.notice.say("\n".join(doubt[:300] for doubt in doubts[:3]), "warning")

    def _show_view(self) -> None:
        bar = self.traffic.verticalScrollBar()
        if self.views.currentIndex() == 0:
            self._draw()
        elif (
            self.views.currentIndex() == 1 and self.monitor and bar and bar.value() == bar.maximum()
        ):
            with contextlib.suppress(OSError), self._trace.open("rb") as file:
                lines = tail(file, _TRAFFIC_BYTES).split("\n")
                whole = lines[file.tell() > _TRAFFIC_BYTES : -1]
                self.traffic.setPlainText("\n".join(whole))
            bar.setValue(bar.maximum())

    def _draw(self) -> None:
        """The chosen channel, or else the one that has moved, among the others of its unit."""
        trend, colours = self._trend, theme().colours
        bold = next(iter(self.table.chosen()), None) or trend.odd_one_out()
        unit = bold.unit if bold else "°C"
        names = [each.channel for each in trend.readings() if each.unit == unit][:_MOST_CURVES]
        names = list(dict.fromkeys([*names, *([bold.channel] if bold else [])]))
        for name in self._curves.keys() - names:
            self.plot.removeItem(self._curves.pop(name))
        for name in names:
            if name not in self._curves:
                self._curves[name] = self.plot.plot(connect="finite")
            chosen = bold is not None and name == bold.channel
            curve, origin = self._curves[name], trend.origins.get(name, 0.0)
            curve.setData(np.array(trend.times_s), np.array(trend.values[name]) - origin)
            curve.setPen(
                pg.mkPen(colours.accent if chosen else colours.muted, width=1 + 2 * chosen)
            )
            curve.setZValue(chosen)
        self.plot.setLimits(minYRange=_LEAST_SPAN_K if unit == "°C" else None)
        self.plot.set_titles("Time (s)", f"Change ({'K' if unit == '°C' else unit or 'as read'})")
        others = "temperatures" if unit == "°C" else "channels of its unit"
        self.drawn.setText(
            f"Thick line: {bold.channel}. Thin lines: the other {others}."
            if bold
            else "Every temperature. Choose a row to see that channel."
        )


def _look(reading: Reading) -> tuple[str, str]:
    return "alarm" if reading.fault else "", reading.fault
