"""Natural convection around a horizontal tube, with properties at the film temperature."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boiling.constants import GRAVITY
from boiling.fluids import Fluid, Phase

Floats = NDArray[np.float64]

TUBE_DIAMETER = 0.019  # m, the tubes of the EESC-USP measurements

# A halocarbon liquid near room temperature. Only `natural_convection_h` falls back on these.
TYPICAL_VISCOSITY = 4e-4  # Pa s
TYPICAL_CONDUCTIVITY = 0.08  # W/(m K)
# Water at 4 °C does not expand, yet a heated tube still drives a flow in it.
LEAST_EXPANSION = 2e-5  # 1/K

# Morgan's table: the Rayleigh number at which each row starts, C and m.
_MORGAN = np.array(
    [
        (0, 0.675, 0.058),
        (1e-2, 1.02, 0.148),
        (1e2, 0.850, 0.188),
        (1e4, 0.480, 0.250),
        (1e7, 0.125, 0.333),
    ]
)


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
    shape = (1 + (0.559 / prandtl) ** (9 / 16)) ** (8 / 27)
    return np.asarray((0.60 + 0.387 * (grashof * prandtl) ** (1 / 6) / shape) ** 2)


def morgan(grashof: Floats, prandtl: Floats) -> Floats:
    """Nu = C·Ra^m, with C and m from five ranges of Ra."""
    rayleigh = grashof * prandtl
    row = np.searchsorted(_MORGAN[:, 0], rayleigh, side="right") - 1
    return np.asarray(_MORGAN[row, 1] * rayleigh ** _MORGAN[row, 2])


def eesc_rayleigh(grashof: Floats, prandtl: Floats) -> Floats:
    """Nu = 0.741·Ra^0.235. R-123 at 5.4 °C and 4.7 K on a 19 mm tube gives 179 W/(m² K)."""
    return np.asarray(0.741 * (grashof * prandtl) ** 0.235)


def eesc_grashof(grashof: Floats, prandtl: Floats) -> Floats:
    """Nu = 1.053·Gr^0.214·Pr^0.241."""
    return np.asarray(1.053 * grashof**0.214 * prandtl**0.241)


def film_temperature(fluid: Fluid, t_pool_k: Floats | float, superheat_k: Floats | float) -> Floats:
    """Midway between wall and pool, kept where the fluid has a liquid."""
    lowest, highest = fluid.t_min * 1.001, fluid.t_crit * 0.99
    return np.asarray(np.clip(t_pool_k + superheat_k / 2, lowest, highest))


def natural_convection_h(
    fluid: Fluid, t_pool_k: float, superheat_k: float, diameter_m: float
) -> float:
    """h in W/(m² K) from Nu = 0.741·Ra^0.235, for any fluid, temperature and sign of superheat.

    Where CoolProp lacks the liquid's viscosity or conductivity, the typical values above stand in.
    """
    liquid = _liquid_near(fluid, float(film_temperature(fluid, t_pool_k, superheat_k)))
    film = Film(
        liquid.density,
        liquid.specific_heat,
        liquid.expansion,
        liquid.known_viscosity or TYPICAL_VISCOSITY,
        liquid.known_conductivity or TYPICAL_CONDUCTIVITY,
    )
    # A tube at the pool's temperature still conducts, so h never falls to zero.
    grashof = film.grashof(max(abs(superheat_k), 1e-3), diameter_m)
    return float(eesc_rayleigh(grashof, film.prandtl) * film.conductivity / diameter_m)


def _liquid_near(fluid: Fluid, t: float) -> Phase:
    try:
        return fluid.saturation(max(fluid.p_sat(t), fluid.p_min)).liquid
    except ValueError:  # CoolProp's solver fails at the very ends of some saturation lines
        return fluid.saturation(0.1 * fluid.p_crit + 0.9 * fluid.p_min).liquid
