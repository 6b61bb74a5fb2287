"""Natural convection around a horizontal tube, with properties at the film temperature."""

from dataclasses import dataclass

import numpy as np

from boiling.arrays import Floats
from boiling.constants import GRAVITY
from boiling.fluids import Fluid
from boiling.saturation_line import SaturatedStates

TUBE_DIAMETER = 0.019  # m, the tubes of the EESC-USP measurements

# A halocarbon liquid near room temperature. The named correlations never use these.
TYPICAL_VISCOSITY = 4e-4  # Pa s
TYPICAL_CONDUCTIVITY = 0.08  # W/(m K)
# Water at 4 °C does not expand, yet a heated tube still drives a flow in it.
LEAST_EXPANSION = 2e-5  # 1/K


@dataclass(frozen=True)
class Film:
    """The liquid around the tube: one state, or one for each of many points."""

    density: Floats | float
    specific_heat: Floats | float
    expansion: Floats | float
    viscosity: Floats | float
    conductivity: Floats | float

    @property
    def prandtl(self) -> Floats:
        return np.asarray(self.specific_heat * self.viscosity / self.conductivity)

    def grashof(self, superheat_k: Floats | float, diameter_m: Floats | float) -> Floats:
        buoyancy = GRAVITY * np.maximum(self.expansion, LEAST_EXPANSION) * np.abs(superheat_k)
        return np.asarray(buoyancy * diameter_m**3 * (self.density / self.viscosity) ** 2)


def churchill_chu(grashof: Floats, prandtl: Floats) -> Floats:
    """Nu = [0.60 + 0.387·Ra^(1/6) / (1 + (0.559/Pr)^(9/16))^(8/27)]², with Ra = Gr·Pr."""
    from ht import Nu_horizontal_cylinder_Churchill_Chu

    return np.asarray(Nu_horizontal_cylinder_Churchill_Chu(Pr=prandtl, Gr=grashof))


def morgan(grashof: Floats, prandtl: Floats) -> Floats:
    """Nu = C·Ra^m, with C and m from five ranges of Ra: 0.125 and 0.333 above 1e7."""
    from ht import Nu_horizontal_cylinder_Morgan

    return np.asarray(np.vectorize(Nu_horizontal_cylinder_Morgan)(prandtl, grashof))


def eesc_rayleigh(grashof: Floats, prandtl: Floats, c: float = 0.741, m: float = 0.235) -> Floats:
    """Nu = C·Ra^m. R-123 at 5.4 °C and 4.7 K on a 19 mm tube gives h = 179 W/(m² K)."""
    return np.asarray(c * (grashof * prandtl) ** m)


def eesc_grashof(
    grashof: Floats, prandtl: Floats, c: float = 1.053, a: float = 0.214, b: float = 0.241
) -> Floats:
    """Nu = C·Gr^a·Pr^b."""
    return np.asarray(c * grashof**a * prandtl**b)


def film_of(
    fluid: Fluid, t_pool_k: Floats | float, superheat_k: Floats | float, *, typical: bool = False
) -> Film:
    """The liquid midway between wall and pool, kept within the range where there is a liquid.

    With `typical`, the values above stand in for a transport property that CoolProp lacks.
    """
    t_wall_k = np.minimum(t_pool_k + superheat_k, fluid.t_crit)
    t = np.clip((t_pool_k + t_wall_k) / 2, fluid.t_min * 1.001, fluid.t_crit * 0.99)
    states = SaturatedStates.at_temperatures(fluid, np.asarray(t))
    if typical:
        viscosity = states.of(lambda s: s.liquid.known_viscosity or TYPICAL_VISCOSITY)
        conductivity = states.of(lambda s: s.liquid.known_conductivity or TYPICAL_CONDUCTIVITY)
    else:
        viscosity = states.of(lambda s: s.liquid.viscosity)
        conductivity = states.of(lambda s: s.liquid.conductivity)
    return Film(
        states.of(lambda s: s.liquid.density),
        states.of(lambda s: s.liquid.specific_heat),
        states.of(lambda s: s.liquid.expansion),
        viscosity,
        conductivity,
    )


def natural_convection_h(
    fluid: Fluid, t_pool_k: float, superheat_k: float, diameter_m: float
) -> float:
    """h in W/(m² K) from Nu = 0.741·Ra^0.235, for any fluid, temperature and sign of superheat.

    Where CoolProp lacks the liquid's viscosity or conductivity, the typical values above stand in.
    """
    return float(estimated_convection(fluid, t_pool_k, superheat_k, diameter_m))


def estimated_convection(
    fluid: Fluid, t_pool_k: Floats | float, superheat_k: Floats | float, diameter_m: Floats | float
) -> Floats:
    """`natural_convection_h` for many points at once."""
    film = film_of(fluid, t_pool_k, superheat_k, typical=True)
    # A tube at the pool's temperature still conducts, so h never falls to zero.
    grashof = film.grashof(np.maximum(np.abs(superheat_k), 1e-3), diameter_m)
    return eesc_rayleigh(grashof, film.prandtl) * film.conductivity / diameter_m
