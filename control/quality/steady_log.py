"""The live rig's steady-state rule, applied to a log from any lab."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Unpack

import numpy as np

from boiling.arrays import Floats
from boiling.errors import InputError
from control.quality.steady import SteadyDetector
from control.signals.filters import TOLERANCE
from daq.acquire.recorded_log import read_columns, typical_step_s
from daq.sample import GAP_INTERVALS
from daq.tables import units as known_units
from daq.tables.grid import Layout

MIN_ROWS = 5
"""Fewer readings in a window do not show that nothing moved between them."""
MIN_ROWS_WITHOUT_UNIT = 10
"""Milliseconds that are taken for seconds make a moment of a ramp look like a long plateau."""
_CHUNK = 10_000


@dataclass(frozen=True)
class Log:
    """`readings` has a row for each of `seconds` and a column for each name; NaN where bad."""

    names: list[str]
    seconds: Floats
    readings: Floats
    origin_s: float = 0.0
    """Add it to `seconds` for the log's own times, where those are numbers."""
    units: Sequence[str] = ()
    """Each column's own, which its readings keep; empty where it states none."""
    min_rows: int = 1
    """What a window must hold."""
    notes: Sequence[str] = field(default_factory=list)
    """What was left out or converted, to show to the user."""

    @property
    def interval_s(self) -> float:
        return typical_step_s(self.seconds)

    def band_units(self) -> list[str]:
        """The unit in which each column meets the band: K for a temperature, and else its own."""
        return [
            unit if unit and not known_units.is_convertible(unit, "K") else "K"
            for unit in self.units or [""] * len(self.names)
        ]

    def band_scales(self) -> Floats:
        """What converts a difference of each column's readings to its band unit."""
        scales = np.ones(len(self.names))
        for index, (unit, wanted) in enumerate(zip(self.units, self.band_units(), strict=False)):
            if unit and not known_units.is_same(unit, "C"):
                scales[index] = known_units.convert(np.ones(1), unit, wanted, difference=True)[0]
        return scales

    def gaps(self) -> int:
        """How many steps are too long for a steady window to span."""
        return int(np.sum(np.diff(self.seconds) > GAP_INTERVALS * self.interval_s + TOLERANCE))

    def bad_readings(self) -> dict[str, int]:
        counts = np.isnan(self.readings).sum(axis=0).tolist()
        return {name: count for name, count in zip(self.names, counts, strict=True) if count}


@dataclass(frozen=True)
class LogPoint:
    elapsed_s: float
    means: dict[str, float]


@dataclass(frozen=True)
class Plateaus:
    """`best_spread_k` is the widest channel's spread in the quietest whole window."""

    points: list[LogPoint]
    best_spread_k: float | None
    best_at_s: float | None
    missing_samples: int = 0
    """In the windows of the points, for a bad reading or a spike."""
    best_column: int = 0
    """The column that has `best_spread_k`, which is in that column's band unit."""

    @property
    def first_steady_s(self) -> float | None:
        return self.points[0].elapsed_s if self.points else None


def read_log(
    path: Path, columns: Sequence[str], time: str | None = None, **layout: Unpack[Layout]
) -> Log:
    """The named columns of a log. Without `time`, its time column is recognised."""
    if not columns:
        raise InputError("name at least one column to watch")
    names = list(dict.fromkeys(columns))
    table, times, readings = read_columns(path, names, time, **layout)
    units = [table.stated_unit(name, "K") for name in names]
    min_rows = MIN_ROWS_WITHOUT_UNIT if times.assumed else MIN_ROWS
    return Log(names, times.seconds, readings, times.origin_s, units, min_rows, table.notes)


def find_plateaus(log: Log, *, band_k: float, window_s: float, average_s: float) -> Plateaus:
    """Take a point at each steady window; the next window starts no earlier than that point."""
    for name, value in (("band-k", band_k), ("window-s", window_s), ("average-s", average_s)):
        if not 1e-6 <= value <= 1e9:
            raise InputError(
                f"--{name} must be a positive number, from 1e-06 to 1e+09; got {value:g}"
            )
    if average_s > window_s:
        raise InputError(
            f"--average-s ({average_s:g}) must not exceed --window-s ({window_s:g}): a point lies "
            "inside its steady window"
        )
    detector = SteadyDetector(
        len(log.names), band_k=band_k, window_s=window_s, interval_s=log.interval_s
    )
    points: list[LogPoint] = []
    best, best_at_s, widest, last_point_s, left_out = math.inf, None, 0, -math.inf, 0
    # A window that ends at a row is too thin if so few rows back lie before its start.
    back = log.min_rows - 1
    thin = np.ones(len(log.seconds), dtype=bool)
    if back < len(thin):
        spans = log.seconds[back:] - log.seconds[1 : len(thin) - back + 1] if back else 0.0
        thin[back:] = spans >= window_s - TOLERANCE
    skipped = thin.tolist()
    for row, (t, values) in enumerate(_samples(log)):
        steady = detector.add(t, values)
        if skipped[row]:
            continue
        if detector.full and max(spreads := detector.spreads()) < best:
            best, best_at_s, widest = max(spreads), t, int(np.argmax(spreads))
        # This is the test that a restart makes; a restart would also hide the windows across a
        # point, and so make the best spread depend on the band.
        if steady and (detector.start_s or 0.0) >= last_point_s:
            first = int(np.searchsorted(log.seconds, t - average_s + TOLERANCE, side="right"))
            late, missing = slice(min(first, row), row + 1), list(detector.missing())
            kept = ~np.isin(log.seconds[late], missing)
            kept[-1] = True  # a coarse clock may give it the time of a missing one
            means = log.readings[late][kept].mean(axis=0).tolist()
            points.append(LogPoint(t, dict(zip(log.names, means, strict=True))))
            left_out += len(missing)
            last_point_s = t
    return Plateaus(points, None if best_at_s is None else best, best_at_s, left_out, widest)


def cautions(log: Log, window_s: float, band_k: float = 0.2) -> Iterator[str]:
    """What a reader of the plateaus should know."""
    yield from log.notes
    for name, unit in zip(log.names, log.band_units(), strict=True):
        if unit != "K":
            yield (
                f"{name}: {unit} is not a unit of temperature, so the band of this column is "
                f"{band_k:g} {unit}, not {band_k:g} K. Give a suitable band with --band-k"
            )
    for name, count in log.bad_readings().items():
        rows = f"{count:,} of {len(log.seconds):,} rows"
        yield f"{name}: no reading in {rows}; a window may lack 1 % of its rows"
    if gaps := log.gaps():
        yield f"gaps of over five sample intervals: {gaps:,}; no window spans those"
    if (log.min_rows - 2) * log.interval_s >= window_s:
        yield (
            f"rows are {log.interval_s:g} s apart, and a window of {window_s:g} s needs "
            f"{log.min_rows} rows to give a point; state the time's unit, or lengthen --window-s"
        )


def _samples(log: Log) -> Iterator[tuple[float, list[float | None]]]:
    scales = log.band_scales()
    for start in range(0, len(log.seconds), _CHUNK):
        block = log.readings[start : start + _CHUNK] * scales
        cells = block.astype(object)
        cells[np.isnan(block)] = None
        yield from zip(log.seconds[start : start + _CHUNK].tolist(), cells.tolist(), strict=True)
