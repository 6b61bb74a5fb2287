"""The simulated rig's true state: its heaters, its test section and its pool."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from boiling.constants import GRAVITY, ZERO_C
from boiling.fluids import Fluid
from drivers.roles import HeaterLimits
from drivers.sim.faults import Fault
from drivers.sim.noise import normal_stream
from drivers.sim.parameters import SimulationSettings
from drivers.sim.supplies import make_supply
from drivers.sim.tank import Tank

_STEEL_J_KG_K = 470.0
_POOL_TO_VESSEL_W_K = 400.0
_STILL_LAYERS_W_K = 100.0  # between the free surface and the bulk, with no bubbles
_OVERTURN_W_K = 500.0  # what convection adds when the bulk is 1 K the warmer
_SAG_PCT, _SAG_S = 15.0, 120.0
_AIR_KPA_S, _MOST_AIR_KPA = 0.05, 45.0
_LINE_STEP_K = 0.03125
_CARTRIDGE_RESISTANCE_PER_K = 5e-5


class SimulatedSection(ABC):
    """The truth about a heated surface, in °C, W/m² and m². The plant never asks its kind."""

    area: float
    wall_c: float
    """Of the boiling surface."""
    core_c: float
    """Where the heat is made."""
    flux: float
    critical_flux: float
    age_h: float
    wetted: float
    """The share of the surface that the liquid covers. It falls once `draining` is set."""
    draining: bool

    @property
    @abstractmethod
    def regime(self) -> str:
        """How the surface is losing its heat, in words."""

    @abstractmethod
    def step(self, dt: float, power_w: float, pool_c: float, t_sat_c: float) -> float:
        """Advance by `dt` and return the heat given to the pool, in W."""

    @abstractmethod
    def thermometer(self, name: str, role: str, plant: "Plant") -> Callable[[], float]:
        """What a channel in it feels. Asked once for each, in the rig file's order."""

    def resistance(self, nominal_ohm: float) -> float:
        """The heater's, at its present temperature."""
        return nominal_ohm * (1 + _CARTRIDGE_RESISTANCE_PER_K * (self.core_c - 80))


class SectionBuild(Protocol):
    """How a simulated test section is made."""

    def make(self, build: "Build", seed: int, onset_scatter: float) -> SimulatedSection:
        """`seed` fixes what is hidden in its hardware; `onset_scatter` differs in each session."""


class PoolBuild(Protocol):
    """How a kind of simulated pool is made."""

    def make(self, build: "Build", seed: int, session: int) -> "Plant": ...


@dataclass(frozen=True)
class Build:
    """What the simulated rig is made of and how it starts."""

    fluid: Fluid
    section: SectionBuild
    pool: PoolBuild
    heater: HeaterLimits
    aux_heater: HeaterLimits
    settings: SimulationSettings
    pool_c: float
    tank_c: float
    has_aux_heater: bool = True


