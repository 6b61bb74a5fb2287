"""One journal-ready style, on Matplotlib's object API: no pyplot, so no window and no Qt.

Mathtext is off everywhere, so a name such as "$5 tube_1$" is drawn as typed. Write symbols in
Unicode: "h, kW/(m² K)".
"""

import contextlib
import io
import math
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from analysis import palette
from analysis.figures import labels
from boiling.errors import InputError
from daq.files import saving

FORMATS = ("png", "svg", "pdf")
PAGE_IN = 7.48
"""A journal's double column: 190 mm."""
Q_LABEL, H_LABEL, SUPERHEAT_LABEL = labels.Q_LABEL, labels.H_LABEL, labels.SUPERHEAT_LABEL

_FEWEST_TICKS, _TICK_IN = 5, 0.33
_TICK_STEPS = ((1, 1.5, 2, 3, 4, 5, 7), (1, 2, 5), (1, 3), (1,))
_STYLE: dict[Any, Any] = {
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": rcsetup.cycler(color=palette.COLOURS),
    "axes.titlesize": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 8.5,
    "figure.titlesize": 10,
    "grid.color": "#e3e3e3",
    "grid.linewidth": 0.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "savefig.dpi": 300,
    "svg.fonttype": "none",
    "svg.hashsalt": "boilrig",
    "text.parse_math": False,
    "text.usetex": False,
    "xtick.direction": "in",
    "xtick.top": True,
    "ytick.direction": "in",
    "ytick.right": True,
}
# Matplotlib reads these while it draws as well as while it builds, so they are set for good.
matplotlib.rcParams.update(_STYLE)


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    size: tuple[float, float] | None = None,
    simulated: bool = False,
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. `size` is in inches."""
    size = size or (PAGE_IN if columns > 1 else 5.5, 0.5 + 2.9 * rows)
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    if simulated:
        mark_simulated(figure)
    return figure, axes


def mark_simulated(figure: Figure) -> None:
    """Write SIMULATED across each panel, where cropping cannot remove it."""
    for axes in figure.axes:
        axes.text(
            0.5,
            0.5,
            "SIMULATED",
            transform=axes.transAxes,
            ha="center",
            va="center",
            rotation=25,
            fontsize=22,
            fontweight="bold",
            color=palette.VERMILION,
            alpha=0.16,
            zorder=0.6,
            in_layout=False,
        )


def label_text(text: str, limit: int = 60) -> str:
    """A user's text on one line of at most `limit` characters, fit for a legend or title."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    # Matplotlib leaves out of a legend any label that starts with an underscore.
    line = f" {line}" if line.startswith("_") else line
    return line if len(line) <= limit else line[: limit - 1] + "…"


def say_empty(axes: Axes, reason: str) -> None:
    """Put `reason` in place of a panel's data."""
    axes.text(0.5, 0.8, reason, transform=axes.transAxes, ha="center", color=palette.GREY)
    axes.set(xticks=[], yticks=[])


def check_figure_path(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a name that `save_figure` cannot take or must not."""
    if path.suffix[1:].lower() not in FORMATS:
        raise InputError(f"{path}: a figure's name must end in .png, .svg or .pdf")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path}: is an input; give the figure another name")


def save_figure(figure: Figure, path: Path) -> None:
    """Write PNG (300 dpi), SVG or PDF, as the name ends."""
    check_figure_path(path)
    with saving(path) as scratch, _drawing(figure):
        figure.savefig(scratch, format=path.suffix[1:].lower())


def svg_text(figure: Figure) -> str:
    """The figure as an SVG document."""
    buffer = io.StringIO()
    with _drawing(figure):
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def png_bytes(figure: Figure, dpi: int, compress_level: int = 0) -> bytes:
    """The figure as `save_figure` draws it, for a screen."""
    buffer = io.BytesIO()
    with _drawing(figure):
        figure.savefig(buffer, format="png", dpi=dpi, pil_kwargs={"compress_level": compress_level})
    return buffer.getvalue()


@contextlib.contextmanager
def _drawing(figure: Figure) -> Iterator[None]:
    for axes in figure.axes:
        inches = axes.get_position().size * figure.get_size_inches()
        for axis, length in zip((axes.xaxis, axes.yaxis), inches, strict=True):
            if isinstance(axis.get_major_formatter(), ticker.LogFormatterMathtext):
                _label_logarithms_plainly(axis, max(_FEWEST_TICKS, int(length / _TICK_IN)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def _label_logarithms_plainly(axis: Axis, most: int) -> None:
    """Matplotlib's own labels are mathtext, and run into each other on a short range."""
    low, high = sorted(axis.get_view_interval())
    axis.set_major_locator(ticker.FixedLocator(_round_values(low, high, most)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def _round_values(low: float, high: float, most: int) -> list[float]:
    decades = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    for steps in _TICK_STEPS:
        ticks = [x for n in decades for step in steps if low <= (x := step * 10.0**n) <= high]
        if len(ticks) <= most:
            break
    if len(ticks) < 2:
        return [x for x in ticker.MaxNLocator(4).tick_values(low, high) if low <= x <= high]
    return ticks[:: math.ceil(len(ticks) / most)]
