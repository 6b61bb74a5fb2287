"""Estimates of the critical heat flux. None is a guard: see `boiling.crisis` for that.

Sources: Zuber (1958); Sun and Lienhard, Int. J. Heat Mass Transfer 13 (1970) 1425; Lienhard and
Dhir, NASA CR-2270 (1973); Ivey and Morris, UKAEA report AEEW-R137 (1962).
"""

import math
from typing import NamedTuple

from boiling.constants import GRAVITY, ZERO_C
from boiling.errors import InputError
from boiling.fluids import Fluid, Saturation

ZUBER = 0.131
LARGE_PLATE = 0.149
LARGE_CYLINDER = 0.118
# In capillary lengths:
_LARGE_PLATE_WIDTH = 27.0
_THINNEST_RADIUS = 0.15
# Where Ivey and Morris's factor is used: water from 31 kPa to 3.45 MPa, and up to 72 K. These
# limits are not checked against their report. They can only lower the estimate.
_SUBCOOLED_PR = (0.0014, 0.156)
_MOST_SUBCOOLING_K = 72.0
_FADES_WITHIN = 1.5
"""Beyond that range by this factor of pressure, subcooling counts for nothing."""
_LARGEST_FACTOR = 2.0
"""A precaution, and no published limit: the formula reaches 8 at low pressure, and no measurement
known here supports that. The Arkansas log's highest on plain copper is 1.75 times Zuber's value."""


class Shape(NamedTuple):
    """A horizontal heater: a cylinder of this diameter, or else a flat surface of this width."""

    cylinder: bool
    size_m: float


class Estimate(NamedTuple):
    """`flux` is in W/m². `basis` names the formula."""

    flux: float
    basis: str
    warnings: tuple[str, ...]


def estimate_critical_flux(state: Saturation, shape: Shape, subcooling_k: float = 0.0) -> Estimate:
    """q = K · h_lv · ρ_v^0.5 · [σ·g·(ρ_l − ρ_v)]^0.25 · `subcooling_factor`, for a plain surface.

    state: the pool's saturation state.
    shape: the heater, with its size in m.
    subcooling_k: how far the liquid is below T_sat, K.

    With sizes in capillary lengths, [σ/(g·Δρ)]^0.5:

    - A flat surface over 27 wide has K = 0.149 (Lienhard and Dhir); a smaller one, 0.131 (Zuber).
    - A cylinder of radius R′ has K = 0.131·[0.89 + 2.27·exp(−3.44·√R′)] (Sun and Lienhard), which
      levels off at 0.118.

    Range: R′ above 0.15. Below it Zuber's constant stands in, with a warning. Outside the range of
    `subcooling_factor`, less of the subcooling is counted or none, with a warning. Subcooling at
    most doubles the estimate.

    Water at one atmosphere on a large plate, for which textbooks give 1.26 MW/m²:

    >>> from boiling.fluids import find_fluid
    >>> water = find_fluid("water").saturation(101_325)
    >>> round(estimate_critical_flux(water, Shape(cylinder=False, size_m=0.3)).flux / 1e6, 2)
    1.26
    """
    tension, warnings = state.known_surface_tension, state.fluid.doubts(["surface tension"])
    if tension is None:
        tension = estimated_surface_tension(state)
        warnings.append(f"the surface tension of {state.fluid.name} is not known; it is estimated")
    capillary_m = math.sqrt(tension / (GRAVITY * (state.liquid.density - state.vapour.density)))
    size = shape.size_m / capillary_m
    if not shape.cylinder and size > _LARGE_PLATE_WIDTH:
        constant, basis = LARGE_PLATE, "a large plate (Lienhard and Dhir)"
    elif not shape.cylinder:
        constant, basis = ZUBER, "a small flat surface (Zuber)"
    elif size / 2 < _THINNEST_RADIUS:
        constant, basis = ZUBER, "a thin wire (Zuber)"
        least_mm = 2e3 * _THINNEST_RADIUS * capillary_m
        warnings.append(
            f"no formula is valid for a diameter under {least_mm:.2g} mm, so the critical heat "
            "flux may be far from its estimate"
        )
    else:
        constant = max(LARGE_CYLINDER, ZUBER * (0.89 + 2.27 * math.exp(-3.44 * (size / 2) ** 0.5)))
        basis = (
            f"a {'large' if constant == LARGE_CYLINDER else 'small'} cylinder (Sun and Lienhard)"
        )
    flux = constant / LARGE_CYLINDER * critical_heat_flux(state)
    if subcooling_k > 0:
        counted_k = _counted_subcooling_k(state, subcooling_k)
        warnings += _subcooling_warnings(state, subcooling_k, counted_k)
        flux *= subcooling_factor(state, counted_k)
        if counted_k:
            basis += f", subcooled by {counted_k:.3g} K (Ivey and Morris)"
    return Estimate(flux, basis, tuple(warnings))


