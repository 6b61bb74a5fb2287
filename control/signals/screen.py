"""Marks as bad the readings that cannot be true, before they are stored or used.

A sensor that fails to a plausible number would otherwise leave its interlock blind.
"""

import math
from collections.abc import Mapping, Sequence

from boiling.constants import ROOM_C, ZERO_C
from control import thresholds as th
from control.campaign.setup import Setup
from control.signals.history import Envelope
from daq.acquire.hand_work import HandWork
from daq.sample import Sample


class Screen:
    def __init__(self, setup: Setup, hands: HandWork) -> None:
        rig, pool = setup.rig, setup.pool
        self._jumps, self._fluid = JumpFilter(setup, hands), setup.fluid
        self._places = {name: place for place, name in enumerate(rig.channels)}
        # In a calibration the thermocouples are in the bath, and say nothing of the boiler.
        in_place = setup.kind.takes_points
        self._probes = rig.places(pool.probes) if in_place else []
        walls = setup.section.sensors if in_place and setup.section.reads_alike else []
        self._walls = list(zip(walls, rig.places(walls), strict=True))
        self._power, self._off_w = rig.power.reader(), rig.power.off_w
        self._transducer = pool.transducer
        self._dead_kpa, self._least_kpa = -math.inf, dict[int, float]()
        if self._transducer:
            bottom_kpa = rig.channels[self._transducer].span[0]
            self._doubt_kpa = pool.u_pressure_kpa(bottom_kpa)
            in_a_room_kpa = self._p_sat_kpa(th.COOL_ROOM_C)
            if not self._probes and bottom_kpa <= 0 and in_a_room_kpa > 3 * self._doubt_kpa:
                self._dead_kpa = self._doubt_kpa

    def screened(self, sample: Sample, command_v: float | None) -> Sample:
        """`command_v` was the test heater's while the sample was taken."""
        if causes := self._jumps.refused(sample, command_v):
            sample = self._without(sample, causes)
        values = sample.values
        probes_c = [value for place in self._probes if (value := values[place]) is not None]
        coldest_c = min(probes_c) if probes_c else None
        causes = self._pressure(values, coldest_c) | self._cold_walls(values, coldest_c)
        return self._without(sample, causes) if causes else sample

    def _pressure(self, values: Sequence[float | None], pool_c: float | None) -> dict[str, str]:
        """Air can raise the pressure over a liquid, but nothing holds it below saturation."""
        if (name := self._transducer) is None or (p_kpa := values[self._places[name]]) is None:
            return {}
        if p_kpa <= self._dead_kpa:
            return {name: f"{p_kpa:z.0f} kPa is the bottom of its range; is it unplugged?"}
        if pool_c is None:
            return {}
        if (tenths := math.floor(10 * pool_c)) not in self._least_kpa:
            self._least_kpa[tenths] = self._p_sat_kpa(tenths / 10 - th.BEYOND_DOUBT_K)
        if p_kpa + self._doubt_kpa >= self._least_kpa[tenths]:
            return {}
        why = f"the transducer may be unplugged, or the fluid not {self._fluid.name}"
        return {name: f"{p_kpa:z.0f} kPa is impossible with the pool at {pool_c:.1f} °C; {why}"}

    def _cold_walls(self, values: Sequence[float | None], pool_c: float | None) -> dict[str, str]:
        """A heated wall is not colder than its pool."""
        if pool_c is None:
            return {}
        least_c, cold = pool_c - th.BEYOND_DOUBT_K, {}
        for name, place in self._walls:
            if (wall_c := values[place]) is not None and wall_c < least_c:
                where = f"a heated wall in a pool at {pool_c:.1f} °C"
                cold[name] = f"{wall_c:.1f} °C is impossible for {where}; it may be reversed"
        return cold if cold and (self._power(values) or 0.0) > self._off_w else {}

    def _p_sat_kpa(self, celsius: float) -> float:
        fluid, kelvin = self._fluid, celsius + ZERO_C
        return 0.0 if kelvin <= fluid.t_min else fluid.p_sat(min(kelvin, 0.99 * fluid.t_crit)) / 1e3

    def _without(self, sample: Sample, causes: Mapping[str, str]) -> Sample:
        """The raw signal goes too, or reprocessing would bring it back."""
        values, raw = list(sample.values), list(sample.raw)
        for name in causes:
            values[self._places[name]] = raw[self._places[name]] = None
        return sample._replace(values=values, raw=raw, faults={**(sample.faults or {}), **causes})


class _Gauge:
    """One channel. `step` is how far it moved with the latest sample."""

    def __init__(self, setup: Setup, name: str) -> None:
        channel = setup.rig.channels[name]
        self.name, self.instrument, self.unit = name, channel.instrument, channel.unit
        (self.place,) = setup.rig.places([name])
        span = channel.span[1] - channel.span[0]
        if channel.quantity == "temperature":
            self.least = max(th.JUMP_LEAST_K, setup.rig.u95(name, ROOM_C))
            self.drift = th.JUMP_DRIFT_K_S
        else:
            self.least, self.drift = th.JUMP_LEAST_SHARE * span, th.JUMP_DRIFT_SHARE_S * span
        self.last = self.before = math.nan
        self.read_at_s = self.scatter = self.step = 0.0
        self.refused: tuple[float, float] | None = None
        """The value, and when its instrument read it."""


