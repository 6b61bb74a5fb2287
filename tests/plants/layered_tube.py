"""A copper tube in a layered pool, for the shipped rig `eesc`. It starts at the room's temperature.

`draw(seed, **overrides)` takes any key of RANGES or FIXED. These are meant for tests:

    fluid, ra_um        CoolProp's name of the refrigerant; the tube's roughness
    extra_delay_s       added to the drawn `coolant_delay_s`
    bath_cycle_k        the compressor's cycle, from lowest to highest; its period is `bath_cycle_s`
    noise_k             σ of every thermocouple
    supply_wander_pct   root mean square of the mains voltage; its period is about `supply_wander_s`
    variac_step_v, variac_backlash_v, condenser_w_k, chiller_w

These spoil one channel, `fault_channel` (by default `t_wall_2_c`), from `fault_from_s` on, in its
own unit:

    channel_noise       σ of further noise
    drift_per_h         a steady drift
    spike_every_s       one reading in this time is off by `spike_size`
"""

import math
import random
from collections import deque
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

AREA_M2 = math.pi * 0.019 * 0.21
BOILER_M3 = 0.040
DEPTH_M = 0.035 + 0.019 / 2
WALL_J_K = 8933 * 385 * math.pi * (0.0095**2 - 0.0064**2) * 0.21
GROOVE_K_PER_W_M2 = 0.0014e-3
STEEL_J_KG_K = 470
GLYCOL_J_L_K = 3400
TOP_W = 1500.0
"""The load at which the condenser and the mixing are stated."""

LOG = "even in the logarithm"
RANGES = {
    "room_c": (18, 27),
    "room_swing_k": (1, 3),
    "liquid_litres": (12, 28),
    "top_layer_share": (0.03, 0.10),
    "steel_kg": (20, 50),
    "lid_share": (0.2, 0.4),
    "wetted_steel_w_k": (40, 150),
    "dry_lid_w_k": (4, 10),
    "wet_lid_w_k": (50, 150),  # a lid that is colder than the vapour condenses it
    "room_w_k": (0.8, 2.2),
    "lid_bias_share": (0.002, 0.008),  # of (lid − vapour), along the probe's sheath
    "head_share": (0.3, 1.0),
    "still_mixing_w_k": (400, 900),
    "bubble_mixing_w_k": (1500, 5000),
    "stratified_share": (0.3, 0.6),  # of the mixing, while the warmer liquid is on top
    "latent_share": (0.82, 0.96),  # of the boiling heat, which the bubbles take straight up
    "condenser_w_k": (170, 400, LOG),
    "condenser_power": (-0.12, 0.25),  # a thicker film lowers it; sweeping off gas raises it
    "warm_coil_w_k": (8, 30),
    "coolant_w_k": (900, 2000),
    "coolant_delay_s": (10, 180),
    "coil_s": (8, 30),
    "pipe_share": (0.002, 0.012),  # of (room − bath), gained on the way
    "tank_litres": (100, 160),
    "tank_room_w_k": (2, 5),
    "tank_heater_w": (3000, 6000),
    "chiller_w": (1700, 2300),  # at −23 °C
    "chiller_per_k": (0.025, 0.04),
    "bath_band_k": (0.6, 2),
    "bath_integral_s": (300, 900),
    "bath_cycle_k": (0.1, 0.3),
    "bath_cycle_s": (120, 480),
    "bath_cycle_duty": (0.3, 0.7),
    "variac_step_v": (0.35, 0.6),
    "variac_backlash_v": (0.1, 0.6),
    "variac_v_s": (15, 40),
    "variac_gain": (0.98, 1.02),
    "supply_wander_pct": (0.1, 0.5),
    "supply_wander_s": (900, 3600),
    "heater_ohm": (28.6, 29.6),
    "heater_ohm_rise": (0.0, 0.015),  # at the top load
    "cartridge_j_k": (60, 130),
    "cartridge_w_k": (10, 25),
    "meter_s": (0.3, 1.2),
    "boiling_factor": (0.8, 1.2),
    "convection_factor": (0.85, 1.2),
    "onset_k": (6, 14),
    "relaxation_share": (0.02, 0.08),  # of a change in superheat, which comes late
    "relaxation_s": (60, 300),
    "ageing_share": (0.0, 0.12),
    "ageing_h": (15, 60),
    "gas_k": (0.0, 0.4),
    "gas_h": (0.5, 3),
    "critical_factor": (0.9, 1.2),
    "wall_flicker_k": (0.003, 0.012),
    "bad_seat_k": (0.1, 0.8),  # at 100 kW/m², of the worst thermocouple
    "probe_s": (2, 8),
    "junction_k": (0.01, 0.05),
    "noise_k": (0.01, 0.12, LOG),
    "noise_kpa": (0.1, 0.5),
}
FIXED = {"fluid": "R134a", "ra_um": 0.5, "extra_delay_s": 0.0, **dict(Faults.DEFAULTS)}
_THERMOCOUPLES = (
    *(f"t_wall_{n}_c" for n in (1, 2, 3, 4)),
    *("t_liquid_c", "t_vapour_c", "t_condenser_in_c", "t_condenser_out_c"),
)


