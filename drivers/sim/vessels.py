"""The simulated pools that have no bath: an open one, and a sealed one with a cooling coil."""

from dataclasses import dataclass

from boiling.constants import ZERO_C
from drivers.sim.plant import Build, Plant
from drivers.sim.surface import hidden_error

_UNCOVERED_SHARE = 0.3  # of the liquid: with this much boiled away, the surface runs dry
_THERMOSTAT_S, _THERMOSTAT_K_S = 60.0, 0.05
_SEALED_COIL_W_K = 25.0


@dataclass(frozen=True)
class OpenBuild:
    """`subcooling_k` is held by a thermostat of the pool's own, if `thermostat`."""

    p_kpa: float
    u_p_kpa: float
    subcooling_k: float
    thermostat: bool

    def make(self, build: Build, seed: int, session: int) -> Plant:
        return OpenVessel(self, build, seed, session)


class OpenVessel(Plant):
    """It cannot be warmer than T_sat: the rest boils off, and a reflux condenser returns it."""

    def __init__(self, pool: OpenBuild, build: Build, seed: int, session: int) -> None:
        super().__init__(build, seed, session)
        self._pool = pool
        self.p_kpa = pool.p_kpa + pool.u_p_kpa * hidden_error(build, seed, "atmosphere")
        state = self.fluid.saturation(1e3 * self.p_kpa)
        self._free_surface_c = state.t - ZERO_C
        self.t_sat_c = self._free_surface_c + self._head_at(self.p_kpa)
        self.pool_c = self.vessel_c = min(self.pool_c, self.t_sat_c)
        charge_kg = build.settings.liquid_litres * 1e-3 * state.liquid.density
        self._uncovered_after_j = _UNCOVERED_SHARE * charge_kg * state.latent_heat
        self._thermostat_w = 0.0
        self.condenser_in_c = self.condenser_out_c = build.settings.coil_water_c

    def _step_pool(self, dt: float, heat_w: float) -> None:
        settings = self._settings
        if self.flowing:
            heat_w -= (settings.coil_w_k or 0.0) * (self.pool_c - settings.coil_water_c)
        if self._pool.thermostat:
            heat_w += self._thermostat(dt)
        self._warm(dt, heat_w)
        if (excess_k := self.pool_c - self.t_sat_c) > 0:
            self.pool_c = self.t_sat_c
            if not self.flowing:
                self._uncovered_after_j -= excess_k * self.pool_capacity()
                self.section.draining |= self._uncovered_after_j < 0
        self.layering_k = max(0.0, self.pool_c - self._free_surface_c)

    def _thermostat(self, dt: float) -> float:
        most_w = _THERMOSTAT_K_S * (self.pool_capacity() + self._vessel_j_k)
        if not self._pool.subcooling_k:
            return most_w
        error_k = self.t_sat_c - self._pool.subcooling_k - self.pool_c
        proportional_w = error_k * most_w / (_THERMOSTAT_K_S * _THERMOSTAT_S)
        if 0 < (wanted_w := self._thermostat_w + proportional_w) < most_w:
            self._thermostat_w += proportional_w * dt / (4 * _THERMOSTAT_S)
        return max(0.0, min(most_w, wanted_w))


@dataclass(frozen=True)
class SealedBuild:
    """`[simulation]` says all there is to say about it."""

    def make(self, build: Build, seed: int, session: int) -> Plant:
        return SealedVessel(build, seed, session)


class SealedVessel(Plant):
    """It is saturated, and warms until the coil takes what the heaters give."""

    def _step_pool(self, dt: float, heat_w: float) -> None:
        settings = self._settings
        coil_w_k = _SEALED_COIL_W_K if settings.coil_w_k is None else settings.coil_w_k
        coil_w_k *= self.flowing / (1 + 2 * self.air_kpa / self.p_kpa)
        self._step_closed(dt, heat_w, coil_w_k, settings.coil_water_c)
        self.condenser_in_c = self.condenser_out_c = settings.coil_water_c
