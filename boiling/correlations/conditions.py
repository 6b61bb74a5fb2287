"""What a correlation is evaluated at."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from boiling.arrays import Floats
from boiling.convection import TUBE_DIAMETER
from boiling.errors import InputError
from boiling.fluids import Fluid, MissingPropertyError
from boiling.materials import Material
from boiling.saturation_line import SaturatedStates

NEEDS_ROUGHNESS = "it needs the roughness Ra, which is not stated"


class Conditions:
    """One fluid and one material at any number of points, in SI units but for Ra.

    Each number may be one value or an array. Natural convection is evaluated at `superheat_k` and
    `t_pool_k` where they were measured; without them it is solved for `q` in a saturated pool.
    The superheat and h count from T_sat, also where the liquid is `subcooling_k` below it.
    Ra is NaN where it is not known, and the diameter where the surface is no cylinder.
    """

    def __init__(
        self,
        fluid: Fluid,
        p: ArrayLike,
        q: ArrayLike,
        ra_um: ArrayLike,
        material: Material,
        *,
        diameter_m: ArrayLike = TUBE_DIAMETER,
        superheat_k: Floats | None = None,
        t_pool_k: Floats | None = None,
        subcooling_k: ArrayLike = 0.0,
    ) -> None:
        self.fluid, self.material = fluid, material
        self.p: Floats
        self.q: Floats
        self._ra_um: Floats
        self._diameter_m: Floats
        self.p, self.q, self._ra_um, self._diameter_m = np.broadcast_arrays(
            _positive(p, "pressure"),
            _positive(q, "heat flux"),
            _positive(ra_um, "roughness", or_unknown=True),
            _positive(diameter_m, "diameter", or_unknown=True),
        )
        for extreme in (self.p.min(), self.p.max()):
            if not fluid.boils_at(extreme):
                fluid.t_sat(float(extreme))  # raises, with the cause
        self.pr: Floats = self.p / fluid.p_crit
        self.superheat_k, self._t_pool_k = superheat_k, t_pool_k
        self.subcooling_k: Floats = np.broadcast_to(subcooling_k, self.p.shape).astype(float)

    @property
    def ra_um(self) -> Floats:
        if np.isnan(self._ra_um).any():
            raise MissingPropertyError(NEEDS_ROUGHNESS)
        return self._ra_um

    @property
    def diameter_m(self) -> Floats:
        if np.isnan(self._diameter_m).any():
            raise MissingPropertyError(
                "it is for horizontal cylinders, and this surface is not one"
            )
        return self._diameter_m

    @cached_property
    def states(self) -> SaturatedStates:
        return SaturatedStates.at_pressures(self.fluid, self.p)

    @cached_property
    def t_sat(self) -> Floats:
        return self.states.of(lambda state: state.t)

    @property
    def t_pool_k(self) -> Floats:
        return self.t_sat if self._t_pool_k is None else self._t_pool_k

    @property
    def wall(self) -> Material:
        """The material, for a correlation that needs its thermal properties."""
        if math.isnan(
            self.material.conductivity + self.material.density + self.material.specific_heat
        ):
            raise MissingPropertyError(
                f"the conductivity, density and specific heat of {self.material.name} are not known"
            )
        return self.material


def named_only(material: str) -> Material:
    """A material of which only the name is known. Most correlations need no more."""
    return Material(material, math.nan, math.nan, math.nan)


def _positive(value: ArrayLike, what: str, *, or_unknown: bool = False) -> Floats:
    array = np.atleast_1d(np.asarray(value, dtype=np.float64))
    if not (
        array.size and np.all((np.isfinite(array) & (array > 0)) | (np.isnan(array) & or_unknown))
    ):
        raise InputError(f"the {what} must be a positive number")
    return array
