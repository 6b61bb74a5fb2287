"""Heat that nobody asked for, such as that of an auxiliary heater whose contactor has welded."""

from collections.abc import Iterator

from control.campaign.setup import Setup
from control.safety.checks.base import STILL_K_S, Hazard, HeatingInterlock, Moment
from control.safety.slope import Slope
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork

_CONDUCTANCE_DOUBT = 2.5  # `condenser_w_k` is an estimate, and air or fouling lowers it
_TELLING_SHARE = 0.4  # of the auxiliary heater's rating
_ROOM_C, _ROOM_W_K = 25.0, 5.0
_ROOM_K_S = 0.008  # the fastest that a room warms a cold pool
_COOLANT_WARMED_K = 0.3
_CARRIED_S, _WARMING_S = 400.0, 90.0
_SHEDDING_S = 240.0  # a pool needs this long to shed its own heat, so a shorter cooling cannot tell
_COOLING_K_S, _COOLING_OVER_S = -0.002, 60.0
_HOT_C, _COOLED_K, _HOT_S = 35.0, 0.2, 600.0  # true of any pool that cools within eight hours


class StrayHeat(HeatingInterlock):
    """Seen in the pool's temperatures, where no meter would show it.

    It rests on estimates, so it raises an alarm and does not trip.
    """

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        rig = setup.rig
        self._pool, self._section = Slope(), Slope()
        self._outlet = next(iter(rig.places(rig.named("condenser-out"))), None)
        self._off_w = rig.power.off_w
        self._must_cool = bool(rig.aux_heater) and not setup.pool.holds_pressure
        self._found = self._cooling = False
        self._hazard: Hazard | None = None
        self._was: tuple[float, float] | None = None
        self._carried_s = 0.0
        self._hottest_c: float | None = None
        """The pool, since the heaters went off."""

    def judge(self, now: Moment) -> Iterator[Trip]:
        seen, t = now.seen, now.seen.t
        rate = self._pool.add(seen.dt, seen.pool_c)
        section_c = seen.wall_c if seen.core_c is None else seen.core_c
        gives_up_heat = self._section.add(seen.dt, section_c) <= -STILL_K_S
        self._hazard = None
        if seen.pool_c is None:
            return
        self._follow(t, seen.pool_c)
        off = (seen.power_w or 0.0) < self._off_w and not now.outputs.aux_heater_v
        gap_k = None if seen.bath_c is None else seen.pool_c - seen.bath_c
        warming = (
            now.off_s > 0
            and rate > (STILL_K_S if seen.pool_c > _ROOM_C else _ROOM_K_S)
            and off
            and not gives_up_heat
            and (gap_k is None or gap_k > 0)
        )
        stays_hot = self._must_cool and self._stays_hot(off and not now.outputs.heater_v)
        carried_w = self._carried_w(now, seen.pool_c, gap_k)
        # While the pool cools the heat may be its own, so the count waits.
        self._carried_s = self._carried_s + seen.dt * (not self._cooling) if carried_w else 0.0
        lasted = (
            self.lasting.lasted("warming", warming, t, _WARMING_S),
            self.lasting.lasted("hot", stays_hot and not gives_up_heat, t, _HOT_S),
            self._carried_s >= _CARRIED_S,
        )
        self._found = any(lasted) or (self._found and (warming or stays_hot or carried_w > 0))
        if warming:
            text = f"the pool warms by {60 * rate:.1f} K a minute with the heaters off"
        elif stays_hot:
            text = f"the pool is still at {seen.pool_c:.1f} °C with the heaters off"
        elif self._found or (carried_w and self.limits.cooldown_s >= _SHEDDING_S):
            text = f"the condenser takes about {carried_w:.0f} W more than the heaters should give"
        else:
            return
        self._hazard = Hazard(text, grave=self._found)
        if self._found:
            yield Trip(Code.STRAY_HEAT, text, cuts=False)

    def hazard(self, now: Moment) -> Hazard | None:
        return self._hazard

    def _follow(self, t: float, pool_c: float) -> None:
        """Whether the pool is giving up heat of its own, over a minute because of noise."""
        then_s, then_c = self._was = self._was or (t, pool_c)
        if t - then_s >= _COOLING_OVER_S:
            self._cooling = pool_c - then_c < _COOLING_K_S * (t - then_s)
            self._was = t, pool_c

    def _stays_hot(self, off: bool) -> bool:
        """A boiling pool cannot warm, so a heater shows only in that it does not cool."""
        if not off or (pool_c := self._pool.mean) is None:
            self._hottest_c = None
            return False
        self._hottest_c = pool_c if self._hottest_c is None else max(self._hottest_c, pool_c)
        return pool_c > max(_HOT_C, self._hottest_c - _COOLED_K)

    def _carried_w(self, now: Moment, pool_c: float, gap_k: float | None) -> float:
        """What the condenser takes beyond all that is known to go in; 0 unless that is telling."""
        seen, aux = now.seen, self.rig.aux_heater
        if aux is None or gap_k is None or self._outlet is None or seen.power_w is None:
            return 0.0
        known_w = seen.power_w + (now.outputs.aux_heater_v or 0.0) ** 2 / aux.resistance_ohm
        taken_w = self.rig.control.condenser_w_k * gap_k
        spare_w = _TELLING_SHARE * aux.rated_w + _ROOM_W_K * max(0.0, _ROOM_C - pool_c)
        if taken_w < _CONDUCTANCE_DOUBT * known_w + spare_w:
            return 0.0
        # The gap means nothing unless the coolant flows, and leaves warmer than it came.
        inlet_c, outlet_c = seen.coolant_in_c, now.sample.values[self._outlet]
        if inlet_c is None or outlet_c is None or outlet_c - inlet_c < _COOLANT_WARMED_K:
            return 0.0
        flows = abs(inlet_c - (pool_c - gap_k)) <= self.limits.max_coolant_gap_k
        return taken_w - known_w if flows else 0.0
