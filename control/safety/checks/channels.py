"""What the rig file asks of single channels: switches, and high and low limits."""

from collections.abc import Iterator

from control.campaign.setup import Setup
from control.safety.checks.base import Interlock, Moment
from control.safety.margin import Margin, margin
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork
from daq.rig.channels import SWITCH_ROLES, Channel
from daq.rig.model import Rig

_CLOSED_ABOVE = 0.5
_IDLE_IN_A_CALIBRATION = ("flow-switch", "level-switch")  # the boiler is then valved off


def _placed(rig: Rig, names: list[str]) -> list[tuple[str, int, Channel]]:
    places = rig.places(names)
    return [(name, place, rig.channels[name]) for name, place in zip(names, places, strict=True)]


def _switches(setup: Setup) -> list[str]:
    idle = () if setup.kind.takes_points else _IDLE_IN_A_CALIBRATION
    return setup.rig.named(*(role for role in SWITCH_ROLES if role not in idle))


class Switches(Interlock):
    """Closed is safe. A reading that is lost counts as open, as a broken wire would."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._switches = _placed(setup.rig, _switches(setup))

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return bool(_switches(setup))

    def judge(self, now: Moment) -> Iterator[Trip]:
        for name, place, channel in self._switches:
            value = now.sample.values[place]
            is_open = value is None or value < _CLOSED_ABOVE
            if self.lasting.lasted(name, is_open, now.seen.t, channel.delay_s):
                state = "is open" if value is not None else f"counts as open ({now.cause(name)})"
                text = f"{self.rig.label(name)} {state}"
                trip = Code.SWITCH_OPEN if channel.role == "switch" else Code(channel.role)
                yield Trip(trip, text, name, cuts=channel.when_open == "trip")

    def margins(self, now: Moment) -> Iterator[Margin]:
        for name, place, channel in self._switches:
            value = now.sample.values[place]
            closed = None if value is None else float(value >= _CLOSED_ABOVE)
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

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        names = [name for name, channel in setup.rig.channels.items() if channel.bounds]
        self._limited = [(*each, each[2].bounds) for each in _placed(setup.rig, names)]
        self._typed = {name for name in names if hands.types_any([name])}
        self._first: dict[str, float] = {}

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return any(channel.bounds for channel in setup.rig.channels.values())

    def judge(self, now: Moment) -> Iterator[Trip]:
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

    def margins(self, now: Moment) -> Iterator[Margin]:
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
