"""The key under a figure, which may have any number of series with names of any length."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis import palette
from analysis.figures.style import label_text

_MAX_SERIES = 24
_ROW_IN, _LETTERS_PER_IN, _SYMBOL_LETTERS = 0.16, 15, 7


def series_entries(
    labels: Sequence[str], kind: str, *, lines: bool = True, limit: int = 60
) -> list[Line2D]:
    """One for each of the first series, in its colour and marker, and a count of the rest."""
    key = [
        Line2D(
            [],
            [],
            color=palette.colour(index),
            marker=palette.marker(index),
            linestyle="-" if lines else "",
            label=label_text(label, limit),
        )
        for index, label in enumerate(labels[:_MAX_SERIES])
    ]
    if len(labels) > len(key):
        key.append(note_entry(f"and {len(labels) - len(key)} more {kind}"))
    return key


def note_entry(text: str, marker: str = "") -> Line2D:
    """A remark, or the meaning of a hollow marker."""
    return Line2D([], [], linestyle="", marker=marker, color="k", mfc="white", label=text)


def add_legend(figure: Figure, key: Sequence[Line2D], most_columns: int = 6) -> None:
    """Put `key` below the panels in as many columns as fit, and heighten the figure to hold it."""
    if not key:
        return
    longest = max(len(str(entry.get_label())) for entry in key)
    fitting = int(_LETTERS_PER_IN * figure.get_figwidth()) // (longest + _SYMBOL_LETTERS)
    columns = max(1, min(len(key), most_columns, fitting))
    figure.set_figheight(figure.get_figheight() + _ROW_IN * math.ceil(len(key) / columns))
    figure.legend(handles=key, loc="outside lower center", ncols=columns)