class JumpFilter:
    """Takes a lone jump for a bad reading: a flipped bit, a lost byte or a spike.

    A jump that nothing explains is refused once. The channel's next reading is believed whatever
    it says, so a true change is seen one reading later at most. Typed channels are not watched.
    """

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        rig, section = setup.rig, setup.section
        meters = [] if hands.flux else rig.power.channels
        names = [*section.thermometers, *setup.pool.probes, *rig.named("pressure"), *meters]
        self._gauges = [_Gauge(setup, name) for name in names if not hands.types_any([name])]
        self._walls = [gauge for gauge in self._gauges if gauge.name in section.thermometers]
        self._meters = [gauge for gauge in self._gauges if gauge.name in meters]
        self._interval_s, self._power = rig.sample_interval_s, rig.power.reader()
        self._j_k = section.heat_capacity_j_k(setup.material) if rig.power else None
        self._heat_w = Envelope(th.JUMP_STORED_HEAT_S)
        self._heater = rig.heater
        self._commands = Envelope(self._interval_s + (rig.heater.response_s if rig.heater else 0))

    def refused(self, sample: Sample, command_v: float | None) -> dict[str, str]:
        """The readings of this sample that cannot be believed, each with the cause."""
        t, values, ages = sample.elapsed_s, sample.values, sample.ages_s
        self._commands.add(t, command_v or 0.0)
        if self._j_k and (power_w := self._power(values)) is not None:
            self._heat_w.add(t, power_w)
        doubted, plain = [], []
        for gauge in self._gauges:
            if (value := values[gauge.place]) is None:
                gauge.step = math.nan
                continue
            step = gauge.step = abs(value - gauge.last)
            read_at_s = t - ages.get(gauge.instrument, 0.0) if ages else t
            if step > gauge.least:
                doubted.append((gauge, value, read_at_s))
            elif step:
                plain.append((gauge, value, read_at_s))
            else:  # most readings are the same as the last
                gauge.read_at_s, gauge.refused = read_at_s, None
        _believe(plain)
        causes = {}
        for gauge, value, read_at_s in doubted:
            if self._refuses(gauge, value, read_at_s):
                text = f"a single jump from {gauge.last:.5g} to {value:.5g} {gauge.unit}"
                causes[gauge.name] = text
            else:
                _believe([(gauge, value, read_at_s)])
        return causes

    def _refuses(self, gauge: _Gauge, value: float, read_at_s: float) -> bool:
        if gauge.refused:
            # A slow instrument's one reading stands in several samples.
            was, then_s = gauge.refused
            return value == was and read_at_s - then_s < self._interval_s / 2
        seconds = read_at_s - gauge.read_at_s
        allowed = gauge.least + gauge.drift * seconds + th.JUMP_SCATTER_TIMES * gauge.scatter
        if gauge in self._walls:
            allowed += self._wall_may_move_k(gauge, value, seconds)
        elif gauge in self._meters:
            allowed += self._meter_may_move(gauge, value)
        # The way back from a dip that was believed is no second jump.
        if gauge.step <= allowed or abs(value - gauge.before) <= gauge.least:
            return False
        gauge.refused = value, read_at_s
        gauge.scatter += th.JUMP_SCATTER_SHARE * gauge.least
        return True

    def _wall_may_move_k(self, gauge: _Gauge, value: float, seconds: float) -> float:
        """With all the power kept in the wall, dT/dt = P/C. And metal does not warm in a spot."""
        by_power_k = self._heat_w.high * seconds / self._j_k if self._j_k else math.inf
        if not (steps := [peer.step for peer in _peers(gauge, self._walls)]):
            return by_power_k
        with_peers_k = th.JUMP_PEER_TIMES * max(steps)
        # As boiling begins, the wall falls faster than the heater could raise it.
        return min(with_peers_k, by_power_k) if value > gauge.last else with_peers_k

    def _meter_may_move(self, gauge: _Gauge, value: float) -> float:
        """As far as the command has, or the other meters."""
        shares = [th.JUMP_MAINS_SHARE]
        for peer in _peers(gauge, self._meters):
            size = max(abs(peer.last), peer.step, peer.least)
            shares.append(th.JUMP_PEER_TIMES * peer.step / size)
        commanded = 0.0
        if self._heater:
            low, high, ohm = self._commands.low, self._commands.high, self._heater.resistance_ohm
            moves = {"V": high - low, "A": (high - low) / ohm, "W": (high**2 - low**2) / ohm}
            commanded = th.JUMP_COMMAND_TIMES * moves[gauge.unit]
        return commanded + max(shares) * max(abs(value), abs(gauge.last))


def _peers(gauge: _Gauge, among: Sequence[_Gauge]) -> list[_Gauge]:
    return [peer for peer in among if peer is not gauge and not math.isnan(peer.step)]


def _believe(readings: Sequence[tuple[_Gauge, float, float]]) -> None:
    for gauge, value, read_at_s in readings:
        if gauge.step > 0:
            gauge.scatter += th.JUMP_SCATTER_SHARE * (gauge.step - gauge.scatter)
        if gauge.step != 0:
            gauge.before, gauge.last = gauge.last, value
        gauge.read_at_s, gauge.refused = read_at_s, None
