"""The heated tube: cartridge, wall, and the regimes of heat transfer at its surface."""

import itertools
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from boiling.clamping import clamp
from boiling.constants import ZERO_C
from boiling.convection import natural_convection_h
from boiling.critical_flux import critical_heat_flux
from boiling.fluids import Fluid
from boiling.materials import Material
from boiling.surface import SurfaceModel, ageing_factor
from drivers.sim.plant import Build, Plant, SimulatedSection

_CARTRIDGE_J_M3_K = 3.0e6
_CARTRIDGE_W_M_K = 95.0  # core to wall, through the grease, per metre of length
_FILM_H = 220.0
_DRY_H = 25.0
_REWET_K = 45.0
_FULLY_ACTIVE_W_M2 = 35e3
_ACTIVATION_S = 1.5
_FLOODING_S = 150.0
_DRAINING_S = 12.0
_ALONG_THE_TUBE = (0.985, 0.975, 0.99, 0.965, 0.98)  # of the superheat at the centre

# Flux is tabulated against ln(superheat), at every second kelvin of pool temperature.
_POOL_STEP_K = 2.0
_LN_FIRST, _LN_STEP, _NODES = math.log(0.005), 0.04, 300
_LN_SUPERHEATS = _LN_FIRST + _LN_STEP * np.arange(_NODES)
_FLUXES = np.geomspace(10.0, 5e6, 120)


@dataclass(frozen=True)
class TubeBuild:
    """A tube and its finish, in SI units but for Ra and age."""

    diameter: float
    length: float
    wall: float
    material: Material
    ra_um: float
    surface: SurfaceModel
    age_h: float = 0.0
    wall_coefficient: float = 0.0
    """How much hotter the thermocouples' grooves are than the surface, in K per W/m²."""
    u_wall_coefficient: float = 0.0
    """The true coefficient is hidden within this much of the stated one."""

    def make(self, build: Build, seed: int, onset_scatter: float) -> "HeatedTube":
        error = random.Random(f"{seed} wall").uniform(-1, 1) * build.settings.accuracy_share
        coefficient = max(0.0, self.wall_coefficient + error * self.u_wall_coefficient)
        true = replace(self, wall_coefficient=coefficient)
        return HeatedTube(true, build.fluid, build.pool_c, onset_scatter, seed)


@dataclass(frozen=True, slots=True)
class _Curve:
    """The surface at one pool temperature."""

    ln_boiling_q: list[float]
    convection_h_1k: float
    convection_exponent: float
    onset_k: float
    critical_q: float


