"""The boiling curve: q against superheat, and h against q."""

import statistics
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import palette
from analysis.figures.legend import add_legend, note_entry, series_entries
from analysis.figures.style import H_LABEL, PAGE_IN, Q_LABEL, SUPERHEAT_LABEL, new_figure, say_empty
from daq.records import Point

_SYMBOLS = {"flagged": "o", "critical": "*", "excluded": "x"}


class _Mark(NamedTuple):
    x: float
    y: float
    u_x: float
    u_y: float


def boiling_curve_figure(points: Sequence[Point], *, small: bool = False) -> Figure:
    """One series per curve, with 95 % error bars. Flagged points are hollow, excluded crossed.

    A critical point is a star. A `small` figure, for a phone, leaves out h against q.
    """
    return labelled_curves_figure(labelled_curves(points), small=small)


def labelled_curves(points: Sequence[Point]) -> dict[str, list[Point]]:
    """One run's curves by label, a loop's halves apart. Curves that look alike get their age.

    Voided curves are left out.
    """
    curves: dict[tuple[int, str], list[Point]] = {}
    for point in points:
        if not point.voided:
            curves.setdefault((point.curve, point.direction), []).append(point.claimed())
    described = [(describe_curve(curve), curve) for curve in curves.values()]
    counts = Counter(text for text, _ in described)
    labelled = {}
    for text, curve in described:
        age_h = curve[0].age_h
        age = f", aged {age_h:.1f} h" if counts[text] > 1 and age_h is not None else ""
        labelled[f"{curve[0].curve}: {text}{age}"] = curve
    return labelled


def describe_curve(points: Sequence[Point]) -> str:
    """A curve in a legend: "Cu-1, R134a, 260 kPa, down"."""
    first = points[0]
    parts = [first.specimen, first.fluid]
    if pressures := [point.p_kpa for point in points if point.p_kpa is not None]:
        parts.append(f"{first.p_set_kpa or statistics.fmean(pressures):.4g} kPa")
    return ", ".join(
        filter(None, [*parts, first.direction, first.operator and f"by {first.operator}"])
    )


def labelled_curves_figure(curves: Mapping[str, Sequence[Point]], *, small: bool = False) -> Figure:
    """`boiling_curve_figure` for curves from several sources, each under its own label."""
    curves = {label: curve for label, curve in curves.items() if not (curve and curve[0].voided)}
    points = [point for curve in curves.values() for point in curve]
    simulated = any(point.simulated for point in points)
    count, size = (1, (3.4, 2.6)) if small else (2, (PAGE_IN, 3.3))
    figure, panels = new_figure(1, count, size=size, simulated=simulated)
    plots = ((SUPERHEAT_LABEL, Q_LABEL, _flux_on_superheat), (Q_LABEL, H_LABEL, _h_on_flux))
    for axes, (x_label, y_label, place) in zip(panels, plots, strict=False):
        axes.set(xlabel=x_label, ylabel=y_label)
        for index, curve in enumerate(curves.values()):
            _draw_curve(axes, curve, place, index)
        if axes.has_data():
            axes.update_datalim([(0, 0)])
            axes.autoscale_view()
            axes.set_xlim(left=min(0.0, axes.dataLim.x0 * 1.05))
            axes.set_ylim(bottom=min(0.0, axes.dataLim.y0 * 1.05))
        else:
            say_empty(axes, "No point has both quantities" if points else "No points")
    key = series_entries(list(curves), "curves", limit=90)
    kinds = set(map(_kind, points))
    key += [note_entry(kind, symbol) for kind, symbol in _SYMBOLS.items() if kind in kinds]
    add_legend(figure, key, most_columns=4)
    return figure


def _kind(point: Point) -> str:
    if point.excluded:
        return "excluded"
    return "critical" if "critical" in point.flags else "flagged" if point.flags else "sound"


def _flux_on_superheat(point: Point) -> _Mark | None:
    if point.superheat_k is None or point.q_kw_m2 is None:
        return None
    return _Mark(point.superheat_k, point.q_kw_m2, point.u_superheat_k or 0, point.u_q_kw_m2 or 0)


def _h_on_flux(point: Point) -> _Mark | None:
    if point.q_kw_m2 is None or point.h_kw_m2k is None:
        return None
    u_h = point.h_kw_m2k * (point.u_h_pct or 0) / 100
    return _Mark(point.q_kw_m2, point.h_kw_m2k, point.u_q_kw_m2 or 0, u_h)


def _draw_curve(
    axes: Axes, points: Sequence[Point], place: Callable[[Point], _Mark | None], index: int
) -> None:
    placed = [(point, mark) for point in points if (mark := place(point))]
    colour, marker = palette.colour(index), palette.marker(index)
    if kept := [mark for point, mark in placed if not point.excluded]:
        x, y, u_x, u_y = zip(*kept, strict=True)
        axes.errorbar(x, y, yerr=u_y, xerr=u_x, color=colour, linewidth=0.8, elinewidth=0.6)
    for kind, symbol, face, size in (
        ("sound", marker, colour, None),
        ("flagged", marker, "white", None),
        ("critical", "*", "white", 10),
        ("excluded", "x", colour, None),
    ):
        if marks := [mark for point, mark in placed if _kind(point) == kind]:
            x, y, _, _ = zip(*marks, strict=True)
            axes.plot(x, y, linestyle="", marker=symbol, color=colour, mfc=face, ms=size)
