"""Whether a boiling curve repeats an earlier one, within their uncertainties."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from boiling.trends import h_at_flux

AGREEING_SHARE = 0.9
"""With 95 % uncertainties, one point in twenty falls outside by chance."""


class CurvePoint(NamedTuple):
    """Flux, h and the 95 % uncertainty of h, in any one set of units."""

    q: float
    h: float
    u_h: float


class Repeatability(NamedTuple):
    """`shift_pct` is the mean change of h from the first curve to the second."""

    compared: int
    within: int
    shift_pct: float

    @property
    def agrees(self) -> bool:
        return self.within >= AGREEING_SHARE * self.compared


class Difference(NamedTuple):
    """The change of h at one flux, and the most that the uncertainties explain, in per cent."""

    q: float
    change_pct: float
    allowed_pct: float


def differences(first: Sequence[CurvePoint], second: Sequence[CurvePoint]) -> list[Difference]:
    """Each point of `second` against `first` read at the same flux, where `first` reaches it."""
    fluxes, coefficients = [point.q for point in first], [point.h for point in first]
    found = []
    for point in second if first else ():
        nearest = min(first, key=lambda earlier: abs(math.log(earlier.q / point.q)))
        h = h_at_flux(fluxes, coefficients, point.q)
        if h is None and math.isclose(nearest.q, point.q, rel_tol=0.03):
            h = nearest.h
        if h is not None:
            allowed = math.hypot(point.u_h, nearest.u_h * h / nearest.h)
            found.append(Difference(point.q, 100 * (point.h / h - 1), 100 * allowed / h))
    return found


def repeatability(
    first: Sequence[CurvePoint], second: Sequence[CurvePoint]
) -> Repeatability | None:
    """A point is within if the two h differ by no more than their uncertainties in quadrature.

    None if the curves have no flux in common.
    """
    if not (found := differences(first, second)):
        return None
    within = sum(abs(each.change_pct) <= each.allowed_pct for each in found)
    return Repeatability(len(found), within, statistics.fmean(each.change_pct for each in found))
