"""A leak or vacuum test, followed live. `boilrig prepare` reads the rig, in its own process."""

from typing import Any

import pyqtgraph as pg
from PyQt6.QtWidgets import QSizePolicy

from control.durations import duration
from gui.json_stream import JsonStream
from gui.plots import Plot
from gui.signals import signal
from gui.theme import theme
from gui.widgets import Card, column, label
from gui.words import phrase

_MOST_DRAWN = 4000
_CLOSE_UP_SHARE = 0.012


class PressureCard(Card):
    """`finished` carries the last line of `boilrig prepare --json`; `failed`, why there is none."""

    finished = signal(dict)
    failed = signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.reading = label("", "heading")
        self.verdict = label(wrap=True)
        self.verdict.setMinimumHeight(2 * self.verdict.fontMetrics().lineSpacing())
        self.plot = Plot("Time (min)", "Pressure (kPa)")
        self.plot.setMinimumHeight(140)
        self.plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._line = self.plot.plot([], [], antialias=True)
        self.body.addLayout(column(self.reading, self.verdict, (self.plot, 1)))
        self._process: JsonStream | None = None
        self._last: dict[str, Any] = {}
        self._trace: list[tuple[float, float]] = []
        self._close_up = self._simulated = False
        self.clear()
        theme().changed.connect(self._restyle)
        self._restyle()

    @property
    def running(self) -> bool:
        return self._process is not None

    def clear(self) -> None:
        self._last, self._trace = {}, []
        self._line.setData([], [])
        self.reading.setText("Boiler pressure")
        self.verdict.setText("A leak or vacuum test shows here as it runs.")

    def start(self, arguments: list[str], *, simulated: bool) -> None:
        self.stop()
        self.clear()
        self._close_up, self._simulated = "leak" in arguments, simulated
        self.verdict.setText("Opening the pressure transducer…")
        self._process = JsonStream(self, arguments)
        self._process.sampled.connect(self._take)
        self._process.ended.connect(self._end)

    def stop(self) -> None:
        """The process only reads, so it may be ended at any moment."""
        if process := self._release():
            process.kill()
            self.verdict.setText("Stopped before it had a result.")

    def _release(self) -> JsonStream | None:
        process, self._process = self._process, None
        if process:
            process.deleteLater()
        return process

    def _take(self, samples: list[dict[str, Any]]) -> None:
        for sample in samples:
            self._show(sample)

    def _show(self, sample: dict[str, Any]) -> None:
        self._last = sample
        p_kpa, t_c = sample["p_kpa"], sample["t_c"]
        figures = [
            *(["SIMULATED"] if self._simulated else []),
            "no pressure reading" if p_kpa is None else f"{p_kpa:z.1f} kPa",
            *([] if t_c is None else [f"{t_c:z.2f} °C"]),
            duration(sample["elapsed_s"]),
        ]
        self.reading.setText("  ·  ".join(figures))
        self.verdict.setText(phrase(sample["text"]))
        if p_kpa is None:
            return
        self._trace.append((sample["elapsed_s"] / 60, p_kpa))
        if len(self._trace) > _MOST_DRAWN:
            half = _MOST_DRAWN // 2
            self._trace[:half] = self._trace[:half:2]
        self._line.setData(*zip(*self._trace, strict=True))
        self.plot.show_all()
        if self._close_up:  # a leak is a few kPa in a thousand
            self.plot.setYRange(p_kpa * (1 - _CLOSE_UP_SHARE), p_kpa * (1 + _CLOSE_UP_SHARE))

    def _end(self, cause: str) -> None:
        self._release()
        if self._last.get("final"):
            self.finished.emit(self._last)
        else:
            self.verdict.setText("The test could not be made.")
            self.failed.emit(cause)

    def _restyle(self) -> None:
        self._line.setPen(pg.mkPen(theme().series(0), width=1.5))
