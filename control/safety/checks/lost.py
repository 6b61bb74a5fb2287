"""Instruments that boilrig cannot do without: readings that are lost, and outputs that fail."""

from collections.abc import Iterator

from control.campaign.setup import Setup
from control.safety.checks.base import Interlock, Moment
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork

_BATH_PATIENCE = 8  # times `reading_loss_s`: it holds its last set-point by itself


class OutputFailed(Interlock):
    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        rig = setup.rig
        # The heaters come last, so that an instrument with both jobs gets their patience.
        self._patience_s = {
            output.instrument: times * self.limits.reading_loss_s
            for output, times in ((rig.bath, _BATH_PATIENCE), (rig.heater, 1), (rig.aux_heater, 1))
            if output
        }

    def judge(self, now: Moment) -> Iterator[Trip]:
        if not (now.failures or self.lasting.since):
            return
        for name, patience_s in self._patience_s.items():
            if self.lasting.lasted(name, name in now.failures, now.seen.t, patience_s):
                yield Trip(Code.OUTPUT_FAILED, f"{name}: {now.failures[name]}", name)


class ReadingLost(Interlock):
    """A limit whose reading is lost guards nothing."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        rig = setup.rig
        needed = [("the pressure", "p_kpa", rig.named("pressure"))]
        if setup.kind.heats:
            needed = [
                ("the wall temperature", "wall_c", setup.section.sensors),
                ("the pool temperature", "pool_c", setup.pool.probes),
                *needed,
                ("the heater's power", "power_w", [] if hands.power else rig.power.factors),
                ("the auxiliary heater's current", "aux_amps", rig.power.aux),
            ]
        self._needed = [entry for entry in needed if entry[2]]

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return setup.kind.drives_outputs and super().applies(setup, hands)

    def judge(self, now: Moment) -> Iterator[Trip]:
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

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._channels: dict[str, list[str]] = {}
        for name, channel in setup.rig.channels.items():
            if not (hands.types_any([name]) or channel.bounds or channel.is_switch):
                self._channels.setdefault(channel.instrument, []).append(name)
        self._any_bad = False

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return not setup.kind.drives_outputs

    def judge(self, now: Moment) -> Iterator[Trip]:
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
