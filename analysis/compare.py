"""How far measured points lie from each correlation."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.point_set import SATURATED_WITHIN_K, PointSet
from boiling.arrays import Floats, Indices, Mask
from boiling.correlations import CORRELATIONS, Correlation
from boiling.fluids import MissingPropertyError

BAND = 0.2


@dataclass(frozen=True)
class Score:
    """Deviations are (predicted − measured)/measured, and are None where `n` is 0.

    `n` includes the points that are `out_of_range`, but not those that were `not_evaluated`.
    """

    n: int
    mad_pct: float | None
    bias_pct: float | None
    within_20_pct: float | None
    out_of_range: int
    not_evaluated: int


@dataclass(frozen=True, eq=False)
class Comparison:
    """One correlation against a set of points. The arrays have one entry for each point."""

    correlation: Correlation
    applies: Mask
    """The points of the correlation's own regime."""
    measured_kw_m2k: Floats
    predicted_kw_m2k: Floats
    """NaN where it does not apply or has no value."""
    outside: Mask
    warnings: tuple[str, ...]
    """Why points were not evaluated, and any caveat."""

    def score(self, rows: Indices | slice = slice(None)) -> Score:
        deviation = self.predicted_kw_m2k[rows] / self.measured_kw_m2k[rows] - 1
        known = np.isfinite(deviation)
        deviation, n = deviation[known], int(known.sum())
        mad, bias, within = (
            100 * float(np.mean(values)) if n else None
            for values in (np.abs(deviation), deviation, np.abs(deviation) <= BAND)
        )
        outside = int(self.outside[rows][known].sum())
        return Score(n, mad, bias, within, outside, int(self.applies[rows].sum()) - n)


def compare(
    points: PointSet, correlations: Iterable[Correlation] | None = None
) -> list[Comparison]:
    """Each correlation (by default, all) against the points of its regime, if there are any.

    Boiling is evaluated at the measured flux, and natural convection at the measured superheat.
    """
    masks = {"nucleate": points.boiling, "natural-convection": ~points.boiling}
    batches = {
        regime: [(np.flatnonzero(mask)[rows], at) for rows, at in points.where(mask).conditions()]
        for regime, mask in masks.items()
    }
    deepest_k = np.fmax.reduce(points.subcooling_k[points.boiling], initial=0.0)
    subcooled = (
        f"points with over {SATURATED_WITHIN_K:g} K of subcooling are outside its range; the "
        f"liquid is up to {deepest_k:.1f} K below T_sat, which in a run includes the hydrostatic "
        "head of pool.immersion_mm"
    )
    comparisons = []
    for correlation in CORRELATIONS.values() if correlations is None else correlations:
        if not batches[correlation.regime]:
            continue
        predicted, outside = np.full(len(points), np.nan), np.zeros(len(points), dtype=bool)
        warnings = [correlation.caveat]
        for rows, at in batches[correlation.regime]:
            try:
                prediction = correlation.predict(at)
            except MissingPropertyError as error:
                warnings.append(str(error))
                continue
            predicted[rows], outside[rows] = prediction.h / 1e3, prediction.outside
            warnings += correlation.caveats_at(at)
            if correlation.regime == "nucleate" and at.subcooling_k.any():
                warnings.append(subcooled)
            if np.isnan(prediction.h).any():
                warnings.append(f"it has no positive value at some points of {at.fluid.name}")
        told = tuple(dict.fromkeys(filter(None, warnings)))
        applies = masks[correlation.regime]
        comparisons.append(
            Comparison(correlation, applies, points.h_kw_m2k, predicted, outside, told)
        )
    return comparisons
