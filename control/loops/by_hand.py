"""The loops for outputs that a person works: few, coarse settings, each given time to show."""

import math

from control.campaign.setup import Setup
from control.loops.flux import SAG, TRIM_RANGE, FluxLoop
from control.loops.pressure import PoolLoop, PressureLoop
from control.signals.filters import MovingMean
from control.signals.readings import Readings
from daq.acquire.hand_work import HandWork
from drivers.questions import Questions

_STRIDES = 6  # from zero to full voltage
_TOO_WARM_TO_RISE_K = 0.3
_WIDEST_TOLERANCE = 0.04  # a ramp must end closer than 5 %
_MEAN_S = 15.0
_FAR_OFF = 0.75

_LEAST_BATH_CHANGE_K, _BETWEEN_CHANGES_S = 0.2, 600.0
_PREHEAT_SHARE = 0.9  # of its rating
_PREHEAT_ON_K, _PREHEAT_OFF_K = 3.0, 0.7


class HandFluxLoop(FluxLoop):
    """Goes down in one step and up in equal steps of voltage, and retouches only when it must."""

    def __init__(self, setup: Setup, questions: Questions, pressure: PoolLoop) -> None:
        super().__init__(setup)
        self._setup, self._supply, self._pressure = setup, questions.supply, pressure
        tolerance = setup.campaign.steady_state.flux_tolerance_pct / 100
        self._tolerance = 0.9 * min(tolerance, _WIDEST_TOLERANCE)
        self._ohm, self._volts = self.heater.resistance_ohm, 0.0
        self._mean = MovingMean(3, _MEAN_S)
        self._unknown_at_s = self._next_rise_s = -math.inf
        self._shown = self._missed = self._on_target = False
        self._trim = 1.0

    def idle(self, seen: Readings) -> None:
        self._on_target = False

    def steer(self, seen: Readings, target_w: float, *, may_rise: bool) -> float:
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

    def _rise(self, seen: Readings, now_w: float, target_w: float) -> None:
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

    def _measure(self, seen: Readings, set_w: float, *, final: bool) -> None:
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

    def _ask(self, seen: Readings, watts: float) -> None:
        self.set_w, self._unknown_at_s = watts, seen.t
        self._shown = self._missed = self._on_target = self.dipped = False
        self._volts = min(self.heater.max_voltage_v, self._voltage_for(watts))

    def _voltage_for(self, watts: float) -> float:
        return self._trim * math.sqrt(watts * self._ohm)


class HandPressureLoop(PressureLoop):
    """Troubles the operator seldom. The auxiliary heater only warms a cold pool, at one setting."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup)
        self._questions, self._bath = hands.questions, setup.rig.bath if hands.bath else None
        if self._bath:
            self.most_gain = 0.0  # it would ask again and again on the way to a pressure
            self.least_move_k, self.rest_s = _LEAST_BATH_CHANGE_K, _BETWEEN_CHANGES_S

    def update(
        self, seen: Readings, p_kpa: float, heater_w: float, coming_w: float | None
    ) -> tuple[float | None, float | None]:
        bath_c, aux_v = super().update(seen, p_kpa, heater_w, coming_w)
        if self._bath:
            self.bath_cooling = False
            self.bath_arrived &= not self._questions.waiting_on(self._bath.instrument)
        return bath_c, aux_v and math.floor(aux_v)

    def paced_w(self, now_w: float, target_w: float) -> float:
        """A person turns the variac in a few long steps, which cannot follow the coolant."""
        return target_w

    def _load_ahead_w(self, heater_w: float, coming_w: float | None) -> float:
        """The bath is slower than a ramp, so it goes straight to where the ramp will end."""
        return max(heater_w, coming_w or 0.0) if heater_w and self._bath else heater_w

    def _aux_power_w(self, heater_w: float, rated_w: float) -> float:
        cold = (self.error_k or 0.0) > (_PREHEAT_OFF_K if self._aux_w else _PREHEAT_ON_K)
        return _PREHEAT_SHARE * rated_w if cold and not heater_w else 0.0
