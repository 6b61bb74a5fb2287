"""Chen's coefficient and its parts against quality."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from analysis import palette
from analysis.figures.style import new_figure
from analysis.flow_boiling import FlowCase
from boiling.flow_boiling import chen, textbook_chen

_STYLES: dict[str, Any] = {"h": "-", "h_mic": "--", "h_mac": "-.", "h, textbook form": ":"}
_LAMINAR: dict[str, Any] = {"color": palette.GREY, "alpha": 0.15, "linewidth": 0}


def flow_boiling_figure(cases: Sequence[FlowCase]) -> Figure:
    """One panel per fluid, with the crossover and the maximum marked."""
    columns = min(len(cases), 2)
    figure, panels = new_figure(-(-len(cases) // columns), columns)
    qualities = np.linspace(0, 0.995, 400).tolist()
    for axes, case in zip(panels, cases, strict=False):
        flow = case.flow
        parts = [chen(flow, quality) for quality in qualities]
        series = [
            *zip(*((part.h, part.h_mic, part.h_mac) for part in parts), strict=True),
            [textbook_chen(flow, quality) for quality in qualities],
        ]
        for index, (values, style) in enumerate(zip(series, _STYLES.values(), strict=True)):
            axes.plot(qualities, np.divide(values, 1e3), style, color=palette.colour(index))
        axes.axvspan(flow.laminar_quality, 1, **_LAMINAR)
        if case.crossover:
            axes.plot(case.crossover.quality, case.crossover.h_mic / 1e3, "ko", mfc="white")
        axes.plot(case.maximum.quality, case.maximum.h / 1e3, "k^", clip_on=False)
        axes.set(xlabel="Vapour quality", ylabel="h, kW/(m² K)", xlim=(0, 1), ylim=(0, None))
        axes.set_title(case.describe().replace(", G", "\nG"))
    for unused in panels[len(cases) :]:
        unused.remove()
    key = [
        Line2D([], [], linestyle=style, color=palette.colour(index), label=label)
        for index, (label, style) in enumerate(_STYLES.items())
    ]
    key.append(Line2D([], [], linestyle="", marker="o", color="k", mfc="white", label="crossover"))
    key.append(Line2D([], [], linestyle="", marker="^", color="k", label="maximum"))
    shading = Patch(label="laminar liquid: not valid", **_LAMINAR)
    figure.legend(handles=[*key, shading], loc="outside lower center", ncols=4)
    return figure
