"""Rations writes to a set-point that lives in EEPROM, which lasts about 100,000 of them."""

import math
from collections.abc import Callable

_SAVED_WRITES = 500
_STEP_K = 2.0
_SHARE_OF_THE_WAY = 0.4


class WriteBudget:
    """Drops the writes that would change nothing, and delays none of the rest.

    Delay would make the pressure loop hunt. So noise is smoothed away, and a change is ignored
    if it is small, either in itself or beside the way that the bath still has to go at full
    power. Whatever is asked, the long-run rate stays below one write every `interval_s`; only a
    large step down, which is how a trip asks for cooling, may borrow against that.
    """

    def __init__(self, dead_band_k: float, smoothing_s: float, interval_s: float) -> None:
        self._dead_band_k, self._smoothing_s = dead_band_k, smoothing_s
        self._interval_s = interval_s
        self._saved = float(_SAVED_WRITES)
        self._wanted_c = math.inf
        self._asked_at: float | None = None

    def choose(
        self, wanted_c: float, stored_c: float, measure: Callable[[], float | None], now_s: float
    ) -> float | None:
        """The set-point to write now, if any."""
        passed_s = 0.0 if self._asked_at is None else now_s - self._asked_at
        self._asked_at = now_s
        self._saved = min(_SAVED_WRITES, self._saved + passed_s / self._interval_s)
        if abs(wanted_c - self._wanted_c) < _STEP_K and self._smoothing_s:
            share = passed_s / (passed_s + self._smoothing_s)
            wanted_c = self._wanted_c + share * (wanted_c - self._wanted_c)
        self._wanted_c = wanted_c
        change_k = wanted_c - stored_c
        if abs(change_k) < self._dead_band_k or (self._saved < 1 and change_k > -_STEP_K):
            return None
        bath_c = measure()
        if bath_c is not None and abs(change_k) < _SHARE_OF_THE_WAY * abs(wanted_c - bath_c):
            return None
        self._saved -= 1
        return wanted_c
