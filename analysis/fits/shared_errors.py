"""Widens a fit's intervals by the errors that points share, which their scatter cannot show."""

from collections.abc import Sequence

import numpy as np

from analysis.fits.regression import Regression
from analysis.point_set import PointSet, group_means, group_numbers
from boiling.arrays import Floats, Indices
from boiling.student import t95

ASSUMED_U_PCT = 8.0
ASSUMED_U_K = 0.3
"""Where points state no uncertainty: curves that differ by 4 % (one σ), and Stelute's U95 of ΔT."""
_COVERAGE_FACTOR, _LEAST_FREEDOM = 1.96, 2
_LEAST_VARIATION = 1e-3


def half_widths(found: Regression, points: PointSet) -> Floats:
    """Of the 95 % intervals. `found` is a regression of ln h on these points.

    Points that state the unshared part of their U95, as a run's do, share the rest with their
    whole source. Any other U95 may also differ from curve to curve. What differs shows between the
    curves, so only what does not show there is taken to be common.
    """
    from scipy.special import chdtri

    stated = _stated(points)
    unshared = np.nan_to_num(points.u_h_unshared_pct) / 100
    shared = np.sqrt(np.maximum(np.nan_to_num(stated) ** 2 - unshared**2, 0))
    errors = _scale_and_offset(shared, points)
    if_common = _variance(found.influence, errors, points.source)
    if not found.between_curves:
        assumed = ASSUMED_U_PCT / 100, ASSUMED_U_K / points.superheat_k
        errors += [size * np.isnan(stated) for size in assumed]
    if_separate = _variance(found.influence, errors, points.curve_id)
    scatter, seen = found.scatter_half_widths**2, (_COVERAGE_FACTOR * found.jackknife) ** 2
    common = np.maximum(if_common - if_separate, 0)
    with np.errstate(all="ignore"):
        shown = np.nan_to_num(np.clip((seen - scatter) / if_separate, 0, 1))
    # Errors that differ would show in every parameter; a change of the surface may move only one.
    explained = scatter + if_separate + (1 - shown[found.free].min()) * common
    # Curves that fail a chi-squared test at 5 % differ by more than their uncertainties explain.
    freedom = found.jackknife_freedom
    unexplained = seen > (scatter + if_separate) * chdtri(freedom, 0.05) / freedom
    unexplained |= found.between_curves and np.isnan(stated).any()
    unexplained |= np.isfinite(points.u_h_unshared_pct).any()
    observed = np.fmax(scatter, (t95(max(freedom, _LEAST_FREEDOM)) * found.jackknife) ** 2)
    whole = np.maximum(observed, scatter + if_separate) + common
    return np.sqrt(np.where(unexplained, whole, explained))


def _stated(points: PointSet) -> Floats:
    """The U95 of ln h; NaN where there is none."""
    parts = points.u_q_kw_m2 / points.q_kw_m2, points.u_superheat_k / points.superheat_k
    from_parts = np.where(np.isnan(parts).all(axis=0), np.nan, np.hypot(*np.nan_to_num(parts)))
    return np.where(np.isnan(points.u_h_pct), from_parts, points.u_h_pct / 100)


def _scale_and_offset(u95: Floats, points: PointSet) -> list[Floats]:
    """Splits each U95 of ln h into an offset of the superheat, and an independent rest.

    Along a curve U95² = a² + (b/ΔT)², so the offset b² is the slope of U95² against 1/ΔT².
    """
    curve, x = group_numbers(points.curve_id), points.superheat_k**-2
    across = x - group_means(x, curve)
    spread = group_means(across**2, curve)
    varies = spread > (_LEAST_VARIATION * x) ** 2
    slope = np.divide(group_means(across * u95**2, curve), spread, where=varies, out=0 * x)
    offset_squared = np.clip(slope * x, 0, u95**2)
    return [np.sqrt(offset_squared), np.sqrt(u95**2 - offset_squared)]


def _variance(influence: Floats, errors: Sequence[Floats], groups: Indices) -> Floats:
    """Of each parameter, from independent errors that each move a group's points together."""
    sums = [[np.bincount(groups, row * error) for error in errors] for row in influence]
    return np.asarray(np.square(sums).sum(axis=(1, 2)))
