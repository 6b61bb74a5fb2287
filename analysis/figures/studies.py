"""Figures of the studies: one panel for each series, or for each pair of repeated curves."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis import palette
from analysis.figures.style import PAGE_IN, Q_LABEL, label_text, mark_simulated, new_figure
from analysis.studies.repeats import Repeats
from analysis.studies.trends import VARIED, Series, Trends

MAX_PANELS = 18
SLOPE_LABELS = {"dh_dra": "Δh/ΔRa, kW/(m² K µm)", "gamma_1": "γ₁", "gamma_2": "γ₂"}
_H_LABEL = "h, kW/(m² K)"
_X_AXES = {
    "roughness": ("ra_um", "Roughness Ra, µm", "log"),
    "pressure": ("reduced_pressure", "Reduced pressure", "log"),
    "age": ("age_h", "Age, h", "linear"),
}


def trends_figure(trends: Trends, *, slopes: bool = False) -> Figure:
    """h against the variable, one line for each flux; with `slopes`, its slopes instead."""
    varied = [
        each
        for each in trends.series
        if len({getattr(row, VARIED[trends.study]) for row in each.rows}) > 1
    ]
    panels = [
        (series, name)
        for series in varied or trends.series
        for name in (series.slopes if slopes else [""])
    ]
    key = [
        Line2D([], [], color=palette.colour(i), marker=palette.marker(i), label=f"{q:g} kW/m²")
        for i, q in enumerate(trends.q_kw_m2)
    ]
    if not slopes and any(peak.bracketed for each in varied for peak in each.maxima):
        key.append(Line2D([], [], ls="", marker="o", ms=10, mfc="none", mec="k", label="maximum"))
    paired = slopes and trends.study == "pressure"
    figure, grid = _panels(len(panels), key, trends.simulated, 2 if paired else 3)
    for axes, (series, name) in zip(grid, panels, strict=False):
        _title(axes, series.label)
        if trends.study in ("material", "fluid"):
            _draw_names(axes, series, trends.study)
            continue
        column, label, scale = _X_AXES[trends.study]
        x = [getattr(row, column) for row in series.rows]
        axes.set(xlabel=label, xscale=scale)
        if name:
            _draw_slopes(axes, x, series, name)
        else:
            _draw_h(axes, x, series, linestyle="-")
    return figure


def repeats_figure(repeats: Repeats) -> Figure:
    """The change of h at each flux, inside the band that the uncertainties explain."""
    key: list[Line2D | Patch] = [Line2D([], [], color=palette.BLUE, marker="o", label="change")]
    if any(pair.agrees is not None for pair in repeats.pairs):
        key.append(Patch(color=palette.GREY, alpha=0.25, label="95 % uncertainty"))
    figure, grid = _panels(len(repeats.pairs), key, repeats.simulated, 2)
    for axes, pair in zip(grid, repeats.pairs, strict=False):
        q = [point.q_kw_m2 for point in pair.points]
        allowed = np.array([point.allowed_pct for point in pair.points], dtype=float)
        axes.fill_between(q, -allowed, allowed, color=palette.GREY, alpha=0.25, linewidth=0)
        axes.axhline(0, color="k", linewidth=0.6)
        axes.plot(q, [point.change_pct for point in pair.points], marker="o")
        curves = label_text(f"{pair.second} against {pair.first}", 52)
        axes.set_title(f"{label_text(pair.label, 52)}\n{curves}", fontsize=8)
        axes.set(xlabel=Q_LABEL, ylabel="Change of h, %")
    return figure


def _panels(
    wanted: int, key: Sequence[Line2D | Patch], simulated: bool, most_columns: int
) -> tuple[Figure, list[Axes]]:
    count = min(wanted, MAX_PANELS)
    columns = min(count, most_columns if count > 4 else 2)
    rows = math.ceil(count / columns)
    size = (4.5, 3.6) if count == 1 else (PAGE_IN, 0.4 + rows * (2.7 if count <= 4 else 2.1))
    figure, grid = new_figure(rows, columns, size=size)
    for axes in grid[count:]:
        axes.remove()
    if wanted > count:
        figure.suptitle(f"The first {count} of {wanted} panels")
    if simulated:
        mark_simulated(figure)
    figure.legend(handles=key, loc="outside lower center", ncols=min(len(key), 3 * columns, 6))
    return figure, grid[:count]


def _title(axes: Axes, label: str) -> None:
    lines = [""]
    for part in label_text(label, 100).replace(", ", ",\n").split("\n"):
        if lines[-1] and len(lines[-1]) + len(part) > 34:
            lines.append("")
        lines[-1] += f" {part}"
    axes.set_title("\n".join(lines), fontsize=8)


def _draw_h(axes: Axes, x: Sequence[float], series: Series, linestyle: str) -> None:
    h = np.array([row.h_kw_m2k for row in series.rows], dtype=float)
    u = np.nan_to_num(h * np.array([row.u_h_pct for row in series.rows], dtype=float) / 100)
    for index, (values, bars) in enumerate(zip(h.T, u.T, strict=True)):
        known = np.isfinite(values)
        axes.errorbar(
            np.array(x)[known],
            values[known],
            bars[known],
            color=palette.colour(index),
            marker=palette.marker(index),
            linestyle=linestyle,
            elinewidth=0.6,
        )
    for peak in series.maxima:
        if peak.bracketed:
            axes.plot(peak.ra_um, peak.h_kw_m2k, marker="o", ms=10, mfc="none", mec="k", mew=0.6)
    axes.set(ylabel=_H_LABEL, ylim=(0, 1.08 * axes.get_ylim()[1]))


def _draw_names(axes: Axes, series: Series, variable: str) -> None:
    places = range(len(series.rows))
    _draw_h(axes, places, series, linestyle="")
    names = [
        label_text(getattr(row, variable), 10) + f"\n{row.ra_um:g} µm" * (row.ra_um > 0)
        for row in series.rows
    ]
    axes.set_xticks(places, names, fontsize=7)
    axes.set_xlim(-0.5, len(places) - 0.5)


def _draw_slopes(axes: Axes, x: Sequence[float], series: Series, name: str) -> None:
    middles = [math.sqrt(a * b) for a, b in itertools.pairwise(x)]
    for index, values in enumerate(np.array(series.slopes[name], dtype=float).T):
        axes.plot(middles, values, color=palette.colour(index), marker=palette.marker(index))
    axes.axhline(0, color="k", linewidth=0.6)
    axes.set(ylabel=SLOPE_LABELS[name], xlim=(x[0] / 1.1, x[-1] * 1.1))
