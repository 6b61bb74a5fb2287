"""Tube materials."""

import re
from dataclasses import dataclass

from boiling.errors import InputError, suggest


@dataclass(frozen=True)
class Material:
    """Density in kg/m³, specific heat in J/(kg K), conductivity in W/(m K)."""

    name: str
    density: float
    specific_heat: float
    conductivity: float


# Values as used by Stelute (2004).
COPPER = Material("copper", 8933, 385, 401)
BRASS = Material("brass", 8530, 380, 110)
STAINLESS = Material("stainless", 7900, 477, 14.9)
MATERIALS = {material.name: material for material in (COPPER, BRASS, STAINLESS)}

_ALIASES = {"cu": "copper", "stainless-steel": "stainless", "ss": "stainless", "inox": "stainless"}


def material_name(name: str) -> str:
    """The spelling used in files and tables: "Stainless Steel" gives "stainless"."""
    plain = re.sub(r"[\s_-]+", "-", name.strip().lower())
    return _ALIASES.get(plain, plain)


def find_material(name: str) -> Material:
    """A built-in material, however it is spelt."""
    try:
        return MATERIALS[material_name(name)]
    except KeyError:
        raise InputError(f"unknown material {name!r}; {suggest(name, MATERIALS)}") from None
