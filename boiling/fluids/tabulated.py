"""Fluids whose saturation properties come from a table: a shipped one, or a user's own."""

import math

from boiling.constants import ZERO_C
from boiling.fluids.fluid import Fluid, Phase, Saturation
from boiling.fluids.table import (
    PROPERTIES,
    FluidTable,
    along,
)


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
            f"these properties are extrapolated, and may be very inaccurate: {', '.join(beyond)}",
        ]

    def _t_sat(self, p: float) -> float:
        return -1 / along(self._ln_p, self._coldness, math.log(p))

    def _p_sat(self, t: float) -> float:
        p = math.exp(along(self._coldness, self._ln_p, -1 / t))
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
