"""Fluids whose saturation properties come from a table: a shipped one, or a user's own."""

import bisect
import json
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import configs
from boiling.constants import ZERO_C
from boiling.fluids.fluid import Fluid, Phase, Saturation

PROPERTIES = (
    "vapour pressure", "liquid density", "vapour density", "latent heat", "liquid specific heat",
    "vapour specific heat", "surface tension", "liquid viscosity", "vapour viscosity",
    "liquid conductivity", "vapour conductivity",
)  # fmt: skip

# Both vanish at the critical point, as (1 − T/T_crit) to these powers (Watson; van der Waals).
_VANISHING = {"latent heat": 0.38, "surface tension": 1.26}
# The logarithm of these is nearly straight in 1/T. The others are nearly straight in T.
_EXPONENTIAL = ("vapour pressure", "vapour density", "liquid viscosity")


@dataclass(frozen=True)
class Column:
    """One property along the saturation line, in SI units, at two or more rising temperatures."""

    t: tuple[float, ...]
    values: tuple[float, ...]
    source: str

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(tuple(record["t"]), tuple(record["values"]), record["source"])

    def covers(self, t: float) -> bool:
        return self.t[0] <= t <= self.t[-1]

    def at(self, name: str, t: float, t_crit: float) -> float:
        """Interpolated in the form that makes the property `name` nearly straight.

        Beyond the rows the value is held, except for what must vanish at the critical point.
        """
        inside = min(max(t, self.t[0]), self.t[-1])
        i = _interval(self.t, inside)
        (t0, t1), (v0, v1) = self.t[i : i + 2], self.values[i : i + 2]
        if name in _EXPONENTIAL:
            return float(v0 * (v1 / v0) ** ((1 / inside - 1 / t0) / (1 / t1 - 1 / t0)))
        if power := _VANISHING.get(name):
            v0 *= ((t_crit - t) / (t_crit - t0)) ** power
            v1 *= ((t_crit - t) / (t_crit - t1)) ** power
        return v0 + (v1 - v0) * (inside - t0) / (t1 - t0)

    def slope(self, t: float) -> float:
        """Over one row's spacing about `t`, so that it has no jump at a row."""
        i = _interval(self.t, t)
        spacing = self.t[i + 1] - self.t[i]
        low = min(max(t - spacing / 2, self.t[0]), self.t[-1] - spacing)
        before, after = (_along(self.t, self.values, each) for each in (low, low + spacing))
        return (after - before) / spacing


@dataclass(frozen=True)
class FluidTable:
    """`columns` are named as in `PROPERTIES`. The first five must be there."""

    name: str
    molar_mass: float
    t_crit: float
    p_crit: float
    columns: dict[str, Column]
    constants_source: str
    z_crit: float | None = None
    cas: str = ""
    formula: str = ""

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """The reverse of `dataclasses.asdict`."""
        columns = {name: Column.from_record(each) for name, each in record["columns"].items()}
        fields: dict[str, Any] = {**record, "columns": columns}
        return cls(**fields)


class TabulatedFluid(Fluid):
    """Above its last row it is continued to the critical point, and `cautions` says so."""

    _lower_end = "the first row of the table for"

    def __init__(self, table: FluidTable, caution: str = "") -> None:
        self._table, self._cautions = table, [caution] if caution else []
        self.name, self.cas, self.formula = table.name, table.cas, table.formula
        self.molar_mass, self.t_crit, self.p_crit = table.molar_mass, table.t_crit, table.p_crit
        line = table.columns["vapour pressure"]
        self.t_min, self.p_min = line.t[0], line.values[0]
        self._ln_p = tuple(map(math.log, (*line.values, self.p_crit)))
        self._coldness = tuple(-1 / t for t in (*line.t, self.t_crit))
        self.acentric = -1 - math.log10(self._p_sat(0.7 * self.t_crit) / self.p_crit)
        self.z_crit = table.z_crit or 0.291 - 0.08 * self.acentric

    @property
    def sources(self) -> dict[str, str]:
        table = self._table
        found = {"molar mass and critical point": table.constants_source}
        if table.z_crit is None:
            found["critical compressibility"] = "estimated from the acentric factor (Pitzer)"
        return found | {
            name: table.columns[name].source if name in table.columns else "not known"
            for name in PROPERTIES
        }

    def cautions(self, p: float) -> list[str]:
        t = self.t_sat(p)
        columns = self._table.columns
        if not (beyond := [name for name in PROPERTIES[:5] if not columns[name].covers(t)]):
            return [*self._cautions]
        return [
            *self._cautions,
            f"{self.name} boils at {t - ZERO_C:.1f} °C at {p / 1e3:.4g} kPa, beyond its table; "
            f"these are extrapolated, and may be far off: {', '.join(beyond)}",
        ]

    def _t_sat(self, p: float) -> float:
        return -1 / _along(self._ln_p, self._coldness, math.log(p))

    def _p_sat(self, t: float) -> float:
        p = math.exp(_along(self._coldness, self._ln_p, -1 / t))
        return max(p, self.p_min) if t >= self.t_min else p  # against rounding at the first row

    def _saturated(self, p: float, t: float) -> Saturation:
        columns = self._table.columns

        def value(name: str) -> float:
            return columns[name].at(name, t, self.t_crit)

        def known(name: str) -> float | None:
            return value(name) if name in columns and columns[name].covers(t) else None

        vapour = columns["vapour density"]
        # Beyond its rows the vapour keeps its compressibility.
        edge = min(max(t, vapour.t[0]), vapour.t[-1])
        vapour_density = value("vapour density") * p / self._p_sat(edge) * edge / t
        slope = columns["liquid density"].slope(t)
        phases = (
            Phase(
                f"{self.name} liquid",
                value("liquid density"),
                value("liquid specific heat"),
                0.0,
                -slope / value("liquid density"),
                known("liquid viscosity"),
                known("liquid conductivity"),
            ),
            Phase(
                f"{self.name} vapour",
                vapour_density,
                known("vapour specific heat"),
                value("latent heat"),
                1 / t,
                known("vapour viscosity"),
                known("vapour conductivity"),
            ),
        )
        return Saturation(self, p, t, *phases, known("surface tension"))


def clapeyron_vapour_density(
    t: float, dp_dt: float, latent_heat: float, liquid_density: float
) -> float:
    """1/ρ_v = 1/ρ_l + h_lv/(T·dp/dT), in kg/m³, with T in K, dp/dT in Pa/K and h_lv in J/kg.

    It is exact. Water at 100 °C, for which the steam tables give 0.598:

    >>> round(clapeyron_vapour_density(373.15, 3619.0, 2256.4e3, 958.35), 3)
    0.598
    """
    return 1 / (1 / liquid_density + latent_heat / (t * dp_dt))


@cache
def shipped_tables() -> dict[str, Any]:
    """Made by scripts/tabulate_fluids.py: whole `fluids`, CoolProp's `gaps`, and `doubts`."""
    path = Path(configs.__file__).parent / "data" / "fluid-properties.json"
    return dict(json.loads(path.read_text(encoding="utf-8")))


def _interval(nodes: tuple[float, ...], x: float) -> int:
    return min(max(bisect.bisect_right(nodes, x) - 1, 0), len(nodes) - 2)


def _along(xs: tuple[float, ...], ys: tuple[float, ...], x: float) -> float:
    i = _interval(xs, x)
    return ys[i] + (ys[i + 1] - ys[i]) * (x - xs[i]) / (xs[i + 1] - xs[i])
