"""A plant for configs/rigs/eesc.toml, built on the mass of its vapour and a column of liquid.

The pressure follows from the mass in the head space. Bubbles and the free surface add to that
mass; the condenser and the lid take from it. It shares no code with boilrig. The ranges are
engineering estimates for a well-built rig; none was measured.
"""

import math
import random
from bisect import bisect
from collections import deque
from functools import cache
from types import SimpleNamespace

GRAVITY = 9.80665
RADIUS_M, BORE_RADIUS_M, LENGTH_M = 0.0095, 0.0064, 0.210
AREA_M2 = 2 * math.pi * RADIUS_M * LENGTH_M
VESSEL_M3 = 0.040
STEEL_J_KG_K = 470.0
GLYCOL_J_L_K = 3350.0
# J/(m³ K), W/(m K), and the wall's factor in the correlation of Ribatski and Saiz Jabardo
METALS = {
    "copper": (8933 * 385, 401.0, 100.0),
    "brass": (8530 * 380, 110.0, 110.0),
    "stainless": (7900 * 477, 14.9, 85.0),
}
THERMOCOUPLES = (
    *(f"t_wall_{n}_c" for n in (1, 2, 3, 4)),
    *("t_liquid_c", "t_vapour_c", "t_condenser_in_c", "t_condenser_out_c"),
)
CHOICES = {"fluid": "R134a", "material": "copper", "ra_um": 0.5}
RANGES = {
    "room_c": (18, 27),
    "room_swing_k": (1, 3),
    "room_phase": (0, 2 * math.pi),
    "liquid_l": (14, 22),
    "immersion_mm": (40, 50),
    "shell_kg": (15, 35),
    "shell_wetted_w_k": (60, 160),
    "shell_loss_w_k": (0.4, 1.1),
    "lid_kg": (8, 20),
    "lid_loss_w_k": (0.2, 0.5),
    "lid_dry_w_k": (2, 5),
    "lid_condensing_w_k": (80, 200),
    "lid_seen_by_probe": (0.003, 0.015),
    "free_surface_w_k": (80, 200),
    "bubble_exchange_w_k": (2500, 5000),  # with the bubbles of 1 kW
    "bubble_mixing_w_k": (500, 1400),  # likewise
    "overturn_w_k": (300, 700),  # between two layers, the lower 1 K warmer
    "condenser_film_w_k": (500, 1000),  # with 5 K between vapour and coolant
    "condenser_inside_w_k": (450, 900),  # with coolant at 20 °C
    "condenser_dry_w_k": (2, 6),
    "coolant_w_k": (600, 1400),
    "pipe_s": (10, 180),
    "pipe_loss_w_k": (0.3, 1),
    "bath_l": (80, 150),
    "bath_loss_w_k": (1, 3),
    "bath_heater_w": (3000, 5000),
    "bath_proportional_k": (0.6, 1.5),
    "bath_integral_s": (200, 600),
    "bath_probe_s": (2, 5),
    "chiller_cold_w": (1700, 2300),  # at -23 °C
    "chiller_gain_per_k": (0.018, 0.03),
    "chiller_lag_s": (3, 7),
    "chiller_switching_k": (0.08, 0.2),
    "heater_ohm": (28.7, 29.7),
    "heater_ohm_per_k": (2e-5, 1.2e-4),
    "aux_ohm": (31.5, 33),
    "cartridge_j_k": (60, 120),
    "cartridge_w_k": (12, 30),
    "tube_ends_w_k": (0.15, 0.5),  # for copper
    "variac_gain": (0.98, 1.02),
    "variac_step_v": (0.35, 0.65),
    "variac_backlash_v": (0.1, 0.7),
    "variac_lag_s": (0.5, 1.2),
    "mains_wander": (0.0003, 0.0015),
    "mains_wander_s": (100, 900),
    "boiling_factor": (0.85, 1.15),
    "convection_factor": (0.9, 1.15),
    "critical_factor": (0.95, 1.2),
    "onset_k": (6, 14),
    "relaxing_share": (0.02, 0.07),
    "relaxing_s": (60, 300),
    "ageing_share": (0.0, 0.08),
    "ageing_h": (30, 100),
    "gas_share": (0.0, 0.04),
    "degassing_s": (1200, 4000),
    "bead_radius_mm": (8.9, 9.0),
    "bad_seat_k_per_kw_m2": (0.002, 0.008),
    "probe_s": (2, 8),
    "noise_k": (0.010, 0.021),
    "offset_k": (0.03, 0.07),  # the bound of each thermocouple's own offset
    "slope": (0.0002, 0.0006),  # likewise, in K/K from 20 °C
    "cold_junction_k": (0.01, 0.04),
    "bath_error_k": (-0.06, 0.06),
    "pressure_zero_kpa": (-3, 3),
    "pressure_gain": (0.9985, 1.0015),
    "pressure_noise_kpa": (0.05, 0.25),
    "voltmeter_gain": (0.997, 1.003),
    "ammeter_gain": (0.995, 1.005),
    "meter_noise": (0.0001, 0.0004),
}


