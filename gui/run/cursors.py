"""Cursors across the strip charts. They read the stored sample, not the thinned line."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PyQt6.QtCore import QObject

from gui.run.history import History
from gui.run.marks import Reading
from gui.run.strip import Strip
from gui.run.time_axis import clock, local_time
from gui.tasks import Latest

Row = Mapping[str, float | None]
Legend = Mapping[Strip, Mapping[str, tuple[str, str]]]
"""For each strip, its lines' labels and colours, by name."""
UTC = ":utc"


class Cursors(QObject):
    """One follows the mouse or the keys. Once another is pinned, differences are shown as well."""

    def __init__(
        self,
        parent: QObject,
        strips: Sequence[Strip],
        source: Callable[[], tuple[History, Legend]],
        say: Callable[[str], object],
    ) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._strips, self._source, self._say = strips, source, say
        self._at_s: float | None = None
        self._pinned_s: float | None = None
        self._reading = Latest(self)
        for strip in strips:
            strip.cursor_moved.connect(self.move)
            strip.cursor_pinned.connect(self.pin)

    def move(self, at_s: float | None) -> None:
        self._at_s = at_s
        history, legend = self._source()
        times = [each for each in (at_s, self._pinned_s) if each is not None]
        self._reading.request(
            lambda: [row for row in map(history.nearest, times) if row],
            partial(self._show, legend),
            self._say,
        )

    def pin(self) -> None:
        """Pin a cursor where the moving one is, or else take the pin away."""
        self._pinned_s = self._at_s if self._pinned_s is None else None
        self.move(self._at_s)

    def _show(self, legend: Legend, rows: Sequence[Row]) -> None:
        times = [row["elapsed_s"] or 0.0 for row in rows]
        for strip in self._strips:
            lines = legend.get(strip, {}).items() if rows else ()
            strip.show_cursors(
                times,
                [Reading(label, _figure(rows, key), colour) for key, (label, colour) in lines],
            )
        words = ""
        if rows:
            words = f"Cursor: {local_time(rows[0][UTC] or 0):%d %b %H:%M:%S}, at {clock(times[0])}"
        if len(rows) > 1:
            words += f"; {clock(abs(times[0] - times[1]))} from the fixed cursor"
        self._say(words)


def _figure(rows: Sequence[Row], key: str) -> str:
    value, *pinned = (row.get(key) for row in rows)
    if value is None:
        return "none"
    return f"{value:z.2f}" + "".join(f" ({value - p:+z.2f})" for p in pinned if p is not None)
