"""A quantity's recent past, at constant cost per sample."""

from collections import deque
from typing import Generic, TypeVar

Value = TypeVar("Value")

_ROUNDING_S = 1e-6


class History(Generic[Value]):
    """The `values` later than `span_s` before the latest, oldest first, and their `times`."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self.times: deque[float] = deque()
        self.values: deque[Value] = deque()
        self.before: tuple[float, Value] | None = None
        """The time and value just before those. None until the span is full."""

    def add(self, t: float, value: Value) -> tuple[float, Value]:
        """The seconds since `before`, and its value. Until there is one, nothing has moved."""
        times, values, horizon = self.times, self.values, t - self._span_s + _ROUNDING_S
        times.append(t)
        values.append(value)
        while times and times[0] <= horizon:
            self.before = times.popleft(), values.popleft()
        if self.before is None:
            return self._span_s, value
        return t - self.before[0], self.before[1]

    def forget_before(self, t: float) -> None:
        while self.times and self.times[0] < t:
            self.before = self.times.popleft(), self.values.popleft()


class Envelope:
    """The least and greatest value over the last `span_s`, and the one in force just before."""

    def __init__(self, span_s: float, first: float = 0.0) -> None:
        self._span_s = span_s
        self._latest = first
        # Earlier values beyond all that came after them, each with the time it was replaced at.
        self._highs: deque[tuple[float, float]] = deque()
        self._lows: deque[tuple[float, float]] = deque()
        self.low = self.high = first

    def add(self, t: float, value: float) -> None:
        highs, lows, before = self._highs, self._lows, self._latest
        self._latest = value
        if value < before:
            highs.append((t, before))
            while lows and lows[-1][1] >= value:
                lows.pop()
        elif value > before:
            lows.append((t, before))
            while highs and highs[-1][1] <= value:
                highs.pop()
        elif not (highs or lows):
            return
        horizon = t - self._span_s
        while highs and highs[0][0] <= horizon:
            highs.popleft()
        while lows and lows[0][0] <= horizon:
            lows.popleft()
        self.high = highs[0][1] if highs else value
        self.low = lows[0][1] if lows else value


class Persistence:
    """How long each of several conditions has held without a break."""

    def __init__(self) -> None:
        self.since: dict[str, float] = {}
        """When each condition that holds began to."""

    def lasted(self, name: str, holds: bool, t: float, seconds: float) -> bool:
        if holds:
            return t - self.since.setdefault(name, t) >= seconds - _ROUNDING_S
        if self.since:
            self.since.pop(name, None)
        return False

    def age(self, name: str, t: float) -> float:
        return t - self.since.get(name, t)
