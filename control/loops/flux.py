"""Holds the heat flux on measured power.

The command is V = trim·√(P·R). The feed-forward does the moving, so a step down never overshoots;
`trim` only takes up the errors of the supply, the resistance and the mains.
"""

import math
from abc import ABC, abstractmethod

from boiling.clamping import clamp
from control.campaign.setup import Setup
from control.signals.history import Envelope
from control.signals.readings import Readings

TRIM_RANGE = (0.8, 1.25)

_TRIM_RISE_PER_S = 0.0003  # of full voltage; slow, so that a jammed variac trips first
_QUICKEST_TRIM_S = 3.0
_SLOWEST_METER_S = 30.0  # allowed for, whatever the rig file says
SAG = 0.9  # of the power that was shown
_CLOSE_ENOUGH, _REACHED = 0.03, 0.05  # of the set power: to trust the trim, and to end a ramp
_LINEAR_ABOVE = 0.03  # of the rating; below it, backlash and a least voltage are large errors
_TURNED_DOWN = 2.0  # times the power that counts as off
_FELT_SHARE = 0.15  # of the steady band: what a miss that is left alone may move the wall by
_COARSEST_STEP = 0.004  # of full voltage; a variac's is about 0.5 V in 220


class FluxLoop(ABC):
    """`set_w` is the present set-point, and None while the heater is off."""

    def __init__(self, setup: Setup) -> None:
        assert setup.rig.heater is not None
        self.heater = setup.rig.heater
        self.rise_w_s = setup.rig.control.flux_rise_kw_m2_s * setup.watts_per_flux
        self.set_w: float | None = None
        self.dipped = False
        """The power is well below every recent set-point."""
        self.doubted = False
        """Its measurement contradicts another, so it must not raise the power."""
        self.metered = bool(setup.rig.power) and not setup.scale.sets_volts
        """It is shown the measured power, and holds that."""
        self._off_w = setup.rig.power.off_w

    @property
    def aim_w(self) -> float | None:
        """How far it has come towards its target."""
        return self.set_w

    def reached(self, seen: Readings, target_w: float) -> bool:
        if seen.power_w is None:
            return self.arrived(target_w) and not self.metered
        if self.set_w == target_w == 0:  # a DC supply has a least voltage, until it is switched off
            return seen.power_w <= _TURNED_DOWN * self._off_w
        allowed_w = _REACHED * target_w + self._off_w
        return self.arrived(target_w) and abs(seen.power_w - target_w) <= allowed_w

    def hindrance(self, target_w: float) -> str | None:
        """What keeps it from the target, if it knows of anything."""
        return None

    def update(self, seen: Readings, target_w: float | None, *, may_rise: bool) -> float | None:
        """The voltage to command, or None for off."""
        if target_w is not None:
            return self.steer(seen, target_w, may_rise=may_rise)
        self.set_w, self.dipped = None, False
        self.idle(seen)
        return None

    @abstractmethod
    def steer(self, seen: Readings, target_w: float, *, may_rise: bool) -> float:
        """Move `set_w` towards the target, and return the voltage for it."""

    @abstractmethod
    def idle(self, seen: Readings) -> None:
        """A sample has passed with the heater off."""

    @abstractmethod
    def arrived(self, target_w: float) -> bool:
        """Whether the set-point has been at the target for as long as the supply takes."""


