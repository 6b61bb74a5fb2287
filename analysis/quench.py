"""The whole boiling curve from the log of a quench."""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.quench_body import QuenchBody, read_body
from boiling.arrays import Floats
from boiling.conduction import Body
from boiling.errors import InputError
from boiling.inverse import Smoothing
from boiling.inverse_log import sensor_noise_k, solve_log
from daq.acquire.recorded_log import read_columns
from daq.files import saving
from daq.tables import Table
from daq.tables.grid import Layout

_LEAST_ROWS = 10
_LEAST_FALL_K = 5.0
_LEAST_EXCESS_K = 1.0
"""Closer to the liquid's temperature, h would be a ratio of two errors."""
_BANDS = 40
_UNIFORM = 0.025
"""Of the excess over the liquid: a smaller difference inside the body counts as uniform."""
_IN_AIR = 0.05
"""The share of the cooling that may have been in air, on the way to the liquid."""


class QuenchPoint(NamedTuple):
    elapsed_s: float
    """The middle of a step, counted from the first row. The values are means over the step."""
    t_wall_c: float
    q_kw_m2: float
    h_kw_m2k: float | None
    """Empty if the wall is less than 1 K above the liquid."""
    u95_t_wall_k: float
    u95_q_kw_m2: float
    regime: str