def draw(seed, **overrides):
    """One rig, at room temperature. `overrides` sets any key of CHOICES or RANGES."""
    if unknown := overrides.keys() - RANGES.keys() - CHOICES.keys():
        raise TypeError(f"the plant has no parameter {', '.join(sorted(unknown))}")
    rng = random.Random(f"second tube {seed}")
    drawn = {name: rng.uniform(*bounds) for name, bounds in RANGES.items()}
    return SecondTube(SimpleNamespace(**(CHOICES | drawn | overrides)), rng)


@cache
def saturation_table(fluid):
    """The vapour's densities, the saturated state at each, the critical pressure and molar mass."""
    from CoolProp import CoolProp

    state = CoolProp.AbstractState("HEOS", fluid.replace("R-", "R"))
    densities, rows = [], []
    kelvin = max(state.Ttriple() + 0.01, 228.15)
    while kelvin < min(state.T_critical() - 3, 430):
        state.update(CoolProp.QT_INPUTS, 1, kelvin)
        rho_v, h_v = state.rhomass(), state.hmass()
        state.update(CoolProp.QT_INPUTS, 0, kelvin)
        rho, cp, k = state.rhomass(), state.cpmass(), state.conductivity()
        latent = h_v - state.hmass()
        buoyancy = GRAVITY * abs(state.isobaric_expansion_coefficient()) * rho**2 * cp
        rayleigh_per_k = buoyancy * (2 * RADIUS_M) ** 3 / (state.viscosity() * k)
        convection = 0.48 * rayleigh_per_k**0.25 * k / (2 * RADIUS_M)  # Morgan
        lift = (state.surface_tension() * GRAVITY * (rho - rho_v)) ** 0.25
        critical = 0.118 * latent * rho_v**0.5 * lift
        densities.append(rho_v)
        rows.append((kelvin - 273.15, state.p(), rho, cp, latent, convection, critical))
        kelvin += 0.1
    return densities, rows, state.p_critical(), state.molar_mass() * 1000


class Variac:
    """A motor turns the brush through a loose gear, from one winding to the next."""

    def __init__(self, rig):
        self.rig, self.asked, self.motor, self.brush = rig, None, 0.0, 0.0

    def volts_after(self, dt):
        rig = self.rig
        goal = min(max(self.asked or 0.0, 0.0), 220.0)
        self.motor += (goal - self.motor) * (1 - math.exp(-dt / rig.variac_lag_s))
        play = rig.variac_backlash_v / 2
        self.brush = min(max(self.brush, self.motor - play), self.motor + play)
        if not self.asked:
            return 0.0
        return round(self.brush / rig.variac_step_v) * rig.variac_step_v * rig.variac_gain