class AutomaticFluxLoop(FluxLoop):
    """Slews the set-point, and trims the voltage on every sample."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._fall_w_s = setup.rig.control.flux_fall_kw_m2_s * setup.watts_per_flux
        self._response_s = self.heater.response_s + setup.rig.sample_interval_s
        self._recent = Envelope(self._response_s)
        self._late = Envelope(max(self._response_s, _SLOWEST_METER_S))
        lag_s = setup.rig.control.meter_lag_s
        self._trim_s = 2 * self._response_s if lag_s is None else _QUICKEST_TRIM_S + lag_s
        self._tolerance = setup.campaign.steady_state.flux_tolerance_pct / 100
        self._band_k = setup.campaign.steady_state.band_k
        self._trim = self._proven_trim = 1.0
        self._on_target = False
        self._shown_w = 0.0
        """How much of the set-point the meters have shown so far."""
        self._misses, self._least_miss = Envelope(_SLOWEST_METER_S), 0.0

    def steer(self, seen: Readings, target_w: float, *, may_rise: bool) -> float:
        now_w = self.set_w or 0.0
        self._shown_w = min(max(self._shown_w, seen.power_w or 0.0), now_w)
        if seen.power_w is not None and self._late.low > 0:
            self._correct(seen, max(seen.power_w, 0.0))
        rise_w = self.rise_w_s * seen.dt if may_rise and not self.dipped else 0.0
        self.set_w = clamp(target_w, now_w - self._fall_w_s * seen.dt, now_w + rise_w)
        if self.set_w > self._late.high:
            # A trim that the power has not answered keeps its size in volts, and does not grow.
            kept = math.sqrt(self._late.high / self.set_w)
            self._trim = self._proven_trim + kept * (self._trim - self._proven_trim)
        self._recent.add(seen.t, self.set_w)
        self._late.add(seen.t, self.set_w)
        return min(self._trim * self._volts(self.set_w), self.heater.max_voltage_v)

    def idle(self, seen: Readings) -> None:
        self._on_target, self._shown_w = False, 0.0
        self._recent.add(seen.t, 0.0)
        self._late.add(seen.t, 0.0)

    def arrived(self, target_w: float) -> bool:
        return self.set_w is not None and self._recent.low == self._recent.high == target_w

    def _correct(self, seen: Readings, power_w: float) -> None:
        # Power that lies among the recent set-points is only late, not wrong, unless it fell back.
        expected_w = clamp(max(self._shown_w, power_w), self._late.low, self._late.high)
        miss = 1 - math.sqrt(power_w / expected_w)  # as a share of the voltage
        full = self.heater.max_voltage_v / self._volts(expected_w)
        held, step = self._late.low == self._late.high, _COARSEST_STEP * full
        linear = self._late.low > _LINEAR_ABOVE * self.heater.rated_w
        close = abs(power_w / expected_w - 1) < _CLOSE_ENOUGH
        self._on_target = (close or self._on_target) and (held or linear)
        # A sudden loss is a sag of the mains. Making it up would overshoot when the mains return.
        lost = power_w < SAG * self._shown_w and miss > step
        self.dipped = lost and (self._on_target or self.dipped)
        if self.dipped or self._at_nearest_step(seen, miss if held else None, step):
            return
        if close and linear:
            self._proven_trim = self._trim
        change = self._trim * miss * seen.dt / (seen.dt + self._trim_s)
        if self.doubted:
            change = min(change, 0.0)
        elif not close:
            change = min(change, _TRIM_RISE_PER_S * full * seen.dt)
        self._trim = clamp(min(self._trim + change, max(full, self._trim)), *TRIM_RANGE)

    def _at_nearest_step(self, seen: Readings, miss: float | None, step: float) -> bool:
        """A supply that has jumped across its target stays on the nearer side, if that will do."""
        self._misses.add(seen.t, miss or 0.0)
        nearer = min(self._misses.high, -self._misses.low)
        self._least_miss = 0.0 if miss is None else max(self._least_miss, nearer)
        # The margins are for the meters' noise. The power misses by twice as much as the voltage.
        most = min(1.2 * self._least_miss, step / 2, 0.9 * self._tolerance / 2)
        # Or the mains could carry a hot wall out of its band, unopposed.
        felt_k = abs(miss or 0.0) * abs(seen.median_superheat_k or 0.0)
        return abs(miss or 0.0) < most and felt_k < _FELT_SHARE * self._band_k

    def _volts(self, watts: float) -> float:
        return math.sqrt(watts * self.heater.resistance_ohm)
