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


class Conditions:
    """One fluid and one material at any number of points, in SI units but for Ra.

    Each number may be one value or an array. Natural convection is evaluated at `superheat_k` and
    `t_pool_k` where they were measured; without them it is solved for `q` in a saturated pool.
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
    ) -> None:
        self.fluid, self.material = fluid, material
        self.p: Floats
        self.q: Floats
        self.ra_um: Floats
        self.diameter_m: Floats
        self.p, self.q, self.ra_um, self.diameter_m = np.broadcast_arrays(
            _positive(p, "pressure"),
            _positive(q, "heat flux"),
            _positive(ra_um, "roughness"),
            _positive(diameter_m, "diameter"),
        )
        for extreme in (self.p.min(), self.p.max()):
            if not fluid.boils_at(extreme):
                fluid.t_sat(float(extreme))  # raises, with the cause
        self.pr: Floats = self.p / fluid.p_crit
        self.superheat_k, self._t_pool_k = superheat_k, t_pool_k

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
        if math.isnan(self.material.conductivity):
            raise MissingPropertyError(
                f"the conductivity, density and specific heat of {self.material.name} are not known"
            )
        return self.material


def named_only(material: str) -> Material:
    """A material of which only the name is known. Most correlations need no more."""
    return Material(material, math.nan, math.nan, math.nan)


def _positive(value: ArrayLike, what: str) -> Floats:
    array = np.atleast_1d(np.asarray(value, dtype=np.float64))
    if not (array.size and np.all(np.isfinite(array) & (array > 0))):
        raise InputError(f"the {what} must be a positive number")
    return array
