"""A form with fitted parameters, evaluated anywhere: as a correlation, or as a boiling surface."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from boiling.arrays import Floats
from boiling.correlations.conditions import Conditions
from boiling.correlations.correlation import (
    Correlation,
    Limit,
    flux_kw_m2,
    reduced_pressure,
    roughness,
)
from boiling.correlations.forms import Form
from boiling.fluids import Fluid, find_fluid
from boiling.materials import Material
from boiling.surface_form import Q_REFERENCE, ribatski_h

Span = tuple[float, float]

_SAME_LEVEL = math.log(1.02)
_FLUXES = np.geomspace(1e-3, 1e8, 254)
_LEAST_RISE = 0.002  # of ln ΔT, from one of those fluxes to the next


@dataclass(frozen=True)
class Part:
    """One set of parameters, and the conditions of the points that it was fitted to."""

    parameters: Mapping[str, float]
    fluids: tuple[str, ...]
    materials: tuple[str, ...]
    ra_um: Span
    reduced_pressure: Span
    q_kw_m2: Span

    @cached_property
    def ln_ra(self) -> float:
        return sum(map(math.log, self.ra_um)) / 2

    @cached_property
    def ln_pr(self) -> float:
        return sum(map(math.log, self.reduced_pressure)) / 2


@dataclass(frozen=True)
class FittedModel:
    """The parts of the same fluid and material are used, if there are any.

    Between those, ln h is interpolated in ln Ra and ln pr; beyond them, the nearest holds.
    """

    form: Form
    parts: Sequence[Part]
    simulated: bool = False

    def h(self, at: Conditions) -> Floats:
        """In W/(m² K)."""
        ln_h = np.zeros(at.q.shape)
        for surface, by_ra in _blend(self._parts_for(at), "ln_ra", at.ra_um):
            for repeats, by_pressure in _blend(surface, "ln_pr", at.pr):
                mean = np.mean([np.log(self._h_of(part, at)) for part in repeats], axis=0)
                ln_h += by_ra * by_pressure * mean
        return np.exp(ln_h)

    def correlation(self, name: str) -> Correlation:
        """For overlays and comparisons. Its range is that of the fitted points."""
        nucleate = self.form.regime == "nucleate"
        return Correlation(
            name,
            self.form.regime,
            f"{self.form.name} fitted to {'SIMULATED' if self.simulated else 'measured'} points",
            self.h,
            fluids=tuple(dict.fromkeys(f for part in self.parts for f in part.fluids)),
            materials=tuple(dict.fromkeys(m for p in self.parts for m in p.materials if nucleate)),
            special_limits=self._limits,
            caveat="it was fitted to SIMULATED points" if self.simulated else "",
            simulated=self.simulated,
            uses=self.form.uses,
        )

    def _parts_for(self, at: Conditions) -> Sequence[Part]:
        parts = [part for part in self.parts if at.fluid.name in part.fluids] or self.parts
        return [part for part in parts if at.material.name in part.materials] or parts

    def _h_of(self, part: Part, at: Conditions) -> Floats:
        h = self.form.formula(at, **part.parameters)
        if not self.form.flux_only:
            return h
        # Ribatski's correlation carries the curve to other pressures and fluids.
        own = at.fluid if at.fluid.name in part.fluids else find_fluid(part.fluids[0])
        nearest = np.clip(at.pr, *part.reduced_pressure)
        here = ribatski_h(Q_REFERENCE, at.pr, at.ra_um, at.fluid.molar_mass, 1)
        return h * here / ribatski_h(Q_REFERENCE, nearest, at.ra_um, own.molar_mass, 1)

    def _limits(self, at: Conditions) -> tuple[Limit, ...]:
        parts = self._parts_for(at)
        limits = [
            flux_kw_m2(*_whole([part.q_kw_m2 for part in parts])),
            reduced_pressure(*_whole([part.reduced_pressure for part in parts])),
        ]
        if self.form.regime == "nucleate":
            limits.append(roughness(*_whole([part.ra_um for part in parts])))
        return tuple(limits)


@dataclass(frozen=True)
class FittedSurface:
    """A `SurfaceModel`. The superheat keeps rising with flux, however far the fit is stretched."""

    model: FittedModel

    def h(self, fluid: Fluid, p: float, q: Floats, ra_um: float, material: Material) -> Floats:
        ln_q = np.log(_FLUXES)
        with np.errstate(all="ignore"):
            h = self.model.h(Conditions(fluid, p, _FLUXES, ra_um, material))
        ln_superheat = ln_q - np.log(np.clip(np.nan_to_num(h), 1e-12, 1e12))
        rises = np.cumsum(np.maximum(np.diff(ln_superheat, prepend=0), _LEAST_RISE))
        anchor = np.searchsorted(_FLUXES, Q_REFERENCE)
        ln_superheat = rises - rises[anchor] + ln_superheat[anchor]
        flux = np.maximum(q, _FLUXES[0])
        return np.asarray(flux / np.exp(np.interp(np.log(flux), ln_q, ln_superheat)))


def _blend(
    parts: Sequence[Part], position: str, values: Floats
) -> Iterator[tuple[list[Part], Floats]]:
    """The parts at each level of `position` that matters here, and its weight at each value."""
    places: list[float] = []
    levels: list[list[Part]] = []
    for part in sorted(parts, key=lambda part: getattr(part, position)):
        if not places or getattr(part, position) - places[-1] > _SAME_LEVEL:
            places.append(getattr(part, position))
            levels.append([])
        levels[-1].append(part)
    index = np.interp(np.log(values), places, np.arange(len(places)))
    for level in range(math.floor(index.min()), math.ceil(index.max()) + 1):
        if (weight := np.maximum(1 - np.abs(index - level), 0)).any():
            yield levels[level], weight


def _whole(spans: Sequence[Span]) -> Span:
    return min(low for low, _ in spans), max(high for _, high in spans)
