"""Parity plots: predicted h against measured h."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis import palette
from analysis.compare import BAND, Comparison
from analysis.critical_fluxes import CriticalFlux, by_group
from analysis.figures.legend import add_legend, note_entry, series_entries
from analysis.figures.style import PAGE_IN, label_text, mark_simulated, new_figure, say_empty
from analysis.grouping import groups
from analysis.point_set import PointSet
from boiling.arrays import Indices

MAX_MARKS = 5000
"""In each panel; a larger set is thinned evenly, and the figure says so."""
_WIDEST = 5.0  # how far past the measured values the axes follow a prediction


def parity_figure(
    points: PointSet, comparisons: Sequence[Comparison], by: Sequence[str] = ("fluid",)
) -> Figure:
    """One panel for each comparison, one series for each group. Points out of range are hollow."""
    series = groups(points, by)
    stride = math.ceil(len(points) / MAX_MARKS)
    count = max(len(comparisons), 1)
    columns = min(count, 4 if count > 9 else 3 if count > 4 else 2)
    rows = math.ceil(count / columns)
    width = PAGE_IN if columns > 1 else 4.5
    height = rows * (width - 0.4) / columns + 0.2 * rows
    figure, panels = new_figure(rows, columns, size=(width, height + 0.3))
    for axes in panels[count:]:
        axes.remove()
    if not comparisons:
        say_empty(panels[0], "Nothing to compare")
    for index, (axes, comparison) in enumerate(zip(panels, comparisons, strict=False)):
        _draw(axes, comparison, series, stride)
        if index % columns == 0:
            axes.set_ylabel("Predicted h, kW/(m² K)")
        if index >= count - columns:
            axes.set_xlabel("Measured h, kW/(m² K)")
    if points.simulated.any() or any(c.correlation.simulated for c in comparisons):
        mark_simulated(figure)
    add_legend(figure, _legend_entries(list(series), comparisons, stride))
    return figure


def critical_flux_figure(rows: Sequence[CriticalFlux]) -> Figure:
    """Measured over estimated critical heat flux, against pressure."""
    figure, (axes,) = new_figure(simulated=any(row.simulated for row in rows))
    series = by_group(rows)
    for index, own in enumerate(series.values()):
        p_kpa, ratio = zip(*((row.p_kpa, row.ratio) for row in own), strict=True)
        axes.plot(p_kpa, ratio, ls="", marker=palette.marker(index), color=palette.colour(index))
    axes.axhline(1, color="k", linewidth=0.6)
    axes.set(xlabel="Pressure, kPa", ylabel="Critical heat flux / estimate", xscale="log")
    add_legend(figure, series_entries(list(series), "groups", lines=False))
    return figure


def _draw(axes: Axes, comparison: Comparison, series: Mapping[str, Indices], stride: int) -> None:
    measured, predicted = comparison.measured_kw_m2k, comparison.predicted_kw_m2k
    known, name = np.isfinite(predicted), label_text(comparison.correlation.name, 26)
    axes.set_box_aspect(1)
    axes.set_title(name)
    if not known.any():
        say_empty(axes, "No value")
        return
    least, most = measured[known].min(), measured[known].max()
    low = max(min(least, predicted[known].min()), least / _WIDEST) / 1.3
    high = min(max(most, predicted[known].max()), most * _WIDEST) * 1.3
    for index, group in enumerate(series.values()):
        colour, rows = palette.colour(index), group[known[group]][::stride]
        for outside, face in ((False, colour), (True, "none")):
            if len(drawn := rows[comparison.outside[rows] == outside]):
                axes.plot(
                    measured[drawn],
                    predicted[drawn],
                    linestyle="",
                    marker=palette.marker(index),
                    markersize=2.5 if len(measured) > 100 else 4,
                    markeredgewidth=0.4,
                    alpha=0.75,
                    color=colour,
                    markerfacecolor=face,
                )
    ends = np.array([low, high])
    for factor, style in ((1, "-"), (1 - BAND, "--"), (1 + BAND, "--")):
        axes.plot(ends, ends * factor, color="k", linestyle=style, linewidth=0.6)
    axes.set(xscale="log", yscale="log", xlim=(low, high), ylim=(low, high))
    axes.minorticks_off()
    beyond = int(((predicted < low) | (predicted > high)).sum())
    note = f"MAD {comparison.score().mad_pct:.1f} %" + (f"\n{beyond} off scale" if beyond else "")
    axes.text(0.96, 0.05, note, transform=axes.transAxes, ha="right", fontsize=7)


def _legend_entries(
    labels: Sequence[str], comparisons: Sequence[Comparison], stride: int
) -> list[Line2D]:
    key = series_entries(labels, "groups", lines=False)
    if any(comparison.outside.any() for comparison in comparisons):
        key.append(note_entry("out of range", "o"))
    if stride > 1:
        key.append(note_entry(f"1 point in {stride} is drawn"))
    band = Line2D([], [], color="k", linestyle="--", linewidth=0.6, label=f"± {100 * BAND:g} %")
    return [*key, band]
