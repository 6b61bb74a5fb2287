"""The temperature field in the tube's wall."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import palette
from analysis.figures.style import PAGE_IN, label_text, new_figure
from analysis.wall import WallCase


def wall_figure(cases: Sequence[WallCase]) -> Figure:
    """For each case, the cross-section and the temperatures along the axis."""
    figure, panels = new_figure(len(cases), 2, size=(PAGE_IN, 0.4 + 2.7 * len(cases)))
    for case, left, right in zip(cases, panels[::2], panels[1::2], strict=True):
        _draw_cross_section(figure, left, case)
        _draw_axis(right, case)
    key = panels[1].get_legend_handles_labels()[0] + panels[0].get_legend_handles_labels()[0]
    figure.legend(handles=key, loc="outside lower center", ncols=len(key))
    return figure


def _draw_cross_section(figure: Figure, axes: Axes, case: WallCase) -> None:
    field, tube = case.cross.field, case.tube
    # The solved sector, mirrored and repeated round the tube.
    count = max(tube.grooves, 1)
    sector = np.concatenate([-field.positions[:0:-1], field.positions[:-1]])
    angles = np.concatenate([sector + 2 * math.pi * turn / count for turn in range(count)])
    values = np.tile(np.hstack([field.superheat[:, :0:-1], field.superheat[:, :-1]]), count)
    angles, values = np.append(angles, angles[0]), np.hstack([values, values[:, :1]])
    x, y = np.outer(field.radii * 1e3, np.sin(angles)), np.outer(field.radii * 1e3, np.cos(angles))
    # The filler runs far hotter than the metal, and would take up the whole scale.
    levels = np.linspace(values.min(), field.superheat[:, -1].max(), 15)
    colours = colormaps["viridis"].with_extremes(over="#d9d9d9")
    filled = axes.contourf(x, y, values, levels=levels, cmap=colours, extend="max")
    half = tube.groove_width / (2 * tube.groove_radius)
    radii = 1e3 * np.array([tube.bore_radius, *[tube.groove_radius] * 9, tube.bore_radius])
    for turn in range(tube.grooves):
        edge = np.array([-half, *np.linspace(-half, half, 9), half]) + 2 * math.pi * turn / count
        axes.plot(radii * np.sin(edge), radii * np.cos(edge), color=palette.BLACK, linewidth=0.5)
    axes.plot(
        0,
        tube.groove_radius * 1e3,
        "o",
        color=palette.VERMILION,
        markersize=3,
        label="thermocouple",
    )
    figure.colorbar(filled, ax=axes, label="T − T_sat, K (grey: hotter)", format="%.2f")
    axes.grid(visible=False)
    axes.set(aspect="equal", xlabel="mm", ylabel="mm")
    axes.set_title(
        f"{label_text(case.material, 20)}: A = {case.cross.coefficient * 1e3:.3g} K per kW/m²"
    )


def _draw_axis(axes: Axes, case: WallCase) -> None:
    field = case.axial.field
    axes.axvspan(0, case.tube.heated_length * 500, color=palette.ORANGE, alpha=0.1, label="heated")
    axes.plot(field.positions * 1e3, field.superheat[0], "--", label="bore")
    axes.plot(field.positions * 1e3, field.superheat[-1], label="outer surface")
    axes.margins(x=0)
    axes.set(xlabel="Distance from the middle, mm", ylabel="T − T_sat, K")
    axes.set_title(f"{case.law.q / 1e3:g} kW/m²: axial loss {100 * case.axial.loss:.2f} %")
