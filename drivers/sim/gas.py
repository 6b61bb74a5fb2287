"""The simulated boiler before it is charged: under nitrogen, or on the vacuum pump."""

import math
from typing import Protocol

from boiling.constants import ZERO_C

ATMOSPHERE_KPA = 101.3
_FILLING_S = 60.0
_FILLING_HEAT_K, _COOLING_S = 4.0, 120.0
_ROOM_DRIFT_K_S = -0.9 / 3600
"""Enough to pass for a leak, were it not allowed for."""
_LEAK_PER_S = 0.01 / 3600
_PUMP_S = 90.0
_ULTIMATE_KPA, _LEAKY_ULTIMATE_KPA = 0.4, 14.0


class Gas(Protocol):
    def at(self, elapsed_s: float) -> tuple[float, float]:
        """The true pressure in kPa and temperature in °C."""


class NitrogenCharge:
    """Filled in a minute, which warms it, and left in a cooling room. A leak takes 1 % an hour."""

    def __init__(self, fill_kpa: float, room_c: float, *, leaking: bool) -> None:
        self._fill_kpa, self._room_c, self._leaking = fill_kpa, room_c, leaking

    def at(self, elapsed_s: float) -> tuple[float, float]:
        filled, closed_s = min(1.0, elapsed_s / _FILLING_S), max(0.0, elapsed_s - _FILLING_S)
        t_c = self._room_c + _ROOM_DRIFT_K_S * min(elapsed_s, 6 * 3600)
        t_c += filled * _FILLING_HEAT_K * math.exp(-closed_s / _COOLING_S)
        excess_kpa = filled * (self._fill_kpa - ATMOSPHERE_KPA)
        if self._leaking:
            excess_kpa *= math.exp(-_LEAK_PER_S * closed_s)
        return (ATMOSPHERE_KPA + excess_kpa) * (t_c + ZERO_C) / (self._room_c + ZERO_C), t_c


class PumpDown:
    """From the atmosphere to where the pump just keeps up with what comes in."""

    def __init__(self, room_c: float, *, leaking: bool) -> None:
        self._room_c = room_c
        self._ultimate_kpa = _LEAKY_ULTIMATE_KPA if leaking else _ULTIMATE_KPA

    def at(self, elapsed_s: float) -> tuple[float, float]:
        left_kpa = (ATMOSPHERE_KPA - self._ultimate_kpa) * math.exp(-elapsed_s / _PUMP_S)
        return self._ultimate_kpa + left_kpa, self._room_c
