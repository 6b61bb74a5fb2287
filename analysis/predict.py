"""Correlations evaluated at conditions that a user states."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from boiling.arrays import Floats
from boiling.constants import ZERO_C
from boiling.correlations import CORRELATIONS, Conditions, Correlation, find_correlation
from boiling.correlations.conditions import NEEDS_ROUGHNESS
from boiling.correlations.registry import plain_name
from boiling.errors import InputError, suggest
from boiling.fluids import Fluid, MissingPropertyError, Saturation
from boiling.materials import Material

ALL = "all"


@dataclass(frozen=True, eq=False)
class PredictedCurve:
    """NaN where the correlation has no value; `warnings` says why."""

    correlation: Correlation
    q_kw_m2: Floats
    h_kw_m2k: Floats
    warnings: tuple[str, ...]

    @property
    def superheat_k(self) -> Floats:
        return self.q_kw_m2 / self.h_kw_m2k


def correlation_or_fit(name: str, other_words: Iterable[str] = ()) -> Correlation:
    """A published correlation by name, or a saved fit by its path.

    `other_words` are also offered when the name is misspelt.
    """
    if plain_name(name) in CORRELATIONS:
        return find_correlation(name)
    if not Path(name).suffix:
        hint = suggest(name, [*CORRELATIONS, *other_words])
        raise InputError(f"unknown correlation {name!r}; {hint}")
    from daq.surface_file import load_fit

    return load_fit(Path(name))


def correlations_or_fits(names: Iterable[str]) -> list[Correlation]:
    """Each once. "all" stands for the published ones, and a saved fit is called by its path."""
    found: dict[str, Correlation] = {}
    for name in names:
        if plain_name(name) == ALL:
            found |= CORRELATIONS
            continue
        one = correlation_or_fit(name, [ALL])
        label = one.name if one is CORRELATIONS.get(one.name) else name
        found[label] = one if label == one.name else replace(one, name=label)
    return list(found.values())


def stated_pressure(
    fluid: Fluid, p_kpa: float | None, reduced_pressure: float | None, t_sat_c: float | None
) -> float:
    """In Pa, from whichever one of the three is given."""
    match p_kpa, reduced_pressure, t_sat_c:
        case float(), None, None:
            return p_kpa * 1e3
        case None, float(), None:
            return reduced_pressure * fluid.p_crit
        case None, None, float():
            return fluid.p_sat(t_sat_c + ZERO_C)
    raise InputError("give exactly one of --p-kpa, --reduced-pressure and --t-sat-c")


def uses_roughness(correlations: Iterable[Correlation], state: Saturation, wall: Material) -> bool:
    """Whether any of them refuses to work without Ra."""
    curves = predict_curves(correlations, Conditions(state.fluid, state.p, 1e4, np.nan, wall))
    return any(NEEDS_ROUGHNESS in curve.warnings for curve in curves)


def predict_curve(correlation: Correlation, at: Conditions) -> PredictedCurve:
    """Where `at` has a superheat, natural convection's flux follows from it."""
    prediction = correlation.predict(at)
    h, q = prediction.h / 1e3, at.q / 1e3
    if correlation.regime == "natural-convection" and at.superheat_k is not None:
        q = h * at.superheat_k
    return PredictedCurve(correlation, q, h, prediction.warnings)


def predict_curves(correlations: Iterable[Correlation], at: Conditions) -> list[PredictedCurve]:
    """One that lacks a property says which, and the others carry on."""
    curves = []
    for correlation in correlations:
        try:
            curves.append(predict_curve(correlation, at))
        except MissingPropertyError as error:
            nothing = np.full(at.q.shape, np.nan)
            curves.append(PredictedCurve(correlation, at.q / 1e3, nothing, (str(error),)))
    return curves