class HeatedTube(SimulatedSection):
    """Two lumps, cartridge and wall, stepped implicitly.

    An inactive surface cools by natural convection until it overshoots to the onset of boiling.
    Cavities then become active in step with the highest flux reached, and stay so on the way down:
    that is the hysteresis. Left unheated they flood again. Past the critical flux a vapour film
    blankets the tube until it has cooled.
    """

    def __init__(
        self, build: TubeBuild, fluid: Fluid, start_c: float, onset_scatter: float, seed: int
    ) -> None:
        self._build, self._fluid, self._onset_scatter = build, fluid, onset_scatter
        bore = build.diameter - 2 * build.wall
        metal = math.pi / 4 * (build.diameter**2 - bore**2) * build.length
        self.area = math.pi * build.diameter * build.length
        self._wall_j_k = metal * build.material.density * build.material.specific_heat
        self._core_j_k = math.pi / 4 * bore**2 * build.length * _CARTRIDGE_J_M3_K
        self._core_w_k = _CARTRIDGE_W_M_K * build.length
        self._curves: dict[int, _Curve] = {}
        self._along = itertools.cycle(_ALONG_THE_TUBE)
        # How badly each thermocouple sits in its groove. The first, at the tube's side, sits well.
        self._seats = itertools.chain([0.0], iter(random.Random(f"{seed} grooves").random, None))
        self.core_c = self.wall_c = start_c
        self.flux = 0.0
        self.active = 0.0
        self.film = False
        self.draining = False
        self.wetted = 1.0
        self.critical_flux = math.inf
        self.age_h = build.age_h
        self._node: int | None = None
        self._age()

    @property
    def regime(self) -> str:
        if self.wetted < 0.5:
            return "dry"
        if self.film:
            return "film boiling"
        if self.flux < 100:
            return "idle"
        return "nucleate boiling" if self.active > 0 else "natural convection"

    def thermometer(self, name: str, role: str, plant: Plant) -> Callable[[], float]:
        coefficient = self._build.wall_coefficient
        if role == "wall":
            coefficient += next(self._seats) * plant.build.settings.groove_error_k_per_mw_m2 / 1e6
            return lambda: self.wall_c + coefficient * self.flux
        share = next(self._along)
        return lambda: plant.pool_c + share * (self.wall_c - plant.pool_c) + coefficient * self.flux

    def step(self, dt: float, power_w: float, pool_c: float, t_sat_c: float) -> float:
        position = (t_sat_c + ZERO_C) / _POOL_STEP_K
        node = int(position)
        if node != self._node:
            self._node, self._either_side = node, (self._curve(node), self._curve(node + 1))
        (cooler, warmer), weight = self._either_side, position - node

        # With the core eliminated, the wall obeys: inertia·ΔT + area·q(ΔT) = drive.
        core_inertia = self._core_j_k / dt
        coupling = self._core_w_k * core_inertia / (self._core_w_k + core_inertia)
        free_core_c = self.core_c + power_w / core_inertia
        inertia = self._wall_j_k / dt + coupling
        drive = self._wall_j_k / dt * (self.wall_c - pool_c) + coupling * (free_core_c - pool_c)
        superheat, subcooling = self.wall_c - pool_c, t_sat_c - pool_c
        for _ in range(12):
            flux, slope = self._surface_flux(superheat, subcooling, cooler, warmer, weight)
            change = (drive - inertia * superheat - self.area * flux) / (
                inertia + self.area * slope
            )
            superheat += change
            if -0.02 < change < 0.02:
                break
        heat_w = drive - inertia * superheat
        self.wall_c = pool_c + superheat
        self.core_c = free_core_c - coupling * (free_core_c - self.wall_c) / core_inertia
        self.flux = heat_w / self.area
        self.critical_flux = cooler.critical_q + weight * (warmer.critical_q - cooler.critical_q)
        self._change_regime(dt, superheat - subcooling, power_w / self.area, cooler.onset_k)
        return heat_w

    def _surface_flux(
        self, superheat: float, subcooling: float, cooler: _Curve, warmer: _Curve, weight: float
    ) -> tuple[float, float]:
        """The flux with the wall this far above the liquid, and its derivative."""
        if self.film:
            return _FILM_H * superheat, _FILM_H
        size = max(abs(superheat), 0.01)
        exponent = cooler.convection_exponent
        h_1k = cooler.convection_h_1k + weight * (warmer.convection_h_1k - cooler.convection_h_1k)
        h = h_1k * size**exponent
        flux, slope = h * superheat, h * (1 + exponent)
        if self.active > 0 and (above_sat := superheat - subcooling) > 0.01:
            # An aged surface needs more superheat for the same flux.
            position = (math.log(above_sat * self._ageing) - _LN_FIRST) / _LN_STEP
            node = int(clamp(position, 0, _NODES - 2))
            a, b = cooler.ln_boiling_q, warmer.ln_boiling_q
            low = a[node] + weight * (b[node] - a[node])
            rise = a[node + 1] + weight * (b[node + 1] - a[node + 1]) - low
            boiling = math.exp(low + rise * (position - node))
            if boiling > flux:
                flux += self.active * (boiling - flux)
                slope += self.active * (boiling * rise / _LN_STEP / above_sat - slope)
        if self.draining:
            dry = 1 - self.wetted
            flux += dry * (_DRY_H * superheat - flux)
            slope += dry * (_DRY_H - slope)
        return flux, slope

    def _change_regime(self, dt: float, superheat: float, supplied: float, onset_k: float) -> None:
        if self.draining:
            self.wetted *= math.exp(-dt / _DRAINING_S)
        if self.film:
            self.film = superheat > _REWET_K or supplied > 0.5 * self.critical_flux
        elif supplied > self.critical_flux and self.flux > self.critical_flux:
            self.film = True
        if self.active > 0 or superheat > onset_k:
            # The supplied flux, because the burst of stored heat at onset opens no more cavities.
            reach = clamp(0.5 + 0.5 * supplied / _FULLY_ACTIVE_W_M2, 0.5, 1.0)
            if self.flux < 150:
                self.active = max(0.0, self.active - dt / _FLOODING_S)
                return
            if reach > self.active:
                self.active += (reach - self.active) * dt / (dt + _ACTIVATION_S)
            self.age_h += dt / 3600
            if self.age_h - self._aged_at_h > 0.01:
                self._age()

    def _age(self) -> None:
        self._aged_at_h = self.age_h
        self._ageing = ageing_factor(self._build.material, self._build.ra_um, self.age_h)

    def _curve(self, node: int) -> _Curve:
        if node not in self._curves:
            self._curves[node] = self._tabulate(node * _POOL_STEP_K)
        return self._curves[node]

    def _tabulate(self, pool_k: float) -> _Curve:
        fluid, build = self._fluid, self._build
        pool_k = max(fluid.t_min + 0.01, min(0.995 * fluid.t_crit, pool_k))
        p = fluid.p_sat(pool_k)
        superheats = _FLUXES / build.surface.h(fluid, p, _FLUXES, build.ra_um, build.material)
        ln_superheats = np.maximum.accumulate(np.log(superheats))
        ln_q = np.interp(_LN_SUPERHEATS, ln_superheats, np.log(_FLUXES))
        h_2k, h_15k = (natural_convection_h(fluid, pool_k, k, build.diameter) for k in (2.0, 15.0))
        exponent = max(0.1, min(0.5, math.log(h_15k / h_2k) / math.log(15 / 2)))
        # Chosen so that refrigerants start to boil within the 18 kW/m² that the papers report.
        developed_k = float(np.interp(15e3, _FLUXES, superheats))
        overshoot_k = min(18.0, 0.7 * developed_k + 3) * self._onset_scatter
        return _Curve(
            ln_q.tolist(),
            h_2k / 2**exponent,
            exponent,
            developed_k + overshoot_k,
            critical_heat_flux(fluid.saturation(p)),
        )
