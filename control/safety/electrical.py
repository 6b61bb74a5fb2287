"""The heaters' circuits, and whether each output follows its command."""

import math
from collections.abc import Iterator

from control import thresholds as th
from control.campaign.setup import Setup
from control.durations import duration
from control.safety.check import Interlock, RigState
from control.safety.codes import Code
from control.safety.margin import Margin, margin
from control.safety.trips import Trip
from control.signals.history import Envelope, History
from daq.acquire.hand_work import HandWork


def _commands(setup: Setup, response_s: float) -> Envelope:
    """Spans the voltages that the meters may still be showing."""
    return Envelope(response_s + setup.rig.sample_interval_s)


def _due_w(low_v: float, high_v: float, ohm: float, slack_w: float) -> tuple[float, float]:
    """The least and the most power that count as following such commands."""
    least_v, most_v = th.VOLTS_LOW_SHARE * low_v, th.VOLTS_HIGH_TIMES * high_v
    return least_v**2 / ohm - slack_w, most_v**2 / ohm + slack_w


class OutputFailed(Interlock):
    def prepare(self, setup: Setup) -> None:
        rig = setup.rig
        # The heaters come last, so that an instrument with both jobs gets their patience.
        outputs = (rig.bath, th.BATH_PATIENCE_TIMES), (rig.heater, 1), (rig.aux_heater, 1)
        self._patience_s = {
            output.instrument: times * self.limits.reading_loss_s
            for output, times in outputs
            if output
        }

    def judge(self, now: RigState) -> Iterator[Trip]:
        if not (now.failures or self.lasting.since):
            return
        for name, patience_s in self._patience_s.items():
            if self.lasting.lasted(name, name in now.failures, now.seen.t, patience_s):
                yield Trip(Code.OUTPUT_FAILED, f"{name}: {now.failures[name]}", name)


class Circuit(Interlock):
    """The current against V/R."""

    in_shutdown = False

    def prepare(self, setup: Setup) -> None:
        self._commands = _commands(setup, self.heater.response_s)
        self._telling_a = th.TELLING_CURRENT_SHARE * self.heater.limits.max_amps
        self._wait_s = 0.5 * setup.rig.sample_interval_s
        self._calibrates = bool(setup.section.sensing_w)

    def judge(self, now: RigState) -> Iterator[Trip]:
        seen, commands, lasting, telling_a = now.seen, self._commands, self.lasting, self._telling_a
        commands.add(seen.t, now.outputs.heater_v or 0.0)
        if seen.volts is None or seen.amps is None:
            return
        due_a = seen.volts / self.heater.resistance_ohm
        # While the command changes, one meter may still show what the other showed earlier.
        alike = commands.low / commands.high if commands.high else 1.0
        least_a = alike * due_a
        # Until a wire's resistance is calibrated, no limit on its temperature can act.
        blind = self._calibrates and seen.wall_c is None and least_a > telling_a
        open_a = th.OPEN_SHARE * least_a
        for name, holds in (
            (Code.HEATER_SHORT, alike * seen.amps > th.SHORT_TIMES * due_a + telling_a),
            (Code.HEATER_OPEN, least_a > telling_a and seen.amps < open_a),
            (Code.DRY_OUT, blind and open_a <= seen.amps < th.DRY_WIRE_SHARE * least_a),
        ):
            # Two samples, since the two meters do not catch a sudden change together.
            if (holds or lasting.since) and lasting.lasted(name, holds, seen.t, self._wait_s):
                text = f"the heater draws {seen.amps:.2f} A at {seen.volts:.1f} V"
                yield Trip(name, f"{text}, where {due_a:.2f} A is expected")


class OverPower(Interlock):
    def prepare(self, setup: Setup) -> None:
        material_w = setup.rig.max_flux_kw_m2(setup.material) * setup.watts_per_flux
        if not setup.section.flux_is_power:
            material_w = math.inf
        rating_w = th.ABOVE_RATING_TIMES * self.heater.rated_w
        self._max_w = min(rating_w, th.ABOVE_MATERIAL_TIMES * material_w)

    def judge(self, now: RigState) -> Iterator[Trip]:
        if (power_w := now.seen.power_w) is not None and power_w > self._max_w:
            text = f"the heater takes {power_w:.0f} W; the limit is {self._max_w:.0f} W"
            yield Trip(Code.OVER_POWER, text)

    def margins(self, now: RigState) -> Iterator[Margin]:
        yield margin("max_power_w", "Power", "W", now.seen.power_w, high=self._max_w)


