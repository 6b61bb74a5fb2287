"""The limits of the rig file, and the loss of a reading that one of them needs."""

from collections.abc import Iterator, Sequence

from control import thresholds as th
from control.campaign.setup import Setup
from control.safety.check import Hazard, Interlock, RigState
from control.safety.codes import Code
from control.safety.margin import Margin, margin
from control.safety.trips import Trip
from control.signals.filters import Trend
from control.signals.history import History
from daq.rig.channels import SWITCH_ROLES, Channel
from daq.rig.model import Rig

_IDLE_IN_A_CALIBRATION = ("flow-switch", "level-switch")  # the boiler is then valved off
_Walls = Sequence[float | None]


class Ceiling(Interlock):
    """An upper limit that looks ahead: by seconds for a trip, and by `SOON_S` for a hazard."""

    rising: str
    """The hazard's text, with a place for the value."""
    still = th.STILL_K_S

    def set_limit(
        self, limit: float, ahead_s: float, doubt: float = 0.0, rate_over_s: float | None = None
    ) -> None:
        """`doubt` is the reading's error. Without `rate_over_s`, a trip uses the smoothed rate."""
        self.limit, self.ahead_s, self._doubt = limit, ahead_s, doubt
        self._slow = Trend(th.SLOW_TREND_S, th.SMOOTHING_S)
        self._quick = Trend(rate_over_s) if rate_over_s else None
        self.value: float | None = None
        self.rise = 0.0
        """What the next `ahead_s` would add to `value`."""

    def reached(self, now: RigState, value: float | None) -> bool:
        """Takes this sample's reading, and sets `hazard` too."""
        self.value, self.hazard = value, None
        rate = self._slow.add(now.seen.t, value)
        if value is None:
            return False
        if rate > self.still and value + rate * th.SOON_S > self.limit:
            self.hazard = Hazard(self.rising.format(value))
        if self._quick:
            rate = self._quick.add(now.seen.t, value)
        self.rise = max(0.0, rate) * self.ahead_s
        return value + self.rise + self._doubt > self.limit


def _highest(values: _Walls) -> float | None:
    return max([value for value in values if value is not None], default=None)


class WallLimits(Ceiling):
    """Each thermocouple is judged by itself, so that a failed one hides no other."""

    rising = "the wall is at {:.1f} °C and rising"

    def prepare(self, setup: Setup) -> None:
        self._past: History[tuple[_Walls, _Walls, float]] = History(th.WALL_RISE_OVER_S)
        self._latest: _Walls = ()
        self._latest_s = 0.0
        self._rise_k_s = 0.0
        self.set_limit(self.limits.max_wall_c, th.WALL_AHEAD_S)

    def judge(self, now: RigState) -> Iterator[Trip]:
        seen, limits = now.seen, self.limits
        pair = seen.walls_c, self._latest or seen.walls_c, self._latest_s
        seconds, (then, before, before_s) = self._past.add(seen.t, pair)
        self._latest, self._latest_s = seen.walls_c, seen.t
        most_k_s, most_c = limits.max_wall_rise_k_s, self.limit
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
            if now_c + rate * self.ahead_s > most_c:
                text = f"the wall is at {now_c:.1f} °C{' and rising' if rate else ''}"
                yield Trip(Code.WALL_OVER_TEMPERATURE, f"{text}; the limit is {most_c:g} °C")
            # A reading that froze while hot must not pass for a dry tube when the pool cools.
            superheat = 0.0 if boiling_c is None or now_c == then_c else now_c - boiling_c
            if superheat > limits.max_superheat_k:
                text = f"the wall is {superheat:.1f} K above the pool"
                yield Trip(Code.DRY_OUT, f"{text}; the limit is {limits.max_superheat_k:g} K")
        self._rise_k_s = fastest
        if now.off_s:
            self.reached(now, _highest(seen.walls_c))

    def margins(self, now: RigState) -> Iterator[Margin]:
        seen, limits = now.seen, self.limits
        if not seen.walls_c:
            return
        hottest_c = _highest(seen.walls_c)
        rise = superheat = None
        if hottest_c is not None:
            rise = self._rise_k_s
            superheat = None if seen.t_sat_c is None else hottest_c - seen.drop_k - seen.t_sat_c
        rest_c = seen.pool_c or 0.0
        yield margin("max_wall_c", "Wall", "°C", hottest_c, high=limits.max_wall_c, rest=rest_c)
        yield margin("max_wall_rise_k_s", "Wall's rise", "K/s", rise, high=limits.max_wall_rise_k_s)
        yield margin("max_superheat_k", "Superheat", "K", superheat, high=limits.max_superheat_k)


