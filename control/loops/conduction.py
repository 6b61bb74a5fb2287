"""Holds a flux that is measured in a rod, and that follows the heater's power by minutes.

The block obeys  P = A·q + loss + C·dT/dt,  with T its core's temperature. The command is

    P = A·q + loss + gain·A·(q_wanted − q − q_coming)

The gain fills or empties the core, so it grows with C, which is fitted while the core moves.
q_coming is what the heat still in the cartridges will add. The loss is what the balance leaves
over. Taking stored heat for loss would overshoot, so C is a little overstated there.
"""

import math

from control.campaign.setup import Setup
from control.loops.flux import AutomaticFluxLoop
from control.signals.readings import Readings

_ROOM_C = 22.0
_FLUX_SMOOTHING_S = 5.0
_CARTRIDGE_SHARE, _BALANCE_SHARE = 1 / 2, 1 / 3  # of `flux_lag_s`: a lag, and a time to average
_LEAST_LAG_RESPONSES = 3  # a loop that is quicker than its supply hunts
_CAPACITY_MARGIN = 1.1  # covers the error of the fit
_TELLING_K, _MEMORY_K = 2.0, 60.0  # of the core's travel: for a first fit, and to forget one
_MOVING_K_S = 0.002  # a slower core shows mostly noise
_MOST_GAIN = 12.0  # more would turn the rod's noise into power
_SCALE_ERROR = 0.1  # of the rod's conductivity and area, and of an unmetered supply
_TRAVEL_S = 60.0  # from zero to full voltage, which any variac can follow
_REACHED, _LEAST_REACHED_KW_M2 = 0.02, 1.0  # of the flux, plus the rod's noise


class HeatBalance:
    """Learns a block's heat capacity and its loss from the heat that does not reach the surface."""

    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._core_c: float | None = None
        self._spare_w = self._travelled_k = 0.0
        self._sums = [0.0] * 5
        self.capacity_j_k: float | None = None
        self.loss_w = 0.0

    def add(self, dt: float, spare_w: float, core_c: float, doubt_w: float) -> None:
        """The errors of the rod and the supply, up to `doubt_w`, can make the loss negative."""
        before_c, share = self._core_c, dt / (dt + self._span_s)
        if before_c is None:
            self._core_c = core_c
            return
        change_k = share * (core_c - before_c)
        self._core_c = before_c + change_k
        self._spare_w += share * (spare_w - self._spare_w)
        rate = change_k / dt
        if abs(rate) > _MOVING_K_S and spare_w > 0:
            self._fit(dt, abs(change_k), rate, self._core_c - _ROOM_C)
        if self.capacity_j_k is not None:
            margin = _CAPACITY_MARGIN if rate > 0 else 1.0
            least_w = max(-doubt_w, min(0.0, self._spare_w))
            self.loss_w = max(least_w, self._spare_w - margin * self.capacity_j_k * rate)
        elif rate <= _MOVING_K_S:
            self.loss_w = max(0.0, self._spare_w)

    def _fit(self, dt: float, change_k: float, rate: float, excess_k: float) -> None:
        """Least squares of  spare = C·rate + G·excess,  forgetting what is far behind."""
        spare_w, kept = self._spare_w, math.exp(-change_k / _MEMORY_K)
        terms = (rate**2, rate * excess_k, excess_k**2, rate * spare_w, excess_k * spare_w)
        self._sums = [kept * old + dt * new for old, new in zip(self._sums, terms, strict=True)]
        self._travelled_k += change_k
        if self._travelled_k < _TELLING_K:
            return
        rr, re, ee, rs, es = self._sums
        lossless = abs(rs) / rr
        determinant = rr * ee - re * re
        fitted = (rs * ee - es * re) / determinant if determinant > 0.02 * rr * ee else lossless
        self.capacity_j_k = fitted if fitted > 0 else lossless


