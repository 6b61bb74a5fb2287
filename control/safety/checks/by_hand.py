"""What replaces the quick electrical interlocks where a person turns a variac or reads a meter."""

from collections.abc import Iterator

from control.campaign.setup import Setup
from control.durations import duration
from control.safety.checks.base import HeatingInterlock, Moment
from control.safety.checks.electrical import VOLTS_HIGH, VOLTS_LOW
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork

ABSENT_S = 600.0
NOT_FOLLOWING_S = 300.0


def switched_by_hand(setup: Setup, hands: HandWork) -> bool:
    return setup.kind.heats and (hands.flux or hands.aux_heater)


def not_switched(hands: HandWork) -> dict[str, str]:
    """The hand-turned variacs whose latest question is still open."""
    waiting = filter(hands.desk.waiting_on, hands.variacs)
    return dict.fromkeys(waiting, "the operator has not confirmed it")


class OperatorAbsent(HeatingInterlock):
    in_shutdown = False

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return switched_by_hand(setup, hands)

    def judge(self, now: Moment) -> Iterator[Trip]:
        may_be_on = now.outputs.heater_v or now.outputs.aux_heater_v or not_switched(self.hands)
        if may_be_on and self.hands.desk.unanswered_s() > ABSENT_S:
            text = f"no question has been answered for {duration(ABSENT_S)}, and a heater may be on"
            yield Trip(Code.OPERATOR_ABSENT, text)


class FollowingByHand(HeatingInterlock):
    in_shutdown = False

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return setup.kind.heats and hands.flux

    def judge(self, now: Moment) -> Iterator[Trip]:
        power_w, volts = now.seen.power_w, now.outputs.heater_v or 0.0
        # While the operator is at work nothing is known, so the count neither starts nor ends.
        if power_w is None or self.hands.desk.supply.adjusting:
            return
        ohm, off_w = self.heater.resistance_ohm, self.rig.power.off_w
        least_w, most_w = ((share * volts) ** 2 / ohm for share in (VOLTS_LOW, VOLTS_HIGH))
        follows = least_w - off_w <= power_w <= most_w + off_w
        if self.lasting.lasted("astray", not follows, now.seen.t, NOT_FOLLOWING_S):
            text = f"the heater still takes {power_w:.0f} W, though {volts:.0f} V was asked for"
            yield Trip(Code.POWER_NOT_FOLLOWING, text)
