"""A fluid's properties along its saturation line, as a table."""

import bisect
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import configs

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
        before, after = (along(self.t, self.values, each) for each in (low, low + spacing))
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


def along(xs: tuple[float, ...], ys: tuple[float, ...], x: float) -> float:
    i = _interval(xs, x)
    return ys[i] + (ys[i + 1] - ys[i]) * (x - xs[i]) / (xs[i + 1] - xs[i])