class Bath:
    """A tank with an on/off chiller. A PI heater holds the lower edge of the chiller's band."""

    def __init__(self, rig, start_c):
        self.rig = rig
        self.t_c = self.probe_c = self.set_c = start_c
        self.running, self.cooling_w, self.integral = False, 0.0, 0.0

    def step(self, dt, load_w, room_c):
        rig = self.rig
        self.probe_c += (self.t_c + rig.bath_error_k - self.probe_c) * dt / (rig.bath_probe_s + dt)
        above, edge = self.probe_c - self.set_c, rig.chiller_switching_k / 2
        if abs(above) > edge:
            self.running = above > 0
        capacity = rig.chiller_cold_w * max(1 + rig.chiller_gain_per_k * (self.t_c + 23), 0.0)
        self.cooling_w += (capacity * self.running - self.cooling_w) * dt / (rig.chiller_lag_s + dt)
        demand = (-edge - above) / rig.bath_proportional_k
        if demand + self.integral < 1:
            self.integral = max(self.integral + demand * dt / rig.bath_integral_s, 0.0)
        heating_w = rig.bath_heater_w * min(max(demand + self.integral, 0.0), 1.0)
        net_w = load_w + heating_w - self.cooling_w + rig.bath_loss_w_k * (room_c - self.t_c)
        self.t_c += net_w * dt / (rig.bath_l * GLYCOL_J_L_K)


class Tube:
    """A cartridge in a wall of three rings (bore, thermocouple beads, surface), and its boiling."""

    def __init__(self, rig, start_c):
        self.rig = rig
        per_m3, k, self.metal_factor = METALS[rig.material]
        bead = rig.bead_radius_mm / 1000
        edges = (BORE_RADIUS_M, (BORE_RADIUS_M + bead) / 2, (bead + RADIUS_M) / 2, RADIUS_M)
        rings = [math.pi * (edges[n + 1] ** 2 - edges[n] ** 2) * LENGTH_M for n in range(3)]
        self.j_k = [rig.cartridge_j_k, *(per_m3 * ring for ring in rings)]
        radial = 2 * math.pi * k * LENGTH_M
        self.links_w_k = (
            rig.cartridge_w_k,
            radial / math.log(bead / BORE_RADIUS_M),
            radial / math.log(RADIUS_M / bead),
        )
        self.ends_w_k = rig.tube_ends_w_k * math.sqrt(k / 401)
        self.t_c = [start_c] * 4
        self.active = self.remembered_w_m2 = self.boiled_s = self.flux_w_m2 = 0.0
        self.nucleated = self.dry = False

    def boiling(self, dt, superheat, reduced_p, molar_mass, critical):
        """The flux that bubbles carry, and its slope with the superheat."""
        rig = self.rig
        if superheat > rig.onset_k or superheat < 0.5:
            self.nucleated = superheat > rig.onset_k
        self.active += (self.nucleated - self.active) * dt / (4 + dt)
        self.remembered_w_m2 += (self.flux_w_m2 - self.remembered_w_m2) * dt / rig.relaxing_s
        self.dry = self.dry and superheat > 40
        if superheat <= 0:
            return 0.0, 0.0
        if self.dry:
            return 200 * superheat, 200.0
        self.boiled_s += dt * self.active
        # Cavities that a higher flux opened stay open for some minutes.
        both = abs(self.remembered_w_m2) + abs(self.flux_w_m2) + 1
        surface = 1 + rig.relaxing_share * (self.remembered_w_m2 - self.flux_w_m2) / both
        surface *= 1 + rig.gas_share * math.exp(-self.boiled_s / rig.degassing_s)
        surface *= 1 + rig.ageing_share * math.expm1(-self.boiled_s / 3600 / rig.ageing_h)
        factor = surface * rig.boiling_factor * self.metal_factor * rig.ra_um**0.2 / molar_mass**0.5
        factor *= reduced_p**0.45 * (-math.log10(reduced_p)) ** -0.8
        power = 1 / (0.1 + 0.3 * reduced_p**0.2)
        flux = self.active * (factor * superheat) ** power
        if flux <= critical:
            return flux, power * flux / superheat
        # Past the peak, dry patches spread as the wall warms, until a film covers it.
        self.dry = superheat > 60
        return max(critical * (critical / flux) ** 0.3, 200 * superheat), 0.0

    def step(self, dt, power_w, liquid_c, convection, bubbles, slope):
        """One implicit step. Gives the watts that go into bubbles and into the liquid."""
        old = self.t_c
        plain = self.rig.convection_factor * convection * abs(old[3] - liquid_c) ** 0.25
        plain *= 0.0 if self.dry else 1 - 0.7 * self.active  # bubbles take over most of the surface
        to_liquid_w_k = plain * AREA_M2 + self.ends_w_k
        # From the cartridge outwards, each ring passes on (source - stiffness * its temperature).
        source, stiffness, rings = power_w, 0.0, []
        for n, link in enumerate(self.links_w_k):
            own = self.j_k[n] / dt
            source, total = source + own * old[n], stiffness + own + link
            rings.append((source / total, link / total))
            source, stiffness = source * link / total, link * (1 - link / total)
        own = self.j_k[3] / dt
        source += own * old[3] + to_liquid_w_k * liquid_c - AREA_M2 * (bubbles - slope * old[3])
        wall = source / (stiffness + own + to_liquid_w_k + AREA_M2 * slope)
        bead = rings[2][0] + rings[2][1] * wall
        bore = rings[1][0] + rings[1][1] * bead
        self.t_c = [rings[0][0] + rings[0][1] * bore, bore, bead, wall]
        bubbles += slope * (wall - old[3])
        self.flux_w_m2 = bubbles + plain * (wall - liquid_c)
        return bubbles * AREA_M2, to_liquid_w_k * (wall - liquid_c)


