"""The inverse solver on a whole log: its smoothing, its uncertainty, and what it cannot show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from boiling.arrays import Floats
from boiling.conduction import Body, Mesh
from boiling.errors import InputError
from boiling.inverse import (
    MOST_FUTURE_STEPS,
    Estimates,
    InverseSolver,
    Smoothing,
    choose_smoothing,
    least_span_s,
)

MAX_STEPS = 5_000_000
_NOISE_SHARE = 0.01
"""Of the highest flux: the noise that the smoothing aims at."""
_FUTURE_STEPS = 12
"""Where more would be needed, rows are averaged into longer steps."""
_LEAST_STEPS = 4 * _FUTURE_STEPS
_FLATTENED = 0.05
_UNSTABLE_W_M2 = 1e7
_LEAST_NOISE_K = 0.002


class Tolerances(NamedTuple):
    """95 % uncertainties: of the sensors' depth, and as shares of the two properties."""

    depth_m: float = 0.0
    conductivity: float = 0.0
    heat_capacity: float = 0.0


@dataclass(frozen=True)
class SurfaceHistory:
    estimates: Estimates
    u95_flux_w_m2: Floats
    u95_wall_k: Floats
    smoothing: Smoothing
    noise_k: float
    """Of the readings, once averaged into steps."""
    warnings: list[str]


def sensor_noise_k(readings: Floats) -> float:
    """From third differences, which a smooth signal hardly has; at least that of rounding."""
    scatter = np.median(np.abs(np.diff(readings, 3, axis=0))) / (0.6745 * math.sqrt(20))
    levels = np.diff(np.unique(readings))
    return max(float(scatter), levels.min() / math.sqrt(12) if levels.size else 0, _LEAST_NOISE_K)


def solve_log(
    body: Body,
    depths_m: Sequence[float],
    seconds: Floats,
    readings_c: Floats,
    tolerances: Tolerances = Tolerances(),  # noqa: B008
    future_steps: int | None = None,
) -> SurfaceHistory:
    """`readings_c` has a column for each sensor. `seconds` must rise, but need not be even.

    `future_steps`, of the log's own interval, takes the place of the chosen smoothing.
    """
    seconds, readings_c = _fresh(seconds, readings_c.reshape(len(seconds), -1))
    interval_s, even = _evenly(seconds, readings_c)
    # The properties are taken where heat is slowest to reach the sensors.
    t_c = min(np.linspace(even.min(), even.max(), 9).tolist(), key=body.diffusivity)
    depth_s = least_span_s(body, depths_m, t_c)
    if seconds[-1] - seconds[0] < 5 * depth_s:
        raise InputError(
            f"heat takes {depth_s:.3g} s to reach the sensor, and the log must be five times as "
            "long; check the depth, the properties and the unit of time"
        )
    rows, stepped, noise_k, smoothing = _smoothed(
        body, depths_m, interval_s, even, t_c, sensor_noise_k(readings_c), future_steps
    )
    steps = smoothing.future_steps
    if future_steps and not smoothing.flux_noise_w_m2 < _UNSTABLE_W_M2:
        raise InputError(f"{steps} future steps are too few for a sensor at this depth")
    if len(stepped) < 2 * steps + 3:
        raise InputError(f"the log has too few rows for a smoothing over {smoothing.span_s:.3g} s")

    def solved(
        body: Body = body, depths: Sequence[float] = depths_m, ahead: int = steps
    ) -> Estimates:
        if min(depths) > min(depths_m):  # With too few steps, the solution would grow without end.
            ahead = max(ahead, math.ceil(least_span_s(body, depths, t_c) / smoothing.step_s))
            if ahead > min(MOST_FUTURE_STEPS, len(stepped) // 2):
                raise InputError("the uncertainty of the sensor's depth is too large for this log")
        return InverseSolver(body, depths, smoothing.step_s, ahead).add(stepped)

    best, smoother = solved(), solved(ahead=2 * steps)
    # What smoothing hides is taken as twice the change that twice the smoothing makes.
    others = [(2, smoother), *((1, solved(*each)) for each in _varied(body, depths_m, tolerances))]
    squares = np.outer((2 * np.array(smoothing[2:])) ** 2, np.ones(len(best.seconds)))
    for factor, other in others:
        change = factor * (np.array(other[1:]) - np.array(best[1:])[:, : len(other.seconds)])
        squares += (
            np.pad(change, [(0, 0), (0, len(best.seconds) - len(other.seconds))], "edge") ** 2
        )
    warnings = []
    if (loss := 1 - np.abs(smoother.flux_w_m2).max() / np.abs(best.flux_w_m2).max()) > _FLATTENED:
        cause = (
            "the smoothing is too long" if future_steps else _limit(smoothing, interval_s, depth_s)
        )
        warnings.append(
            f"{cause} to show the peak, so the true peak may be "
            f"higher: twice the smoothing lowers it by {100 * loss:.0f} %"
        )
    start_s = seconds[0] + (rows - 1) / 2 * interval_s
    best = best._replace(seconds=best.seconds + start_s)
    return SurfaceHistory(
        best, np.sqrt(squares[0]), np.sqrt(squares[1]), smoothing, noise_k, warnings
    )


def _fresh(seconds: Floats, readings: Floats) -> tuple[Floats, Floats]:
    """A program that logs faster than its meter reads repeats each value: a staircase of peaks."""
    changes = np.abs(np.diff(readings[:, 0], prepend=np.inf))
    starts = np.flatnonzero(changes)
    if len(starts) < _LEAST_STEPS:
        return seconds, readings
    # Coarse rounding repeats values too, but not where the temperature moves fastest.
    repeats = int(_usual(np.diff(starts), changes[starts[1:]], share=0.1))
    since = np.arange(len(seconds)) - starts[np.cumsum(changes > 0) - 1]
    kept = (since == 0) | (since % repeats == 0) & (since > repeats) | (repeats == 1)
    return seconds[kept], readings[kept]


def _usual(values: NDArray[Any], changes: Floats, share: float = 0.5) -> float:
    """A quantile over the temperature's change, so that a long rest does not count."""
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(changes[order]), share * changes.sum())])


