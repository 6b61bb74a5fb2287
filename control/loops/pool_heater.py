"""Holds the temperature of a pool that has no bath, with its own heater.

A PID law gives the share of the heater's power. A supply is set to that share. A relay is closed
for that share of the time, in pulses as short as its least times on and off allow.
A small pool with a slow heater would hunt, so the law's band widens for as long as the pool swings.
"""

import math

from control.campaign.setup import Setup
from control.loops.pressure import PoolLoop
from control.signals.filters import Trend
from control.signals.readings import Readings
from daq.acquire.hand_work import HandWork
from daq.rig.model import HeaterSettings

_SMOOTHING_S = 10.0  # of the slope, and of the error that shows a swing
_MOST_WIDENING = 32.0  # enough for half a litre whose heat arrives two minutes late
_LEAST_PULSE_S = 2.0
_HAND_STEPS = 5  # a person is asked only for a few round settings


class PoolHeaterLoop(PoolLoop):
    """Without a pool heater it only says how far off the pool is."""

    bath_c: float | None = None
    bath_arrived, bath_cooling = True, False

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        rig = setup.rig
        self._pool, self._heater, self._tuning = setup.pool, rig.aux_heater, rig.control
        self._by_hand = hands.aux_heater
        self._band_k = setup.campaign.steady_state.saturation_k
        self._slope = Trend(_SMOOTHING_S)
        self.error_k: float | None = None
        self._load_w = self._hand_share = self._smooth_k = self._side = self._heater_w = 0.0
        self._swings, self._widening = 0, 1.0
        self._on, self._switched_at_s, self._owed_s = False, -math.inf, 0.0

    def update(
        self, seen: Readings, p_kpa: float, heater_w: float, coming_w: float | None
    ) -> tuple[float | None, float | None]:
        pool_c, aim = seen.pool_c, self._pool.aim(p_kpa, seen.p_kpa, self._band_k)
        if pool_c is None or aim is None:
            self.error_k = None
            return None, None
        error_k = aim.celsius - pool_c
        self.error_k = max(0.0, error_k - aim.below_k) + min(0.0, error_k + aim.above_k)
        if (heater := self._heater) is None:
            return None, None
        if not aim.simmers:
            self._notice_swings(seen.dt, error_k, heater_w)
        share = self._share(seen, error_k, self._slope.add(seen.t, pool_c), heater_w)
        if aim.simmers:
            # At the boiling point the temperature says no more, so some heat is always given.
            share = max(share, 1.0 if heater.drive == "relay" else self._tuning.simmer_pct / 100)
        if heater.drive == "relay":
            return None, heater.max_voltage_v if self._closed(seen, heater, share) else None
        if self._by_hand:
            if abs(share - self._hand_share) > 0.9 / _HAND_STEPS:
                self._hand_share = round(share * _HAND_STEPS) / _HAND_STEPS
            share = self._hand_share
        return None, math.sqrt(share * heater.rated_w * heater.resistance_ohm)

    def _notice_swings(self, dt: float, error_k: float, heater_w: float) -> None:
        """A new load may push the pool across the steady band and back. More than that is ours."""
        self._smooth_k += (error_k - self._smooth_k) * dt / (dt + _SMOOTHING_S)
        if heater_w != self._heater_w:
            self._heater_w, self._swings = heater_w, 0
        if abs(self._smooth_k) > self._band_k / 2 and self._smooth_k * self._side <= 0:
            self._side, self._swings = self._smooth_k, self._swings + 1
            if self._swings > 2:
                self._widening = min(_MOST_WIDENING, 2 * self._widening)

    def _share(self, seen: Readings, error_k: float, slope_k_s: float, heater_w: float) -> float:
        """`_load_w` learns what the pool loses. The test heater gives a part of that."""
        assert self._heater is not None
        tuning, rated_w = self._tuning, self._heater.rated_w
        per_k = rated_w / (tuning.pool_band_k * self._widening)
        integral_s = tuning.pool_integral_s * math.sqrt(self._widening)
        wanted_w = (
            self._load_w - heater_w + per_k * (error_k - tuning.pool_derivative_s * slope_k_s)
        )
        if (wanted_w < rated_w or error_k < 0) and (wanted_w > 0 or error_k > 0):
            self._load_w += per_k * error_k * seen.dt / integral_s
        return max(0.0, min(1.0, wanted_w / rated_w))

    def _closed(self, seen: Readings, heater: HeaterSettings, share: float) -> bool:
        """`_owed_s` is the time on that is due and has not been given."""
        on_s, off_s = (max(_LEAST_PULSE_S, least) for least in (heater.min_on_s, heater.min_off_s))
        owed_s = self._owed_s + (share - self._on) * seen.dt
        self._owed_s = max(-on_s, min(off_s, owed_s))
        wanted = share >= 1 or (share > 0 and self._owed_s > 0)
        if wanted != self._on and seen.t - self._switched_at_s >= (on_s if self._on else off_s):
            self._on, self._switched_at_s = wanted, seen.t
        return self._on
