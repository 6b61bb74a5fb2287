"""The heaters' circuits, and whether their power follows the command."""

import math
from collections.abc import Iterator

from control.campaign.setup import Setup
from control.recent import Envelope, Past
from control.safety.checks.base import HeatingInterlock, Moment
from control.safety.margin import Margin, margin
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork

VOLTS_HIGH, VOLTS_LOW = 1.15, 0.75  # of the command; a 15 % sag is ridden through

_NOT_FOLLOWING_S = 3.0
_CLOSING_PER_S = 0.04  # of the power
_ASTRAY_SHARE, _ASTRAY_S = 0.08, 400.0
_SHORT, _OPEN = 1.5, 0.3  # of the current that is due
_DRY = 1 / 1.5  # likewise; a resistance that was stated for a room's temperature stays inside it
_TELLING = 0.04  # of the full current: less may be the meter's own error
_ABOVE_RATING, _ABOVE_MATERIAL = 1.03, 1.1


class _Commanded(HeatingInterlock):
    """`commands` spans the voltages that the meters may still be showing."""

    in_shutdown = False

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self.commands = Envelope(self.heater.response_s + setup.rig.sample_interval_s)


class Circuit(_Commanded):
    """The current against V/R."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._telling_a = _TELLING * self.heater.limits.max_amps
        self._calibrates = bool(setup.section.sensing_w)

    def judge(self, now: Moment) -> Iterator[Trip]:
        seen, commands, telling_a = now.seen, self.commands, self._telling_a
        commands.add(seen.t, now.outputs.heater_v or 0.0)
        if seen.volts is None or seen.amps is None:
            return
        due_a = seen.volts / self.heater.resistance_ohm
        # While the command changes, one meter may still show what the other showed earlier.
        alike = commands.low / commands.high if commands.high else 1.0
        least_a = alike * due_a
        # Until a wire's resistance is calibrated, no limit on its temperature can act.
        blind = self._calibrates and seen.wall_c is None and least_a > telling_a
        for name, holds in (
            (Code.HEATER_SHORT, alike * seen.amps > _SHORT * due_a + telling_a),
            (Code.HEATER_OPEN, least_a > telling_a and seen.amps < _OPEN * least_a),
            (Code.DRY_OUT, blind and _OPEN * least_a <= seen.amps < _DRY * least_a),
        ):
            # Two samples, since the two meters do not catch a sudden change together.
            if self.lasting.lasted(name, holds, seen.t, 0.5 * self.rig.sample_interval_s):
                text = f"the heater draws {seen.amps:.2f} A at {seen.volts:.1f} V"
                yield Trip(name, f"{text}, where {due_a:.2f} A is due")


class OverPower(HeatingInterlock):
    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        material_w = setup.rig.max_flux_kw_m2(setup.material) * setup.watts_per_flux
        if not setup.section.flux_is_power:
            material_w = math.inf
        self._max_w = min(_ABOVE_RATING * self.heater.rated_w, _ABOVE_MATERIAL * material_w)

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return super().applies(setup, hands) and bool(setup.rig.power)

    def judge(self, now: Moment) -> Iterator[Trip]:
        if (power_w := now.seen.power_w) is not None and power_w > self._max_w:
            text = f"the heater takes {power_w:.0f} W; the limit is {self._max_w:.0f} W"
            yield Trip(Code.OVER_POWER, text)

    def margins(self, now: Moment) -> Iterator[Margin]:
        yield margin("max_power_w", "Power", "W", now.seen.power_w, high=self._max_w)


class Following(_Commanded):
    """The power against the command, quickly; and against its set-point, slowly."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._off_w, self._zero_w = setup.rig.power.off_w, setup.rig.power.zero_error_w
        self._past: Past[float] = Past(_NOT_FOLLOWING_S / 2)

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return super().applies(setup, hands) and not hands.flux

    def judge(self, now: Moment) -> Iterator[Trip]:
        t, power_w, command_v = now.seen.t, now.seen.power_w, now.outputs.heater_v
        self.commands.add(t, command_v or 0.0)
        if power_w is None:
            return
        slack_w, ohm = self._off_w, self.heater.resistance_ohm
        least_w = (VOLTS_LOW * self.commands.low) ** 2 / ohm - slack_w
        most_w = (VOLTS_HIGH * self.commands.high) ** 2 / ohm + slack_w
        # A meter that is slower than stated is still closing in; a jammed variac is not.
        seconds, earlier_w = self._past.add(t, power_w)
        closing = (power_w - earlier_w) * (1 if power_w < least_w else -1)
        late = command_v is not None and closing > _CLOSING_PER_S * seconds * abs(earlier_w)
        wrong = not (least_w <= power_w <= most_w or late)
        if self.lasting.lasted("command", wrong, t, _NOT_FOLLOWING_S):
            asked = "it is switched off" if command_v is None else f"{command_v:.0f} V is commanded"
            yield Trip(Code.POWER_NOT_FOLLOWING, f"the heater takes {power_w:.0f} W while {asked}")
        set_w = now.set_w or 0.0
        allowed_w = _ASTRAY_SHARE * set_w + self._zero_w + slack_w / 10
        astray = (
            bool(set_w) and not self.setup.scale.sets_volts and abs(power_w - set_w) > allowed_w
        )
        if self.lasting.lasted("set-point", astray, t, _ASTRAY_S):
            text = f"the heater has taken {power_w:.0f} W instead of {set_w:.0f} W"
            yield Trip(Code.POWER_NOT_FOLLOWING, f"{text} for {_ASTRAY_S:g} s")


class AuxFollowing(HeatingInterlock):
    """The auxiliary heater's current against its command. Too little does no harm."""

    in_shutdown = False

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        rig = setup.rig
        assert rig.aux_heater is not None
        self._ohm, self._off_a = rig.aux_heater.resistance_ohm, rig.power.aux_off_a
        self._commands = Envelope(rig.aux_heater.response_s + rig.sample_interval_s)

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return super().applies(setup, hands) and bool(setup.rig.power.aux) and not hands.aux_heater

    def judge(self, now: Moment) -> Iterator[Trip]:
        self._commands.add(now.seen.t, now.outputs.aux_heater_v or 0.0)
        if (amps := now.seen.aux_amps) is None:
            return
        due_a = self._commands.high / self._ohm
        too_much = abs(amps) > VOLTS_HIGH * due_a + self._off_a
        if self.lasting.lasted("aux", too_much, now.seen.t, _NOT_FOLLOWING_S):
            text = f"the auxiliary heater draws {abs(amps):.2f} A, where {due_a:.2f} A is due"
            yield Trip(Code.STRAY_HEAT, text, "current")
