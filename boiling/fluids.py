"""Pure fluids and their properties, from CoolProp, in SI units.

CoolProp takes seconds to import, so it is loaded by the first `find_fluid`.
"""

import atexit
import re
import threading
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from boiling.constants import GAS_CONSTANT, ZERO_C
from boiling.errors import InputError, closest


class MissingPropertyError(InputError):
    """CoolProp has no model for a property of this fluid."""


@dataclass(frozen=True)
class Phase:
    """One phase at one state. A transport property that CoolProp lacks raises when used."""

    description: str
    density: float
    specific_heat: float
    enthalpy: float
    expansion: float
    known_viscosity: float | None
    known_conductivity: float | None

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


class Fluid:
    """A pure fluid. Get one from `find_fluid`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._library = _coolprop()
        self._state = state = self._library.AbstractState("HEOS", name)
        # CoolProp prints a page about leaks if a state outlives Python, as a widget's can.
        atexit.register(self.__dict__.pop, "_state", None)
        self._lock = threading.Lock()  # CoolProp's state is mutable, and a Fluid is shared
        self.p_crit: float = state.p_critical()
        self.t_crit: float = state.T_critical()
        self.molar_mass: float = state.molar_mass() * 1000  # kg/kmol
        self.acentric: float = state.acentric_factor()
        self.z_crit: float = (
            self.p_crit * self.molar_mass / (state.rhomass_critical() * GAS_CONSTANT * self.t_crit)
        )
        self.t_min: float = max(state.Tmin(), state.Ttriple())
        self.p_min: float = self.p_sat(self.t_min)

    def __repr__(self) -> str:
        return f"Fluid({self.name!r})"

    def boils_at(self, p: float) -> bool:
        """Whether liquid and vapour can coexist at `p`."""
        return self.p_min <= p < self.p_crit

    def t_sat(self, p: float) -> float:
        """Saturation temperature in K at `p` in Pa."""
        self._require_boiling(p)
        with self._lock:
            self._state.update(self._library.PQ_INPUTS, p, 0)
            return float(self._state.T())

    def p_sat(self, t: float) -> float:
        """Saturation pressure in Pa at `t` in K."""
        if not self.t_min <= t < self.t_crit:
            raise InputError(
                f"{self.name} boils only between {self.t_min - ZERO_C:.1f} °C and its critical "
                f"temperature, {self.t_crit - ZERO_C:.1f} °C; got {t - ZERO_C:g} °C"
            )
        with self._lock:
            self._state.update(self._library.QT_INPUTS, 0, t)
            return float(self._state.p())

    def saturation(self, p: float) -> Saturation:
        """Both phases' properties at `p` in Pa."""
        return _saturation(self, p)

    def _compute_saturation(self, p: float) -> Saturation:
        t = self.t_sat(p)
        with self._lock:
            liquid = self._phase(p, quality=0)
            tension = _optional(self._state.surface_tension)
            return Saturation(self, p, t, liquid, self._phase(p, quality=1), tension)

    def _phase(self, p: float, quality: int) -> Phase:
        state = self._state
        state.update(self._library.PQ_INPUTS, p, quality)
        return Phase(
            f"{self.name} {'vapour' if quality else 'liquid'}",
            state.rhomass(),
            state.cpmass(),
            state.hmass(),
            state.isobaric_expansion_coefficient(),
            _optional(state.viscosity),
            _optional(state.conductivity),
        )

    def _require_boiling(self, p: float) -> None:
        if p >= self.p_crit:
            raise InputError(
                f"{p / 1e3:g} kPa is supercritical: {self.name} boils only below "
                f"{self.p_crit / 1e3:.0f} kPa"
            )
        if not p >= self.p_min:
            raise InputError(
                f"{p / 1e3:g} kPa is below the triple point of {self.name}, "
                f"{self.p_min / 1e3:.3g} kPa"
            )


def find_fluid(name: str) -> Fluid:
    """A pure CoolProp fluid, spelt as people do: R-134a, r134a, R 717, n-butane, water."""
    names = _names()
    found = names.get(_plain(name))
    if found is None:
        match = closest(_plain(name), names)
        hint = f"did you mean {names[match]!r}?" if match else "use a pure fluid that CoolProp has"
        raise InputError(f"unknown fluid {name!r}; {hint}")
    return _fluid(found)


@cache
def _fluid(name: str) -> Fluid:
    if _coolprop().get_fluid_param_string(name, "pure") != "true":
        raise InputError(f"{name} is a blend, which has no single saturation temperature")
    return Fluid(name)


@lru_cache(maxsize=4096)
def _saturation(fluid: Fluid, p: float) -> Saturation:
    return fluid._compute_saturation(p)


@cache
def _coolprop() -> Any:
    from CoolProp import CoolProp

    return CoolProp


@cache
def _names() -> dict[str, str]:
    library = _coolprop()
    fluids = library.get_global_param_string("FluidsList").split(",")
    aliases = {_plain(alias): name for name in fluids for alias in library.get_aliases(name)}
    return aliases | {_plain(name): name for name in fluids}


def _plain(name: str) -> str:
    plain = re.sub(r"[\s_()\-‐-―]", "", name).lower()
    return re.sub(r"^(hcfc|hfc|cfc|hfo|hcfo)(?=\d)", "r", plain)


def _optional(getter: Any) -> float | None:
    try:
        value = float(getter())
    except (ValueError, RuntimeError):
        return None
    return value if 0 < value < float("inf") else None


def _required(value: float | None, what: str, of: str) -> float:
    if value is None:
        raise MissingPropertyError(f"CoolProp has no {what} for {of}")
    return value
