"""Figures of predicted curves, and of fits beside their points."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis import palette
from analysis.figures.legend import add_legend, note_entry, series_entries
from analysis.figures.parity import MAX_MARKS
from analysis.figures.style import (
    H_LABEL,
    PAGE_IN,
    Q_LABEL,
    SUPERHEAT_LABEL,
    label_text,
    new_figure,
    say_empty,
)
from analysis.fits.fit import Fit
from analysis.point_set import rows_by
from analysis.predict import PredictedCurve

_MAX_LINES = 300


def prediction_figure(curves: Sequence[PredictedCurve], title: str) -> Figure:
    """q against superheat, and h against q. A curve with a warning is dashed."""
    simulated = any(curve.correlation.simulated for curve in curves)
    drawn = [curve for curve in curves if np.isfinite(curve.h_kw_m2k).any()]
    figure, (left, right) = new_figure(1, 2, size=(PAGE_IN, 3.5), simulated=simulated)
    figure.suptitle(label_text(title, 90))
    left.set(xlabel=SUPERHEAT_LABEL, ylabel=Q_LABEL)
    right.set(xlabel=Q_LABEL, ylabel=H_LABEL)
    key = []
    for index, curve in enumerate(drawn):
        order = np.argsort(curve.q_kw_m2)
        q = curve.q_kw_m2[order]
        for axes, x, y in ((left, curve.superheat_k[order], q), (right, q, curve.h_kw_m2k[order])):
            (line,) = axes.loglog(
                x,
                y,
                color=palette.colour(index),
                marker=palette.marker(index),
                markersize=3,
                markevery=math.ceil(len(q) / 12),
                linestyle="--" if curve.warnings else "-",
                label=label_text(curve.correlation.name, 26),
            )
        key.append(line)
    if any(curve.warnings for curve in drawn):
        key.append(Line2D([], [], color="k", linestyle="--", label="with a warning"))
    add_legend(figure, key, most_columns=4)
    if not drawn:
        say_empty(left, "No value")
    return figure


def fit_figure(fit: Fit) -> Figure:
    """The points with each curve's fitted line, and their deviations from it."""
    points, deviation = fit.points, fit.per_point()
    key = series_entries([group.label for group in fit.groups], "groups")
    if (stride := math.ceil(len(points) / MAX_MARKS)) > 1:
        key.append(note_entry(f"1 point in {stride} is drawn"))
    simulated = bool(points.simulated.any())
    figure, (left, right) = new_figure(1, 2, size=(PAGE_IN, 3.5), simulated=simulated)
    figure.suptitle(fit.form.equation)
    left.set(xlabel=Q_LABEL, ylabel=H_LABEL, xscale="log", yscale="log")
    right.set(xlabel=Q_LABEL, ylabel="Fitted minus measured h, %", xscale="log")
    right.axhline(0, color="k", linewidth=0.6)
    q, fitted = points.q_kw_m2, points.h_kw_m2k * (1 + deviation)
    with_lines = sum(group.curves for group in fit.groups) <= _MAX_LINES
    for index, group in enumerate(fit.groups):
        colour, marker, rows = palette.colour(index), palette.marker(index), group.rows[::stride]
        for axes, y in ((left, points.h_kw_m2k[rows]), (right, 100 * deviation[rows])):
            axes.plot(q[rows], y, linestyle="", marker=marker, markersize=2.5, color=colour)
        for curve in rows_by(points.curve_id[rows]) if with_lines else ():
            along = rows[curve][np.argsort(q[rows[curve]])]
            left.plot(q[along], fitted[along], color=colour, linewidth=0.6)
    add_legend(figure, key)
    return figure
