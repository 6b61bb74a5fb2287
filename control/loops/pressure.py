"""Holds the pressure with the bath's set-point, and paces the heaters to the slow bath.

    bath = T_target − gap(P) + gain·(T_target − T_pool)

Nearly all of the work is done by `gap`, from the pool's heat balance. A kelvin at the bath moves
no pool by more than a kelvin. So the gain is kept below 1, and the balance learns no faster than
the pool can move: neither a late coolant nor a quick vapour space then makes it unstable.

The pool's temperature is the best estimate from the probes and the transducer. Air fades the
transducer out of it, so air fails the saturation check instead of being chased.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

from boiling.clamping import clamp
from control.campaign.setup import Setup
from control.events import Cause, Stalled
from control.loops.pool_balance import PoolBalance
from control.signals.readings import Readings
from daq.records import Event
from daq.rig.pools.bath import BathPool

_ABOVE_TARGET_K = 3.0  # if the engine dies, the bath stays at its last set-point
_BELOW_LOAD_K = 15.0  # the most that a wrong condenser_w_k can be made up for
_BATH_ARRIVED_K = 0.4
_MOST_GAIN = 0.5  # twice this is still no more than 1
_GAIN_BEYOND_K = 0.2  # a smaller error is left to the balance
_SETTLED_SLOWER = 2.5  # times; once a load has been held, little is left to learn
_LEAST_MOVE_K = 0.1  # as fine as a bath can be set
_HOLDING_SHARE = 0.6  # of the pressure's tolerance: left alone while a window fills
_HEATER_S = 120.0  # how quickly a heater makes up for the pool's error
_HARMLESS_DIP_K, _HARMLESS_RISE_K = 0.05, 0.2  # how far a changing flux may move the pool
_HELD_S = 300.0  # a load that lasted this long has shown what gap it needs
_SWING_K, _HUNTING_SWINGS = 0.15, 3  # with the band at 0.2 K, such swings spoil every window
_BATH_FAR_K, _BATH_MOVES_K, _BATH_STANDS_S = 2.0, 0.4, 900.0  # under 1.6 K/h is no movement
_LEAST_STRENGTH = 1 / 8


class PoolLoop(ABC):
    """Holds a pool's state. `error_k` is how much colder it is than it should be."""

    error_k: float | None = None
    bath_c: float | None = None
    bath_arrived = bath_cooling = False
    balance: PoolBalance | None = None
    window_fills: Callable[[], bool] = staticmethod(lambda: False)
    """Whether a steady window is going well."""

    @abstractmethod
    def update(
        self, seen: Readings, p_kpa: float, heater_w: float, coming_w: float | None
    ) -> tuple[float | None, float | None]:
        """The bath's set-point and the auxiliary heater's voltage."""

    def paced_w(self, now_w: float, target_w: float) -> float:
        """How far towards its target the test heater may go now, without moving the pool."""
        return target_w

    def remarks(self) -> list[Event]:
        """What the operator should be told, since the last call."""
        return []


class Swings:
    """Counts how often a value has turned round, after moving by `_SWING_K` or more."""

    def __init__(self, value: float) -> None:
        self._count, self._extreme, self._way = 0, value, 0.0

    def add(self, value: float) -> int:
        moved = value - self._extreme
        if moved * self._way > 0:
            self._extreme = value
        elif abs(moved) >= _SWING_K:
            self._count += bool(self._way)
            self._extreme, self._way = value, math.copysign(1.0, moved)
        return self._count


