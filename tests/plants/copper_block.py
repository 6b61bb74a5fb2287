"""A copper block under an open pool of water, for the shipped rig `block-water`. It starts cold.

`draw(seed, **overrides)` takes any key of RANGES or FIXED. These are meant for tests:

    noise_k             σ of every thermocouple
    supply_wander_pct   root mean square of the supply's voltage; its period is about
                        `supply_wander_s`
    least_v             the supplies give no less than this while they are on
    critical_factor     the critical flux over Zuber's
    core_kg, core_loss_w_k, cartridge_w_k

These spoil one channel, `fault_channel` (by default `t_rod_2_c`), from `fault_from_s` on, in its
own unit:

    channel_noise       σ of further noise
    drift_per_h         a steady drift
    spike_every_s       one reading in this time is off by `spike_size`
"""

import itertools
import math
import random
from types import SimpleNamespace

from tests.plants.parts import (
    DAY_S,
    Faults,
    G,
    Wander,
    draw_parameters,
    saturation_line,
    thermocouple_error,
)

AREA_M2 = 100e-6
DEPTHS_M = (0.0, 0.003, 0.008, 0.013, 0.018, 0.022)
"""Of the rod's volumes: the surface, the four thermocouples, and where it meets the core."""
COPPER_J_M3_K, COPPER_J_KG_K, STEEL_J_KG_K, WATER_J_L_K = 8933 * 390, 395, 470, 4190
POOL_OHM = 24.0

LOG = "even in the logarithm"
RANGES = {
    "room_c": (18, 27),
    "room_swing_k": (1, 3),
    "barometer_error_kpa": (-0.2, 0.2),
    "weather_kpa": (0.0, 0.04),
    "water_litres": (1.0, 2.5),
    "top_layer_share": (0.2, 0.4),
    "immersion_mm": (30, 80),
    "head_share": (0.3, 1.0),
    "still_mixing_w_k": (30, 80),
    "bubble_mixing_w_k": (1500, 4000),
    "steel_kg": (1.5, 4),
    "wetted_steel_w_k": (15, 40),
    "vessel_loss_w_k": (0.8, 2.0),
    "core_kg": (0.25, 0.7),
    "core_w_k": (8, 20),  # between its two halves
    "neck_w_k": (6, 10),  # where the heat crowds into the rod
    "core_loss_w_k": (0.08, 0.3),
    "insulation_j_k": (30, 120),
    "side_loss_w_m_k": (0.05, 0.25),  # for each metre of the rod
    "seal_w_k": (0.002, 0.01),
    "conductivity_factor": (0.985, 1.015),
    "cartridge_j_k": (10, 30),
    "cartridge_w_k": (1.0, 4.0, LOG),
    "heater_ohm": (46.5, 49),
    "heater_ohm_per_k": (0.0, 1.5e-4),
    "least_v": (0.3, 2.5),
    "supply_gain": (0.997, 1.003),
    "supply_wander_pct": (0.005, 0.03),
    "supply_wander_s": (900, 3600),
    "superheat_k": (8, 14),  # at 100 kW/m²
    "boiling_power": (2.5, 3.5),
    "convection_factor": (0.8, 1.3),
    "onset_k": (5, 12),
    "relaxation_share": (0.02, 0.08),
    "relaxation_s": (60, 300),
    "ageing_share": (0.0, 0.1),
    "ageing_h": (15, 60),
    "gas_k": (0.5, 3.0),
    "gas_h": (0.15, 0.4),  # of a boiling pool
    "critical_factor": (0.8, 1.5),
    "flicker_pct": (0.1, 0.5),  # of the boiling heat
    "probe_s": (1, 5),
    "junction_k": (0.01, 0.05),
    "noise_k": (0.01, 0.12, LOG),
}
FIXED = dict(Faults.DEFAULTS)
_ACCURACIES_K = {
    **{f"t_rod_{n}_c": 0.15 for n in (1, 2, 3, 4)},
    "t_core_c": 1.1,
    "t_liquid_1_c": 0.2,
    "t_liquid_2_c": 0.2,
}


