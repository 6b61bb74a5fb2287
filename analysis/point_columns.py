"""The columns that a table of points may have, and the user's own names for them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from analysis.pairs import parse_pairs
from boiling.constants import ZERO_C
from boiling.errors import InputError, suggest
from daq.tables import units
from daq.tables.grid import shown
from daq.tables.names import key, read_heading
from drivers.settings import plain_key


class Quantity(NamedTuple):
    """Its unit, the values that make sense, and the usual words for it."""

    unit: str
    low: float
    high: float
    words: tuple[str, ...] = ()
    difference: bool = False


_SUPERHEATS = ("wall superheat", "excess temperature", "dT sat", "ΔT sat", "delta T sat")
NUMBERS = {
    "ra_um": Quantity("µm", 1e-4, 1000, ("roughness", "roughness Ra")),
    "age_h": Quantity("h", 0, 1e6),
    "diameter_mm": Quantity("mm", 0.01, 1000),
    "width_mm": Quantity("mm", 0.01, 10_000),
    "subcooling_k": Quantity("K", -50, 500, difference=True),
    "wall_density_kg_m3": Quantity("kg/m³", 100, 25_000),
    "wall_specific_heat_j_kg_k": Quantity("J/(kg K)", 1, 5000),
    "wall_conductivity_w_m_k": Quantity("W/(m K)", 0.05, 25_000),
    "p_kpa": Quantity("kPa", 1e-6, 1e5, ("pressure", "p sat", "saturation pressure")),
    "t_sat_c": Quantity("°C", -ZERO_C, 700, ("saturation temperature",)),
    "superheat_k": Quantity("K", 1e-4, 2000, _SUPERHEATS, difference=True),
    "q_kw_m2": Quantity("kW/m²", 1e-4, 20_000, ("heat flux", "flux")),
    "h_kw_m2k": Quantity("kW/(m² K)", 1e-4, 1000, ("htc", "heat transfer coefficient")),
    "u_superheat_k": Quantity("K", 0, inf, difference=True),
    "u_q_kw_m2": Quantity("kW/m²", 0, inf),
    "u_h_pct": Quantity("%", 0, inf),
    "u_h_unshared_pct": Quantity("%", 0, inf),
}
QUANTITIES = NUMBERS | {
    "t_wall_c": Quantity("°C", -ZERO_C, 2700, ("wall temperature", "surface temperature")),
    "atmosphere_kpa": Quantity("kPa", 40, 120),
    "t_liquid_c": Quantity("°C", -ZERO_C, 700),
    "q_crit_kw_m2": Quantity("kW/m²", 0.1, 50_000, ("critical heat flux", "chf", "q chf")),
}
"""The last is for tables of critical fluxes. The other three only serve to work out others."""
TEXTS = ("curve", "fluid", "material", "finish", "direction", "flags", "excluded", "simulated")
NAMES = (*TEXTS, "geometry", *QUANTITIES)
HEAT_TRANSFER = ("q_kw_m2", "h_kw_m2k", "superheat_k")
MEASURED = ("p_kpa", "t_sat_c", "superheat_k", "q_kw_m2", "h_kw_m2k")


def own_name(spelling: str) -> str | None:
    """Our name for one that may end in another unit: q_w_cm2 is q_kw_m2."""
    if spelling in NAMES:
        return spelling
    stem, unit, _ = read_heading(spelling)
    for name, quantity in QUANTITIES.items():
        same_stem = key(stem) == key(read_heading(name).name)
        if same_stem and units.kind(unit) == units.kind(quantity.unit):
            return name
    return None


@dataclass(frozen=True)
class TableMapping:
    """For tables with other columns: their name for each of ours, and values that they omit."""

    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, columns: Sequence[str] = (), constants: Sequence[str] = ()) -> "TableMapping":
        """From the words of `--column NAME=HEADING` and `--set NAME=VALUE`."""
        seen: set[str] = set()

        def pairs(option: str, words: Sequence[str]) -> dict[str, str]:
            found = {}
            for typed, value in parse_pairs(option, words).items():
                name = plain_key(typed)
                if not value:
                    raise InputError(f"{option} {shown(typed)}: write it as NAME=VALUE")
                if (own := own_name(name)) is None:
                    raise InputError(
                        f"{option}: unknown name {shown(typed)}; {suggest(name, NAMES)}"
                    )
                if own in seen:
                    raise InputError(f"{option}: {own} is given twice")
                seen.add(own)
                found[name] = value
            return found

        return cls(pairs("--column", columns), pairs("--set", constants))
