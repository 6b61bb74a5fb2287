"""Tells when boiling begins on a rising flux."""

import math

from boiling.constants import ZERO_C
from boiling.convection import natural_convection_h
from boiling.repeatability import CurvePoint
from control.campaign.setup import Setup
from control.signals.readings import Readings
from daq.records import Point

_DROP_K, _DROP_SHARE = 0.8, 0.08
_SAME_FLUX = 0.97
_FAR_ABOVE_CONVECTION = 3.0
_SURE = 3.0  # times its uncertainty; a smaller superheat says too little about h
_STEEPEST_CONVECTION = 0.45
"""In natural convection h grows as q^0.2 to q^0.25; in boiling as about q^0.7."""


class OnsetWatch:
    """One pass up from an unheated tube."""

    def __init__(self) -> None:
        self.boiling = False
        self.already = False
        """It boiled at the first point, and nothing showed when that began."""
        self.peak_k = 0.0
        self._flux = 0.0
        self._least_k, self._warmed = math.inf, False
        self._last: CurvePoint | None = None

    def collapses(self, seen: Readings) -> bool:
        """True once: when the superheat falls sharply although the flux has not."""
        superheat, flux = seen.median_superheat_k, seen.flux_kw_m2
        if self.boiling or superheat is None or flux is None:
            return False
        if flux < _SAME_FLUX * self._flux:
            # The wall takes a while to follow lost heat, so wait until the flux is back.
            self.peak_k = 0.0
            return False
        self._flux = max(self._flux, flux)
        if not self._warmed:
            # A wall that is still settling from before the pass has no overshoot to lose.
            self._least_k = min(self._least_k, superheat)
            self._warmed = superheat > max(0.0, self._least_k) + _DROP_K
            return False
        self.peak_k = max(self.peak_k, superheat)
        self.boiling = self.peak_k - superheat > max(_DROP_K, _DROP_SHARE * self.peak_k)
        return self.boiling

    def outdoes_convection(self, setup: Setup, point: Point) -> bool:
        """True once: when the first point's h is already far more than convection can give."""
        if self.boiling or self._last or None in (point.h_kw_m2k, point.t_sat_c):
            return False
        subcooling_k = point.subcooling_k or 0.0
        gap_k = (point.superheat_k or 0.0) + max(0.0, subcooling_k)
        pool_k, size_m = (
            (point.t_sat_c or 0.0) - subcooling_k + ZERO_C,
            setup.section.convection_length_m,
        )
        carried = gap_k * natural_convection_h(setup.fluid, pool_k, gap_k, size_m) / 1e3
        sure = gap_k > _SURE * (point.u_superheat_k or 0.0)
        self.boiling = sure and (point.q_kw_m2 or 0.0) > _FAR_ABOVE_CONVECTION * carried
        self.already = self.boiling
        return self.boiling

    def steepens(self, point: CurvePoint | None) -> bool:
        """True once: when h has grown since the last point by more than convection can give."""
        last, self._last = self._last, point
        if self.boiling or not last or not point:
            return False
        most: float = last.h * (point.q / last.q) ** _STEEPEST_CONVECTION
        self.boiling = point.h - most > math.hypot(point.u_h, last.u_h) / 2
        return self.boiling


def measured(point: Point) -> CurvePoint | None:
    if not (point.q_kw_m2 and point.h_kw_m2k) or point.q_kw_m2 < 0:
        return None
    unshared_pct = math.nan if point.u_h_unshared_pct is None else point.u_h_unshared_pct
    errors = (point.h_kw_m2k * pct / 100 for pct in (point.u_h_pct or 0, unshared_pct))
    return CurvePoint(point.q_kw_m2, point.h_kw_m2k, *errors)
