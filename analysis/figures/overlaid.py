"""Measurements with correlations over them: h against roughness, and Nu against Rayleigh."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis import palette
from analysis.figures.legend import add_legend, note_entry
from analysis.figures.parity import MAX_MARKS
from analysis.figures.style import PAGE_IN, label_text, new_figure
from analysis.point_set import PointSet
from analysis.studies.trends import Series
from boiling import convection
from boiling.correlations import Conditions, Correlation, natural
from boiling.fluids import MissingPropertyError, find_fluid

_NUSSELT_LINES = {
    "churchill-chu": convection.churchill_chu,
    "morgan": convection.morgan,
    "eesc-rayleigh": convection.eesc_rayleigh,
}


def roughness_figure(
    points: PointSet, series: Sequence[Series], q_kw_m2: float, laws: Sequence[Correlation]
) -> Figure:
    """One panel for each series of a roughness study of `points` at that one flux."""
    columns = min(len(series), 2)
    rows = math.ceil(len(series) / columns)
    size = (PAGE_IN if columns > 1 else 5.5, 0.6 + 2.5 * rows)
    figure, grid = new_figure(rows, columns, size=size, simulated=bool(points.simulated.any()))
    for axes in grid[len(series) :]:
        axes.remove()
    for axes, each in zip(grid, series, strict=False):
        known = [(row.ra_um, row.h_kw_m2k[0], row.u_h_pct[0] or 0) for row in each.rows]
        ra, h, u_pct = np.array(known, dtype=float).T
        axes.errorbar(ra, h, h * u_pct / 100, color="k", ls="", marker="o", mfc="white", zorder=3)
        along = np.geomspace(ra.min() / 1.3, ra.max() * 1.3, 60)
        p = 1e3 * np.mean([row.p_kpa for row in each.rows])
        wall = points.tube(int(np.argmax(points.material == each.rows[0].material)))
        at = Conditions(find_fluid(each.fluid), p, 1e3 * q_kw_m2, along, wall)
        for index, law in enumerate(laws):
            try:
                found = law.predict(at)
            except MissingPropertyError:
                continue
            colour = palette.colour(index)
            axes.plot(along, found.h / 1e3, color=colour, linestyle=":")
            axes.plot(along, np.where(found.outside, np.nan, found.h / 1e3), color=colour)
        axes.set(xlabel="Roughness Ra, µm", ylabel="h, kW/(m² K)", xscale="log")
        axes.set_ylim(0, min(axes.get_ylim()[1], 2 * np.nanmax(h)))
        axes.set_title(label_text(each.label), fontsize=8)
    key = [Line2D([], [], color=palette.colour(i), label=law.name) for i, law in enumerate(laws)]
    add_legend(figure, [note_entry("measured", "o"), *key])
    return figure


def nusselt_figure(points: PointSet) -> Figure:
    """Points of natural convection on cylinders, one series for each fluid."""
    points = points.where(np.arange(0, len(points), math.ceil(len(points) / MAX_MARKS)))
    rayleigh, prandtl, nusselt = np.empty((3, len(points)))
    for rows, at in points.conditions():
        difference_k = points.superheat_k[rows] + at.subcooling_k
        grashof, prandtl[rows] = natural.groups(at, 1e3 * points.h_kw_m2k[rows])
        rayleigh[rows] = grashof * prandtl[rows]
        k = convection.film_of(at.fluid, at.t_pool_k, difference_k).conductivity
        nusselt[rows] = at.q * at.diameter_m / (k * difference_k)
    figure, (axes,) = new_figure(simulated=bool(points.simulated.any()))
    scale = 1e6 if rayleigh.min() > 1e5 else 1
    for index, fluid in enumerate(dict.fromkeys(points.fluid)):
        own = points.fluid == fluid
        axes.errorbar(
            rayleigh[own] / scale, nusselt[own], nusselt[own] * points.u_h_pct[own] / 100,
            color="k", ls="", marker=palette.marker(index), mfc="white", elinewidth=0.6,
        )  # fmt: skip
        axes.plot([], [], "k", ls="", marker=palette.marker(index), mfc="white", label=fluid)
    along = np.geomspace(rayleigh.min() / 1.3, rayleigh.max() * 1.3, 60)
    usual = np.full_like(along, np.median(prandtl))
    for index, (name, law) in enumerate(_NUSSELT_LINES.items()):
        axes.plot(along / scale, law(along / usual, usual), color=palette.colour(index), label=name)
    axes.set(xlabel="Rayleigh number" + " / 10⁶" * (scale > 1), ylabel="Nusselt number")
    axes.set(xscale="log", yscale="log")
    add_legend(figure, [line for line in axes.lines if not str(line.get_label()).startswith("_")])
    return figure
