"""How fast a noisy reading is moving, and its mean."""

from collections import deque
from collections.abc import Callable, Sequence
from operator import add, sub
from typing import Any

from control.signals.history import History

TOLERANCE = 1e-9
"""Absorbs binary rounding, by which 20.2 − 20.0 would count as less than 0.2."""


class Trend:
    """A reading's change per second over the last `span_s`, after a lag of `smoothing_s`.

    Until the span is full, a smoothed reading counts as having been constant before it began.
    An unsmoothed one gives zero, since it began with a single noisy sample.
    """

    def __init__(self, span_s: float, smoothing_s: float = 0.0) -> None:
        self._past: History[float] = History(span_s)
        self._smoothing_s = smoothing_s
        self.smoothed = 0.0
        """The reading, as of the latest good sample."""

    def add(self, t: float, value: float | None) -> float:
        """A bad reading gives zero, and is then passed over."""
        if value is None:
            return 0.0
        past = self._past
        if self._smoothing_s and past.times:
            dt = t - past.times[-1]
            value = self.smoothed + (value - self.smoothed) * dt / (dt + self._smoothing_s)
        self.smoothed = value
        seconds, earlier = past.add(t, value)
        if self._smoothing_s and past.before is None:
            earlier = past.values[0]
        return (value - earlier) / seconds


class MovingMean:
    """Each channel's mean over the samples later than t − `span_s`, at constant cost."""

    def __init__(self, channels: int, span_s: float) -> None:
        self._span_s = max(span_s - TOLERANCE, TOLERANCE)
        self._rows: deque[tuple[float, Sequence[float | None]]] = deque()
        self._sums = [0.0] * channels
        self._missing = [0] * channels

    def add(self, t: float, values: Sequence[float | None]) -> None:
        rows = self._rows
        rows.append((t, values))
        self._count(values, add)
        while t - rows[0][0] >= self._span_s:
            self._count(rows.popleft()[1], sub)

    def means(self, min_good: float = 0.0) -> list[float | None]:
        """None for a channel whose share of good readings is zero or below `min_good`."""
        n = len(self._rows)
        return [
            total / (n - missing) if n > missing and n - missing >= min_good * n else None
            for total, missing in zip(self._sums, self._missing, strict=True)
        ]

    def _count(self, values: Sequence[float | None], way: Callable[[Any, Any], Any]) -> None:
        if None in values:
            self._missing = [*map(way, self._missing, (value is None for value in values))]
            values = [value or 0.0 for value in values]
        self._sums = [*map(way, self._sums, values)]
