"""Whether curves taken under the same conditions agree, by the rule that a campaign uses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.point_set import PointSet
from analysis.studies.selection import alike, boiling_parts
from analysis.studies.trends import HELD
from boiling.errors import InputError
from boiling.materials import surface_words
from boiling.repeatability import LEAST_FOR_SCATTER, CurvePoint, repeatability

MAX_POINTS = 500


@dataclass(frozen=True)
class RepeatedPoint:
    """A point of the second curve against the first, read at the same flux."""

    q_kw_m2: float
    change_pct: float
    allowed_pct: float | None


@dataclass(frozen=True)
class Pair:
    """`agrees` and `within` are None for short curves whose uncertainty of h is not known."""

    label: str
    first: str
    second: str
    simulated: bool
    compared: int
    within: int | None
    shift_pct: float
    agrees: bool | None
    points: list[RepeatedPoint]
    allowed_shift_pct: float | None
    lenient: bool


@dataclass(frozen=True)
class Repeats:
    study: str
    simulated: bool
    pairs: list[Pair]
    notes: list[str]


def study_repeats(curves: Sequence[PointSet], *, as_given: bool = False) -> Repeats:
    """Each later curve against the first of its conditions; `as_given`, against the very first."""
    notes: list[str] = []
    curves = boiling_parts(curves, notes)
    groups = alike(curves, HELD["age"])
    if as_given and len(groups) > 1:
        notes.append("the curves differ in fluid, surface, pressure, direction or being simulated")
    pairs = []
    for first, *later in [list(curves)] if as_given else groups:
        for second in later:
            if pair := _pair(first, second):
                pairs.append(pair)
            else:
                notes.append(f"{first.curve_name()} and {second.curve_name()} share no flux")
    if not pairs:
        raise InputError(
            "no two curves have the same fluid, surface and pressure, and fluxes in common; "
            "name any two with --curve A --curve B"
        )
    if any(pair.agrees is None for pair in pairs):
        notes.append("there is no verdict without u_h_pct; state it with --set u_h_pct=VALUE")
    if any(pair.lenient and pair.agrees for pair in pairs):
        notes.append(
            f"under {LEAST_FOR_SCATTER} points cannot show which errors the curves share, so the "
            "whole uncertainty is allowed; read the mean change too"
        )
    return Repeats("repeatability", any(pair.simulated for pair in pairs), pairs, notes)


def _pair(first: PointSet, second: PointSet) -> Pair | None:
    if len(longest := max(first, second, key=len)) > MAX_POINTS:
        raise InputError(
            f"{longest.curve_name()} has {len(longest):,} points; repeatability takes curves of "
            f"at most {MAX_POINTS}"
        )
    if (verdict := repeatability(_curve_points(first), _curve_points(second))) is None:
        return None
    known = math.isfinite(verdict.allowed_shift_pct)
    surface = surface_words(first.material[0], first.ra_um[0])
    specimen = f"{first.specimen[0]}, " if first.specimen[0] else ""
    return Pair(
        f"{specimen}{first.fluid[0]}, {surface}, {first.p_kpa.mean():.4g} kPa",
        first.curve_name(),
        second.curve_name(),
        bool(first.simulated.any() or second.simulated.any()),
        len(verdict.points),
        verdict.within if known else None,
        verdict.shift_pct,
        verdict.agrees if known else None,
        [
            RepeatedPoint(q, change, allowed if known else None)
            for q, change, allowed in sorted(verdict.points)
        ],
        verdict.allowed_shift_pct if known else None,
        verdict.lenient,
    )


def _curve_points(curve: PointSet) -> list[CurvePoint]:
    errors = (curve.h_kw_m2k * pct / 100 for pct in (curve.u_h_pct, curve.u_h_unshared_pct))
    columns = curve.q_kw_m2, curve.h_kw_m2k, *errors
    return [CurvePoint(*row) for row in np.column_stack(columns).tolist()]
