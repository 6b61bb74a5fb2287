"""The file that describes a quenched body, its sensors and the liquid."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from boiling.conduction import Body
from boiling.errors import InputError
from boiling.inverse_log import Tolerances
from daq.config_file import read_toml, validate
from drivers.settings import Section

Numbers = Annotated[
    tuple[float, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    Field(min_length=1, max_length=16),
]
_POSSIBLE = {"conductivity_w_m_k": (0.05, 20_000), "specific_heat_j_kg_k": (5, 10_000)}


class QuenchBody(Section):
    """The uncertainties are at 95 % confidence. The defaults are assumptions: give your own."""

    shape: Literal["cylinder", "sphere", "slab"]
    """A cylinder is long, with the thermocouple far from its ends. A slab has an insulated back."""
    diameter_mm: float | None = Field(None, ge=0.1, le=5000)
    """The diameter of a cylinder or a sphere."""
    thickness_mm: float | None = Field(None, ge=0.01, le=5000)
    """The thickness of a slab. For a plate that is cooled on both sides, give half."""
    depth_mm: Numbers
    """The depth of the thermocouple below the surface, or a list in the order of `--wall`."""
    liquid_c: float = Field(gt=-273.15, le=1000)
    """The temperature of the liquid, from which h is calculated."""
    saturation_c: float | None = Field(None, gt=-273.15, le=1500)
    """The boiling point of the liquid. It separates nucleate boiling from convection."""
    density_kg_m3: float = Field(ge=100, le=25_000)
    conductivity_w_m_k: Numbers
    """A number, or a polynomial in °C with its constant first."""
    specific_heat_j_kg_k: Numbers
    """A number, or a polynomial in °C with its constant first."""
    u_depth_mm: float = Field(0.1, ge=0, le=10)
    u_conductivity_pct: float = Field(5, ge=0, le=50)
    u_specific_heat_pct: float = Field(5, ge=0, le=50)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        needed, other = ("thickness_mm", "diameter_mm")[:: 1 if self.shape == "slab" else -1]
        if getattr(self, needed) is None or getattr(self, other) is not None:
            raise ValueError(f"a {self.shape} needs {needed}, and no {other}")
        if not all(0 <= depth <= self.size_mm for depth in self.depth_mm):
            limit = "thickness" if self.shape == "slab" else "radius"
            raise ValueError(f"depth_mm must be from 0 to the {limit}, {self.size_mm:g} mm")
        if self.saturation_c is not None and self.saturation_c < self.liquid_c - 2:
            raise ValueError("saturation_c is below liquid_c")
        return self

    @property
    def size_mm(self) -> float:
        return self.thickness_mm or (self.diameter_mm or 0) / 2

    @property
    def tolerances(self) -> Tolerances:
        shares = self.u_conductivity_pct / 100, self.u_specific_heat_pct / 100
        return Tolerances(self.u_depth_mm / 1e3, *shares)

    def body(self, hottest_c: float, path: Path) -> Body:
        """Refused if a property is impossible between the liquid's temperature and this one."""
        t_c = np.linspace(self.liquid_c, hottest_c, 100)
        for name, (low, high) in _POSSIBLE.items():
            values = np.polynomial.polynomial.polyval(t_c, getattr(self, name))
            for at in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
                raise InputError(
                    f"{path}: {name} is {values[at]:.4g} at {t_c[at]:.0f} °C, but must be from "
                    f"{low:g} to {high:g}; a polynomial is in °C, with its constant first"
                )
        capacity = [self.density_kg_m3 * each for each in self.specific_heat_j_kg_k]
        return Body(self.shape, self.size_mm / 1e3, self.conductivity_w_m_k, capacity)


def read_body(path: Path) -> QuenchBody:
    return validate(QuenchBody, read_toml(path), path)
