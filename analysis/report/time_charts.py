"""Small charts of samples against time, as coordinates for the template.

A report has one for every point, and Matplotlib would take a tenth of a second over each.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis import palette
from boiling.arrays import Floats
from control.signals.filters import MovingMean
from daq.records import Point
from daq.rig.model import Rig
from daq.store import schema
from daq.store.reader import Run

SIZE = 1000
"""Coordinates run from 0 to this, rightwards and downwards."""
_EVIDENCE_BINS, _HISTORY_BINS = 60, 500
_HEADROOM = 1.5
_MAX_MARKS = 150
_MAX_SENSORS = 5


@dataclass(frozen=True)
class Trace:
    label: str
    colour: str
    path: str
    spread: float | None = None


@dataclass(frozen=True)
class Evidence:
    """Each watched channel about the middle of its own range, so that all share one band."""

    traces: Sequence[Trace]
    duration_s: float
    band_k: float
    band_top: int
    average_left: int


@dataclass(frozen=True)
class History:
    """One quantity from `start_s` to `end_s`. `marks` are where the points were taken, if few."""

    title: str
    traces: Sequence[Trace]
    low: float
    high: float
    marks: Sequence[int]
    start_s: float
    end_s: float


def evidence_chart(run: Run, labels: Mapping[str, str], point: Point) -> Evidence | None:
    """The point's window, less its missing samples; None if it does not say what was watched."""
    told = point.evidence
    names = [name for name in told.get("spreads_k") or () if name in run.channels]
    if not names or told.get("window_start_s") is None or not told.get("band_k"):
        return None
    start_s, smoothing_s = told["window_start_s"], told.get("smoothing_s") or 0.0
    rows = list(run.samples(["elapsed_s", *names], start_s - smoothing_s, point.elapsed_s))
    missing = set(told.get("missing_samples_s", ()))
    rows = [row for row in rows if row[0] not in missing]
    if smoothing_s:
        rows = [row for row in _smoothed(rows, smoothing_s) if row[0] >= start_s]
    if len(rows) < 2:
        return None
    times, *columns = np.array(rows, dtype=float).T
    duration_s = times[-1] - times[0]
    ends = [(np.fmin.reduce(column), np.fmax.reduce(column)) for column in columns]
    spreads = [None if math.isnan(low) else float(high - low) for low, high in ends]
    height = max(_HEADROOM * told["band_k"], *(1.05 * (spread or 0) for spread in spreads))
    starts = np.arange(0, len(times), math.ceil(len(times) / _EVIDENCE_BINS))
    x = (times[starts] - times[0]) / ((times[starts[-1]] - times[0]) or 1)
    traces = []
    for name, column, (low, high), spread in zip(names, columns, ends, spreads, strict=True):
        y = 0.5 + (column - (low + high) / 2) / height
        path = _envelope(x, np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts))
        colour = palette.colour(run.channels.index(name))
        traces.append(Trace(labels.get(name, name), colour, path, spread))
    averaged_s = times[-1] - told.get("first_sample_s", times[-1])
    return Evidence(
        traces,
        duration_s,
        told["band_k"],
        round(SIZE * (1 - told["band_k"] / height) / 2),
        round(SIZE * max(0.0, 1 - averaged_s / (duration_s or 1))),
    )


