"""What the drawn plants have in common: the saturation line, slow disturbances and sensors."""

import functools
import math
import random
from typing import NamedTuple

G = 9.81
DAY_S = 86400.0
_STEP_K = 0.25


class Saturated(NamedTuple):
    p_kpa: float
    liquid_kg_m3: float
    vapour_kg_m3: float
    latent_j_kg: float
    liquid_j_kg_k: float
    tension_n_m: float


class SaturationLine:
    """A table from CoolProp, from −45 °C or the triple point to near the critical point."""

    def __init__(self, fluid):
        from CoolProp import CoolProp as cp

        state = cp.AbstractState("HEOS", fluid.replace("-", ""))
        self.critical_kpa, self.kg_kmol = state.p_critical() / 1e3, state.molar_mass() * 1e3
        self._first_c = max(-45.0, state.Ttriple() - 273.0)
        last_c = min(160.0, state.T_critical() - 278.0)
        self._rows = []
        for n in range(int((last_c - self._first_c) / _STEP_K)):
            state.update(cp.QT_INPUTS, 1, 273.15 + self._first_c + n * _STEP_K)
            vapour, enthalpy = state.rhomass(), state.hmass()
            state.update(cp.QT_INPUTS, 0, 273.15 + self._first_c + n * _STEP_K)
            liquid = state.p() / 1e3, state.rhomass(), vapour, enthalpy - state.hmass()
            self._rows.append(Saturated(*liquid, state.cpmass(), state.surface_tension()))
        self._kpa = [row.p_kpa for row in self._rows]

    def _place(self, t_c):
        x = (t_c - self._first_c) / _STEP_K
        n = min(max(int(x), 0), len(self._kpa) - 2)
        return n, x - n

    def at(self, t_c):
        n, x = self._place(t_c)
        pairs = zip(self._rows[n], self._rows[n + 1], strict=True)
        return Saturated(*(a + x * (b - a) for a, b in pairs))

    def p_kpa(self, t_c):
        n, x = self._place(t_c)
        return self._kpa[n] + x * (self._kpa[n + 1] - self._kpa[n])

    def kpa_per_k(self, t_c):
        return self.p_kpa(t_c + 0.5) - self.p_kpa(t_c - 0.5)

    def t_c(self, p_kpa):
        low, high = self._first_c, self._first_c + _STEP_K * len(self._kpa)
        for _ in range(30):
            middle = (low + high) / 2
            low, high = (middle, high) if self.p_kpa(middle) < p_kpa else (low, middle)
        return low

    def critical_w_m2(self, t_c, constant):
        """Zuber's form."""
        s = self.at(t_c)
        buoyancy = s.tension_n_m * G * (s.liquid_kg_m3 - s.vapour_kg_m3)
        return constant * s.latent_j_kg * math.sqrt(s.vapour_kg_m3) * buoyancy**0.25


saturation_line = functools.cache(SaturationLine)


def draw_parameters(name, seed, ranges, fixed, overrides):
    """Each parameter has its own random stream, so an override or a new one moves no other."""
    if unknown := overrides.keys() - ranges.keys() - fixed.keys():
        raise TypeError(f"{name} has no parameter {', '.join(sorted(unknown))}")
    drawn = {}
    for key, (low, high, *scale) in ranges.items():
        share = random.Random(f"{name} {seed} {key}").random()
        drawn[key] = low * (high / low) ** share if scale else low + share * (high - low)
    return drawn | fixed | overrides


class Wander:
    """A smooth disturbance that never repeats, with a root mean square of `size`.

    It depends on the time alone, so whoever runs the rig meets the same one.
    """

    def __init__(self, chance, size, period_s):
        self._size = size * math.sqrt(2 / 3)
        self._speeds = [math.tau / (period_s * x * chance.uniform(0.8, 1.2)) for x in (0.4, 1, 2.7)]
        self._phases = [chance.uniform(0, math.tau) for _ in range(3)]

    def __call__(self, t):
        (u, v, w), (a, b, c), sin = self._speeds, self._phases, math.sin
        return self._size * (sin(u * t + a) + sin(v * t + b) + sin(w * t + c))


def thermocouple_error(chance, budget_k, low_c, high_c):
    """Offset and slope of an error that stays within the budget between these temperatures."""
    cold, hot = (chance.triangular(-budget_k, budget_k) for _ in range(2))
    slope = (hot - cold) / (high_c - low_c)
    return cold - slope * low_c, slope


class Faults:
    """What a test may plant on the readings of a sound rig. `DEFAULTS` plants nothing."""

    DEFAULTS = (
        ("fault_channel", None),
        ("fault_from_s", 0.0),
        ("channel_noise", 0.0),
        ("drift_per_h", 0.0),
        ("spike_every_s", 0.0),
        ("spike_size", 5.0),
    )

    def __init__(self, parameters, chance, usual_channel):
        self._p, self._chance = parameters, chance
        self._channel = parameters.fault_channel or usual_channel
        self._next_spike_s = parameters.fault_from_s + parameters.spike_every_s

    def spoil(self, readings, t):
        p = self._p
        if t >= p.fault_from_s:
            error = p.drift_per_h * (t - p.fault_from_s) / 3600
            if p.channel_noise:
                error += self._chance.gauss(0, p.channel_noise)
            if p.spike_every_s and t >= self._next_spike_s:
                self._next_spike_s = t + p.spike_every_s
                error += p.spike_size
            readings[self._channel] += error
        return readings
