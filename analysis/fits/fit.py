"""Fits one form of equation to each group of a set of points."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from analysis.fits.regression import Regression, regress
from analysis.fits.shared_errors import half_widths
from analysis.grouping import groups
from analysis.pairs import parse_pairs
from analysis.point_set import PointSet
from boiling.arrays import Floats, Indices
from boiling.correlations.fitted import FittedModel, Part, Span
from boiling.correlations.forms import FORMS, MAX_EXPONENT, Form
from boiling.errors import InputError, suggest
from boiling.fluids import MissingPropertyError
from daq.tables import parse_number

_NUDGE = 1e-5  # of a parameter's doubt, for the slope of ln h
_MOST_ROUNDS = 60
_SETTLED = 1e-7  # a change of ln h


@dataclass(frozen=True, eq=False)
class GroupFit:
    """Deviations are (fitted − measured)/measured of h, one for each of `rows`."""

    label: str
    rows: Indices
    curves: int
    part: Part
    intervals: Mapping[str, Span]
    """95 %, for the parameters that were fitted."""
    between_curves: bool
    """Whether there were enough curves to measure how they differ."""
    undetermined: tuple[str, ...]
    """The data cannot determine these, so they keep their published values."""
    deviations: Floats
    left_out: Floats
    """From a fit without the point's whole curve; NaN where no other curve could predict it."""


@dataclass(frozen=True, eq=False)
class Fit:
    """`points` are those of the form's regime; each group's `rows` index them."""

    form: Form
    by: tuple[str, ...]
    points: PointSet
    groups: Sequence[GroupFit]
    held: tuple[str, ...]
    not_fitted: Mapping[str, int]
    """How many points could not be used, by cause."""

    @property
    def model(self) -> FittedModel:
        parts = [group.part for group in self.groups]
        return FittedModel(self.form, parts, bool(self.points.simulated.any()))

    def per_point(self, *, left_out: bool = False) -> Floats:
        """Every point's deviation, or NaN."""
        result = np.full(len(self.points), np.nan)
        for group in self.groups:
            result[group.rows] = group.left_out if left_out else group.deviations
        return result


def mad_pct(deviations: Floats) -> float | None:
    """The mean absolute value of those that are known."""
    known = deviations[np.isfinite(deviations)]
    return 100 * float(np.abs(known).mean()) if len(known) else None


def parse_holds(words: Iterable[str]) -> dict[str, float | None]:
    """From the words of `--hold NAME` and `--hold NAME=VALUE`."""
    held: dict[str, float | None] = {}
    for name, text in parse_pairs("--hold", map(str.lower, words)).items():
        try:
            value = None if text is None else parse_number(text)
        except InputError as error:
            raise InputError(f"--hold {name}: {error}") from None
        if abs(value or 0) > MAX_EXPONENT:
            raise InputError(f"--hold {name}: {value:g} is too large for an exponent")
        held[name] = value
    return held


def fit_forms(
    points: PointSet,
    forms: Sequence[Form] = (),
    by: Sequence[str] | None = None,
    held: Mapping[str, float | None] | None = None,
) -> list[Fit]:
    """Each of `forms`; by default, every form of which there are points."""
    if not forms:
        every = (fit(points, form, by) for form in FORMS.values())
        return [each for each in every if len(each.points)]
    fits = [fit(points, form, by, held) for form in forms]
    if not any(each.groups for each in fits):
        raise InputError(
            "\n".join(
                f"{each.form.name} cannot be fitted: {cause}"
                for each in fits
                for cause in each.not_fitted or [f"there are no {each.form.regime} points"]
            )
        )
    return fits


def fit(
    points: PointSet,
    form: Form,
    by: Sequence[str] | None = None,
    held: Mapping[str, float | None] | None = None,
) -> Fit:
    """Least squares in ln h, over the points of the form's regime.

    `by` groups the points, by default as the form does. The exponents in `held` are not fitted:
    each keeps the value given, or with None its published one.
    """
    points = points.where(points.boiling == (form.regime == "nucleate"))
    by = form.fitted_by if by is None else tuple(by)
    exponents = [exponent.name for exponent in form.exponents]
    for name in held or {}:
        if name not in exponents:
            raise InputError(f"{form.name} has no exponent {name!r}; {suggest(name, exponents)}")
    given = {name: value for name, value in (held or {}).items() if value is not None}
    design, target, not_fitted = _linearise(points, form, {form.constant: 1.0} | _published(form))
    fits = []
    for label, all_rows in groups(points, by).items() if len(points) else ():
        if len(rows := all_rows[np.isfinite(target[all_rows])]):
            start = _published(form, points.fluid[rows]) | given
            fits.append(_fit_group(label, points, rows, form, design, target, start, held or {}))
    result = Fit(form, by, points, fits, tuple(held or ()), not_fitted)
    return replace(result, groups=[_validated_by_others(group, result) for group in fits])


def _published(form: Form, fluids: Iterable[str] = ()) -> dict[str, float]:
    water = set(fluids) == {"Water"}
    return {
        exponent.name: (water and exponent.published_for_water) or exponent.published
        for exponent in form.exponents
    }