def _counted_subcooling_k(state: Saturation, subcooling_k: float) -> float:
    """It fades beyond the range, since a step would make a limit jump with a pressure's noise."""
    low, high = _SUBCOOLED_PR
    beyond = max(low / state.reduced_pressure, state.reduced_pressure / high, 1.0)
    share = max(0.0, 1 - math.log(beyond, _FADES_WITHIN))
    at_largest_factor_k = (_LARGEST_FACTOR - 1) / (subcooling_factor(state, 1.0) - 1)
    return share * min(subcooling_k, _MOST_SUBCOOLING_K, at_largest_factor_k)


def require_liquid(fluid: Fluid, t_sat: float, subcooling_k: float) -> None:
    """Refuses a subcooling at which the fluid is no liquid. `t_sat` is in K."""
    if t_sat - subcooling_k < fluid.t_min:
        raise InputError(
            f"a subcooling of {subcooling_k:.3g} K puts {fluid.name} at "
            f"{t_sat - subcooling_k - ZERO_C:.1f} °C; it freezes, or its known properties end, at "
            f"{fluid.t_min - ZERO_C:.1f} °C"
        )


def _subcooling_warnings(state: Saturation, subcooling_k: float, counted_k: float) -> list[str]:
    warnings = []
    if counted_k < subcooling_k:
        low, high = (pr * state.fluid.p_crit / 1e3 for pr in _SUBCOOLED_PR)
        warnings.append(
            f"the subcooling factor of the critical heat flux is used from {low:.3g} to "
            f"{high:.0f} kPa, up to {_MOST_SUBCOOLING_K:g} K and up to a factor of "
            f"{_LARGEST_FACTOR:g}, so the estimate counts "
            f"{'only part' if counted_k else 'none'} of the subcooling"
        )
    if counted_k and state.fluid.name != "Water":
        warnings.append(
            "the subcooling factor of the critical heat flux was made for water, and may be too "
            f"high for {state.fluid.name}"
        )
    return warnings


def subcooling_factor(state: Saturation, subcooling_k: float) -> float:
    """What multiplies the critical flux: 1 + 0.1 · (ρ_l/ρ_v)^0.75 · cp_l·ΔT_sub/h_lv.

    subcooling_k: ΔT_sub, how far the liquid is below T_sat, K.

    Range: assumed to be water from 31 kPa to 3.45 MPa, and up to 72 K. For another fluid, the same
    reduced pressures are taken.
    Source: Ivey and Morris (1962).

    By the steam tables, it adds 4.7 % for each kelvin at one atmosphere:

    >>> from boiling.fluids import find_fluid
    >>> round(subcooling_factor(find_fluid("water").saturation(101_325), 10), 2)
    1.47
    """
    jakob = state.liquid.specific_heat * subcooling_k / state.latent_heat
    return float(1 + 0.1 * (state.liquid.density / state.vapour.density) ** 0.75 * jakob)


def critical_heat_flux(state: Saturation) -> float:
    """q = 0.118 · h_lv · ρ_v^0.5 · [σ·g·(ρ_l − ρ_v)]^0.25, in W/m².

    A surface tension that is not known is estimated; σ enters only by its fourth root.

    Range: a large horizontal cylinder in a saturated pool.
    Source: Zuber's form, with the constant of Lienhard and Dhir.

    >>> from boiling.fluids import find_fluid
    >>> round(critical_heat_flux(find_fluid("R123").saturation(40.2e3)) / 1e3)
    141
    """
    tension = state.known_surface_tension or estimated_surface_tension(state)
    buoyancy = tension * GRAVITY * (state.liquid.density - state.vapour.density)
    return float(LARGE_CYLINDER * state.latent_heat * state.vapour.density**0.5 * buoyancy**0.25)


def estimated_surface_tension(state: Saturation) -> float:
    """σ in N/m from the critical point and the acentric factor ω, by corresponding states.

        σ = pc^(2/3)·Tc^(1/3) · (1.86 + 1.18·ω)/19.05 · [(3.75 + 0.91·ω)/(0.291 − 0.08·ω)]^(2/3)
            · (1 − Tr)^(11/9), in mN/m with pc in bar

    Range: fluids without hydrogen bonds.
    Source: Pitzer.

    R-134a at 25 °C has 8.0 mN/m, and this is within 15 % of that:

    >>> from boiling.fluids import find_fluid
    >>> r134a = find_fluid("R134a")
    >>> abs(estimated_surface_tension(r134a.saturation(r134a.p_sat(298.15))) / 8.0e-3 - 1) < 0.15
    True
    """
    fluid = state.fluid
    w = fluid.acentric
    scale = (fluid.p_crit / 1e5) ** (2 / 3) * fluid.t_crit ** (1 / 3) * (1.86 + 1.18 * w) / 19.05
    shape = ((3.75 + 0.91 * w) / (0.291 - 0.08 * w)) ** (2 / 3)
    return float(1e-3 * scale * shape * (1 - state.t / fluid.t_crit) ** (11 / 9))
