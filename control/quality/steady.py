"""The steady-state rule, for a live rig and for a recorded log alike.

At a sample at time t, the window runs from the latest sample at or before t − `window_s` through
t. It is steady if that first sample exists and is not before the last restart, no gap in it exceeds
five sample intervals, and max − min < `band_k` on every channel. A sample with a bad reading or a
spike is missing, and up to 1 % of a window's samples may be.
"""

import itertools
import math
import statistics
from collections import deque
from collections.abc import Sequence
from operator import sub
from typing import Any

import numpy as np

from control.signals.filters import TOLERANCE, MovingMean
from daq.sample import GAP_INTERVALS

_MISSING_SHARE = 0.01  # of a window's samples
_SPIKE_SAMPLES, _SPIKE_S = 2, 6.0  # no wall or pool leaves the band and returns so soon
_SPIKE_STEPS = 6.0  # mean steps between samples: 6.8 σ, which noise does not reach
_LEAST_NOISE_SAMPLES, _NOISE_SAMPLES = 10, 120
_Row = tuple[float, Sequence[float | None]]
_Extremes = deque[tuple[int, float, float]]
"""Sample number, reading and time. A coarse clock can give two samples one time."""


class _Spikes:
    """Holds a jump back until the next samples show whether it lasts."""

    def __init__(self, band_k: float, longest: int, recent: Sequence[Sequence[Any]]) -> None:
        self._band_k, self._longest, self._recent = band_k - TOLERANCE, longest, recent
        self._limits: list[float] = []
        self._limits_age = 0
        self.held: list[_Row] = []

    def add(self, t: float, values: Sequence[float | None]) -> list[_Row]:
        """The samples that are now decided, with None in place of each spike."""
        if not self._longest or len(self._recent) < _LEAST_NOISE_SAMPLES:
            return [(t, values)]
        self._limits_age += 1
        away = self._away(values)
        if away and len(self.held) < self._longest:
            self.held.append((t, values))
            return []
        decided: list[_Row] = []
        for then, held in self.held:
            spikes = self._away(held) - away
            decided.append((then, [None if n in spikes else x for n, x in enumerate(held)]))
        self.held = []
        return [*decided, (t, values)]

    def _away(self, values: Sequence[Any]) -> set[int]:
        """The channels that are beyond both the band and their noise from the last good sample."""
        last = self._recent[-1]
        if None not in values and max(map(abs, map(sub, values, last))) < self._band_k:
            return set()
        if not self._limits or self._limits_age > len(self._recent) / 2:  # to save time
            steps = np.abs(np.diff(np.array(self._recent), axis=0)).mean(axis=0)
            self._limits = np.maximum(self._band_k, _SPIKE_STEPS * steps).tolist()
            self._limits_age = 0
        limits = self._limits
        return {n for n, x in enumerate(values) if x is not None and abs(x - last[n]) >= limits[n]}


