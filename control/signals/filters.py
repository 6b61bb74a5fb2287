"""How fast a noisy reading is moving, and its mean."""

from collections import deque
from collections.abc import Callable, Sequence
from operator import add, sub
from typing import Any

from control.signals.history import History

TOLERANCE = 1e-9
"""Absorbs binary rounding, by which 20.2 − 20.0 would count as less than 0.2."""
_QUICK_S, _SLOW_S = 5.0, 15.0


class Trend:
    """The rate of change over the last `span_s`; zero until that much has been seen."""

    def __init__(self, span_s: float) -> None:
        self._past: History[float] = History(span_s)

    def add(self, t: float, value: float) -> float:
        seconds, earlier = self._past.add(t, value)
        return (value - earlier) / seconds


class Slope:
    """Two running means trail a ramp by their time constants, so their gap gives its rate.

    >>> slope = Slope()
    >>> round([slope.add(1.0, 0.02 * t) for t in range(200)][-1], 5)
    0.02
    """

    def __init__(self) -> None:
        self._means: tuple[float, float] | None = None
        self.rate = 0.0
        """Per second."""

    @property
    def mean(self) -> float | None:
        """The reading, with its noise smoothed."""
        return None if self._means is None else self._means[0]

    def add(self, dt: float, value: float | None) -> float:
        """A bad reading starts it afresh."""
        if value is None:
            self._means, self.rate = None, 0.0
            return 0.0
        quick, slow = self._means or (value, value)
        quick += (value - quick) * dt / (dt + _QUICK_S)
        slow += (value - slow) * dt / (dt + _SLOW_S)
        self._means, self.rate = (quick, slow), (quick - slow) / (_SLOW_S - _QUICK_S)
        return self.rate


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
