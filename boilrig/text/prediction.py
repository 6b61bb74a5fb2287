"""What `predict` prints."""

from collections.abc import Sequence
from typing import Any

from analysis.predict import ALL, PredictedCurve
from boiling.arrays import Floats
from boiling.cavities import active_cavity_radii
from boiling.constants import ZERO_C
from boiling.correlations import CORRELATIONS
from boiling.critical_flux import Shape, critical_heat_flux, estimate_critical_flux
from boiling.errors import InputError
from boiling.fluids import Saturation
from boilrig.text.printing import number, print_json, print_line, print_table, warn

CRITICAL_FLUX, CAVITIES = "chf", "cavities"
ALIASES = {
    "critical-heat-flux": CRITICAL_FLUX,
    "zuber": CRITICAL_FLUX,
    "bergles-rohsenow": CAVITIES,
}


def describe(state: Saturation) -> str:
    return (
        f"{state.fluid.name} at {state.p / 1e3:.5g} kPa "
        f"(pr {state.reduced_pressure:.3g}, {state.t - ZERO_C:.1f} °C)"
    )


def list_correlations(as_json: bool) -> None:
    known = {
        name: {"regime": it.regime, "source": it.source, "range": it.describe_range()}
        for name, it in CORRELATIONS.items()
    }
    if as_json:
        print_json({"correlations": known})
        return
    for name, facts in known.items():
        print_line(f"{name:20}{facts['source']}; {facts['regime']}\n{'':20}{facts['range']}")
    print_line(f"\nAlso {ALL}, {CRITICAL_FLUX} (critical heat flux), {CAVITIES}, or a saved fit.")


def show_critical_flux(
    state: Saturation, shape: Shape, subcooling_k: float, assumed: Sequence[str], as_json: bool
) -> None:
    found = estimate_critical_flux(state, shape, subcooling_k)
    peak, warnings = found.flux / 1e3, [*assumed, *state.fluid.cautions(state.p), *found.warnings]
    for warning in warnings:
        warn(warning)
    if as_json:
        print_json(
            {"q_crit_kw_m2": peak, "basis": found.basis, "warnings": warnings, **_state_keys(state)}
        )
    else:
        print_line(f"Critical heat flux of {describe(state)}: {peak:.4g} kW/m²")
        print_line(f"That is an estimate for {found.basis}.")


def show_cavities(
    state: Saturation, fluxes: Sequence[float], superheat_k: float | None, as_json: bool
) -> None:
    if superheat_k is None or len(fluxes) != 1:
        raise InputError(f"{CAVITIES} needs --superheat-k and one --q-kw-m2")
    low, high = (1e6 * r for r in active_cavity_radii(state, superheat_k, fluxes[0] * 1e3))
    if as_json:
        print_json({"r_min_um": low, "r_max_um": high, "warnings": [], **_state_keys(state)})
    else:
        print_line(f"Active cavity radii in {describe(state)}: {low:.3g} to {high:.3g} µm")


def show_curve(
    curve: PredictedCurve, state: Saturation, title: str, assumed: Sequence[str], as_json: bool
) -> None:
    name, source = curve.correlation.name, curve.correlation.source
    for warning in (*assumed, *(f"{name}: {warning}" for warning in curve.warnings)):
        warn(warning)
    if as_json:
        keys = _curve_keys(curve) | {"warnings": [*assumed, *curve.warnings]}
        print_json({"name": name, **keys, **_state_keys(state)})
        return
    print_table(
        ("q, kW/m²", "h, kW/(m² K)", "ΔT, K"),
        zip(*(map(number, column) for column in _columns(curve).values()), strict=True),
        title=f"{name}, {source}\n{title}",
    )


def show_curves(
    curves: Sequence[PredictedCurve],
    state: Saturation,
    title: str,
    assumed: Sequence[str],
    as_json: bool,
) -> None:
    for warning in assumed:
        warn(warning)
    peak = critical_heat_flux(state) / 1e3
    if as_json:
        each = {curve.correlation.name: _curve_keys(curve) for curve in curves}
        rest = {"q_crit_kw_m2": peak, "warnings": list(assumed), **_state_keys(state)}
        print_json({"correlations": each, **rest})
        return
    for curve in curves:
        if curve.warnings:
            warn(f"{curve.correlation.name}: {'; '.join(curve.warnings)}")
    print_table(
        ("q, kW/m²", *map(number, curves[0].q_kw_m2), ""),
        [(c.correlation.name, *map(number, c.h_kw_m2k), "*" * bool(c.warnings)) for c in curves],
        title=f"h in kW/(m² K) of {title}",
    )
    print_line(f"\nThe critical heat flux is {peak:.4g} kW/m². * See the warnings.")


def _columns(curve: PredictedCurve) -> dict[str, Floats]:
    return {"q_kw_m2": curve.q_kw_m2, "h_kw_m2k": curve.h_kw_m2k, "superheat_k": curve.superheat_k}


def _curve_keys(curve: PredictedCurve) -> dict[str, Any]:
    """Numbers for one flux, lists for several."""
    values = {key: it[0] if len(it) == 1 else it for key, it in _columns(curve).items()}
    facts = {"source": curve.correlation.source, "simulated": curve.correlation.simulated}
    return values | {"warnings": list(curve.warnings)} | facts


def _state_keys(state: Saturation) -> dict[str, Any]:
    return {
        "fluid": state.fluid.name,
        "p_kpa": state.p / 1e3,
        "reduced_pressure": state.reduced_pressure,
        "t_sat_c": state.t - ZERO_C,
    }