def draw(seed, **overrides):
    parameters = draw_parameters("layered tube", seed, RANGES, FIXED, overrides)
    return LayeredTube(SimpleNamespace(**parameters), seed)


class Variac:
    """A motor turns the shaft; the brush follows it with play, from one winding to the next."""

    def __init__(self, p):
        self._p, self.wanted_v = p, None
        self._shaft_v = self._brush_v = 0.0

    def volts(self, dt):
        p, travel = self._p, self._p.variac_v_s * dt
        wanted = min(max(self.wanted_v or 0.0, 0.0), 220.0)
        shaft = self._shaft_v = min(max(wanted, self._shaft_v - travel), self._shaft_v + travel)
        play = p.variac_backlash_v / 2
        brush = self._brush_v = min(max(self._brush_v, shaft - play), shaft + play)
        if self.wanted_v is None or shaft == 0:
            return 0.0
        step = p.variac_step_v
        return p.variac_gain * (round(brush / step) * step if step else brush)


class Bath:
    """A tank under its own PI controller, and the pipe to the condenser."""

    def __init__(self, p, chance, start_c):
        self._p = p
        self.set_c = self.tank_c = self._mean_c = self.inlet_c = start_c
        self._integral_w, self._phase = 0.0, chance.random()
        self._pace = Wander(chance, 0.1, 3000)
        self._pipe = deque([(-math.inf, start_c)])

    def step(self, t, dt, load_w, room_c):
        p, mean = self._p, self._mean_c
        most_cooling_w = p.chiller_w * min(max(1 + p.chiller_per_k * (mean + 23), 0.0), 2.5)
        asked_w = self._integral_w + p.tank_heater_w * (self.set_c - mean) / p.bath_band_k
        given_w = min(max(asked_w, -most_cooling_w), p.tank_heater_w)
        if given_w == asked_w:
            self._integral_w += (asked_w - self._integral_w) * dt / p.bath_integral_s
        gained_w = given_w + load_w + p.tank_room_w_k * (room_c - mean)
        self._mean_c += gained_w * dt / (p.tank_litres * GLYCOL_J_L_K)
        # The cycle starts at the mean, and grows in once the rig is switched on.
        x = self._phase = (self._phase + dt * (1 + self._pace(t)) / p.bath_cycle_s) % 1
        duty = p.bath_cycle_duty
        saw = (x / duty if x < duty else (1 - x) / (1 - duty)) - 0.5
        self.tank_c = self._mean_c + p.bath_cycle_k * saw * min(1.0, t / p.bath_cycle_s)
        pipe = self._pipe
        pipe.append((t, self.tank_c))
        while len(pipe) > 1 and pipe[1][0] <= t - p.coolant_delay_s - p.extra_delay_s:
            pipe.popleft()
        arriving = pipe[0][1] + p.pipe_share * (room_c - pipe[0][1])
        self.inlet_c += (arriving - self.inlet_c) * dt / (p.coil_s + dt)


