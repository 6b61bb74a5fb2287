"""A competent person at the rig, as a script: the yardstick for boilrig. It uses none of its code.

The person knows the rig file and sees the readings, never the truth. Points are accepted by the
published rules (docs/reasons/method.md), with the default tolerances, ramps and time-outs.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

from tests.plants.parts import saturation_line

BAND_K, WINDOW_S, AVERAGE_S, TIMEOUT_S = 0.2, 600, 60, 3600
SATURATION_K, PRESSURE_SHARE, FLUX_SHARE = 0.2, 0.01, 0.02
LONGEST_WAIT_S = 8 * 3600  # for the pool to reach its state


class Result(NamedTuple):
    points: list[tuple[float, float]]
    """The set flux of each point that was taken, and its time from cold in seconds."""
    hours: float
    """From cold to the end of the last step."""
    missed: list[str]


def smoothing_for(plant):
    """The `smoothing_s` that a person would set after watching this plant, unheated, for 2 min."""
    rows = []
    for second in range(120):
        plant.advance_to(second)
        rows.append(plant.read())
    watched = [name for name in rows[0] if name.startswith(("t_wall", "t_rod", "t_liq", "t_vap"))]
    noise_k = statistics.median(statistics.stdev(row[name] for row in rows) for name in watched)
    if 6 * noise_k < BAND_K / 2:
        return 0
    return next((s for s in (10, 20, 30) if 5 * noise_k / math.sqrt(s) < BAND_K / 4), 60)


class Operator:
    """Reads every second, keeps the window, and goes through the steps."""

    watched: tuple[str, ...]

    def __init__(self, plant, smoothing_s):
        self.plant, self.t = plant, 0
        self.heater_v = self.aux_v = self.bath_c = None
        self._rows = deque(maxlen=WINDOW_S)
        self._smoothed = {name: deque(maxlen=max(1, int(smoothing_s))) for name in self.watched}
        self._window = {name: deque(maxlen=WINDOW_S + 1) for name in self.watched}
        self.wait(1)

    def wait(self, seconds):
        for _ in range(seconds):
            self.plant.command(self.heater_v, self.aux_v, self.bath_c)
            self.t += 1
            self.plant.advance_to(self.t)
            self._rows.append(row := self.plant.read())
            for name, recent in self._smoothed.items():
                recent.append(row[name])
                self._window[name].append(sum(recent) / len(recent))

    def mean(self, name, seconds=AVERAGE_S, ago=0):
        rows = self._rows
        places = range(1 + ago, min(seconds + ago, len(rows)) + 1)
        return sum(rows[-n][name] for n in places) / len(places)

    def steady(self):
        return all(max(seen) - min(seen) < BAND_K for seen in self._window.values())

    def curve(self, fluxes):
        """A step that times out is skipped, and two in a row end the run."""
        points, missed, in_a_row = [], [], 0
        for flux in fluxes:
            began = self.t
            self.begin(flux)
            why = "the window is not full"
            while why and self.t - began < TIMEOUT_S:
                self.wait(5)
                self.tend(flux, self.t - began)
                if self.t - began >= WINDOW_S:
                    why = self.objection(flux) if self.steady() else "not steady"
            if why:
                missed.append(f"{flux:g} kW/m²: {why}")
            else:
                points.append((flux, self.t))
            if (in_a_row := in_a_row + 1 if why else 0) == 2:
                break
        self.plant.command(None, None, None)
        return Result(points, self.t / 3600, missed)


class TubeOperator(Operator):
    """At the rig `eesc`."""

    watched = (*(f"t_wall_{n}_c" for n in (1, 2, 3, 4)), "t_liquid_c", "t_vapour_c")
    W_PER_FLUX = math.pi * 0.019 * 0.21 * 1e3
    OHM, CONDENSER_W_K, U_KPA, U_K = 29.2, 250, 6.5, 0.2

    def __init__(self, plant, p_kpa, fluid, smoothing_s):
        super().__init__(plant, smoothing_s)
        self.p_kpa, self.line = p_kpa, saturation_line(fluid)
        self.target_c = self.line.t_c(p_kpa)
        self.flux, self.trim, self.corrected_s = 0.0, 1.0, 0
        self.wait(30)
        at_rest = {name: self.mean(name) for name in self.watched}
        self.offsets = {name: c - statistics.fmean(at_rest.values()) for name, c in at_rest.items()}

    def pool(self, seconds=AVERAGE_S, ago=0):
        """Liquid, vapour, T_sat(p), its uncertainty, and their weighted mean."""
        liquid, vapour = (self.mean(n, seconds, ago) - self.offsets[n] for n in self.watched[-2:])
        by_pressure = self.line.t_c(self.mean("p_kpa", seconds, ago))
        u_k = self.U_KPA / self.line.kpa_per_k(by_pressure)
        weight = (self.U_K / u_k) ** 2
        best = (liquid + vapour + weight * by_pressure) / (2 + weight)
        return liquid, vapour, by_pressure, u_k, best

    def measured_flux(self, seconds):
        return self.mean("voltage_v", seconds) * self.mean("current_a", seconds) / self.W_PER_FLUX

    def set_flux(self, flux):
        self.flux = flux
        self.heater_v = min(220.0, self.trim * math.sqrt(flux * self.W_PER_FLUX * self.OHM))

    def set_bath(self, bath_c):
        self.bath_c, self.corrected_s = min(max(bath_c, -26.0), 90.0), self.t

    def prepare(self, top_flux):
        """Send the bath to where the top flux needs it, bring the pool near, and ramp up."""
        self.set_bath(self.target_c - top_flux * self.W_PER_FLUX / self.CONDENSER_W_K)
        while abs(off := self.pool(5)[-1] - self.target_c) > 1 and self.t < LONGEST_WAIT_S:
            self.aux_v = 220.0 if off < 0 else None
            self.wait(10)
            if (
                self.t > 600
                and self.bath_arrived()
                and abs(self.pool()[-1] - self.pool(ago=120)[-1]) < 0.2
            ):
                break  # as near as it comes with this bath
        self.aux_v = None
        while self.flux < top_flux:
            self.set_flux(min(top_flux, self.flux + 0.25))
            self.wait(1)
        # The first step's time-out does not count the wait for a bath that is still on its way.
        while abs(self.mean("t_bath_c", 5) - self.bath_c) > 1 and self.t < LONGEST_WAIT_S:
            before = self.mean("t_bath_c")
            self.wait(60)
            if abs(self.mean("t_bath_c") - before) < 0.005:
                break
        self.corrected_s = self.t - 300

    def begin(self, flux):
        """Move the bath by what the condenser has been seen to need for each watt."""
        if flux == self.flux:
            return
        pool_c = self.pool(300)[-1]
        bath_c = self.bath_c if self.bath_arrived() else self.mean("t_bath_c", 300)
        k_per_flux = self.W_PER_FLUX / self.CONDENSER_W_K
        if self.flux >= 40:  # below that the room's share misleads
            k_per_flux = (pool_c - bath_c) / self.flux
        self.set_bath(bath_c + self.target_c - pool_c + k_per_flux * (self.flux - flux))
        while self.flux != flux:
            self.set_flux(min(max(flux, self.flux - 2), self.flux + 0.25))
            self.wait(1)
        self.wait(-self.t % 5)

    def tend(self, flux, step_s):
        if step_s % 30 < 5 and abs(off := self.measured_flux(10) / flux - 1) > FLUX_SHARE * 0.6:
            self.trim *= 1 - off / 3
            self.set_flux(flux)
        if self.t - self.corrected_s < 720 or step_s % 60 >= 5:
            return
        # Correct the bath only once it has arrived, and the pool has levelled off.
        now, before = (self.pool(180, ago)[-1] - self.target_c for ago in (0, 180))
        allowed_k = PRESSURE_SHARE * self.p_kpa / self.line.kpa_per_k(self.target_c)
        level = abs(now - before) < 0.2 * abs(now)
        off = min(now, self.pool()[-1] - self.target_c, key=abs)
        if self.bath_arrived() and level and abs(off) > 0.85 * allowed_k:
            self.set_bath(self.bath_c - 0.85 * now)

    def bath_arrived(self):
        return abs(self.mean("t_bath_c", 180) - self.bath_c) < 0.3

    def objection(self, flux):
        liquid, vapour, by_pressure, u_k, best = self.pool()
        if abs(liquid - vapour) > SATURATION_K:
            return "liquid and vapour disagree"
        if max(abs(liquid - by_pressure), abs(vapour - by_pressure)) > SATURATION_K + u_k:
            return "the probes disagree with the pressure"
        if abs(self.line.p_kpa(best) / self.p_kpa - 1) > PRESSURE_SHARE:
            return "the pressure is off"
        if abs(self.measured_flux(AVERAGE_S) / flux - 1) > FLUX_SHARE:
            return "the flux is off"
        return None


def run_tube(plant, p_kpa, fluxes, *, fluid="R134a", smoothing_s=0):
    """A descending curve, from cold."""
    person = TubeOperator(plant, p_kpa, fluid, smoothing_s)
    person.prepare(fluxes[0])
    return person.curve(fluxes)


class BlockOperator(Operator):
    """At the rig `block-water`."""

    watched = (*(f"t_rod_{n}_c" for n in (1, 2, 3, 4)), "t_liquid_1_c", "t_liquid_2_c")
    DEPTHS_M = (0.003, 0.008, 0.013, 0.018)
    W_PER_FLUX, OHM, RISE_KW_M2_S, SIMMER_SHARE, REST_S = 0.1, 48, 4, 0.4, 600
    ALLOWED_K = SATURATION_K + math.hypot(0.2, 0.3 * 0.28)  # the probes and the barometer

    def __init__(self, plant, smoothing_s):
        super().__init__(plant, smoothing_s)
        self.boils_c = saturation_line("Water").t_c(101.325)
        self.flux = self.watts = 0.0
        self.loss_w_k, self.corrected_s = 0.15, 0
        self.wait(30)
        self.room_c = statistics.fmean(self.mean(name) for name in self.watched)
        self.offsets = {name: self.mean(name) - self.room_c for name in self.watched}

    def liquid_c(self, seconds=AVERAGE_S):
        return statistics.fmean(self.mean(n, seconds) - self.offsets[n] for n in self.watched[4:])

    def measured_flux(self, seconds=AVERAGE_S, ago=0):
        rod = [self.mean(name, seconds, ago) - self.offsets[name] for name in self.watched[:4]]
        k = 401 - 0.08 * (statistics.fmean(rod) - 27)
        return k * statistics.linear_regression(self.DEPTHS_M, rod).slope / 1e3

    def set_watts(self, watts):
        self.watts, self.corrected_s = watts, self.t
        self.heater_v = min(120.0, math.sqrt(max(watts, 0.0) * self.OHM))

    def prepare(self, degas_s):
        self.aux_v = 120.0
        while self.liquid_c(5) < self.boils_c - self.ALLOWED_K and self.t < LONGEST_WAIT_S:
            self.wait(5)
        self.wait(int(degas_s))
        self.aux_v = 120.0 * math.sqrt(self.SIMMER_SHARE)
        self.wait(self.REST_S)

    def needed_w(self, flux):
        """The flux's own power, and the loss from a core that is as hot as that flux makes it."""
        core_c = self.boils_c + 10 * (flux / 100) ** (1 / 3) + 0.07 * flux
        return flux * self.W_PER_FLUX + self.loss_w_k * (core_c - self.room_c)

    def begin(self, flux):
        if self.flux:
            lost_w = self.watts - self.measured_flux() * self.W_PER_FLUX
            self.loss_w_k = lost_w / (self.mean("t_core_c") - self.room_c)
        else:
            # The unheated core is far colder than the pool, so warm it quickly first.
            self.set_watts(60)
            while self.mean("t_core_c", 3) < self.boils_c + 5 and self.t < LONGEST_WAIT_S:
                self.wait(1)
        while self.flux < flux:
            self.flux = min(flux, self.flux + self.RISE_KW_M2_S)
            self.set_watts(self.needed_w(self.flux))
            self.wait(1)
        self.wait(-self.t % 5)

    def tend(self, flux, step_s):
        """Trim the power once the flux has levelled off in the wrong place."""
        if self.t - self.corrected_s < 300 or step_s % 30 >= 5:
            return
        now, before = (self.measured_flux(90, ago) - flux for ago in (0, 90))
        if abs(now) > 0.8 * FLUX_SHARE * flux and abs(now - before) < 0.2 * abs(now):
            self.set_watts(self.watts - now * (self.needed_w(flux + 1) - self.needed_w(flux)))

    def objection(self, flux):
        if abs(self.liquid_c() - self.boils_c) > self.ALLOWED_K:
            return "the pool is not saturated"
        if abs(self.measured_flux() / flux - 1) > FLUX_SHARE:
            return "the flux is off"
        return None


def run_block(plant, fluxes, degas_s, *, smoothing_s=0):
    """Degassing, a rest and an ascending curve, from cold."""
    person = BlockOperator(plant, smoothing_s)
    person.prepare(degas_s)
    return person.curve(fluxes)
