"""The fits behind `tune`. They take plain series, and know nothing of a rig."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]

_LAGS_S = np.concatenate([[0.0], np.geomspace(0.1, 60.0, 80)])
_LEAST_FALL = 0.05  # of the command; a smaller one is lost in the drift of the mains
_LEAST_WARMING_K = 2.0
_POOL_TIMES_S = np.geomspace(20.0, 4000.0, 40)
_LEAST_LOAD_STEP_K = 0.3  # a smaller change of P/UA is lost in the bath's own cycling
_TRAVELLING_K, _TRAVEL_S = 0.6, 120.0  # a bath this far off for this long is at full effort


class Scatter(NamedTuple):
    """Standard deviations."""

    noise: float
    """What is new in each sample."""
    fluctuation: float
    """What lasts longer than that."""


class Warming(NamedTuple):
    rate_k_s: float
    delay_s: float


class PoolResponse(NamedTuple):
    condenser_w_k: float
    time_s: float
    delay_s: float


def without_drift(t: Series, values: Series) -> Series:
    """What is left beside a parabola, which stands for a rig that is still settling."""
    residuals: Series = values - np.polynomial.Polynomial.fit(t, values, 2)(t)
    return residuals


def scatter(residuals: Series) -> Scatter:
    """Second differences of white noise have 6 times its variance, and hardly feel the rest."""
    noise = float(np.mean(np.diff(residuals, 2) ** 2)) / 6
    return Scatter(noise**0.5, max(0.0, float(np.var(residuals)) - noise) ** 0.5)


def smoothed_spread(residuals: Series, averaged: int) -> float:
    """max − min of the moving mean over this many samples.

    >>> smoothed_spread(np.array([0.0, 4.0, 0.0, 2.0, 0.0]), 2)
    1.0
    """
    sums = np.concatenate([[0.0], np.cumsum(residuals)])
    return float(np.ptp(sums[averaged:] - sums[:-averaged])) / averaged


def lag_s(t: Series, commanded: Series, measured: Series) -> float | None:
    """The time constant with which `measured` follows `commanded`; None if that hardly moved.

    Their relative changes are compared, so an error of scale and a slow drift drop out.
    """
    if len(t) < 4 or np.ptp(commanded) < _LEAST_FALL * commanded.max():
        return None
    lagged = np.full(len(_LAGS_S), commanded[0])
    misfits = np.zeros(len(_LAGS_S))
    for dt, command, change in zip(
        np.diff(t), commanded[1:], np.diff(np.log(measured)), strict=True
    ):
        before = lagged
        lagged = command + (before - command) * np.exp(-dt / np.maximum(_LAGS_S, 1e-9))
        misfits += (np.log(lagged / before) - change) ** 2
    return float(_LAGS_S[misfits.argmin()])


def warming(t: Series, celsius: Series) -> Warming | None:
    """From the moment that a heater went to full power; None if the pool hardly warmed.

    The delay is where the tangent to the rise, at a fifth of the way, meets the starting level.
    """
    risen = celsius - celsius[0] if len(t) else celsius
    if len(t) < 10 or risen[-1] < _LEAST_WARMING_K:
        return None
    early = (risen > 0.1 * risen[-1]) & (risen < 0.3 * risen[-1])
    delay_s = 0.0
    if early.sum() > 2:
        slope, level = np.polyfit(t[early] - t[0], risen[early], 1)
        delay_s = max(0.0, float(-level / slope))
    return Warming(float(risen[-1] / (t[-1] - t[0] - delay_s)), delay_s)


def pool_response(
    step_s: float, pool_c: Series, bath_c: Series, heat_w: Series, first: int, delays_s: Series
) -> PoolResponse | None:
    """The pool that, driven by this bath and heat, best follows `pool_c` from the row `first` on.

    It obeys τ·dT/dt = T_bath(t − delay) + P/UA + bias − T. None if the heat hardly changed.
    """
    from scipy.signal import lfilter

    rows, best = np.arange(first, len(pool_c)), (np.inf, 0.0, 0.0, 0.0)
    if len(rows) < 10:
        return None
    baths_c = np.array([bath_c[np.maximum(0, rows - round(s / step_s))] for s in delays_s])
    for time_s in _POOL_TIMES_S:
        kept = np.exp(-step_s / time_s)
        lagged = lfilter([(1 - kept) / 2] * 2, [1, -kept], np.vstack([heat_w[rows], baths_c]))
        start = kept ** (rows - first)
        terms = np.column_stack([lagged[0], np.ones(len(rows)), start, rows == first])
        rest = (pool_c[rows] - lagged[1:]).T
        found = np.linalg.lstsq(terms, rest)[0]
        misfits = ((terms @ found - rest) ** 2).sum(axis=0)
        place = int(misfits.argmin())
        best = min(best, (misfits[place], found[0, place], time_s, delays_s[place]))
    _, k_per_w, time_s, delay_s = map(float, best)
    if k_per_w * np.ptp(heat_w[rows]) < _LEAST_LOAD_STEP_K:
        return None
    return PoolResponse(1 / k_per_w, time_s, delay_s)


def bath_rate_k_s(step_s: float, bath_c: Series, set_c: Series) -> float | None:
    """Its median rate while it was far from its set-point; None if it never was for long."""
    rows = round(_TRAVEL_S / step_s)
    far = np.sign(set_c - bath_c) * (np.abs(set_c - bath_c) > _TRAVELLING_K)
    moves_k = (bath_c[rows:] - bath_c[:-rows]) * far[rows:] * (far[rows:] == far[:-rows])
    return float(np.median(moves_k[moves_k > 0])) / _TRAVEL_S if (moves_k > 0).any() else None