class Plant(ABC):
    """Inputs are `heater`, `aux_heater` and `tank.set_point_c`; the rest is the truth.

    Each kind of pool is a subclass, which says where the heat goes.
    """

    def __init__(self, build: Build, seed: int, session: int) -> None:
        self.build, self.fluid = build, build.fluid
        settings = self._settings = build.settings
        hardware = normal_stream(seed, 1)
        self._noise = normal_stream(seed, 2, session)
        gains = [1 + 0.015 * math.tanh(next(hardware)) for _ in range(2)]
        heater, aux = build.heater, build.aux_heater
        self.heater = make_supply(
            heater, gains[0], lambda: self.section.resistance(heater.resistance_ohm)
        )
        self.aux_heater = make_supply(aux, gains[1], lambda: aux.resistance_ohm)
        scatter = 1 + 0.15 * math.tanh(next(self._noise))
        self.section = build.section.make(build, seed, scatter)
        self.tank = Tank(settings, build.tank_c)
        self.pool_c = self.t_sat_c = self.vessel_c = build.pool_c
        self.condenser_in_c = self.condenser_out_c = build.tank_c
        self.heater_v = self.heater_a = self.aux_v = self.air_kpa = 0.0
        self.layering_k = 0.0
        """How much warmer the bulk, `pool_c`, is than the vapour and the free surface."""
        self._line: dict[float, tuple[float, float, float]] = {}
        self._saturate()
        self._pool_j_k: dict[int, float] = {}
        self._vessel_j_k = settings.vessel_kg * _STEEL_J_KG_K
        self._mains_drift = self._sag = self._sag_left_s = self._most_air_kpa = 0.0
        self.flowing, self._leaking, self._heater_whole = True, False, True

    def break_down(self, fault: Fault) -> None:
        """Suffer one of the faults that are not a sensor's."""
        match fault.name:
            case "coolant-loss":
                self.stop_coolant()
            case "air-leak":
                self._leaking, self._most_air_kpa = True, fault.sized(_MOST_AIR_KPA)
            case "dry-out":
                self.section.draining = True
            case "heater-open":
                self._heater_whole = False
            case "variac-stuck":
                self.heater.stuck = True
            case "mains-sag":
                self._sag, self._sag_left_s = 1 - fault.sized(_SAG_PCT) / 100, _SAG_S
            case "heater-stuck-on":
                self.heater.weld(None if fault.size is None else fault.size / 100)
            case "aux-heater-stuck-on":
                self.aux_heater.weld(fault.sized(100) / 100)
            case _:
                raise ValueError(f"{fault.name} is not a fault of the plant")

    def stop_coolant(self) -> None:
        self.flowing = False

    def step(self, dt: float) -> None:
        """Advance by at most a second."""
        mains = self._mains(dt)
        self.heater_v = self.heater.step(dt, mains)
        self.aux_v = self.aux_heater.step(dt, mains)
        ohm = self.section.resistance(self.build.heater.resistance_ohm)
        self.heater_a = self.heater_v / ohm if self._heater_whole else 0.0
        heat_w = self.section.step(dt, self.heater_v * self.heater_a, self.pool_c, self.t_sat_c)
        heat_w += self.aux_v**2 / self.build.aux_heater.resistance_ohm
        self._step_pool(dt, heat_w)

    @abstractmethod
    def _step_pool(self, dt: float, heat_w: float) -> None:
        """Take the heaters' heat, and set `pool_c`, `t_sat_c` and `p_kpa`."""

    def _step_closed(self, dt: float, heat_w: float, coil_w_k: float, coolant_c: float) -> float:
        """Step a saturated pool, implicitly, and return what its coil takes, in W.

        The heaters' heat rises to the free surface, where the coil draws on it. The bulk follows
        as fast as it is stirred. Bubbles bring it towards T_sat at their own depth.
        """
        if share := self._settings.surface_layer_share:
            inertia, pool_c, gap_k = self.pool_capacity() / dt, self.pool_c, self.layering_k
            bubbles = self._settings.bubble_mixing_w_k * math.sqrt(max(0.0, heat_w) / 1e3)
            mixing = bubbles + _STILL_LAYERS_W_K + _OVERTURN_W_K * math.cbrt(max(0.0, gap_k))
            stiffness = share * inertia + coil_w_k
            top_c = (share * inertia * (pool_c - gap_k) + heat_w + coil_w_k * coolant_c) / stiffness
            rising_w = (mixing * (pool_c - top_c) - bubbles * self._head_k) / (
                1 + mixing / stiffness + mixing / ((1 - share) * inertia)
            )
            top_c += rising_w / stiffness
            self._warm(dt, -rising_w, 1 - share)
            self.layering_k = self.pool_c - top_c
        else:
            top_c = self.pool_c
            self._warm(dt, heat_w - coil_w_k * (top_c - coolant_c))
        if self._leaking:
            self.air_kpa = min(self._most_air_kpa, self.air_kpa + _AIR_KPA_S * dt)
        self._saturate()
        return coil_w_k * (top_c - coolant_c)

    def _warm(self, dt: float, heat_w: float, share: float = 1.0) -> None:
        """Divide this heat between that share of the liquid, the vessel and the room."""
        vessel_gap = (self.pool_c - self.vessel_c) / (
            1 + dt * _POOL_TO_VESSEL_W_K / self._vessel_j_k
        )
        to_vessel_w = _POOL_TO_VESSEL_W_K * vessel_gap
        lost_w = self._settings.vessel_loss_w_k * (self.vessel_c - self._settings.ambient_c)
        self.pool_c += (heat_w - to_vessel_w) * dt / (share * self.pool_capacity())
        self.vessel_c += (to_vessel_w - lost_w) * dt / self._vessel_j_k

    def pool_capacity(self) -> float:
        """The liquid's heat capacity in J/K."""
        degree = int(self.pool_c)
        if degree not in self._pool_j_k:
            liquid = self.fluid.saturation(self.fluid.p_sat(self._in_range(degree))).liquid
            litres = self._settings.liquid_litres
            self._pool_j_k[degree] = litres * 1e-3 * liquid.density * liquid.specific_heat
        return self._pool_j_k[degree]

    def _mains(self, dt: float) -> float:
        share = dt / self._settings.mains_drift_s
        kick = self._settings.mains_drift_pct / 100 * math.sqrt(2 * share) * next(self._noise)
        self._mains_drift += kick - share * self._mains_drift
        if self._sag_left_s > 0:
            self._sag_left_s -= dt
            return self._sag * (1 + self._mains_drift)
        return 1 + self._mains_drift

    def _saturate(self) -> None:
        """Set the pressure and T_sat from the free surface's temperature.

        The pressure is interpolated, to a few parts in 10⁷, since the fluid's own is slow.
        """
        top_c = self.pool_c - self.layering_k
        node, share = divmod(top_c / _LINE_STEP_K, 1.0)
        if node not in self._line:
            kelvins = (self._in_range(each * _LINE_STEP_K) for each in (node, node + 1))
            low, high = (self.fluid.p_sat(kelvin) / 1e3 for kelvin in kelvins)
            self._line[node] = low, high, self._head_at(low)
        low, high, self._head_k = self._line[node]
        self.p_kpa = low + share * (high - low) + self.air_kpa
        self.t_sat_c = top_c + self._head_k

    def _head_at(self, p_kpa: float) -> float:
        """How much the liquid above the boiling surface raises T_sat there, in K."""
        if not (depth := (self._settings.immersion_mm or 0.0) / 1e3):
            return 0.0
        state = self.fluid.saturation(1e3 * p_kpa)
        deep = min(state.p + state.liquid.density * GRAVITY * depth, 0.999 * self.fluid.p_crit)
        return self.fluid.t_sat(deep) - state.t

    def _in_range(self, celsius: float) -> float:
        return max(self.fluid.t_min + 0.01, min(0.995 * self.fluid.t_crit, celsius + ZERO_C))