class CoreLimit(Ceiling):
    rising = "the block's core is at {:.0f} °C and rising"

    def prepare(self, setup: Setup) -> None:
        self.set_limit(self.limits.core_c, th.CORE_AHEAD_S, rate_over_s=th.CORE_RISE_OVER_S)

    def judge(self, now: RigState) -> Iterator[Trip]:
        if self.reached(now, now.seen.core_c):
            text = f"the block's core is at {self.value:.0f} °C"
            if self.rise >= 0.5:
                text += f", and its stored heat would add {self.rise:.0f} K"
            yield Trip(Code.CORE_OVER_TEMPERATURE, f"{text}; the limit is {self.limit:g} °C")

    def margins(self, now: RigState) -> Iterator[Margin]:
        rest_c = now.seen.pool_c or 0.0
        yield margin("max_core_c", "Core", "°C", self.value, high=self.limit, rest=rest_c)


class PressureLimit(Ceiling):
    rising = "the pressure is {:.0f} kPa and rising"

    def prepare(self, setup: Setup) -> None:
        max_kpa, ahead_s = setup.rig.max_pressure_kpa, th.PRESSURE_AHEAD_S
        self.set_limit(max_kpa, ahead_s, setup.pool.u_pressure_kpa(max_kpa), rate_over_s=ahead_s)
        self.still = th.STILL_PRESSURE_SHARE_S * max_kpa

    def judge(self, now: RigState) -> Iterator[Trip]:
        if self.reached(now, now.seen.transducer_kpa):
            text = f"the pressure is {self.value:.0f} kPa{' and rising' if self.rise else ''}"
            yield Trip(Code.OVER_PRESSURE, f"{text}; the limit is {self.limit:g} kPa")

    def margins(self, now: RigState) -> Iterator[Margin]:
        yield margin("max_pressure_kpa", "Pressure", "kPa", self.value, high=self.limit)


class SaturationLimit(Ceiling):
    """The pressure limit again, from the pool's warmest probe, in case the transducer is wrong."""

    rising = "the pool is at {:.1f} °C and warming"

    def prepare(self, setup: Setup) -> None:
        rig, probes = setup.rig, setup.pool.probes
        self._places, max_c = rig.places(probes), setup.t_sat_c(rig.max_pressure_kpa)
        doubt_k = min(th.POOL_DOUBT_K, *(rig.u95(name, max_c) for name in probes))
        self.set_limit(max_c, th.PRESSURE_AHEAD_S, doubt_k)

    def judge(self, now: RigState) -> Iterator[Trip]:
        values = now.sample.values
        probes_c = [value for place in self._places if (value := values[place]) is not None]
        if self.reached(now, max(probes_c, default=None)):
            boils = f"{self.setup.fluid.name} reaches {self.rig.max_pressure_kpa:g} kPa"
            text = f"the pool is at {self.value:.1f} °C, and {boils} at {self.limit:.1f} °C"
            yield Trip(Code.OVER_PRESSURE, text)

    def margins(self, now: RigState) -> Iterator[Margin]:
        rest_c = self.limit - th.POOL_SCALE_K
        yield margin("max_pool_c", "Pool", "°C", self.value, high=self.limit, rest=rest_c)


def _placed(rig: Rig, names: list[str]) -> list[tuple[str, int, Channel]]:
    places = rig.places(names)
    return [(name, place, rig.channels[name]) for name, place in zip(names, places, strict=True)]


def switches(setup: Setup) -> list[str]:
    idle = () if setup.kind.takes_points else _IDLE_IN_A_CALIBRATION
    return setup.rig.named(*(role for role in SWITCH_ROLES if role not in idle))


class Switches(Interlock):
    """Closed is safe. A reading that is lost counts as open, as a broken wire would."""

    def prepare(self, setup: Setup) -> None:
        self._switches = _placed(setup.rig, switches(setup))

    def judge(self, now: RigState) -> Iterator[Trip]:
        for name, place, channel in self._switches:
            value = now.sample.values[place]
            is_open = value is None or value < th.SWITCH_CLOSED_SHARE
            if self.lasting.lasted(name, is_open, now.seen.t, channel.delay_s):
                state = "is open" if value is not None else f"counts as open ({now.cause(name)})"
                text = f"{self.rig.label(name)} {state}"
                trip = Code.SWITCH_OPEN if channel.role == "switch" else Code(channel.role)
                yield Trip(trip, text, name, cuts=channel.when_open == "trip")

    def margins(self, now: RigState) -> Iterator[Margin]:
        for name, place, channel in self._switches:
            value = now.sample.values[place]
            closed = None if value is None else float(value >= th.SWITCH_CLOSED_SHARE)
            yield Margin(
                name=name,
                label=self.rig.label(name),
                unit="",
                value=closed,
                used=None if closed is None else 1 - closed,
                state="lost" if closed is None else "ok" if closed else "passed",
                action=channel.when_open,
                switch=True,
            )