def draw(seed, **overrides):
    parameters = draw_parameters("copper block", seed, RANGES, FIXED, overrides)
    return CopperBlock(SimpleNamespace(**parameters), seed)


def conductivity(t_c):
    """Of pure copper: 401 W/(m K) at 300 K and 393 at 400 K (Incropera and DeWitt, table A.1)."""
    return 401 - 0.075 * (t_c - 27)


class CopperBlock:
    """`solid_c` runs from the surface down the rod and the core's halves to the cartridges."""

    def __init__(self, p, seed):
        self.parameters, self._line = p, saturation_line("Water")
        chance = random.Random(f"copper block {seed}")
        self._day = chance.uniform(0, math.tau)
        self._supply = Wander(chance, p.supply_wander_pct / 100, p.supply_wander_s)
        self._weather = Wander(chance, p.weather_kpa, 8 * 3600)
        self._flicker = Wander(chance, p.flicker_pct / 100, 15)
        self._junction = Wander(chance, p.junction_k / 2.45, 3 * 3600)
        self._errors = [
            thermocouple_error(chance, accuracy_k - p.junction_k, 15, 300 if n < 5 else 105)
            for n, accuracy_k in enumerate(_ACCURACIES_K.values())
        ]
        self._deeper_m = [chance.triangular(-5e-5, 5e-5) for _ in range(4)]
        self._volt_gain = 1 + chance.uniform(-0.0015, 0.0015)
        self._amp_gain = 1 + chance.uniform(-0.0025, 0.0025)
        self._gauss = random.Random(f"copper block {seed} noise").gauss
        self._faults = Faults(p, random.Random(f"copper block {seed} faults"), "t_rod_2_c")
        self._gaps_m = [b - a for a, b in itertools.pairwise(DEPTHS_M)]
        lengths_m = [(a + b) / 2 for a, b in itertools.pairwise([0, *self._gaps_m, 0])]
        self.solid_j_k = [COPPER_J_M3_K * AREA_M2 * length for length in lengths_m]
        self.solid_j_k += [p.core_kg * COPPER_J_KG_K / 2] * 2 + [p.cartridge_j_k]
        # The insulation's heat is held half-way through it, so each side conducts twice as well.
        self._losses_w_k = [p.side_loss_w_m_k * length for length in lengths_m]
        self._losses_w_k += [p.core_loss_w_k] * 2 + [0.0]
        self.t = 0.0
        self.room_c = start = p.room_c + p.room_swing_k * math.sin(self._day)
        self.solid_c = [start] * len(self.solid_j_k)
        self.bulk_c = self.top_c = self.steel_c = self.insulation_c = self._probe_c = start
        self.heater_w = self.aux_w = self.surface_w = self.room_w = self.steam_w = 0.0
        self._heater_v = self._aux_v = None
        self._volts = self._amps = self._sites = self._remembered_k = 0.0
        self._boiled_h = self._degassed_h = 0.0
        self._boiling = False
        self._free_c = self._line.t_c(101.325 + p.barometer_error_kpa)
        self._k_per_kpa = 1 / self._line.kpa_per_k(self._free_c)
        self._head_k = 958 * G * p.immersion_mm / 1e6 * self._k_per_kpa
        self._boils_c = self._free_c
        self._critical_w_m2 = p.critical_factor * self._line.critical_w_m2(self._free_c, 0.131)

    def command(self, heater_v, aux_v, bath_c):
        self._heater_v, self._aux_v = heater_v, aux_v

    def _given_v(self, wanted_v):
        p = self.parameters
        if wanted_v is None:
            return 0.0
        volts = round(min(max(wanted_v, p.least_v), 120.0), 2)
        return volts * p.supply_gain * (1 + self._supply(self.t))

    def advance_to(self, seconds):
        p = self.parameters
        while (left := seconds - self.t) > 1e-9:
            dt = left if left < 1.001 else 1.0
            t = self.t = self.t + dt
            self.room_c = p.room_c + p.room_swing_k * math.sin(math.tau * t / DAY_S + self._day)
            self._boils_c = self._free_c + self._weather(t) * self._k_per_kpa
            self._volts = self._given_v(self._heater_v)
            ohm = p.heater_ohm * (1 + p.heater_ohm_per_k * (self.solid_c[-1] - 20))
            self._amps = self._volts / ohm
            self.heater_w = self._volts * self._amps
            self.aux_w = self._given_v(self._aux_v) ** 2 / POOL_OHM
            self._step_pool(dt, self._step_solid(dt, *self._surface(dt)))

    def _surface(self, dt):
        """The heat that the water takes, and how that rises with the surface's temperature."""
        p, wall = self.parameters, self.solid_c[0]
        superheat = wall - self._boils_c - self._head_k
        self._boiling = superheat > (1.0 if self._boiling else p.onset_k)
        self._sites += (self._boiling - self._sites) * dt / (3 + dt)
        self._boiled_h += self._boiling * dt / 3600
        self._remembered_k += (superheat - self._remembered_k) * dt / (p.relaxation_s + dt)
        above_bulk = wall - self.bulk_c
        h = p.convection_factor * (300 + 600 * abs(above_bulk) ** 0.25)
        driving = superheat + p.relaxation_share * (self._remembered_k - superheat)
        driving += p.gas_k * math.exp(-self._degassed_h / p.gas_h) * min(1.0, max(superheat, 0.0))
        flux, slope = h * above_bulk, h
        if driving > 0:
            aged = 1 + p.ageing_share * (1 - math.exp(-self._boiled_h / p.ageing_h))
            bubbles = 1e5 * (driving / (aged * p.superheat_k)) ** p.boiling_power
            bubbles *= self._sites * (1 + self._flicker(self.t))
            flux, slope = flux + bubbles, slope + p.boiling_power * bubbles / driving
        if flux > (most := self._critical_w_m2):
            # Past the peak, a hotter surface is drier, until only a film of steam cools it.
            flux, slope = max(most * most / flux, 250 * superheat), 0.0
        return flux * AREA_M2, slope * AREA_M2

    def _step_solid(self, dt, surface_w, surface_w_k):
        """One implicit step, by Thomas's algorithm. Gives the heat that enters the water."""
        p, old, around = self.parameters, self.solid_c, self.insulation_c
        k = p.conductivity_factor * AREA_M2
        links = [
            k * conductivity((old[n] + old[n + 1]) / 2) / gap for n, gap in enumerate(self._gaps_m)
        ]
        links += p.neck_w_k, p.core_w_k, p.cartridge_w_k, 0.0
        seal_w = p.seal_w_k * (old[0] - self.bulk_c)
        # Each volume is solved as `base + share × the one below it`, from the surface down.
        upper_w_k, upper_w = surface_w_k, surface_w_k * old[0] - surface_w - seal_w
        solved = []
        for t_c, j_k, loss, link in zip(old, self.solid_j_k, self._losses_w_k, links, strict=True):
            total = j_k / dt + loss + upper_w_k + link
            source_w = j_k / dt * t_c + loss * around + upper_w + (0.0 if link else self.heater_w)
            base, share = source_w / total, link / total
            solved.append((base, share, loss))
            upper_w_k, upper_w = link * (1 - share), link * base
        new, below, lost_w = [], 0.0, 0.0
        for base, share, loss in reversed(solved):
            new.append(below := base + share * below)
            lost_w += loss * (below - around)
        self.solid_c = new[::-1]
        self.room_w = 2 * p.core_loss_w_k * (around - self.room_c)
        self.insulation_c += (lost_w - self.room_w) * dt / p.insulation_j_k
        self.surface_w = surface_w + surface_w_k * (below - old[0])
        return self.surface_w + seal_w

    def _step_pool(self, dt, block_w):
        p = self.parameters
        top_j_k = p.top_layer_share * p.water_litres * WATER_J_L_K
        bulk_j_k = p.water_litres * WATER_J_L_K - top_j_k
        steel_w = p.wetted_steel_w_k * (self.bulk_c - self.steel_c)
        vessel_w = p.vessel_loss_w_k * (self.steel_c - self.room_c)
        self.steel_c += (steel_w - vessel_w) * dt / (p.steel_kg * STEEL_J_KG_K)
        self.room_w += vessel_w
        # Plumes carry the heat to the top first, and bubbles stir it down again.
        heat_w = block_w + self.aux_w
        self.top_c += 0.5 * heat_w * dt / top_j_k
        self.bulk_c += (0.5 * heat_w - steel_w) * dt / bulk_j_k
        mixing = p.still_mixing_w_k + p.bubble_mixing_w_k * math.sqrt(self.steam_w / 600)
        mixed_j = mixing * dt * (self.top_c - self.bulk_c)
        mixed_j /= 1 + mixing * dt * (1 / top_j_k + 1 / bulk_j_k)
        self.top_c -= mixed_j / top_j_k
        self.bulk_c += mixed_j / bulk_j_k
        # What passes the boiling point leaves as steam, and returns from the reflux condenser.
        top_k = max(0.0, self.top_c - self._boils_c)
        self.top_c -= top_k
        rising_k = p.head_share * self._head_k * min(1.0, self.steam_w / 100)
        bulk_k = max(0.0, self.bulk_c - self._boils_c - rising_k)
        self.bulk_c -= bulk_k
        self.steam_w = (top_k * top_j_k + bulk_k * bulk_j_k) / dt
        self._degassed_h += (self.steam_w > 0) * dt / 3600
        self._probe_c += (self.bulk_c - self._probe_c) * dt / (p.probe_s + dt)

    def read(self):
        p, solid, gauss = self.parameters, self.solid_c, self._gauss
        k_per_m = (solid[4] - solid[1]) / (DEPTHS_M[4] - DEPTHS_M[1])
        true = [solid[n + 1] + k_per_m * deeper for n, deeper in enumerate(self._deeper_m)]
        true += solid[7], self._probe_c, 0.8 * self._probe_c + 0.2 * self.top_c
        junction, noise = self._junction(self.t), p.noise_k
        readings = {
            name: t_c + offset + slope * t_c + junction + gauss(0, noise)
            for name, t_c, (offset, slope) in zip(_ACCURACIES_K, true, self._errors, strict=True)
        }
        readings["voltage_v"] = self._volts * self._volt_gain * (1 + gauss(0, 1e-4))
        readings["current_a"] = self._amps * self._amp_gain * (1 + gauss(0, 1e-4))
        return self._faults.spoil(readings, self.t)

    def truth(self):
        q_kw_m2, t_sat_c = self.surface_w / AREA_M2 / 1e3, self._boils_c + self._head_k
        return {
            "q_kw_m2": q_kw_m2,
            "t_wall_c": self.solid_c[0],
            "t_sat_c": t_sat_c,
            "h_kw_m2k": q_kw_m2 / (self.solid_c[0] - t_sat_c),
            "p_kpa": self._line.p_kpa(self._boils_c),
            "critical_kw_m2": self._critical_w_m2 / 1e3,
        }

    def stored_j(self):
        """Heat in the rig above 0 °C; for the energy balance."""
        p = self.parameters
        water_c = self.bulk_c + p.top_layer_share * (self.top_c - self.bulk_c)
        return (
            sum(j_k * t_c for j_k, t_c in zip(self.solid_j_k, self.solid_c, strict=True))
            + p.insulation_j_k * self.insulation_c
            + p.steel_kg * STEEL_J_KG_K * self.steel_c
            + p.water_litres * WATER_J_L_K * water_c
        )
