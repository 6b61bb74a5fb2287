"""Draws a `Chart` for a thesis or a journal."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.figures.legend import add_legend, note_entry
from analysis.figures.style import label_text, new_figure, say_empty
from analysis.lab.chart import Chart

MAX_LEGEND = 120


def chart_figure(chart: Chart) -> Figure:
    """Flagged points are hollow. Without a title, the shared conditions stand above the panel."""
    figure, (axes,) = new_figure(size=(6.0, 4.2), simulated=chart.simulated)
    axes.set_title(label_text(chart.title or chart.shared, 90))
    key = []
    for series in chart.series:
        x, y, colour, marker = series.x, series.y, series.colour, series.marker
        u_x, u_y = np.nan_to_num(series.u_x), np.nan_to_num(series.u_y)
        axes.errorbar(x, y, yerr=u_y, xerr=u_x, color=colour, linewidth=0.8, elinewidth=0.6)
        for chosen, face in ((~series.flagged, colour), (series.flagged, "white")):
            axes.plot(x[chosen], y[chosen], ls="", marker=marker, color=colour, mfc=face, zorder=3)
        key.append(Line2D([], [], color=colour, marker=marker, label=label_text(series.label, 84)))
    if len(key) > MAX_LEGEND:
        key[MAX_LEGEND:] = [note_entry(f"and {len(key) - MAX_LEGEND} more curves")]
    for overlay in chart.overlays:
        for colour, x, y in overlay.lines:
            axes.plot(x, y, color=colour, linestyle=overlay.dashes, linewidth=0.9)
        key.append(Line2D([], [], color="k", ls=overlay.dashes, label=label_text(overlay.label)))
    key += [note_entry("flagged", "o")] * any(series.flagged.any() for series in chart.series)
    if not chart.series:
        say_empty(axes, "No curve is picked")
    for name, axis in (("x", chart.x), ("y", chart.y)):
        axes.set(**{f"{name}label": label_text(axis.label or "", 80)})
        if chart.series:
            axes.set(**{f"{name}scale": "log" if axis.log else "linear"})
            axes.set(**{f"{name}lim": axis.limits or (None if axis.log else 0, None)})
    add_legend(figure, key, most_columns=3)
    return figure
