"""A wire, ribbon or chip that the current heats directly. It is so light that it is one lump."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from drivers.sim.plant import Build, Plant, SimulatedSection
from drivers.sim.surface import BoilingSurface, Finish, hidden_error

_TRANSITION_STEP_S = 0.05
_BROKEN_OHM = 1e12
_RESISTANCE_ERROR = 0.02  # `resistance_ohm` is only nominal


@dataclass(frozen=True)
class JouleBuild:
    """A heater as its rig file states it, in SI units. A pair is a value and its uncertainty."""

    finish: Finish
    area: tuple[float, float]
    heat_capacity: float
    """In J/K for each m² that is wetted."""
    lost_share: tuple[float, float]
    inner_drop: float
    """How much warmer its mean is than its surface, in K per W/m²."""
    layers: Sequence[tuple[float, float]]
    """Between its sensor and its surface, in m² K/W."""
    alpha: tuple[float, float]
    reference_c: float
    reference_ohm: tuple[float, float] | None
    breaks_at_c: float
    age_h: float = 0.0

    def make(self, build: Build, seed: int, onset_scatter: float) -> "JouleHeater":
        return JouleHeater(self, build, seed, onset_scatter)


class JouleHeater(SimulatedSection):
    """In film boiling it may grow hot enough to break, and then carries no current."""

    def __init__(self, joule: JouleBuild, build: Build, seed: int, onset_scatter: float) -> None:
        def true(name: str, stated: tuple[float, float]) -> float:
            return stated[0] + stated[1] * hidden_error(build, seed, name)

        self._joule, self._surface = joule, BoilingSurface(joule.finish, build, seed, onset_scatter)
        self.area, self._alpha = true("area", joule.area), true("alpha", joule.alpha)
        self._kept_share = 1 - max(0.0, true("loss", joule.lost_share))
        self._layers = sum(true(f"layer {n}", layer) for n, layer in enumerate(joule.layers))
        self._reference_ohm = joule.reference_ohm and true("resistance", joule.reference_ohm)
        self._nominal_share = true("resistance", (1.0, _RESISTANCE_ERROR))
        self.core_c = self.wall_c = build.pool_c
        self.flux, self.critical_flux, self.age_h = 0.0, math.inf, joule.age_h
        self.draining, self.wetted = False, 1.0
        self.broken = False
        self._working_c: float | None = None

    @property
    def regime(self) -> str:
        return "burnt out" if self.broken else self._surface.regime(self.flux)

    def thermometer(self, name: str, role: str, plant: Plant) -> Callable[[], float]:
        return lambda: self.wall_c + self._layers * self.flux

    def resistance(self, nominal_ohm: float) -> float:
        if self.broken:
            return _BROKEN_OHM
        if self._reference_ohm:
            return self._reference_ohm * self._relative_ohm(self.core_c)
        # The nominal resistance is the heater's at the pool's boiling point.
        working = self._relative_ohm(self.core_c if self._working_c is None else self._working_c)
        return nominal_ohm * self._nominal_share * self._relative_ohm(self.core_c) / working

    def step(self, dt: float, power_w: float, pool_c: float, t_sat_c: float) -> float:
        surface, joule = self._surface, self._joule
        if self._working_c is None:
            self._working_c = t_sat_c
        supplied = self._kept_share * power_w / self.area
        brisk = surface.in_transition or supplied > self.critical_flux or not surface.active
        steps = math.ceil(dt / _TRANSITION_STEP_S) if brisk and supplied else 1
        inertia = joule.heat_capacity * steps / dt
        for _ in range(steps):
            free_c = self.wall_c + (0.0 if self.broken else supplied) / inertia
            self.wall_c = surface.settle(inertia, free_c, self.wall_c, pool_c, t_sat_c)
            self.flux = inertia * (free_c - self.wall_c)
            surface.evolve(dt / steps, draining=self.draining)
            self.broken = self.broken or self.wall_c > joule.breaks_at_c
        self.core_c = self.wall_c + joule.inner_drop * self.flux
        self.critical_flux, self.wetted = surface.critical_flux, surface.wetted
        if surface.active:
            self.age_h += dt / 3600
        return power_w

    def _relative_ohm(self, celsius: float) -> float:
        return 1 + self._alpha * (celsius - self._joule.reference_c)
