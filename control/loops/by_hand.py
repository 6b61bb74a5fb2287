"""The loops for outputs that a person works: few, coarse settings, each given time to show."""

import math

from control.campaign.setup import Setup
from control.loops.flux import SAG, TRIM_RANGE, FluxLoop
from control.loops.pressure import (
    ABOVE_TARGET_K,
    BATH_ARRIVED_K,
    BELOW_LOAD_K,
    PoolLoop,
    PressureLoop,
)
from control.quality.readings import Seen
from control.quality.steady import MovingMean
from control.recent import Trend
from daq.acquire.hand_work import HandWork
from drivers.questions import Desk

_STRIDES = 6  # from zero to full voltage
_TOO_WARM_TO_RISE_K = 0.3
_WIDEST_TOLERANCE = 0.04  # a ramp must end closer than 5 %
_MEAN_S = 15.0
_FAR_OFF = 0.75

_SETTLED_K_S, _SETTLING_S = 0.0003, 240.0
_LEAST_BATH_CHANGE_K, _WIDEST_BAND_K = 0.06, 0.2
_BATH_SENSORS_DIFFER_K, _BATH_STILL_K_S = 2.0, 0.001
_OFFSET_WEIGHT = 0.1
_PREHEAT_ON_K, _PREHEAT_OFF_K = 3.0, 0.7


class HandFluxLoop(FluxLoop):
    """Goes down in one step and up in equal steps of voltage, and retouches only when it must."""

    def __init__(self, setup: Setup, desk: Desk, pressure: PoolLoop) -> None:
        super().__init__(setup)
        self._setup, self._supply, self._pressure = setup, desk.supply, pressure
        tolerance = setup.campaign.steady_state.flux_tolerance_pct / 100
        self._tolerance = 0.9 * min(tolerance, _WIDEST_TOLERANCE)
        self._ohm, self._volts = self.heater.resistance_ohm, 0.0
        self._mean = MovingMean(3, _MEAN_S)
        self._unknown_at_s = self._next_rise_s = -math.inf
        self._shown = self._missed = self._on_target = False
        self._trim = 1.0

    def idle(self, seen: Seen) -> None:
        self._on_target = False

    def steer(self, seen: Seen, target_w: float, *, may_rise: bool) -> float:
        if self._supply.adjusting or (self.metered and seen.power_w is None):
            self._unknown_at_s = seen.t
        self._mean.add(seen.t, (seen.power_w, seen.volts, seen.amps))
        self._shown = seen.t - self._unknown_at_s > _MEAN_S
        if self.set_w is None:
            self.set_w = self._volts = 0.0
        if target_w < self.set_w:
            self._ask(seen, target_w)
        elif self._shown:
            self._measure(seen, self.set_w, final=target_w == self.set_w)
            if may_rise and self._shown and not self.dipped:
                self._rise(seen, self.set_w, target_w)
        return self._volts

    def arrived(self, target_w: float) -> bool:
        return self.set_w == target_w and self._shown

    def _rise(self, seen: Seen, now_w: float, target_w: float) -> None:
        if seen.t < self._next_rise_s or (self._pressure.error_k or 0) < -_TOO_WARM_TO_RISE_K:
            return
        stride = self.heater.max_voltage_v / _STRIDES / math.sqrt(self._ohm)
        next_w = (math.sqrt(now_w) + stride) ** 2
        if next_w > 0.9 * target_w:
            next_w = target_w
        p_kpa = self._setup.pool.held_kpa(seen.t_sat_c, seen.p_kpa)
        ceiling = math.inf if p_kpa is None else self._setup.flux_ceiling_kw_m2(p_kpa)
        passed_w = now_w
        if not self._setup.flux_foreseen:  # much may be lost, but none of the rise is taken to be
            passed_w = (seen.flux_kw_m2 or 0.0) * self._setup.watts_per_flux
        if passed_w + next_w - now_w > ceiling * self._setup.watts_per_flux:
            return
        if next_w > now_w:
            self._next_rise_s = seen.t + (next_w - now_w) / self.rise_w_s
            self._ask(seen, next_w)

    def _measure(self, seen: Seen, set_w: float, *, final: bool) -> None:
        power_w, volts, amps = self._mean.means()
        if not (set_w and power_w and power_w > 0):
            return
        if volts and amps and amps > 0.1 * self.heater.limits.max_amps:
            nominal = self.heater.resistance_ohm
            self._ohm = max(0.7 * nominal, min(1.4 * nominal, volts / amps))
        share = power_w / set_w
        # A sudden loss is a sag of the mains. Making it up would overshoot when the mains return.
        self.dipped = self._on_target and (seen.power_w or 0) < SAG * set_w
        if abs(share - 1) <= self._tolerance:
            self._on_target = True
        elif self.dipped:
            self._unknown_at_s = seen.t
        elif final or not _FAR_OFF < share < 1 / _FAR_OFF:
            # Hands and the mains both wander, so one miss is barely taken for a habit.
            miss = math.sqrt(set_w / power_w) * self._volts / self._voltage_for(set_w)
            trim = self._trim * miss ** (0.7 if self._missed and not self._on_target else 0.2)
            self._trim = max(TRIM_RANGE[0], min(TRIM_RANGE[1], trim))
            self._ask(seen, set_w)
            self._missed = True

    def _ask(self, seen: Seen, watts: float) -> None:
        self.set_w, self._unknown_at_s = watts, seen.t
        self._shown = self._missed = self._on_target = self.dipped = False
        self._volts = min(self.heater.max_voltage_v, self._voltage_for(watts))

    def _voltage_for(self, watts: float) -> float:
        return self._trim * math.sqrt(watts * self._ohm)