class SteadyDetector:
    """Judges each sample in amortised constant time, whatever the window's length.

    With `smoothing_s`, the band applies to a moving mean of that length.
    """

    def __init__(
        self,
        channels: int,
        *,
        band_k: float,
        window_s: float,
        interval_s: float,
        smoothing_s: float = 0.0,
    ) -> None:
        self.band_k, self.window_s = band_k, window_s
        self._interval_s = interval_s
        self._max_gap_s = GAP_INTERVALS * interval_s + TOLERANCE
        self._smoother = MovingMean(channels, smoothing_s) if smoothing_s > 0 else None
        self._smoothing_s = smoothing_s
        self._times: deque[float] = deque()
        self._number = 0
        # Per channel, the readings that can still become the window's maximum, and its minimum.
        self._extremes: list[tuple[_Extremes, _Extremes]] = [
            (deque(), deque()) for _ in range(channels)
        ]
        self._recent: deque[Sequence[float | None]] = deque(maxlen=_NOISE_SAMPLES)
        self._most_missing = int(_MISSING_SHARE * window_s / interval_s + TOLERANCE)
        longest = min(_SPIKE_SAMPLES, int(_SPIKE_S / interval_s), self._most_missing)
        self._spikes = _Spikes(band_k, longest, self._recent)
        # Each has the number of the good sample before it, its time, and its bad channels.
        self._missing: deque[tuple[int, float, list[int]]] = deque()
        self.full = False
        """A window's worth of samples is in hand, and the latest is good."""
        self.good = False
        """The latest sample is neither missing, nor a jump that may prove to be a spike."""
        self.broken: tuple[float, int] | None = None
        """When bad readings last cut the window short, and on which channel."""

    def add(self, t: float, values: Sequence[float | None]) -> bool:
        """Take the next sample, None for a bad reading, and say whether the window is steady."""
        steady = self.full = self.good = False
        for row in self._spikes.add(t, values):
            steady = self._take(*row)
        return steady

    def missing(self) -> dict[float, list[int]]:
        """The time of each sample that is missing from the window, and its bad channels."""
        return {t: places for number, t, places in self._missing if number >= self._first}

    @property
    def _first(self) -> int:
        return self._number - len(self._times) + 1

    def _miss(self, t: float, places: list[int]) -> None:
        missing = self._missing
        missing.append((self._number, t, places))
        if not self._times:
            self.broken = t, places[0]
        if len(missing) > self._most_missing and (last := missing.popleft()[0]) >= self._first:
            self.broken = t, places[0]
            self._forget(last + 1)

    def _take(self, t: float, values: Sequence[float | None]) -> bool:
        times = self._times
        if times and t - times[-1] > self._max_gap_s:
            if self._missing and self._missing[-1][0] == self._number:
                self.broken = t, self._missing[-1][2][0]
            self._forget(self._number + 1)
            self._recent.clear()
        self.good = None not in values
        if not self.good:
            self.full = False
            self._miss(t, [place for place, value in enumerate(values) if value is None])
            return False
        self._recent.append(values)
        if self._smoother is not None:
            self._smoother.add(t, values)
            values = self._smoother.means()
        times.append(t)
        horizon = t - self.window_s + TOLERANCE
        number = self._number = self._number + 1
        value: float
        for value, (highs, lows) in zip(values, self._extremes, strict=True):  # type: ignore[assignment]
            entry = (number, value, t)
            while highs and highs[-1][1] <= value:
                highs.pop()
            highs.append(entry)
            while lows and lows[-1][1] >= value:
                lows.pop()
            lows.append(entry)
        self.full = times[0] <= horizon
        return self.full and self._slide(horizon)

    def _slide(self, horizon: float) -> bool:
        """Forget what is older than the window, and say whether the rest is within the band."""
        times, steady, band = self._times, True, self.band_k - TOLERANCE
        while len(times) > 1 and times[1] <= horizon:
            times.popleft()
        first = self._first
        for highs, lows in self._extremes:
            while highs[0][0] < first:
                highs.popleft()
            while lows[0][0] < first:
                lows.popleft()
            steady = steady and highs[0][1] - lows[0][1] < band
        return steady

    def restart(self) -> None:
        """A step began, or a point was taken, at the latest sample: no window starts earlier."""
        self._recent.clear()  # or the way to this step would pass for noise
        self.full = False
        self._spikes.held.clear()
        self._forget(self._number + (not self.good))

    @property
    def start_s(self) -> float | None:
        """The time of the window's first sample."""
        return self._times[0] if self._times else None

    def spreads(self) -> list[float]:
        """Each channel's max − min over the window so far."""
        return [highs[0][1] - lows[0][1] if highs else 0.0 for highs, lows in self._extremes]

    def remaining_s(self) -> float:
        """The least time until the window can be steady."""
        if not self._times:
            return self.window_s
        start = self._times[0]
        for highs, lows in self._extremes:
            high, low = iter(highs), iter(lows)
            (n_high, top, t_high), (n_low, bottom, t_low) = next(high), next(low)
            while top - bottom >= self.band_k - TOLERANCE:
                start = max(start, min(t_high, t_low) + self._interval_s)
                if n_high < n_low:
                    n_high, top, t_high = next(high)
                else:
                    n_low, bottom, t_low = next(low)
        return max(0.0, start + self.window_s - self._times[-1])

    def noise_spreads(self) -> list[float]:
        """The spread that each channel's noise alone gives over a window; empty until known.

        Second differences ignore drift, and the quieter half of the record ignores a step.
        """
        if len(self._recent) < _NOISE_SAMPLES:
            return []
        per_sigma = spread_of_noise(self.window_s, self._interval_s, self._smoothing_s)
        readings = np.fromiter(itertools.chain.from_iterable(self._recent), float)
        squares = np.diff(readings.reshape(_NOISE_SAMPLES, -1), 2, axis=0) ** 2
        half = len(squares) // 2
        quieter = np.minimum(squares[:half].mean(axis=0), squares[-half:].mean(axis=0))
        return [per_sigma * math.sqrt(square / 6) for square in quieter.tolist()]

    def _forget(self, first: int) -> None:
        """The window starts no earlier than the good sample of this number."""
        for _ in range(first - self._first):
            self._times.popleft()
        for queue in itertools.chain.from_iterable(self._extremes):
            while queue and queue[0][0] < first:
                queue.popleft()


def spread_of_noise(window_s: float, interval_s: float, smoothing_s: float) -> float:
    """The expected range over a window of white noise with σ = 1, by Blom's approximation."""
    averaged = max(1.0, smoothing_s / interval_s)
    independent = max(2.0, window_s / interval_s / averaged)
    sigmas = 2 * statistics.NormalDist().inv_cdf((independent - 0.375) / (independent + 0.25))
    return sigmas / math.sqrt(averaged)