class ChannelLimits(Interlock):
    """A limit whose reading is lost for `reading_loss_s` acts as if it were passed."""

    def prepare(self, setup: Setup) -> None:
        names = [name for name, channel in setup.rig.channels.items() if channel.bounds]
        self._limited = [(*each, each[2].bounds) for each in _placed(setup.rig, names)]
        self._typed = {name for name in names if self.hands.types_any([name])}
        self._first: dict[str, float] = {}

    def judge(self, now: RigState) -> Iterator[Trip]:
        t, patience_s = now.seen.t, self.rig.reading_loss_s
        for name, place, channel, bounds in self._limited:
            value, label = now.sample.values[place], self.rig.label(name)
            lost = value is None and name not in self._typed
            if self.lasting.lasted(name, lost, t, patience_s):
                text = f"no good reading of {label} for {patience_s:g} s: {now.cause(name)}"
                yield Trip(Code.READING_LOST, text, name, cuts="trip" in bounds)
            if value is None:
                continue  # a delay that has begun runs on
            self._first.setdefault(name, value)
            for action, (low, high) in bounds.items():
                for trip, side, limit, passed in (
                    (Code.HIGH_LIMIT, "above", high, high is not None and value > high),
                    (Code.LOW_LIMIT, "below", low, low is not None and value < low),
                ):
                    subject = f"{name}, {action}_{side}"
                    if self.lasting.lasted(subject, passed, t, channel.delay_s):
                        text = f"{label} is {value:.4g}, {side} {limit:g} {channel.unit}".rstrip()
                        yield Trip(trip, text, subject, cuts=action == "trip")

    def margins(self, now: RigState) -> Iterator[Margin]:
        for name, place, channel, bounds in self._limited:
            value, label = now.sample.values[place], self.rig.label(name)
            for action, (low, high) in bounds.items():
                # Only a temperature or a low limit has no natural zero to count from.
                natural = low is None and channel.quantity != "temperature"
                rest = 0.0 if natural else self._first.get(name, 0.0)
                found = margin(
                    f"{name}.{action}", label, channel.unit, value, low=low, high=high, rest=rest
                )
                yield found.model_copy(update={"action": action})


class ReadingLost(Interlock):
    """A limit whose reading is lost guards nothing."""

    def prepare(self, setup: Setup) -> None:
        rig = setup.rig
        needed = [("the pressure", "p_kpa", rig.named("pressure"))]
        if setup.kind.heats:
            needed = [
                ("the wall temperature", "wall_c", setup.section.sensors),
                ("the pool temperature", "pool_c", setup.pool.probes),
                *needed,
                ("the heater's power", "power_w", [] if self.hands.power else rig.power.factors),
                ("the auxiliary heater's current", "aux_amps", rig.power.aux),
            ]
        self._needed = [entry for entry in needed if entry[2]]

    def judge(self, now: RigState) -> Iterator[Trip]:
        seen, patience_s = now.seen, self.limits.reading_loss_s
        for what, field, channels in self._needed:
            lost = getattr(seen, field) is None
            if (lost or self.lasting.since) and self.lasting.lasted(what, lost, seen.t, patience_s):
                bad = [name for name in channels if name in (now.sample.faults or ())]
                why = f": {now.cause(bad[0])}" if bad else ""
                text = f"no good reading of {what} for {patience_s:g} s{why}"
                yield Trip(Code.READING_LOST, text, what, channels=tuple(channels))


class ChannelLost(Interlock):
    """In a log every channel is wanted. An instrument that is lost whole gives one alarm."""

    def prepare(self, setup: Setup) -> None:
        self._channels: dict[str, list[str]] = {}
        for name, channel in setup.rig.channels.items():
            if not (self.hands.types_any([name]) or channel.bounds or channel.is_switch):
                self._channels.setdefault(channel.instrument, []).append(name)
        self._any_bad = False

    def judge(self, now: RigState) -> Iterator[Trip]:
        bad, patience_s = now.sample.faults or {}, self.rig.reading_loss_s
        if not (bad or self._any_bad):
            return
        self._any_bad = bool(bad)
        for instrument, names in self._channels.items():
            lost = [n for n in names if self.lasting.lasted(n, n in bad, now.seen.t, patience_s)]
            labels = {name: self.rig.label(name) for name in lost}
            if len(lost) == len(names) > 1:
                labels = {lost[0]: f"any channel of {instrument}"}
            for name, label in labels.items():
                text = f"no good reading of {label} for {patience_s:g} s: {bad[name]}"
                yield Trip(Code.READING_LOST, text, label)
