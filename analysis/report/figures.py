"""The report's journal figures, each with its caption and the name of its files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from analysis.compare import Comparison
from analysis.figures.curves import labelled_curves_figure
from analysis.figures.overlaid import nusselt_figure, roughness_figure
from analysis.figures.parity import parity_figure
from analysis.point_set import PointSet
from analysis.report.parts import Curve, SourcePart
from analysis.studies.trends import study_trends
from boiling.errors import InputError
from boiling.materials import surface_words

CURVES_PER_FIGURE = 12
MAX_CURVE_FIGURES = 20
MAX_MARKS = 500
"""For each curve; a longer one is thinned evenly."""
_PARITY_PANELS, _ROUGHNESS_PANELS, _ROUGHNESS_LINES = 2, 6, 4
_MOST_CURVES_STUDIED, _FEWEST_CONVECTING = 2000, 3


@dataclass(frozen=True)
class CaptionedFigure:
    name: str
    caption: str
    figure: Figure


def curve_figures(parts: Sequence[SourcePart]) -> list[CaptionedFigure]:
    """One figure if the curves fit in one; otherwise each fluid and material has its own."""
    named = [
        (_label(part, curve) if len(parts) > 1 else curve.label, curve)
        for part in parts
        for curve in part.curves
    ]
    families: dict[str, list[tuple[str, Curve]]] = {}
    for label, curve in named:
        first = curve.points[0]
        family = f" of {first.fluid} on {first.material}" if len(named) > CURVES_PER_FIGURE else ""
        families.setdefault(family, []).append((label, curve))
    batches = []
    for family, curves in families.items():
        size = math.ceil(len(curves) / math.ceil(len(curves) / CURVES_PER_FIGURE))
        batches += [(family, curves[at : at + size]) for at in range(0, len(curves), size)]
    figures = []
    for number, (family, batch) in enumerate(batches[:MAX_CURVE_FIGURES], 1):
        stride = math.ceil(max(len(curve.points) for _, curve in batch) / MAX_MARKS)
        caption = f"Boiling curves{family}. Bars are 95 % uncertainties, where these are known."
        if stride > 1:
            caption += f" One point in {stride} is drawn."
        if number == MAX_CURVE_FIGURES and (left := sum(len(b) for _, b in batches[number:])):
            caption += f" A further {left:,} curves are not drawn."
        figure = labelled_curves_figure({label: curve.points[::stride] for label, curve in batch})
        suffix = f"-{number}" if len(batches) > 1 else ""
        figures.append(CaptionedFigure(f"boiling-curves{suffix}", caption, figure))
    return figures


def _label(part: SourcePart, curve: Curve) -> str:
    """Among several sources. A table's labels already tell the surface."""
    first = curve.points[0]
    surface = f", {surface_words(first.material, first.ra_um)}" if part.run else ""
    return f"{part.name} {curve.label}{surface}"


def best_first(comparison: Comparison) -> float:
    """Those that could be evaluated at few of the points do not come first for that."""
    score = comparison.score()
    if score.mad_pct is None:
        return math.inf
    return score.mad_pct + 1e6 * (score.not_evaluated > score.n)


def comparison_figures(points: PointSet, ranked: Sequence[Comparison]) -> list[CaptionedFigure]:
    """Those for which there are points."""
    usable: list[Comparison] = []
    for each in ranked:  # For water, Gorenflo's two correlations are the same.
        predicted = each.predicted_kw_m2k
        repeats = (np.array_equal(predicted, it.predicted_kw_m2k, equal_nan=True) for it in usable)
        if each.score().n and not any(repeats):
            usable.append(each)
    boiling = [each for each in usable if each.correlation.regime == "nucleate"]
    others = [each for each in usable if each not in boiling]
    found = _parity(points, boiling, others), _roughness(points, boiling), _nusselt(points, others)
    return list(filter(None, found))


def _parity(
    points: PointSet, boiling: list[Comparison], others: list[Comparison]
) -> CaptionedFigure | None:
    """The closest boiling correlations, beside the closest for natural convection."""
    shown = boiling[:_PARITY_PANELS] or others[:_PARITY_PANELS]
    if boiling and others and others[0].score().n > 1:
        shown += [*boiling[_PARITY_PANELS : _PARITY_PANELS + 1], others[0]]
    if not shown:
        return None
    by = ("curve",) if len(set(points.curve_id)) <= CURVES_PER_FIGURE else ("fluid", "material")
    caption = "Predicted against measured h, for the closest correlations."
    return CaptionedFigure("parity", caption, parity_figure(points, shown, by))


def _roughness(points: PointSet, boiling: list[Comparison]) -> CaptionedFigure | None:
    rough = points.where(points.boiling & np.isfinite(points.ra_um))
    if len(set(rough.ra_um)) < 2 or len(set(rough.curve_id)) > _MOST_CURVES_STUDIED:
        return None
    q_kw_m2 = float(f"{np.median(rough.q_kw_m2):.1g}")
    try:
        every = study_trends(rough.curves(), "roughness", [q_kw_m2]).series
    except InputError:
        return None
    sizes = [len({row.ra_um for row in each.rows if row.h_kw_m2k[0]}) for each in every]
    richest = sorted((i for i, n in enumerate(sizes) if n > 1), key=lambda i: -sizes[i])
    if not richest:
        return None
    caption = (
        f"h at {q_kw_m2:g} kW/m² against the roughness Ra, with the closest correlations that "
        "depend on it. A line is dotted outside its correlation's range."
    )
    if richest[_ROUGHNESS_PANELS:]:
        caption += (
            f" There are {len(richest)} series; only those with the most values of Ra are drawn."
        )
    series = [every[i] for i in sorted(richest[:_ROUGHNESS_PANELS])]
    laws = [each.correlation for each in boiling]
    laws = [law for law in laws if any(limit.quantity == "Ra" for limit in law.limits)]
    figure = roughness_figure(rough, series, q_kw_m2, laws[:_ROUGHNESS_LINES])
    return CaptionedFigure("roughness", caption, figure)


def _nusselt(points: PointSet, others: list[Comparison]) -> CaptionedFigure | None:
    if not others or others[0].score().n < _FEWEST_CONVECTING:
        return None
    caption = (
        "Natural convection: the Nusselt number against the Rayleigh number, at the film "
        "temperature. The lines are for the points' median Prandtl number."
    )
    known = points.where(np.isfinite(others[0].predicted_kw_m2k))
    return CaptionedFigure("natural-convection", caption, nusselt_figure(known))
