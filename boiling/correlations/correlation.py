"""A correlation: its equation, its source, and the range that it was made for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from boiling.arrays import Floats, Mask
from boiling.correlations.conditions import Conditions
from boiling.critical_flux import critical_heat_flux
from boiling.fluids import Fluid, MissingPropertyError
from boiling.materials import Material

Regime = Literal["nucleate", "natural-convection"]

# Published limits are rounded to two figures.
_SLACK = 1.02


@dataclass(frozen=True)
class Limit:
    """The range of one quantity. `read` takes the conditions and the predicted h."""

    quantity: str
    low: float
    high: float
    read: Callable[[Conditions, Floats], Floats]
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.quantity} {_span(self.low, self.high, self.unit)}"


def roughness(low: float, high: float) -> Limit:
    return Limit("Ra", low, high, lambda at, _: at.ra_um, "µm")


def reduced_pressure(low: float, high: float) -> Limit:
    return Limit("reduced pressure", low, high, lambda at, _: at.pr)


def flux_kw_m2(low: float, high: float) -> Limit:
    return Limit("q", low, high, lambda at, _: at.q / 1e3, "kW/m²")


@dataclass(frozen=True)
class Prediction:
    """h in W/(m² K), NaN where the correlation has no value; and which points are out of range."""

    h: Floats
    outside: Mask
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Correlation:
    """Empty `fluids` or `materials` mean any. A `caveat` is given with every prediction."""

    name: str
    regime: Regime
    source: str
    formula: Callable[[Conditions], Floats]
    limits: tuple[Limit, ...] = ()
    fluids: tuple[str, ...] = ()
    materials: tuple[str, ...] = ()
    special_limits: Callable[[Conditions], tuple[Limit, ...]] = lambda _: ()
    """Those that depend on the fluid or the material."""
    caveat: str = ""
    simulated: bool = False
    """It was fitted to simulated points."""
    fluid_caveat: Callable[[Fluid], str] = lambda _: ""
    uses: tuple[str, ...] = ()
    """The properties that it needs beyond those of an equation of state."""
    material_caveat: Callable[[Material], str] = lambda _: ""

    def caveats(self, fluid: Fluid) -> list[str]:
        return [*filter(None, (self.caveat, self.fluid_caveat(fluid))), *fluid.doubts(self.uses)]

    def caveats_at(self, at: Conditions) -> list[str]:
        return [*self.caveats(at.fluid), *filter(None, [self.material_caveat(at.material)])]

    def predict(self, at: Conditions) -> Prediction:
        """Raises `MissingPropertyError`, naming the property, if the formula lacks one."""
        with np.errstate(all="ignore"):
            h = self.formula(at)
        h = np.where(np.isfinite(h) & (h > 0), h, np.nan)
        outside = np.zeros(h.shape, dtype=bool)
        warnings = [*self.caveats_at(at), *at.fluid.cautions(float(at.p.max()))]
        for mask, warning in self._breaches(at, h):
            outside |= mask
            warnings.append(warning)
        if np.isnan(h).any():
            warnings.append("it has no positive value at some of these conditions")
        return Prediction(h, outside, tuple(warnings))

    def describe_range(self) -> str:
        parts = [", ".join(names) for names in (self.fluids, self.materials) if names]
        return "; ".join(parts + [str(limit) for limit in self.limits]) or "no stated range"

    def _breaches(self, at: Conditions, h: Floats) -> Iterator[tuple[Mask | bool, str]]:
        for name, known in ((at.fluid.name, self.fluids), (at.material.name, self.materials)):
            if known and name not in known:
                yield True, f"{name} is outside its range ({', '.join(known)})"
        for limit in (*self.limits, *self.special_limits(at)):
            values = limit.read(at, h)
            for mask in (values < limit.low / _SLACK, values > limit.high * _SLACK):
                if mask.any():
                    found = _span(values[mask].min(), values[mask].max(), limit.unit)
                    allowed = _span(limit.low, limit.high, limit.unit)
                    yield mask, f"{limit.quantity} {found} is outside its range ({allowed})"
        if self.regime == "nucleate":
            yield from _beyond_critical_flux(at)
            if (subcooled := at.subcooling_k > 0).any():
                yield subcooled, "it is for a saturated pool, and this one is subcooled"
        elif (mask := _beyond_liquid(at, h)).any():
            yield mask, "the wall would be above the fluid's critical temperature"


def _beyond_liquid(at: Conditions, h: Floats) -> Mask:
    """Where the wall would be too hot for any liquid to touch it."""
    superheat = at.q / h if at.superheat_k is None else at.superheat_k
    return at.t_pool_k + at.subcooling_k + superheat > at.fluid.t_crit


def _beyond_critical_flux(at: Conditions) -> Iterator[tuple[Mask, str]]:
    try:
        peak = at.states.of(critical_heat_flux)
    except MissingPropertyError:
        return
    if (mask := at.q > peak).any():
        found = _span(peak[mask].min() / 1e3, peak[mask].max() / 1e3, "kW/m²")
        yield mask, f"q is above the critical heat flux ({found}), where nucleate boiling ends"


def _span(low: float, high: float, unit: str) -> str:
    first, last = (f"{float(f'{value:.3g}'):g}" for value in (low, high))
    text = first if first == last else f"up to {last}" if low == 0 else f"{first} to {last}"
    return f"{text} {unit}".strip()