class PressureLoop(PoolLoop):
    balance: PoolBalance
    strength = 1.0
    """Scales all of the feedback. It is halved each time that the loop hunts."""
    most_gain, least_move_k, rest_s = _MOST_GAIN, _LEAST_MOVE_K, 0.0
    """`rest_s` is the least time from one correction to the next."""

    def __init__(self, setup: Setup) -> None:
        rig = setup.rig
        assert rig.bath is not None and rig.limits is not None
        self._setup, self._tuning, self._aux = setup, rig.control, rig.aux_heater
        highest_kpa = setup.pool.nearby_kpa(0.97 * rig.max_pressure_kpa)
        self._ceiling_c = min(rig.bath.max_c, setup.t_sat_c(highest_kpa))
        self._floor_c = BathPool(rig, setup.fluid).coldest_bath_c
        self.balance = PoolBalance(rig.control)
        self._p_kpa: float | None = None
        self._target_c = self._tolerance_k = self._aux_w = self._moved_at_s = 0.0
        self._load_w, self._load_since_s = 0.0, math.inf
        self._settled = False
        self._stood = 0.0, math.inf
        """Since when the bath has been at which temperature."""
        self._swings = Swings(0.0), Swings(0.0)
        """Of the set-point and of the pool, under the present load."""
        self._remarks: list[Event] = []

    def update(
        self, seen: Readings, p_kpa: float, heater_w: float, coming_w: float | None
    ) -> tuple[float | None, float | None]:
        """`coming_w` allows the auxiliary heater.

        It then stands in for the power that the test heater is about to give, so the slow bath
        can get ready while the pool stays on target.
        """
        if seen.pool_c is None:
            self.error_k = None
            return self.bath_c, None
        balance, aux = self.balance, self._aux
        heat_w = self._aux_w + (heater_w if seen.power_w is None else seen.power_w)
        fresh = balance.add(seen, seen.pool_c, self.bath_c, heat_w, self._follow_s)
        load_w = self._load_ahead_w(heater_w, coming_w)
        changed = (p_kpa, load_w) != (self._p_kpa, self._load_w)
        if changed:
            self._aim(seen.t, p_kpa, load_w)
        self.error_k = self._target_c - seen.pool_c
        allowed = coming_w is not None
        self._aux_w = self._aux_power_w(heater_w, aux.rated_w) if aux and allowed else 0.0
        if fresh or changed:
            self._move_bath(seen.t, load_w, anew=changed)
        off_k = 0.0
        if seen.bath_c is not None and self.bath_c is not None:
            off_k = seen.bath_c - balance.bath_error_k - self.bath_c
        if fresh and not self.rest_s:
            self._watch_the_bath(seen.t, off_k)
        self.bath_arrived, self.bath_cooling = abs(off_k) < _BATH_ARRIVED_K, off_k > 0
        aux_v = math.sqrt(self._aux_w * aux.resistance_ohm) if aux and self._aux_w else None
        return self.bath_c, aux_v

    def paced_w(self, now_w: float, target_w: float) -> float:
        """A pool that is left to move takes far longer to return than the bath takes to follow."""
        if self.error_k is None or self.balance.latest is None:
            return min(now_w, target_w)
        if target_w > now_w:
            return clamp(self._holding_w(_HARMLESS_RISE_K), now_w, target_w)
        if target_w == self._load_w and self._felt:
            return target_w
        return clamp(self._holding_w(-_HARMLESS_DIP_K), target_w, now_w)

    def remarks(self) -> list[Event]:
        remarks, self._remarks = self._remarks, []
        return remarks

    @property
    def _felt(self) -> bool:
        """The coolant is as warm as this load needs, or as it may ever be."""
        wanted_c = min(self._highest_c, self._target_c - self.balance.gap_k(self._load_w))
        return self.balance.coolant.arriving_c > wanted_c - _LEAST_MOVE_K

    @property
    def _highest_c(self) -> float:
        return min(self._ceiling_c, self._target_c + _ABOVE_TARGET_K)

    @property
    def _follow_s(self) -> float:
        tuning = self._tuning
        stated_s = tuning.pressure_integral_s / (1 + tuning.pressure_gain)
        least_s = self.balance.time_s * (_SETTLED_SLOWER if self._settled else 1.0)
        return max(stated_s, least_s) / self.strength

    def _load_ahead_w(self, heater_w: float, coming_w: float | None) -> float:
        """The load to get the bath ready for, as far as a heater can hold the pool meanwhile."""
        if coming_w is None:
            return heater_w
        if self._aux is None:
            return max(heater_w, coming_w) if heater_w else 0.0
        return clamp(coming_w, heater_w, heater_w + 0.97 * self._aux.rated_w)

    def _aux_power_w(self, heater_w: float, rated_w: float) -> float:
        return clamp(self._holding_w(0.0) - heater_w, 0.0, rated_w)

    def _aim(self, t: float, p_kpa: float, load_w: float) -> None:
        if t - self._load_since_s > _HELD_S and abs(self.error_k or 0.0) < self._tolerance_k:
            self.balance.remember(self._load_w)
            self._settled = True
        if p_kpa != self._p_kpa:
            self._settled = False
            share = self._setup.campaign.steady_state.pressure_tolerance_pct / 100
            self._p_kpa, self._target_c = p_kpa, self._setup.t_sat_c(p_kpa)
            self._tolerance_k = share * p_kpa * self._setup.pool.slope_k_kpa(p_kpa)
        self._load_w, self._load_since_s = load_w, t

    def _holding_w(self, above_k: float) -> float:
        """The heat that brings the pool to this far above its target, with the present coolant."""
        if (balance := self.balance).latest is None:
            return 0.0
        error_k = self.error_k or 0.0
        warming_w = (error_k + above_k) * balance.capacity_j_k / _HEATER_S
        return balance.taken_w(self._target_c - error_k) + warming_w

    def _move_bath(self, t: float, load_w: float, *, anew: bool) -> None:
        balance, target_c = self.balance, self._target_c
        pool_c = balance.latest.pool_c if balance.latest else target_c - (self.error_k or 0.0)
        error_k = target_c - pool_c
        if 0 < self._aux_w < (self._aux.rated_w if self._aux else 0.0):
            error_k = min(error_k, 0.0)  # that heater makes up for whatever the pool lacks
        error_k -= clamp(error_k, -_GAIN_BEYOND_K, _GAIN_BEYOND_K)
        gain = self.strength * min(self._tuning.pressure_gain, self.most_gain)
        wanted_c = target_c - balance.gap_k(load_w) + gain * error_k - balance.bath_error_k
        lowest_c = target_c - load_w / balance.condenser_w_k - _BELOW_LOAD_K
        wanted_c = max(self._floor_c, clamp(wanted_c, lowest_c, self._highest_c))
        if anew or self.bath_c is None:
            self.bath_c, self._moved_at_s = wanted_c, t
            self._swings = Swings(wanted_c), Swings(pool_c)
            return
        move_k = abs(wanted_c - self.bath_c)
        worth_it = move_k >= self.least_move_k and t - self._moved_at_s >= self.rest_s
        if worth_it and (move_k >= _HOLDING_SHARE * self._tolerance_k or not self.window_fills()):
            self.bath_c, self._moved_at_s = wanted_c, t
        self._watch_for_hunting(self.bath_c, pool_c)

    def _watch_the_bath(self, t: float, off_k: float) -> None:
        """Says so, once, if it is far from its set-point and does not move."""
        bath_c = self.balance.coolant.baths_c[0]
        if abs(off_k) < _BATH_FAR_K or abs(bath_c - self._stood[1]) > _BATH_MOVES_K:
            self._stood = t, bath_c
        elif t - self._stood[0] > _BATH_STANDS_S:
            self._stood = math.inf, bath_c
            remedy = "Check that the bath is on, its heater and chiller, and its remote control"
            text = f"The bath stays at {bath_c:.1f} °C, {off_k:+.1f} K from its set-point. {remedy}"
            stalled = Stalled(cause=Cause.BATH_LIMIT, remedy=remedy)
            self._remarks.append(stalled.event(text, "warning"))

    def _watch_for_hunting(self, bath_c: float, pool_c: float) -> None:
        swings = min(self._swings[0].add(bath_c), self._swings[1].add(pool_c))
        if swings >= _HUNTING_SWINGS and self.strength > _LEAST_STRENGTH:
            self.strength, self._swings = self.strength / 2, (Swings(bath_c), Swings(pool_c))
            text = (
                "The pressure loop oscillates: the bath's set-point and the pool go up and down at "
                "a constant flux. The loop now corrects half as strongly"
            )
            self._remarks.append(Event("hunting", text, "warning"))