class LayeredTube:
    """Six heat stores: cartridge, wall, bulk liquid, top layer with the vapour, steel and lid."""

    def __init__(self, p, seed):
        self.parameters, self._line = p, saturation_line(p.fluid)
        chance = random.Random(f"layered tube {seed}")
        self._day = chance.uniform(0, math.tau)
        self._mains = Wander(chance, p.supply_wander_pct / 100, p.supply_wander_s)
        self._flickers = [Wander(chance, p.wall_flicker_k, 40) for _ in range(4)]
        self._junction = Wander(chance, p.junction_k / 2.45, 3 * 3600)
        self._draw_errors(chance)
        self._gauss = random.Random(f"layered tube {seed} noise").gauss
        self._faults = Faults(p, random.Random(f"layered tube {seed} faults"), "t_wall_2_c")
        self.t = 0.0
        self.room_c = start = p.room_c + p.room_swing_k * math.sin(self._day)
        self.cartridge_c = self.wall_c = self.bulk_c = self.top_c = start
        self.steel_c = self.lid_c = self._liquid_probe_c = self._vapour_probe_c = start
        self.bath, self._variac, self._aux_variac = Bath(p, chance, start), Variac(p), Variac(p)
        self.heater_w = self.aux_w = self.tube_w = self.condenser_w = self.room_w = 0.0
        self._volts = self._amps = self._sites = self._boiled_h = self._remembered_k = 0.0
        self._boiling = self._dry = False
        self._steel_j_k = p.steel_kg * STEEL_J_KG_K * (1 - p.lid_share)
        self._lid_j_k = p.steel_kg * STEEL_J_KG_K * p.lid_share
        self._update_properties()

    def _draw_errors(self, chance):
        """With the cold junction's drift and the lid's bias, each is within its 0.2 K."""
        p = self.parameters
        self._errors = []
        for name in _THERMOCOUPLES:
            lid_k = 12 * p.lid_bias_share if name == "t_vapour_c" else 0.0
            self._errors.append(thermocouple_error(chance, 0.2 - p.junction_k - lid_k, -26, 60))
        self._seats = [0.0, p.bad_seat_k, *(chance.uniform(0, p.bad_seat_k / 2) for _ in range(2))]
        chance.shuffle(self._seats)
        self._bath_error_k = chance.uniform(-0.08, 0.08)
        self._p_error = thermocouple_error(chance, 0.0045 * 1300, 0, 1300)
        self._volt_gain = 1 + chance.uniform(-0.004, 0.004)
        self._amp_gain = 1 + chance.uniform(-0.007, 0.007)

    def _update_properties(self):
        p, line, t_c = self.parameters, self._line, self.top_c
        s, self._properties_c = line.at(t_c), t_c
        # The charge is fixed, so its mass is that at the room's temperature.
        liquid_j_k = p.liquid_litres / 1e3 * line.at(p.room_c).liquid_kg_m3 * s.liquid_j_kg_k
        denser = line.at(t_c + 0.5).vapour_kg_m3 - line.at(t_c - 0.5).vapour_kg_m3
        vapour_j_k = (BOILER_M3 - p.liquid_litres / 1e3) * denser * s.latent_j_kg
        self.top_j_k = p.top_layer_share * liquid_j_k + vapour_j_k
        self.bulk_j_k = (1 - p.top_layer_share) * liquid_j_k
        self._head_k = s.liquid_kg_m3 * G * DEPTH_M / 1e3 / line.kpa_per_k(t_c)
        self._critical_w_m2 = p.critical_factor * line.critical_w_m2(t_c, 0.118)
        # Ribatski and Jabardo: h = c·q^n, so q = (c·ΔT)^(1 / (1 − n)).
        pr = s.p_kpa / line.critical_kpa
        self._power = 1 / (0.1 + 0.3 * pr**0.2)
        fluid = pr**0.45 * (-math.log10(pr)) ** -0.8 / math.sqrt(line.kg_kmol)
        self._c = 100 * p.boiling_factor * fluid * p.ra_um**0.2

    def command(self, heater_v, aux_v, bath_c):
        self._variac.wanted_v, self._aux_variac.wanted_v = heater_v, aux_v
        if bath_c is not None:
            self.bath.set_c = bath_c

    def advance_to(self, seconds):
        while (left := seconds - self.t) > 1e-9:
            dt = left if left < 1.001 else 1.0
            self.t += dt
            p = self.parameters
            self.room_c = p.room_c + p.room_swing_k * math.sin(
                math.tau * self.t / DAY_S + self._day
            )
            if abs(self.top_c - self._properties_c) > 0.05:
                self._update_properties()
            self._step_supply(dt)
            self._step_pool(dt, self._step_tube(dt))
            self.bath.step(self.t, dt, self.condenser_w, self.room_c)

    def _step_supply(self, dt):
        p, mains = self.parameters, 1 + self._mains(self.t)
        volts = self._variac.volts(dt) * mains
        amps = volts / (p.heater_ohm * (1 + p.heater_ohm_rise * self.tube_w / TOP_W))
        self.heater_w, self.aux_w = volts * amps, (self._aux_variac.volts(dt) * mains) ** 2 / 32.3
        share = 1 - math.exp(-dt / p.meter_s)
        self._volts += (volts - self._volts) * share
        self._amps += (amps - self._amps) * share

    def _step_tube(self, dt):
        """Gives the heat that leaves the tube in bubbles."""
        p = self.parameters
        superheat = self.wall_c - self.top_c - self._head_k
        self._boiling = superheat > (0.3 if self._boiling else p.onset_k)
        self._sites += (self._boiling - self._sites) * dt / (3 + dt)
        self._boiled_h += self._boiling * dt / 3600
        self._remembered_k += (superheat - self._remembered_k) * dt / (p.relaxation_s + dt)
        above_bulk = self.wall_c - self.bulk_c
        convection_w_k = AREA_M2 * p.convection_factor * (30 + 170 * abs(above_bulk) ** 0.25)
        # Sites that a higher superheat opened close slowly, and gas helps them all.
        driving = superheat + p.relaxation_share * (self._remembered_k - superheat)
        driving += p.gas_k * math.exp(-self._boiled_h / p.gas_h) * min(1.0, max(superheat, 0.0))
        boiling_w = boiling_w_k = 0.0
        if driving > 0 and self._sites > 1e-6:
            aged = 1 - p.ageing_share * (1 - math.exp(-self._boiled_h / p.ageing_h))
            flux = self._sites * (self._c * aged * driving) ** self._power
            beyond = flux > self._critical_w_m2
            self._dry = superheat > 40 if self._dry else False
            self._dry = self._dry or (beyond and self.heater_w > AREA_M2 * self._critical_w_m2)
            boiling_w = AREA_M2 * min(flux, self._critical_w_m2)
            boiling_w_k = 0.0 if beyond else self._power * boiling_w / driving
            if self._dry:
                boiling_w, boiling_w_k, convection_w_k = AREA_M2 * 200 * superheat, 0.0, 0.0
        inner_w = p.cartridge_w_k * (self.cartridge_c - self.wall_c)
        self.cartridge_c += (self.heater_w - inner_w) * dt / p.cartridge_j_k
        # Boiling is stiff, so it is taken at the end of the step.
        net_w = inner_w - boiling_w - convection_w_k * above_bulk
        rise = net_w * dt / (WALL_J_K + boiling_w_k * dt)
        self.wall_c += rise
        boiling_w += boiling_w_k * rise
        self.tube_w = boiling_w + convection_w_k * above_bulk
        return boiling_w

    def _step_pool(self, dt, boiling_w):
        p, top, bulk = self.parameters, self.top_c, self.bulk_c
        gap = top - self.bath.inlet_c
        self.condenser_w = p.warm_coil_w_k * gap
        if gap > 0:
            load = (max(self.condenser_w, self._condensed_w(gap)) + 30) / (TOP_W + 30)
            self.condenser_w = p.condenser_w_k * load**p.condenser_power * gap
        lid_w = (p.wet_lid_w_k if top > self.lid_c else p.dry_lid_w_k) * (top - self.lid_c)
        steel_w = p.wetted_steel_w_k * (bulk - self.steel_c)
        lid_loss_w = p.room_w_k * p.lid_share * (self.lid_c - self.room_c)
        steel_loss_w = p.room_w_k * (1 - p.lid_share) * (self.steel_c - self.room_c)
        self.room_w = lid_loss_w + steel_loss_w
        self.lid_c += (lid_w - lid_loss_w) * dt / self._lid_j_k
        self.steel_c += (steel_w - steel_loss_w) * dt / self._steel_j_k
        # Bubbles condense on their way up through liquid that is below its boiling point.
        excess = bulk - top - p.head_share * self._head_k
        bubbles_w = max(boiling_w, 0.0) + self.aux_w
        rising_w = p.latent_share * bubbles_w / (1 + max(-excess, 0.0) / 0.3)
        mixing = p.still_mixing_w_k + p.bubble_mixing_w_k * math.sqrt(bubbles_w / TOP_W)
        if excess < 0:
            mixing *= p.stratified_share
        top_k = (rising_w - self.condenser_w - lid_w) * dt / self.top_j_k
        bulk_k = (self.tube_w + self.aux_w - rising_w - steel_w) * dt / self.bulk_j_k
        softness = 1 / self.top_j_k + 1 / self.bulk_j_k
        mixed_j = mixing * dt * (excess + bulk_k - top_k) / (1 + mixing * dt * softness)
        self.top_c += top_k + mixed_j / self.top_j_k
        self.bulk_c += bulk_k - mixed_j / self.bulk_j_k
        vapour = self.top_c + p.lid_bias_share * (self.lid_c - self.top_c)
        self._liquid_probe_c += (self.bulk_c - self._liquid_probe_c) * dt / (p.probe_s + dt)
        self._vapour_probe_c += (vapour - self._vapour_probe_c) * dt / (2 * p.probe_s + dt)

    def _condensed_w(self, gap):
        """The load at which a conductance that goes as load^power carries this difference."""
        p = self.parameters
        return TOP_W * (p.condenser_w_k * gap / TOP_W) ** (1 / (1 - p.condenser_power))

    def read(self):
        p, t, gauss = self.parameters, self.t, self._gauss
        flux, inlet = self.tube_w / AREA_M2, self.bath.inlet_c
        groove, vigour = self.wall_c + GROOVE_K_PER_W_M2 * flux, math.sqrt(abs(flux) / 1e5)
        true = [
            groove + seat * flux / 1e5 + vigour * flicker(t)
            for seat, flicker in zip(self._seats, self._flickers, strict=True)
        ]
        outlet = inlet + self.condenser_w / p.coolant_w_k
        true += self._liquid_probe_c, self._vapour_probe_c, inlet, outlet
        junction, noise = self._junction(t), p.noise_k
        readings = {
            name: t_c + offset + slope * t_c + junction + gauss(0, noise)
            for name, t_c, (offset, slope) in zip(_THERMOCOUPLES, true, self._errors, strict=True)
        }
        readings["t_bath_c"] = round(self.bath.tank_c + self._bath_error_k + gauss(0, 0.005), 2)
        p_kpa, (offset, slope) = self._line.p_kpa(self.top_c), self._p_error
        counts = round((p_kpa + offset + slope * p_kpa + gauss(0, p.noise_kpa)) * 4096 / 1300)
        readings["p_kpa"] = counts * 1300 / 4096
        ripple = 1 + gauss(0, 0.0003)
        readings["voltage_v"] = self._volts * self._volt_gain * ripple
        readings["current_a"] = self._amps * self._amp_gain * ripple
        return self._faults.spoil(readings, t)

    def truth(self):
        q_kw_m2, t_sat_c = self.tube_w / AREA_M2 / 1e3, self.top_c + self._head_k
        return {
            "q_kw_m2": q_kw_m2,
            "t_wall_c": self.wall_c,
            "t_sat_c": t_sat_c,
            "h_kw_m2k": q_kw_m2 / (self.wall_c - t_sat_c),
            "p_kpa": self._line.p_kpa(self.top_c),
            "critical_kw_m2": self._critical_w_m2 / 1e3,
        }

    def stored_j(self):
        """Heat in the boiler above 0 °C, at the present heat capacities; for the energy balance."""
        return (
            self.parameters.cartridge_j_k * self.cartridge_c
            + WALL_J_K * self.wall_c
            + self.bulk_j_k * self.bulk_c
            + self.top_j_k * self.top_c
            + self._steel_j_k * self.steel_c
            + self._lid_j_k * self.lid_c
        )
