"""Cuts the samples of a changing flux into the short stretches that transient points average."""

import bisect
import math
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from boiling.crisis import MEMORY_S
from control.campaign.setup import Setup
from daq.sample import Sample
from daq.transient import margin_s

AVERAGE_S = 10.0
"""The longest mean. It has at least three samples, however slow they are."""
HELD_BACK_S = 15.0
"""A crisis is recognised within this time, so what follows its peak never becomes a point."""
_LEAST_SAMPLES, _WALL_STEP_K = 3, 2.0
_REVIEW_S = 0.25


class Stretch(NamedTuple):
    """The samples reach beyond the mean, which is from `first_s` to `last_s`."""

    first_s: float
    last_s: float
    samples: list[Sample]
    rising: bool
    cooling: bool = False


class Sweep:
    """A stretch is due once the flux has moved by `step_kw_m2`, or the wall by 2 K."""

    def __init__(self, setup: Setup, step_kw_m2: float) -> None:
        self.step_kw_m2, self._margin_s = step_kw_m2, margin_s(setup.rig, setup.material)
        self._samples: list[Sample] = []
        self._times: list[float] = []
        self._states: list[tuple[float, float]] = []
        self._taken_s = self._reviewed_s = -math.inf
        self._last = (0.0, math.inf)

    def add(self, sample: Sample, flux: float | None, wall_c: float | None) -> None:
        if flux is None:
            return
        if self._times and sample.elapsed_s - self._times[0] > 2 * MEMORY_S + self._margin_s:
            old = bisect.bisect(self._times, self._times[0] + MEMORY_S)
            del self._samples[:old], self._times[:old], self._states[:old]
        self._samples.append(sample)
        self._times.append(sample.elapsed_s)
        self._states.append((flux, math.nan if wall_c is None else wall_c))

    def due(self, until_s: float | None = None) -> Iterator[Stretch]:
        """Those that are new. With `until_s`, none is held back, and none ends later."""
        times = self._times
        if until_s is None:
            until_s = times[-1] - max(HELD_BACK_S, self._margin_s) if times else 0.0
        for end in range(bisect.bisect(times, self._reviewed_s), bisect.bisect(times, until_s)):
            first = self._first(end, AVERAGE_S)
            first = max(first, bisect.bisect(times, self._taken_s))
            if end - first + 1 < _LEAST_SAMPLES or times[end] - self._reviewed_s < _REVIEW_S:
                continue
            self._reviewed_s = times[end]
            flux, wall_c = map(statistics.fmean, zip(*self._states[first : end + 1], strict=True))
            change, warmed_k = flux - self._last[0], wall_c - self._last[1]
            if abs(change) >= self.step_kw_m2 or _WALL_STEP_K <= abs(warmed_k) < math.inf:
                self._taken_s, self._last = times[end], (flux, wall_c)
                yield self._stretch(first, end, rising=change > 0)._replace(cooling=warmed_k < 0)
            elif not math.isfinite(warmed_k):
                self._last = (self._last[0], wall_c)

    def rest(self) -> Iterator[Stretch]:
        """The latest mean, however little has changed, unless a stretch has just covered it."""
        end = len(self._times) - 1
        taken = bisect.bisect(self._times, self._taken_s)
        if end - taken + 1 >= _LEAST_SAMPLES:
            self._taken_s, self._last = self._times[end], self._states[end]
            yield self._stretch(max(taken, self._first(end, AVERAGE_S)), end, rising=True)

    def peak(self, peak_s: float) -> Stretch:
        """The last moments before a crisis."""
        end = max(0, bisect.bisect(self._times, peak_s) - 1)
        return self._stretch(self._first(end, AVERAGE_S / 5), end, rising=True)

    def _first(self, end: int, seconds: float) -> int:
        first = bisect.bisect(self._times, self._times[end] - seconds)
        return max(0, min(first, end + 1 - _LEAST_SAMPLES))

    def _stretch(self, first: int, end: int, *, rising: bool) -> Stretch:
        times = self._times
        start = bisect.bisect_left(times, times[first] - self._margin_s)
        stop = bisect.bisect(times, times[end] + self._margin_s)
        return Stretch(times[first], times[end], self._samples[start:stop], rising)
