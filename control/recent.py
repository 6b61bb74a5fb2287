"""A quantity's recent past, at constant cost per sample."""

from collections import deque
from typing import Generic, TypeVar

Value = TypeVar("Value")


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


class Past(Generic[Value]):
    """What a value was `span_s` ago."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._past: deque[tuple[float, Value]] = deque()
        self._then: tuple[float, Value] | None = None

    def add(self, t: float, value: Value) -> tuple[float, Value]:
        """The seconds since then, and the value then. Until that long has passed, nothing moved."""
        past, horizon = self._past, t - self._span_s + 1e-6
        past.append((t, value))
        while past and past[0][0] <= horizon:
            self._then = past.popleft()
        if self._then is None:
            return self._span_s, value
        then, earlier = self._then
        return t - then, earlier

    def since(self) -> list[Value]:
        """The values that came after that one, oldest first."""
        return [value for _, value in self._past]


class Trend:
    """The rate of change over the last `span_s`; zero until that much has been seen."""

    def __init__(self, span_s: float) -> None:
        self._past: Past[float] = Past(span_s)

    def add(self, t: float, value: float) -> float:
        seconds, earlier = self._past.add(t, value)
        return (value - earlier) / seconds


class Persistence:
    """How long each of several conditions has held without a break."""

    def __init__(self) -> None:
        self.since: dict[str, float] = {}
        """When each condition that holds began to."""

    def lasted(self, name: str, holds: bool, t: float, seconds: float) -> bool:
        if holds:
            return t - self.since.setdefault(name, t) >= seconds - 1e-6
        if self.since:
            self.since.pop(name, None)
        return False

    def age(self, name: str, t: float) -> float:
        return t - self.since.get(name, t)