def history_charts(
    run: Run,
    rig: Rig,
    material: str,
    points: Sequence[Point],
    span_s: tuple[float, float] | None = None,
) -> list[History]:
    """Temperatures, pressure and heat flux, each as the least and most of every stretch."""
    first, last = map(run.count_before, span_s) if span_s else (0, run.sample_count())
    if last - first < 2:
        return []
    step = math.ceil((last - first) / _HISTORY_BINS)

    def by_stretch(*expressions: str) -> Floats:
        query = f"SELECT {', '.join(expressions)} FROM samples WHERE n > ? AND n <= ?"
        rows = [run.query(query, (low, low + step))[0] for low in range(first, last, step)]
        return np.array(rows, dtype=float).T

    section = rig.section
    temperatures = [*section.sensors[:_MAX_SENSORS], *rig.named("liquid", "vapour", "bath")]
    names = [name for name in (*temperatures, *rig.named("pressure")) if name in run.channels]
    quantities = ["elapsed_s", rig.power.sql(schema.quoted) or "NULL", *map(schema.quoted, names)]
    means = (f"avg({schema.quoted(name)})" for name in section.sensors)
    found = by_stretch(*(f"min({sql}), max({sql})" for sql in quantities), *means)
    (firsts, lasts), watts, *extremes = found[: 2 * len(quantities)].reshape(len(quantities), 2, -1)
    bounds = dict(zip(names, extremes, strict=True))
    flux = _flux_bounds(rig, material, found[2 * len(quantities) :], watts)
    panels = {
        "Temperature, °C": {rig.label(n): bounds[n] for n in temperatures if n in bounds},
        "Pressure, kPa": {rig.label(n): bounds[n] for n in rig.named("pressure") if n in bounds},
        "Heat flux, kW/m²": {"": flux},
    }
    start_s, end_s = span_s or (0.0, float(np.fmax.reduce(lasts)) or 1.0)
    x = ((firsts + lasts) / 2 - start_s) / (end_s - start_s)
    marked = points if len(points) <= _MAX_MARKS else ()
    marks = [round(SIZE * (point.elapsed_s - start_s) / (end_s - start_s)) for point in marked]
    charts = []
    for title, panel in panels.items():
        values = np.array(list(panel.values()))
        if not np.isfinite(values).any():
            continue
        least, most = np.nanmin(values), np.nanmax(values)
        margin = 0.03 * (most - least)
        low, high = math.ceil(least - margin) - 1, math.floor(most + margin) + 1
        low = max(low, 0) if least >= 0 else low
        scaled = zip(panel, (values - low) / (high - low), strict=True)
        traces = [
            Trace(label, palette.colour(index), _envelope(x, *both))
            for index, (label, both) in enumerate(scaled)
        ]
        charts.append(History(title, traces, low, high, marks, start_s, end_s))
    return charts


def _flux_bounds(rig: Rig, material: str, means: Floats, watts: Floats) -> Floats:
    """Each stretch's flux at its least and most power, from its thermometers' mean readings."""
    read, places = rig.section.reader(material), rig.places(rig.section.sensors)
    bounds = np.full(watts.shape, np.nan)
    values: list[float | None] = [None] * len(rig.channels)
    for stretch in range(watts.shape[1]):
        for place, mean in zip(places, means[:, stretch].tolist(), strict=True):
            values[place] = None if math.isnan(mean) else mean
        for end, power_w in enumerate(watts[:, stretch].tolist()):
            bounds[end, stretch] = read(values, None if math.isnan(power_w) else power_w).flux_kw_m2
    return bounds


def _smoothed(rows: Sequence[tuple[float, ...]], span_s: float) -> list[tuple[float, ...]]:
    mean, smoothed = MovingMean(len(rows[0]) - 1 if rows else 0, span_s), []
    for t, *values in rows:
        mean.add(t, values)
        smoothed.append((t, *(math.nan if value is None else value for value in mean.means())))
    return smoothed


def _envelope(x: Floats, lows: Floats, highs: Floats) -> str:
    """The outline of each stretch's extremes, so that no spike is lost. Bad readings break it."""
    good = np.flatnonzero(np.isfinite(lows) & np.isfinite(x))
    outlines = []
    for unbroken in np.split(good, np.flatnonzero(np.diff(good) > 1) + 1) if len(good) else ():
        across = np.concatenate((x[unbroken], x[unbroken][::-1]))
        down = 1 - np.concatenate((highs[unbroken], lows[unbroken][::-1]))
        corners = np.rint(SIZE * np.column_stack((across, down))).astype(int)
        outlines.append(f"M{' '.join(map(str, corners.ravel().tolist()))}Z")
    return "".join(outlines)