class HandPressureLoop(PoolLoop):
    """Sets the bath once for each load, and again if the pool settles amiss.

    The auxiliary heater is only switched on, to warm a cold pool, and off again. The automatic
    loop tells it how far off the pool is, and works the bath where no person does.
    """

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        rig = setup.rig
        self._setup, self._automatic = setup, PressureLoop(setup)
        self._aux, self._tuning = rig.aux_heater, rig.control
        self.error_k: float | None = None
        self.bath_c: float | None = None
        self.bath_arrived = self.bath_cooling = False
        assert rig.bath is not None and rig.heater is not None
        self._desk, self._rated_w = hands.desk, rig.heater.rated_w
        self._bath = rig.bath.instrument if hands.bath else None
        self._preheating = False
        self._asked_c: float | None = None
        self._bias_k = self._bias_at_full_load_k = 0.0
        self._mean, self._trend, self._bath_trend = MovingMean(3, 30.0), Trend(120.0), Trend(60.0)
        self._travelled_at_s = -math.inf
        self._disturbed_at_s, self._heater_w = -math.inf, 0.0

    def update(
        self, seen: Seen, p_kpa: float, heater_w: float, coming_w: float | None
    ) -> tuple[float | None, float | None]:
        # The bath is slower than a ramp, so it goes straight to where the ramp will end.
        load_w = max(heater_w, coming_w or 0.0) if heater_w and self._bath else heater_w
        automatic = self._automatic
        bath_c, _ = automatic.update(seen, p_kpa, load_w, None)
        self.error_k, self.bath_c = automatic.error_k, automatic.bath_c
        if seen.pool_c is not None:
            self.bath_arrived, self.bath_cooling = automatic.bath_arrived, automatic.bath_cooling
        cold_k = self.error_k if self.error_k and coming_w is not None and not heater_w else 0.0
        self._preheating = cold_k > (_PREHEAT_OFF_K if self._preheating else _PREHEAT_ON_K)
        if self._bath:
            if self._desk.waiting_on(self._bath) or heater_w != self._heater_w:
                self._disturbed_at_s, self._heater_w = seen.t, heater_w
            self._choose_bath(seen, p_kpa, load_w, ramping=load_w > heater_w)
            bath_c = self.bath_c = self._asked_c
        if not (self._aux and self._preheating):
            return bath_c, None
        return bath_c, math.floor(0.95 * math.sqrt(self._aux.rated_w * self._aux.resistance_ohm))

    def _choose_bath(self, seen: Seen, p_kpa: float, load_w: float, *, ramping: bool) -> None:
        if seen.pool_c is None or self.error_k is None:
            return
        self._mean.add(seen.t, (seen.pool_c, self.error_k, seen.bath_c))
        pool_c, error_k, bath_c = (mean or 0.0 for mean in self._mean.means())
        if seen.bath_c is not None and self._asked_c is not None:
            moving = abs(self._bath_trend.add(seen.t, bath_c)) > _BATH_STILL_K_S
            if moving or abs(bath_c - self._asked_c) > _BATH_SENSORS_DIFFER_K:
                self._disturbed_at_s = seen.t
        still = abs(self._trend.add(seen.t, pool_c)) < _SETTLED_K_S
        settled = still and seen.t - max(self._disturbed_at_s, self._travelled_at_s) > _SETTLING_S
        target_c, band_k = seen.pool_c + self.error_k, self._band_k(p_kpa)
        balanced_c, load = target_c - load_w / self._tuning.condenser_w_k, load_w / self._rated_w
        wanted_c = balanced_c + self._bias_k + self._bias_at_full_load_k * load
        lowest_c = max(self._automatic.floor_c, balanced_c - BELOW_LOAD_K)
        highest_c = min(self._automatic.ceiling_c, target_c + ABOVE_TARGET_K)
        missed = settled and (-error_k if ramping else abs(error_k)) > band_k
        if missed and self._asked_c is not None and abs(wanted_c - self._asked_c) < 1:
            miss_k = max(lowest_c, min(highest_c, self._asked_c + error_k)) - wanted_c
            # Under load the miss is mostly the condenser's conductance; without, heat loss.
            self._bias_k += miss_k * _OFFSET_WEIGHT / (_OFFSET_WEIGHT + load**2)
            self._bias_at_full_load_k += miss_k * load / (_OFFSET_WEIGHT + load**2)
            wanted_c += miss_k
        wanted_c = max(lowest_c, min(highest_c, wanted_c))
        if missed or self._asked_c is None or abs(wanted_c - self._asked_c) > band_k:
            if seen.bath_c is None:
                way_k = abs(wanted_c - (pool_c if self._asked_c is None else self._asked_c))
                self._travelled_at_s = seen.t + 3600 * way_k / self._tuning.bath_rate_k_h
            self._asked_c, self._disturbed_at_s = wanted_c, seen.t
        # The controller's own sensor and ours need not agree.
        there = settled or seen.bath_c is None or abs(seen.bath_c - wanted_c) < BATH_ARRIVED_K
        self.bath_cooling = False
        self.bath_arrived = there and not self._desk.waiting_on(str(self._bath))

    def _band_k(self, p_kpa: float) -> float:
        """How far the pool may be from its target before the operator is troubled."""
        setup = self._setup
        slope = setup.pool.slope_k_kpa(p_kpa)
        tolerance_k = setup.campaign.steady_state.pressure_tolerance_pct / 100 * p_kpa * slope
        return max(_LEAST_BATH_CHANGE_K, min(_WIDEST_BAND_K, 0.7 * tolerance_k))