class Following(Interlock):
    """The power against the command, quickly; and against its set-point, slowly."""

    in_shutdown = False

    def prepare(self, setup: Setup) -> None:
        self._commands = _commands(setup, self.heater.response_s)
        self._off_w, self._zero_w = setup.rig.power.off_w, setup.rig.power.zero_error_w
        self._past: History[float] = History(th.NOT_FOLLOWING_S / 2)

    def judge(self, now: RigState) -> Iterator[Trip]:
        t, power_w, command_v = now.seen.t, now.seen.power_w, now.outputs.heater_v
        self._commands.add(t, command_v or 0.0)
        if power_w is None:
            return
        ohm, slack_w = self.heater.resistance_ohm, self._off_w
        least_w, most_w = _due_w(self._commands.low, self._commands.high, ohm, slack_w)
        # A meter that is slower than stated is still closing in; a jammed variac is not.
        seconds, earlier_w = self._past.add(t, power_w)
        closing = (power_w - earlier_w) * (1 if power_w < least_w else -1)
        late = command_v is not None and closing > th.CLOSING_SHARE_S * seconds * abs(earlier_w)
        wrong = not (least_w <= power_w <= most_w or late)
        if self.lasting.lasted("command", wrong, t, th.NOT_FOLLOWING_S):
            asked = "it is switched off" if command_v is None else f"{command_v:.0f} V is commanded"
            yield Trip(Code.POWER_NOT_FOLLOWING, f"the heater takes {power_w:.0f} W while {asked}")
        set_w = now.set_w or 0.0
        allowed_w = th.OFF_SET_POINT_SHARE * set_w + self._zero_w + slack_w / 10
        holds_power = bool(set_w) and not self.setup.scale.sets_volts
        astray = holds_power and abs(power_w - set_w) > allowed_w
        if self.lasting.lasted("set-point", astray, t, th.OFF_SET_POINT_S):
            text = f"the heater has taken {power_w:.0f} W instead of {set_w:.0f} W"
            yield Trip(Code.POWER_NOT_FOLLOWING, f"{text} for {th.OFF_SET_POINT_S:g} s")


class AuxFollowing(Interlock):
    """The auxiliary heater's current against its command. Too little does no harm."""

    in_shutdown = False

    def prepare(self, setup: Setup) -> None:
        rig = setup.rig
        assert rig.aux_heater is not None
        self._ohm, self._off_a = rig.aux_heater.resistance_ohm, rig.power.aux_off_a
        self._commands = _commands(setup, rig.aux_heater.response_s)

    def judge(self, now: RigState) -> Iterator[Trip]:
        self._commands.add(now.seen.t, now.outputs.aux_heater_v or 0.0)
        if (amps := now.seen.aux_amps) is None:
            return
        due_a = self._commands.high / self._ohm
        too_much = abs(amps) > th.VOLTS_HIGH_TIMES * due_a + self._off_a
        if self.lasting.lasted("aux", too_much, now.seen.t, th.NOT_FOLLOWING_S):
            text = f"the auxiliary heater draws {abs(amps):.2f} A, where {due_a:.2f} A is expected"
            yield Trip(Code.STRAY_HEAT, text, "current")


class FollowingByHand(Interlock):
    """Replaces `Following` where a person turns the variac or reads the meters."""

    in_shutdown = False

    def judge(self, now: RigState) -> Iterator[Trip]:
        power_w, volts = now.seen.power_w, now.outputs.heater_v or 0.0
        # While the operator is at work nothing is known, so the count neither starts nor ends.
        if power_w is None or self.hands.questions.supply.adjusting:
            return
        least_w, most_w = _due_w(volts, volts, self.heater.resistance_ohm, self.rig.power.off_w)
        follows = least_w <= power_w <= most_w
        if self.lasting.lasted("astray", not follows, now.seen.t, th.NOT_FOLLOWING_BY_HAND_S):
            text = f"the heater still takes {power_w:.0f} W, though {volts:.0f} V was commanded"
            yield Trip(Code.POWER_NOT_FOLLOWING, text)


class OperatorAbsent(Interlock):
    in_shutdown = False

    def judge(self, now: RigState) -> Iterator[Trip]:
        may_be_on = now.outputs.heater_v or now.outputs.aux_heater_v or not_switched(self.hands)
        if may_be_on and self.hands.questions.unanswered_s() > th.OPERATOR_ABSENT_S:
            text = f"no question has been answered for {duration(th.OPERATOR_ABSENT_S)}"
            yield Trip(Code.OPERATOR_ABSENT, f"{text}, and a heater may be on")


def switched_by_hand(setup: Setup, hands: HandWork) -> bool:
    return setup.kind.heats and (hands.flux or hands.aux_heater)


def not_switched(hands: HandWork) -> dict[str, str]:
    """The hand-turned variacs whose latest question is still open."""
    waiting = filter(hands.questions.waiting_on, hands.variacs)
    return dict.fromkeys(waiting, "the operator has not confirmed it")