class SecondTube:
    """The boiler and its instruments. Layers run from the floor up; the tube is in the second."""

    SHARES = (0.35, 0.30, 0.25, 0.10)  # of the liquid
    DEPTHS = (2.2, 1.0, 0.5, 0.0)  # in units of the tube's depth

    def __init__(self, rig, rng):
        self.rig, self.rng, self.seconds = rig, rng, 0.0
        self.densities, self.rows, self.critical_pa, self.molar_mass = saturation_table(rig.fluid)
        start = self.room_c = rig.room_c + rig.room_swing_k * math.sin(rig.room_phase)
        n = bisect([row[0] for row in self.rows], start) - 1
        low, high = self.densities[n : n + 2]
        self.head_space_m3 = VESSEL_M3 - rig.liquid_l / 1000
        self.vapour_kg = self.head_space_m3 * (low + (high - low) * (start - self.rows[n][0]) / 0.1)
        self.charge_kg = self.vapour_kg + self.rows[n][2] * rig.liquid_l / 1000
        self._saturate()
        self.layers_c = [start] * 4
        self.shell_c = self.lid_c = self.inlet_c = self.outlet_c = start
        self.liquid_probe_c = self.vapour_probe_c = start
        self.pipe = deque([(-math.inf, start)])
        self.bath, self.tube = Bath(rig, start), Tube(rig, start)
        self.variac, self.aux_variac = Variac(rig), Variac(rig)
        self.mains = self.volts = self.amps = self.condenser_w = 0.0
        self.errors = [
            (rig.offset_k * rng.uniform(-1, 1), rig.slope * rng.uniform(-1, 1))
            for _ in THERMOCOUPLES
        ]
        self.seats = [rig.bad_seat_k_per_kw_m2 * rng.uniform(0.1, 1) for _ in range(4)]
        self.seats[rng.choice((1, 3))] = 0.0  # one at the tube's side sits well
        self.noise = random.Random(rng.random())  # so that reading does not change the rig

    def command(self, heater_v, aux_v, bath_c):
        self.variac.asked, self.aux_variac.asked = heater_v, aux_v
        if heater_v is None:
            self.volts = self.amps = 0.0
        if bath_c is not None:
            self.bath.set_c = min(max(bath_c, -26.0), 90.0)

    def advance_to(self, seconds):
        while (left := seconds - self.seconds) > 1e-6:
            dt = left / math.ceil(left - 1e-6)
            self.seconds += dt
            self._step(dt)

    def read(self):
        rig, gauss = self.rig, self.noise.gauss
        flux = max(self.tube.flux_w_m2, 0.0) / 1000
        true = [self.tube.t_c[2] + seat * flux for seat in self.seats]
        true += (self.liquid_probe_c, self.vapour_probe_c, self.inlet_c, self.outlet_c)
        junction = rig.cold_junction_k * (self.room_c - rig.room_c) / 3
        values = {
            name: t + offset + slope * (t - 20) + junction + gauss(0, rig.noise_k)
            for name, t, (offset, slope) in zip(THERMOCOUPLES, true, self.errors, strict=True)
        }
        values["t_bath_c"] = round(self.bath.probe_c + gauss(0, 0.004), 2)
        p_kpa = self.p_pa / 1000 * rig.pressure_gain + rig.pressure_zero_kpa
        values["p_kpa"] = min(max(p_kpa + gauss(0, rig.pressure_noise_kpa), 0.0), 1300.0)
        values["voltage_v"] = self.volts * gauss(rig.voltmeter_gain, rig.meter_noise)
        values["current_a"] = self.amps * gauss(rig.ammeter_gain, rig.meter_noise)
        return values

    def truth(self):
        q, wall, t_sat = self.tube.flux_w_m2 / 1000, self.tube.t_c[3], self.vapour_c + self.head_k
        return {
            "q_kw_m2": q,
            "t_wall_c": wall,
            "t_sat_c": t_sat,
            "h_kw_m2k": q / (wall - t_sat) if wall > t_sat else 0.0,
            "p_kpa": self.p_pa / 1000,
            "critical_kw_m2": self.row[6] * self.rig.critical_factor / 1000,
        }

    def _saturate(self):
        """Temperature and pressure from the vapour's mass."""
        density, known = self.vapour_kg / self.head_space_m3, self.densities
        n = min(max(bisect(known, density) - 1, 0), len(known) - 2)
        row, span = self.rows[n], known[n + 1] - known[n]
        part, rise_pa = (density - known[n]) / span, self.rows[n + 1][1] - row[1]
        self.row, self.vapour_c, self.p_pa = row, row[0] + 0.1 * part, row[1] + rise_pa * part
        self.vapour_j_k = self.head_space_m3 * span / 0.1 * row[4]
        self.head_k = row[2] * GRAVITY * self.rig.immersion_mm / 1000 * 0.1 / rise_pa

    def _condenser_w_k(self):
        """Effectiveness times the coolant's capacity rate, once the pipe has delivered."""
        rig, pipe = self.rig, self.pipe
        pipe.append((self.seconds, self.bath.t_c))
        while len(pipe) > 1 and pipe[1][0] <= self.seconds - rig.pipe_s:
            pipe.popleft()
        sent = pipe[0][1]
        self.inlet_c = sent + (self.room_c - sent) * rig.pipe_loss_w_k / rig.coolant_w_k
        drive = self.vapour_c - self.inlet_c
        if drive <= 0:
            return rig.condenser_dry_w_k
        film = rig.condenser_film_w_k * (5 / max(drive, 0.05)) ** 0.25  # Nusselt
        inside = rig.condenser_inside_w_k * math.exp(0.008 * (self.inlet_c - 20))  # glycol thickens
        return -rig.coolant_w_k * math.expm1(-1 / (1 / film + 1 / inside) / rig.coolant_w_k)

    def _heaters_w(self, dt):
        rig = self.rig
        fade = dt / rig.mains_wander_s
        self.mains += self.rng.gauss(0, rig.mains_wander) * (2 * fade) ** 0.5 - self.mains * fade
        self.volts = self.variac.volts_after(dt) * (1 + self.mains)
        ohms = rig.heater_ohm * (1 + rig.heater_ohm_per_k * (self.tube.t_c[0] - 20))
        self.amps = self.volts / ohms
        aux_v = self.aux_variac.volts_after(dt) * (1 + self.mains)
        return self.volts * self.amps, aux_v**2 / rig.aux_ohm

    def _step(self, dt):
        rig, tube, layers, vapour = self.rig, self.tube, self.layers_c, self.vapour_c
        day = 2 * math.pi * self.seconds / 86400 + rig.room_phase
        room = self.room_c = rig.room_c + rig.room_swing_k * math.sin(day)
        _, _, _, cp, latent, convection, critical = self.row
        power_w, aux_w = self._heaters_w(dt)
        superheat = tube.t_c[3] - vapour - self.head_k
        reduced_p, critical = self.p_pa / self.critical_pa, critical * rig.critical_factor
        bubbles, slope = tube.boiling(dt, superheat, reduced_p, self.molar_mass, critical)
        bubbles_w, warming_w = tube.step(dt, power_w, layers[1], convection, bubbles, slope)

        # Heat that reaches each layer from the heaters, the shell and its neighbours.
        liquid_j_k = (self.charge_kg - self.vapour_kg) * cp
        gains, shell_w = [aux_w / 2, warming_w, 0.0, 0.0], 0.0
        for n, share in enumerate(self.SHARES):
            flow = rig.shell_wetted_w_k * share * (self.shell_c - layers[n])
            gains[n] += flow
            shell_w += flow
        stirring = (max(bubbles_w + aux_w / 2, 0.0) / 1000) ** 0.5
        below = 0.3 * stirring + (aux_w / 2000) ** 0.5  # the tube's bubbles do not pass the floor
        for n, stirred in enumerate((below, stirring, stirring)):
            warmer = layers[n] - layers[n + 1]
            mixing = 3 + rig.bubble_mixing_w_k * stirred
            if warmer > 0:
                mixing += rig.overturn_w_k * warmer ** (1 / 3)
            flow = min(mixing, 0.05 * liquid_j_k) * warmer  # the bound keeps the step stable
            gains[n] -= flow
            gains[n + 1] += flow

        # Each layer evaporates into, or condenses, the bubbles that cross it: an implicit step.
        exchange = rig.bubble_exchange_w_k * stirring
        contact = (
            aux_w * 0.3,
            0.4 * exchange,
            0.3 * exchange,
            0.3 * exchange + rig.free_surface_w_k,
        )
        condenser = self._condenser_w_k()
        lid = rig.lid_condensing_w_k if self.lid_c < vapour else rig.lid_dry_w_k
        net_w = bubbles_w + aux_w / 2 + condenser * (self.inlet_c - vapour)
        net_w += lid * (self.lid_c - vapour)
        stiffness, terms = self.vapour_j_k / dt + condenser + lid, []
        for n, share in enumerate(self.SHARES):
            own = liquid_j_k * share / dt
            alone = layers[n] + gains[n] / own
            excess = alone - vapour - self.head_k * self.DEPTHS[n]
            touch = contact[n] + 100 * max(
                excess - 2, 0.0
            )  # a superheated layer boils at the shell
            link = touch * own / (touch + own)
            net_w += link * excess
            stiffness += link
            terms.append((alone, excess, link / own))
        rise = net_w / stiffness
        self.layers_c = [alone - part * (excess - rise) for alone, excess, part in terms]
        self.vapour_kg += self.vapour_j_k * rise / latent
        self._saturate()

        vapour += rise
        self.condenser_w = condenser * (vapour - self.inlet_c)
        self.outlet_c = self.inlet_c + self.condenser_w / rig.coolant_w_k
        self.bath.step(dt, self.condenser_w + rig.pipe_loss_w_k * (room - self.inlet_c), room)
        shell_w = rig.shell_loss_w_k * (room - self.shell_c) - shell_w
        self.shell_c += shell_w * dt / (rig.shell_kg * STEEL_J_KG_K)
        lid_w = rig.lid_loss_w_k * (room - self.lid_c) + lid * (vapour - self.lid_c)
        self.lid_c += lid_w * dt / (rig.lid_kg * STEEL_J_KG_K)
        follow, seen = dt / (rig.probe_s + dt), rig.lid_seen_by_probe * (self.lid_c - vapour)
        self.liquid_probe_c += (self.layers_c[1] - self.liquid_probe_c) * follow
        self.vapour_probe_c += (vapour + seen - self.vapour_probe_c) * follow