def _linearise(
    points: PointSet, form: Form, base: Mapping[str, float]
) -> tuple[Floats, Floats, dict[str, int]]:
    """The slopes of ln h with each parameter, and what they have to explain.

    That is the measured ln h, less that given by the parameters `base`. A linear form's constant
    is one there, and its slope is with its logarithm.
    """
    steps = [
        _NUDGE if form.linear else _NUDGE**2,
        *(_NUDGE * exponent.doubt for exponent in form.exponents),
    ]
    moves = [{form.constant: math.exp(_NUDGE) if form.linear else base[form.constant] + steps[0]}]
    moves += [
        {e.name: base[e.name] + step} for e, step in zip(form.exponents, steps[1:], strict=True)
    ]
    ln_h = np.full((len(points), 1 + len(moves)), np.nan)
    causes = np.full(len(points), "the equation has no value at these points", dtype=object)
    for rows, at in points.conditions():
        try:
            with np.errstate(all="ignore"):
                ln_h[rows] = np.log(
                    [form.formula(at, **{**base, **move}) for move in ({}, *moves)]
                ).T
        except MissingPropertyError as error:
            causes[rows] = str(error)
    lacking = ~np.isfinite(ln_h).all(axis=1)
    ln_h[lacking] = np.nan
    design = (ln_h[:, 1:] - ln_h[:, :1]) / steps
    return design, np.log(points.h_kw_m2k * 1e3) - ln_h[:, 0], Counter(causes[lacking].tolist())


def _fit_group(
    label: str,
    points: PointSet,
    rows: Indices,
    form: Form,
    design: Floats,
    target: Floats,
    start: Mapping[str, float],
    held: Collection[str],
) -> GroupFit:
    own, origin = points.where(rows), np.array([0.0 if form.linear else 1.0, *start.values()])
    doubts = [0.0 if exponent.name in held else exponent.doubt for exponent in form.exponents]
    if form.linear:
        shift = origin - [0.0, *(exponent.published for exponent in form.exponents)]
        found = regress(design[rows], target[rows] - design[rows] @ shift, own.curve_id, doubts)
    else:
        found = _regress_in_rounds(own, form, origin, doubts)
    centre, widths = found.values + origin, half_widths(found, own)
    bounds = np.array([centre, centre - widths, centre + widths])
    if form.linear:
        bounds[:, 0] = np.exp(np.clip(bounds[:, 0], -700, 700))
    names = form.parameters
    part = Part(
        dict(zip(names, bounds[0].tolist(), strict=True)),
        tuple(sorted(set(own.fluid))),
        tuple(sorted(set(own.material))),
        *(
            (float(column.min()), float(column.max()))
            for column in (own.ra_um, own.reduced_pressure, own.q_kw_m2)
        ),
    )
    return GroupFit(
        label,
        rows,
        len(set(own.curve_id.tolist())),
        part,
        {
            names[j]: (low, high)
            for j, (low, high) in enumerate(bounds[1:].T.tolist())
            if low <= high
        },
        found.between_curves,
        tuple(name for j, name in enumerate(names) if j not in found.free and name not in held),
        np.expm1(-found.residuals),
        np.expm1(-found.left_out),
    )


def _regress_in_rounds(
    points: PointSet, form: Form, origin: Floats, doubts: Sequence[float]
) -> Regression:
    """Gauss–Newton, for a form that is not linear. The result's values count from `origin`."""

    def linearised(offsets: Floats) -> tuple[Floats, Floats]:
        values = (origin + offsets).tolist()
        return _linearise(points, form, dict(zip(form.parameters, values, strict=True)))[:2]

    offsets = np.zeros(len(origin))
    design, misses = linearised(offsets)
    for number in range(_MOST_ROUNDS):
        found = regress(design, misses + design @ offsets, points.curve_id, doubts)
        if number == _MOST_ROUNDS // 2:  # still unsettled: a doubtful exponent comes and goes
            doubts = [doubt * (j in found.free) for j, doubt in enumerate(doubts, 1)]
        step = found.values - offsets
        if np.abs(design @ step).max() < _SETTLED:
            return found
        # Shortened until no h more than doubles or halves, which also keeps every one positive.
        while not np.abs((ahead := linearised(offsets + step))[1] - misses).max() < math.log(2):
            step /= 2
        offsets, (design, misses) = offsets + step, ahead
    return replace(found, values=offsets, residuals=misses)


def _validated_by_others(group: GroupFit, whole: Fit) -> GroupFit:
    """A group of one curve is predicted from the other groups of its fluid and material."""
    if group.curves > 1 or math.isnan(group.part.ra_um[0]):
        return group
    alike = (group.part.fluids, group.part.materials)
    others = [
        other.part
        for other in whole.groups
        if other is not group and (other.part.fluids, other.part.materials) == alike
    ]
    if not others or any(math.isnan(other.ra_um[0]) for other in others):
        return group
    own = whole.points.where(group.rows)
    left_out = np.empty(len(own))
    for rows, at in own.conditions():
        left_out[rows] = FittedModel(whole.form, others).h(at) / (own.h_kw_m2k[rows] * 1e3) - 1
    return replace(group, left_out=left_out)
