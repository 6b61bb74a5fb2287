"""The pool: its pressure, and the cooling that holds it."""

import math
from collections.abc import Iterator

from control.campaign.setup import Setup
from control.recent import Envelope, Trend
from control.safety.checks.base import Hazard, HeatingInterlock, Interlock, Moment, approaches
from control.safety.margin import Margin, margin
from control.safety.slope import Slope
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork

_LOOK_AHEAD_S = 10.0
_STILL_SHARE_S = 1e-4  # of the pressure limit
_MOST_DOUBT_K = 0.5
_POOL_SCALE_K = 40.0  # so that the pool is near its limit about when the pressure is
_COOLANT_S = 30.0
_LONGEST_PIPE_S = 300.0  # coolant may take this long to arrive, whatever the rig file says
_TOO_WARM_K = 4.0
_TOO_WARM_S = 120.0  # long enough for the trend to turn after the operator lowers the pressure
_WARMING_K_S = 0.001


class PressureLimit(Interlock):
    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._trend, self._max_kpa = Trend(_LOOK_AHEAD_S), setup.rig.max_pressure_kpa
        self._doubt_kpa = setup.pool.u_pressure_kpa(self._max_kpa)
        self._slope = Slope()

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return setup.rig.max_pressure_kpa < math.inf

    def judge(self, now: Moment) -> Iterator[Trip]:
        self._slope.add(now.seen.dt, p_kpa := now.seen.transducer_kpa)
        if p_kpa is None:
            return
        rise = max(0.0, self._trend.add(now.seen.t, p_kpa)) * _LOOK_AHEAD_S
        if p_kpa + rise + self._doubt_kpa > self._max_kpa:
            text = f"the pressure is {p_kpa:.0f} kPa{' and rising' if rise else ''}"
            yield Trip(Code.OVER_PRESSURE, f"{text}; the limit is {self._max_kpa:g} kPa")

    def margins(self, now: Moment) -> Iterator[Margin]:
        p_kpa = now.seen.transducer_kpa
        yield margin("max_pressure_kpa", "Pressure", "kPa", p_kpa, high=self._max_kpa)

    def hazard(self, now: Moment) -> Hazard | None:
        p_kpa, still = now.seen.transducer_kpa, _STILL_SHARE_S * self._max_kpa
        if p_kpa is None or not approaches(p_kpa, self._slope.rate, self._max_kpa, still):
            return None
        return Hazard(f"the pressure is {p_kpa:.0f} kPa and rising")


class SaturationLimit(Interlock):
    """The pressure limit again, from the pool's warmest probe, in case the transducer is wrong."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        rig, probes = setup.rig, setup.pool.probes
        self._places, self._slope = rig.places(probes), Slope()
        self._max_c = setup.t_sat_c(rig.max_pressure_kpa)
        self._doubt_k = min(_MOST_DOUBT_K, *(rig.u95(name, self._max_c) for name in probes))
        self._pool_c: float | None = None

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        in_the_pool = bool(setup.pool.probes) and setup.kind.takes_points
        return in_the_pool and setup.fluid.boils_at(setup.rig.max_pressure_kpa * 1e3)

    def judge(self, now: Moment) -> Iterator[Trip]:
        values = now.sample.values
        probes_c = [value for place in self._places if (value := values[place]) is not None]
        pool_c = self._pool_c = max(probes_c) if probes_c else None
        rise_k = max(0.0, self._slope.add(now.seen.dt, pool_c)) * _LOOK_AHEAD_S
        if pool_c is not None and pool_c + rise_k + self._doubt_k > self._max_c:
            boils = f"{self.setup.fluid.name} reaches {self.rig.max_pressure_kpa:g} kPa"
            text = f"the pool is at {pool_c:.1f} °C, and {boils} at {self._max_c:.1f} °C"
            yield Trip(Code.OVER_PRESSURE, text)

    def margins(self, now: Moment) -> Iterator[Margin]:
        rest_c = self._max_c - _POOL_SCALE_K
        yield margin("max_pool_c", "Pool", "°C", self._pool_c, high=self._max_c, rest=rest_c)

    def hazard(self, now: Moment) -> Hazard | None:
        if self._pool_c is None or not approaches(self._pool_c, self._slope.rate, self._max_c):
            return None
        return Hazard(f"the pool is at {self._pool_c:.1f} °C and warming")


class CoolantFlow(HeatingInterlock):
    """While the coolant flows, the condenser's inlet is as warm as the bath has lately been."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._span_s = max(_LONGEST_PIPE_S, 2 * setup.rig.control.coolant_delay_s)
        self._sent: Envelope | None = None
        self._gap_k: float | None = None

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        named = setup.rig.named
        return super().applies(setup, hands) and bool(named("bath") and named("condenser-in"))

    def judge(self, now: Moment) -> Iterator[Trip]:
        bath_c, inlet_c, self._gap_k = now.seen.bath_c, now.seen.coolant_in_c, None
        if bath_c is None or inlet_c is None:
            return
        sent = self._sent = self._sent or Envelope(self._span_s, bath_c)
        sent.add(now.seen.t, bath_c)
        gap_k = self._gap_k = max(0.0, inlet_c - sent.high, sent.low - inlet_c)
        apart = gap_k > self.limits.max_coolant_gap_k
        if self.lasting.lasted("flow", apart, now.seen.t, _COOLANT_S):
            text = f"the condenser's inlet is {gap_k:.1f} K from the bath, so no coolant flows"
            yield Trip(Code.LOSS_OF_COOLING, text)

    def margins(self, now: Moment) -> Iterator[Margin]:
        most_k = self.limits.max_coolant_gap_k
        yield margin("max_coolant_gap_k", "Coolant gap", "K", self._gap_k, high=most_k)


class PoolRunningAway(HeatingInterlock):
    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._trend = Trend(_TOO_WARM_S)

    def judge(self, now: Moment) -> Iterator[Trip]:
        seen = now.seen
        if seen.pool_c is None:
            return
        warming = self._trend.add(seen.t, seen.pool_c) > _WARMING_K_S
        heating = bool(now.outputs.heater_v or now.outputs.aux_heater_v)
        astray = heating and warming and now.too_warm_k > _TOO_WARM_K
        if self.lasting.lasted("pool", astray, seen.t, _TOO_WARM_S):
            text = f"the pool is {now.too_warm_k:.1f} K above its target and still warming"
            yield Trip(Code.LOSS_OF_COOLING, text)
