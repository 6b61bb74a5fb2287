"""The test section's own temperature: too hot, rising too fast, or not wetted."""

from collections.abc import Iterator, Sequence

from control.campaign.setup import Setup
from control.recent import Past, Trend
from control.safety.checks.base import Hazard, HeatingInterlock, Interlock, Moment, approaches
from control.safety.margin import Margin, margin
from control.safety.slope import Slope
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork

_RISE_OVER_S = 2.0
_LOOK_AHEAD_S = 8.0  # the cartridge's stored heat keeps the wall rising after the cut
_DRY_SUPERHEAT_K = 8.0
_DRY_TREND_S, _DRY_WARMING_K_S = 20.0, 0.005
_DRY_S = 20.0

_Walls = Sequence[float | None]


class WallLimits(Interlock):
    """Each thermocouple is judged by itself, so that a failed one hides no other."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._past: Past[tuple[_Walls, _Walls, float]] = Past(_RISE_OVER_S)
        self._latest: _Walls = ()
        self._latest_s = 0.0
        self._rise_k_s, self._slope = 0.0, Slope()

    def judge(self, now: Moment) -> Iterator[Trip]:
        seen, limits = now.seen, self.limits
        pair = seen.walls_c, self._latest or seen.walls_c, self._latest_s
        seconds, (then, before, before_s) = self._past.add(seen.t, pair)
        self._latest, self._latest_s = seen.walls_c, seen.t
        most_k_s, most_c = limits.max_wall_rise_k_s, limits.max_wall_c
        boiling_c = None if seen.t_sat_c is None else seen.t_sat_c + seen.drop_k
        fastest = 0.0
        for now_c, then_c, before_c in zip(seen.walls_c, then, before, strict=True):
            if now_c is None:
                continue
            # Two earlier readings: one low one must not make a rise, nor one bad one hide it.
            from_c = before_c if then_c is None else max(then_c, before_c or then_c)
            over_s = seen.t - before_s if then_c is None else seconds
            rate = 0.0 if from_c is None or from_c >= now_c else (now_c - from_c) / over_s
            if rate > fastest:
                fastest = rate
            if rate > most_k_s:
                text = f"the wall rose {rate:.2f} K/s to {now_c:.1f} °C"
                yield Trip(Code.FAST_RISE, f"{text}; the limit is {most_k_s:g} K/s")
            if now_c + rate * _LOOK_AHEAD_S > most_c:
                text = f"the wall is at {now_c:.1f} °C{' and rising' if rate else ''}"
                yield Trip(Code.WALL_OVER_TEMPERATURE, f"{text}; the limit is {most_c:g} °C")
            # A reading that froze while hot must not pass for a dry tube when the pool cools.
            superheat = 0.0 if boiling_c is None or now_c == then_c else now_c - boiling_c
            if superheat > limits.max_superheat_k:
                text = f"the wall is {superheat:.1f} K above the pool"
                yield Trip(Code.DRY_OUT, f"{text}; the limit is {limits.max_superheat_k:g} K")
        self._rise_k_s = fastest

    def margins(self, now: Moment) -> Iterator[Margin]:
        seen, limits = now.seen, self.limits
        if not seen.walls_c:
            return
        hottest_c = _hottest_c(now)
        rise = superheat = None
        if hottest_c is not None:
            rise = self._rise_k_s
            superheat = None if seen.t_sat_c is None else hottest_c - seen.drop_k - seen.t_sat_c
        rest_c = seen.pool_c or 0.0
        yield margin("max_wall_c", "Wall", "°C", hottest_c, high=limits.max_wall_c, rest=rest_c)
        yield margin("max_wall_rise_k_s", "Wall's rise", "K/s", rise, high=limits.max_wall_rise_k_s)
        yield margin("max_superheat_k", "Superheat", "K", superheat, high=limits.max_superheat_k)

    def hazard(self, now: Moment) -> Hazard | None:
        rate = self._slope.add(now.seen.dt, hottest_c := _hottest_c(now))
        if hottest_c is None or not approaches(hottest_c, rate, self.limits.max_wall_c):
            return None
        return Hazard(f"the wall is at {hottest_c:.1f} °C and rising")


def _hottest_c(now: Moment) -> float | None:
    return max((celsius for celsius in now.seen.walls_c if celsius is not None), default=None)


class DryWall(HeatingInterlock):
    """At low flux a dry tube warms too slowly for the other limits, but its h gives it away."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._trend, self._off_w = Trend(_DRY_TREND_S), setup.rig.power.off_w

    def judge(self, now: Moment) -> Iterator[Trip]:
        seen = now.seen
        superheat, flux = seen.median_superheat_k, seen.flux_kw_m2
        if superheat is None or flux is None or seen.power_w is None or seen.wall_c is None:
            return
        warming = self._trend.add(seen.t, seen.wall_c) > _DRY_WARMING_K_S
        most_flux = max(0.0, flux) + self.setup.flux_zero_error_kw_m2
        h = 1e3 * most_flux / max(superheat, _DRY_SUPERHEAT_K)
        dry = warming and superheat > _DRY_SUPERHEAT_K and h < self.limits.min_h_w_m2k
        if self.lasting.lasted("dry", dry and seen.power_w > self._off_w, seen.t, _DRY_S):
            text = f"the wall keeps warming, with h at only {h:.0f} W/(m² K)"
            yield Trip(Code.DRY_OUT, f"{text}: the {self.setup.section.word} is not wetted")