@dataclass(frozen=True)
class Quench:
    """`minimum` is that of film boiling; None if the log shows none."""

    log: Path
    curve: list[QuenchPoint]
    peak: QuenchPoint
    minimum: QuenchPoint | None
    smoothing: Smoothing
    noise_k: float
    warnings: list[str]

    def regimes(self) -> dict[str, list[QuenchPoint]]:
        found: dict[str, list[QuenchPoint]] = {}
        for point in self.curve:
            found.setdefault(point.regime, []).append(point)
        return found

    def landmarks(self) -> dict[str, QuenchPoint]:
        return {"Peak": self.peak} | ({"Minimum": self.minimum} if self.minimum else {})

    def summary(self) -> Iterator[str]:
        for name, point in self.landmarks().items():
            yield (
                f"{name}: {point.q_kw_m2:.0f} ± {point.u95_q_kw_m2:.0f} kW/m², with the wall at "
                f"{point.t_wall_c:.0f} ± {point.u95_t_wall_k:.0f} °C, at {point.elapsed_s:.2f} s."
            )
        step_s, steps, flux_noise, _ = self.smoothing
        yield (
            f"Smoothing: {steps} × {step_s:.3g} s. The readings' noise of {self.noise_k:.2g} K "
            f"then gives {flux_noise / 1e3:.2g} kW/m². Each ± is a 95 % uncertainty."
        )

    def as_json(self) -> dict[str, Any]:
        return {
            "peak": self.peak._asdict(),
            "minimum": self.minimum and self.minimum._asdict(),
            "smoothing": self.smoothing._asdict() | {"noise_k": self.noise_k},
            "warnings": self.warnings,
            "curve": [point._asdict() for point in self.curve],
        }

    def save_table(self, path: Path) -> None:
        if path.exists() and path.samefile(self.log):
            raise InputError(f"{path}: is the log itself; give the table another name")
        with saving(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([QuenchPoint._fields, *self.curve])


def reduce_quench(
    path: Path,
    body_path: Path,
    walls: Sequence[str],
    time: str | None = None,
    future_steps: int | None = None,
    **layout: Unpack[Layout],
) -> Quench:
    """`walls` names a column for each of the body's `depth_mm`."""
    stated = read_body(body_path)
    if len(walls) != len(stated.depth_mm):
        raise InputError(
            f"{body_path}: depth_mm has {len(stated.depth_mm)} values, so give --wall as many times"
        )
    table, times, readings = read_columns(path, walls, time, **layout)
    if len({table.require(name) for name in walls}) < len(walls):
        raise InputError(f"{path}: --wall names the same column twice")
    for name, values in zip(walls, readings.T, strict=True):
        values[:] = table.in_unit(name, "°C", values=values)
    seconds, readings = _usable(table, times.seconds, readings)
    _check_cooling(table, readings[:, 0], stated)
    rows = _rows_of_first_quench(table, seconds, readings[:, 0])
    seconds, readings = seconds[:rows], readings[:rows]
    body, depths = stated.body(readings.max(), body_path), [mm / 1e3 for mm in stated.depth_mm]
    try:
        found = solve_log(body, depths, seconds, readings, stated.tolerances, future_steps)
    except InputError as error:
        raise InputError(f"{path} with {body_path.name}: {error}") from None
    elapsed, flux, wall = found.estimates
    peak = int(flux.argmax())
    minimum, regimes = _regimes(wall, flux, peak, stated)
    excess = wall - stated.liquid_c
    h = (flux / 1e3 / np.maximum(excess, _LEAST_EXCESS_K)).round(6).astype(object)
    h[excess < _LEAST_EXCESS_K] = None
    columns = (
        elapsed.round(7), wall.round(3), (flux / 1e3).round(3), h, found.u95_wall_k.round(3),
        (found.u95_flux_w_m2 / 1e3).round(3),
    )  # fmt: skip
    curve = list(map(QuenchPoint, *(column.tolist() for column in columns), regimes))
    doubts = [*found.warnings, *_doubts(wall + found.u95_wall_k, flux, minimum, stated)]
    nearest = readings[:, np.argmin(depths)]
    if _starts_late(seconds, nearest, found.smoothing.step_s, body, stated):
        doubts.append(
            "the body is already cooling in the first row, so its temperature is not uniform and "
            "the first part of the curve is wrong; start the log earlier"
        )
    change = readings[np.searchsorted(seconds, elapsed[peak]).clip(max=rows - 1)] - readings[0]
    if (np.diff(change[np.lexsort((change, depths))]) < -_LEAST_FALL_K).any():
        doubts.append(
            "a deeper sensor cools before a shallower one, so the result is not valid; check that "
            "--wall and depth_mm are in the same order"
        )
    warnings = [*table.notes, *(f"{path}: {doubt}" for doubt in doubts)]
    lowest = None if minimum is None else curve[minimum]
    if lowest:  # It is located only to a band.
        band_k = (wall.max() - wall[peak]) / _BANDS
        lowest = lowest._replace(u95_t_wall_k=round(math.hypot(lowest.u95_t_wall_k, band_k), 3))
    return Quench(path, curve, curve[peak], lowest, found.smoothing, found.noise_k, warnings)


def _usable(table: Table, seconds: Floats, readings: Floats) -> tuple[Floats, Floats]:
    """Without the rows that have a bad reading, or a spike that would pass for a peak."""
    good = np.flatnonzero(~np.isnan(readings).any(axis=1))
    if len(good) < _LEAST_ROWS:
        raise InputError(
            f"{table.path}: has {len(good)} rows with readings; at least {_LEAST_ROWS} are needed"
        )
    if (np.diff(seconds) == 0).mean() > 0.05:
        raise InputError(
            f"{table.path}: many rows have the same time, so its clock is too coarse; give the "
            "time between rows with --interval-s"
        )
    kept = readings[good]
    near = np.sort(sliding_window_view(np.pad(kept, [(2, 2), (0, 0)], "reflect"), 5, axis=0))
    allowed = 10 * sensor_noise_k(kept) + 3 * (near[..., 3] - near[..., 1])
    good = good[(np.abs(kept - near[..., 2]) <= allowed).all(axis=1)]
    good = good[np.diff(seconds[good], prepend=-np.inf) > 0]
    if lost := len(table) - len(good):
        table.note(f"rows left out for a bad reading, a spike or a repeated time: {lost:,}")
    steps, falls = np.diff(seconds[good]), np.abs(np.diff(readings[good, 0]))
    for at in np.flatnonzero((steps > 1.7 * np.median(steps)) & (falls > _LEAST_FALL_K))[:1]:
        table.note(
            f"there are no readings for {steps[at]:.3g} s after line {table.line(good[at])}; the "
            "flux near there is less certain than stated"
        )
    return seconds[good], readings[good]


def _check_cooling(table: Table, t_c: Floats, stated: QuenchBody) -> None:
    hottest, fall = t_c.max(), (np.maximum.accumulate(t_c) - t_c).max()
    if fall < max(_LEAST_FALL_K, 15 * sensor_noise_k(t_c), _IN_AIR * (hottest - stated.liquid_c)):
        raise InputError(
            f"{table.path}: the log does not cool: it goes from {t_c[0]:.1f} to {t_c[-1]:.1f} °C, "
            f"and never falls by more than {fall:.1f} K"
        )
    if hottest <= stated.liquid_c:
        raise InputError(
            f"{table.path}: its highest reading, {hottest:.1f} °C, is not above the body file's "
            f"liquid_c, {stated.liquid_c:g} °C"
        )


def _rows_of_first_quench(table: Table, seconds: Floats, t_c: Floats) -> int:
    """It ends where the body is coldest before it regains half of the log's greatest fall."""
    fallen = np.maximum.accumulate(t_c) - t_c
    warmed = np.maximum.accumulate(fallen) - fallen > fallen.max() / 2
    if not warmed.any():
        return len(t_c)
    last = max(int(fallen[: warmed.argmax()].argmax()), _LEAST_ROWS - 1)
    table.note(f"the body warms again after {seconds[last]:.1f} s, so the later rows are left out")
    return last + 1


def _regimes(
    wall: Floats, flux: Floats, peak: int, stated: QuenchBody
) -> tuple[int | None, list[str]]:
    """The step of the minimum of film boiling, and each step's regime."""
    hottest = int(wall[: peak + 1].argmax())
    # Means over bands of the wall's temperature, since the noise is large beside a film's flux.
    fallen = wall[hottest] - np.minimum.accumulate(wall[hottest : peak + 1])
    _, starts, counts = np.unique(
        fallen // (fallen[-1] / _BANDS or 1), return_index=True, return_counts=True
    )
    means = np.add.reduceat(flux[hottest : peak + 1], starts) / counts
    wet = fallen[starts] >= min(_IN_AIR * (wall[hottest] - stated.liquid_c), fallen[starts[-1]])
    valleys = wet & (means < 0.98 * np.maximum.accumulate(means)) & (means < flux[peak] / 2)
    band = int(np.where(valleys, means, np.inf).argmin() if valleys.any() else wet.argmax())
    central = hottest + starts[band] + np.arange(counts[band] // 4, 3 * counts[band] // 4 + 1)
    middle = int(central[np.abs(flux[central] - means[band]).argmin()])
    minimum = middle if valleys.any() else None
    start = hottest + int((flux[hottest:] >= min(means[band] / 2, flux[peak])).argmax())
    steps, boiling_c = np.arange(len(wall)), stated.saturation_c
    regimes = {
        "start": steps < start,
        "convection": wall < (-np.inf if boiling_c is None else boiling_c),
        "film": steps <= (-1 if minimum is None else minimum),
        "transition": steps < peak,
    }
    last = "nucleate or convection" if boiling_c is None else "nucleate"
    return minimum, np.select(list(regimes.values()), list(regimes), last).tolist()


def _starts_late(
    seconds: Floats, t_c: Floats, step_s: float, body: Body, stated: QuenchBody
) -> bool:
    """Whether the reading falls from the first row, so fast that the body cannot be uniform."""
    elapsed, fall, noise_k = seconds - seconds[0], t_c[0] - t_c, sensor_noise_k(t_c)
    span_s = max(2 * step_s, elapsed[np.argmax(fall > 20 * noise_k)])
    half, whole = np.interp([span_s / 2, span_s], elapsed, fall)
    # In a uniform body the fall begins after a delay, so little of it is in the first half.
    rate_k_s = whole / span_s * (half > whole / 3)
    # From the centre to the surface, when all of the body cools at this rate.
    dimensions = ("slab", "cylinder", "sphere").index(stated.shape) + 1
    inside_k = rate_k_s * body.size_m**2 / (2 * dimensions * body.diffusivity(t_c[0]))
    return bool(inside_k > max(_LEAST_FALL_K, _UNIFORM * (t_c[0] - stated.liquid_c)))


def _doubts(
    warmest_c: Floats, flux: Floats, minimum: int | None, stated: QuenchBody
) -> Iterator[str]:
    if flux[-1] > 0.9 * flux.max():
        yield "the log ends while the flux is near its highest, so the peak may come later"
    elif minimum is None and warmest_c[-1] > (warmest_c.max() + stated.liquid_c) / 2:
        yield "the log ends while the wall is still hot, so the peak may come later"
    elif minimum is None:
        yield "the flux has no minimum before its peak, so no film boiling is marked"
    if warmest_c[flux.argmax() :].min() < stated.liquid_c - _LEAST_FALL_K:
        yield "the wall is colder than the liquid; check liquid_c, depth_mm and the properties"