class ConductionLoop(AutomaticFluxLoop):
    """Its targets are the heat that crosses the surface; `set_w` is the heater's power."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        lag_s = max(setup.rig.control.flux_lag_s, _LEAST_LAG_RESPONSES * self._response_s)
        self._setup, self._cartridge_s = setup, _CARTRIDGE_SHARE * lag_s
        self._aim_rise_w_s, self._aim_fall_w_s = self.rise_w_s, self._fall_w_s
        self.rise_w_s = self._fall_w_s = math.inf
        self._balance = HeatBalance(_BALANCE_SHARE * lag_s)
        self._rod_k_w = setup.section.core_drop_k(setup.material, 1.0) / setup.watts_per_flux
        self._zero_error_w = setup.flux_zero_error_kw_m2 * setup.watts_per_flux
        self._aim_w = self._passed_w = self._given_w = 0.0
        self._at_rating = False

    @property
    def aim_w(self) -> float | None:
        return None if self.set_w is None else self._aim_w

    def steer(self, seen: Readings, target_w: float, *, may_rise: bool) -> float:
        self._observe(seen)
        rise_w = self._aim_rise_w_s * seen.dt if may_rise and not self.dipped else 0.0
        lowest_w = self._aim_w - self._aim_fall_w_s * seen.dt
        self._aim_w = max(lowest_w, min(self._aim_w + rise_w, target_w))
        return self._supply(seen, self._power_for(seen, self._aim_w) if self._aim_w else 0.0)

    def idle(self, seen: Readings) -> None:
        self._observe(seen)
        self._aim_w = 0.0
        super().idle(seen)

    def reached(self, seen: Readings, target_w: float) -> bool:
        if not target_w:
            return self.arrived(0.0)
        allowed_w = _REACHED * target_w + _LEAST_REACHED_KW_M2 * self._setup.watts_per_flux
        return self._aim_w == target_w and abs(self._passed_w - target_w) <= allowed_w

    def hindrance(self, target_w: float) -> str | None:
        if self._at_rating and self._passed_w < (1 - _REACHED) * target_w:
            flux = self._passed_w / self._setup.watts_per_flux
            return f"the heater is at its rating, and only {flux:.3g} kW/m² reaches the surface"
        return None

    def _observe(self, seen: Readings) -> None:
        share = seen.dt / (seen.dt + self._cartridge_s)
        self._given_w += share * ((self.set_w or 0.0) - self._given_w)
        if seen.flux_kw_m2 is None or seen.core_c is None:
            return
        passed_w = seen.flux_kw_m2 * self._setup.watts_per_flux
        self._passed_w += (passed_w - self._passed_w) * seen.dt / (seen.dt + _FLUX_SMOOTHING_S)
        doubt_w = self._zero_error_w + _SCALE_ERROR * abs(self._passed_w)
        self._balance.add(seen.dt, self._given_w - passed_w, seen.core_c, doubt_w)

    def _power_for(self, seen: Readings, aim_w: float) -> float:
        """What brings the surface's heat to `aim_w` without passing it."""
        if seen.flux_kw_m2 is None:  # blind, so it must not rise
            return self.set_w or 0.0
        balance, superheat = self._balance, max(0.0, seen.superheat_k or 0.0)
        # The superheat grows at least as q^0.25, so this never overstates dT/dq.
        surface_k_w = 0.25 * superheat / max(aim_w, self._passed_w)
        lags = 1 + (balance.capacity_j_k or 0.0) * (self._rod_k_w + surface_k_w) / self._cartridge_s
        holding_w = self._passed_w + balance.loss_w
        coming_w = (self._given_w - holding_w) / lags
        return holding_w + min(_MOST_GAIN, lags) * (aim_w - self._passed_w - coming_w)

    def _supply(self, seen: Readings, watts: float) -> float:
        rated_w = self.heater.rated_w
        self._at_rating = watts >= rated_w
        root, stride = math.sqrt(self.set_w or 0.0), math.sqrt(rated_w) * seen.dt / _TRAVEL_S
        watts = max(max(0.0, root - stride) ** 2, min((root + stride) ** 2, rated_w, watts))
        return super().steer(seen, watts, may_rise=not self.doubted)


class CappedPowerLoop(ConductionLoop):
    """For steps in watts or volts. It gives that power, unless the flux would pass its ceiling."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._capped = False

    @property
    def aim_w(self) -> float | None:
        return self.set_w

    def steer(self, seen: Readings, target_w: float, *, may_rise: bool) -> float:
        self._observe(seen)
        setup, watts = self._setup, target_w if may_rise else min(target_w, self.set_w or 0.0)
        ceiling = setup.rig.max_flux_kw_m2(setup.material)
        if seen.p_kpa is not None:
            ceiling = min(ceiling, setup.flux_ceiling_kw_m2(seen.p_kpa))
        most_w = self._power_for(seen, min(ceiling * setup.watts_per_flux, self.heater.rated_w))
        self._capped = most_w < watts
        return self._supply(seen, min(watts, most_w))

    def reached(self, seen: Readings, target_w: float) -> bool:
        return self.arrived(target_w)

    def hindrance(self, target_w: float) -> str | None:
        if self._capped:
            return f"the power is held at {self.set_w:.3g} W, to keep the flux within its limit"
        return None
