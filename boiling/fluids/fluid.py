"""What every fluid answers, wherever its properties come from."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from boiling.constants import ZERO_C
from boiling.errors import InputError
from boiling.fluids.table import FluidTable

CONVECTION_PROPERTIES = ("liquid viscosity", "liquid conductivity")
BOILING_PROPERTIES = (*CONVECTION_PROPERTIES, "surface tension")
"""Those that correlations use, and that do not follow from an equation of state."""


class MissingPropertyError(InputError):
    """A property of this fluid is not known."""


@dataclass(frozen=True)
class Phase:
    """One phase at one state. A property that is not known raises when used."""

    description: str
    density: float
    known_specific_heat: float | None
    enthalpy: float
    expansion: float
    known_viscosity: float | None
    known_conductivity: float | None

    @property
    def specific_heat(self) -> float:
        return _required(self.known_specific_heat, "specific heat", self.description)

    @property
    def viscosity(self) -> float:
        return _required(self.known_viscosity, "viscosity", self.description)

    @property
    def conductivity(self) -> float:
        return _required(self.known_conductivity, "thermal conductivity", self.description)

    @property
    def prandtl(self) -> float:
        return self.specific_heat * self.viscosity / self.conductivity


@dataclass(frozen=True)
class Saturation:
    """Liquid and vapour in equilibrium at pressure `p` and temperature `t`."""

    fluid: "Fluid"
    p: float
    t: float
    liquid: Phase
    vapour: Phase
    known_surface_tension: float | None

    @property
    def surface_tension(self) -> float:
        return _required(self.known_surface_tension, "surface tension", self.fluid.name)

    @property
    def latent_heat(self) -> float:
        return self.vapour.enthalpy - self.liquid.enthalpy

    @property
    def reduced_pressure(self) -> float:
        return self.p / self.fluid.p_crit

    @property
    def dt_dp(self) -> float:
        """Slope of the saturation line in K/Pa (Clapeyron)."""
        return self.t * (1 / self.vapour.density - 1 / self.liquid.density) / self.latent_heat


class Fluid(ABC):
    """A fluid that has one saturation temperature at each pressure. Get one from `find_fluid`."""

    name: str
    p_crit: float
    t_crit: float
    molar_mass: float
    """In kg/kmol."""
    acentric: float
    z_crit: float
    t_min: float
    p_min: float
    cas: str = ""
    formula: str = ""
    u_t_sat: float = 0.0
    """In K: how far a product may boil from the pure compound that stands for it."""
    own_table: FluidTable | None = None
    """The user's table that it was made from, which a run keeps."""
    doubted: Mapping[str, str] = {}
    """By property: that it is known to be poor, or was never checked."""
    _lower_end = "the triple point of"

    def __repr__(self) -> str:
        return f"Fluid({self.name!r})"

    @property
    @abstractmethod
    def sources(self) -> dict[str, str]:
        """Where each property comes from, in words."""

    @abstractmethod
    def cautions(self, p: float) -> list[str]:
        """What a user must know about the properties at `p` in Pa."""

    def doubts(self, used: Iterable[str] = BOILING_PROPERTIES) -> list[str]:
        """What a user of these properties must know."""
        return [f"the {n} of {self.name} {self.doubted[n]}" for n in used if n in self.doubted]

    def boils_at(self, p: float) -> bool:
        """Whether liquid and vapour can coexist at `p`."""
        return self.p_min <= p < self.p_crit

    def t_sat(self, p: float) -> float:
        """Saturation temperature in K at `p` in Pa."""
        if p >= self.p_crit:
            raise InputError(
                f"{p / 1e3:g} kPa is supercritical: {self.name} boils only below "
                f"{self.p_crit / 1e3:.0f} kPa"
            )
        if not p >= self.p_min:
            raise InputError(
                f"{p / 1e3:g} kPa is below {self._lower_end} {self.name}, "
                f"{self.p_min / 1e3:.3g} kPa"
            )
        return self._t_sat(p)

    def p_sat(self, t: float) -> float:
        """Saturation pressure in Pa at `t` in K."""
        if not self.t_min <= t < self.t_crit:
            raise InputError(
                f"{self.name} boils only between {self.t_min - ZERO_C:.1f} °C and its critical "
                f"temperature, {self.t_crit - ZERO_C:.1f} °C; got {t - ZERO_C:g} °C"
            )
        return self._p_sat(t)

    def saturation(self, p: float) -> Saturation:
        """Both phases' properties at `p` in Pa."""
        return _saturation(self, p)

    @abstractmethod
    def _t_sat(self, p: float) -> float: ...

    @abstractmethod
    def _p_sat(self, t: float) -> float: ...

    @abstractmethod
    def _saturated(self, p: float, t: float) -> Saturation: ...


@lru_cache(maxsize=4096)
def _saturation(fluid: Fluid, p: float) -> Saturation:
    return fluid._saturated(p, fluid.t_sat(p))


def _required(value: float | None, what: str, of: str) -> float:
    if value is None:
        raise MissingPropertyError(f"there is no {what} for {of}")
    return value