def _evenly(seconds: Floats, readings: Floats) -> tuple[float, Floats]:
    """At the interval that the log has where its temperatures change."""
    steps = np.diff(seconds)
    usual = min(_usual(steps, np.abs(np.diff(readings[:, 0]))), np.sort(steps)[len(steps) // 2])
    interval_s = float(steps[np.abs(steps - usual) <= usual / 2].mean())
    if (count := int((seconds[-1] - seconds[0]) / interval_s + 1.001)) > MAX_STEPS:
        raise InputError(f"the log has more than {MAX_STEPS:,} time steps; use a shorter part")
    times = seconds[0] + interval_s * np.arange(count)
    return interval_s, np.column_stack([np.interp(times, seconds, each) for each in readings.T])


def _smoothed(
    body: Body,
    depths_m: Sequence[float],
    interval_s: float,
    readings: Floats,
    t_c: float,
    least_k: float,
    future_steps: int | None,
) -> tuple[int, Floats, float, Smoothing]:
    """How many rows make a step, the steps' readings and their noise, and the smoothing."""
    if future_steps:
        flux, wall = InverseSolver(body, depths_m, interval_s, future_steps).noise_gains(t_c)
        return (
            1,
            readings,
            least_k,
            Smoothing(interval_s, future_steps, flux * least_k, wall * least_k),
        )
    wanted = _NOISE_SHARE * _flux_scale(body, depths_m, interval_s, readings, t_c, least_k)
    least_s = least_span_s(body, depths_m, t_c)
    rows = max(1, int(2 * least_s / _FUTURE_STEPS / interval_s))
    while True:
        whole = readings[: len(readings) // rows * rows]
        stepped = whole.reshape(-1, rows, readings.shape[1]).mean(axis=1)
        # Hum and drift do not average out as white noise does, so the noise is measured again.
        apart = 1 + int(least_s / (3 * rows * interval_s))
        noise_k = max(*map(sensor_noise_k, (stepped, stepped[::apart])), least_k / math.sqrt(rows))
        smoothing = choose_smoothing(
            body, depths_m, rows * interval_s,
            noise_k=noise_k, flux_noise_w_m2=wanted, t_c=t_c, most_steps=_FUTURE_STEPS,
        )  # fmt: skip
        if smoothing.flux_noise_w_m2 <= wanted or len(stepped) < 2 * _LEAST_STEPS:
            return rows, stepped, noise_k, smoothing
        rows *= 2


def _flux_scale(
    body: Body,
    depths_m: Sequence[float],
    step_s: float,
    readings: Floats,
    t_c: float,
    noise_k: float,
) -> float:
    """The constant flux that would cause the nearest sensor's steepest change."""
    nearest, least_s = readings[:, np.argmin(depths_m)], least_span_s(body, depths_m, t_c)
    mesh = Mesh(body, max(min(depths_m), math.sqrt(body.diffusivity(t_c) * step_s)))
    modes, place = mesh.modes(np.full(len(mesh.depths), t_c)), mesh.sensors([min(depths_m)])
    fluxes = [
        (np.abs(nearest[lag:] - nearest[:-lag]).max() - 8 * noise_k)
        / -modes.after(lag * step_s, place)[1][0, 0]
        for lag in 2 ** np.arange((len(nearest) - 1).bit_length())
        if lag * step_s >= 2 * least_s
    ]
    return float(max([0, *fluxes]))


def _varied(
    body: Body, depths_m: Sequence[float], tolerances: Tolerances
) -> list[tuple[Body, Sequence[float]]]:
    """The problem again, with each uncertain input in turn at the end of its interval."""
    shift = tolerances.depth_m * (-1 if min(depths_m) >= tolerances.depth_m else 1)
    k = [each * (1 + tolerances.conductivity) for each in body.conductivity_w_m_k]
    c = [each * (1 + tolerances.heat_capacity) for each in body.heat_capacity_j_m3k]
    cases = (
        (body, [min(depth + shift, body.size_m) for depth in depths_m]),
        (replace(body, conductivity_w_m_k=k), depths_m),
        (replace(body, heat_capacity_j_m3k=c), depths_m),
    )
    return [case for case, size in zip(cases, tolerances, strict=True) if size]


def _limit(smoothing: Smoothing, interval_s: float, depth_s: float) -> str:
    if smoothing.span_s > 2.01 * max(interval_s, depth_s):
        return f"the readings are too noisy (they need a smoothing over {smoothing.span_s:.2g} s)"
    if depth_s > interval_s:
        return f"the sensor is too deep (heat takes {depth_s:.2g} s to reach it)"
    return f"the log is too slow (a row every {interval_s:.2g} s)"
