"""A block with no power meter. Only its own heat can show what its supply does.

It obeys  P = A·q + loss + C·dT/dt,  with T its core's temperature. C and the loss are unknown, but
neither is negative. So a core that is not cooling gets at least A·q.
"""

from collections.abc import Iterator

from control.campaign.setup import Setup
from control.recent import Envelope, Trend
from control.safety.checks.base import STILL_K_S, Hazard, HeatingInterlock, Moment
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork

_SMOOTHING_S = 5.0
_CARTRIDGE_S = 60.0  # the longest that a change of power takes to reach the core
_TREND_S, _LASTING_S = 30.0, 60.0
_TOO_MUCH = 1.5  # times the power that is commanded
_TOO_LITTLE, _SAME_COMMAND = 0.5, 0.97
_TELLING_SHARE = 0.02  # of the heater's rating
_ABOVE_POOL_K = 5.0
_SLOWEST_COOLING_S = 7200.0  # an unheated block's time constant; the mains move a core more slowly


class UnmeteredBlock(HeatingInterlock):
    """Sees a supply that is stuck on, and a heater that has stopped heating."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._commands_w = Envelope(_CARTRIDGE_S + self.heater.response_s)
        self._trend = Trend(_TREND_S)
        zero_error_w = setup.flux_zero_error_kw_m2 * setup.watts_per_flux
        self._doubt_w = _TELLING_SHARE * self.heater.rated_w + zero_error_w
        self._core_c: float | None = None
        self._passed_w = 0.0
        # The command, and the heat through the surface, when the core was last not cooling.
        self._held_w = 0.0, 0.0
        self._stuck_w: float | None = None
        """The heat through the surface when the supply was found stuck, until that has halved."""
        self._hazard: Hazard | None = None

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        unmetered = not (setup.section.flux_is_power or setup.rig.power)
        return super().applies(setup, hands) and unmetered and not hands.flux

    def judge(self, now: Moment) -> Iterator[Trip]:
        seen, commands = now.seen, self._commands_w
        commands.add(seen.t, (now.outputs.heater_v or 0.0) ** 2 / self.heater.resistance_ohm)
        self._hazard = None
        if seen.flux_kw_m2 is None or seen.core_c is None:
            return
        core_c, passed_w = self._smoothed(seen.dt, seen.core_c, seen.flux_kw_m2)
        rate = self._trend.add(seen.t, core_c)
        excess_k = 0.0 if seen.pool_c is None else core_c - seen.pool_c
        cooling = rate < -max(STILL_K_S, excess_k / _SLOWEST_COOLING_S)
        warming = rate > STILL_K_S and excess_k > _ABOVE_POOL_K

        spare_w = passed_w - _TOO_MUCH * commands.high
        too_much = (spare_w > self._doubt_w and not cooling) or (warming and not commands.high)
        if self.lasting.lasted("too much", too_much, seen.t, _LASTING_S):
            self._stuck_w = passed_w
        elif cooling and passed_w < _TOO_LITTLE * (self._stuck_w or 0.0) + self._doubt_w:
            self._stuck_w = None
        stuck = self._stuck_w is not None
        if now.off_s:
            text = f"the block's core stays at {core_c:.0f} °C with its heater off"
            if stuck or warming or (passed_w > self._doubt_w and not cooling):
                self._hazard = Hazard(text, grave=stuck)
            if stuck:
                yield Trip(Code.STRAY_HEAT, text, "block", cuts=False)
            return
        if stuck:
            text = f"the block gives {passed_w:.0f} W and does not cool"
            yield Trip(
                Code.POWER_NOT_FOLLOWING, f"{text}, while {commands.high:.0f} W is commanded"
            )

        if not cooling:
            self._held_w = commands.high, min(passed_w, commands.high)
        command_w, held_w = self._held_w
        faded = passed_w < _TOO_LITTLE * held_w - self._doubt_w
        too_little = cooling and faded and commands.low >= _SAME_COMMAND * command_w
        if self.lasting.lasted("too little", too_little, seen.t, _TREND_S):
            text = f"the block's heat has fallen from {held_w:.0f} W to {passed_w:.0f} W"
            yield Trip(Code.POWER_NOT_FOLLOWING, f"{text}, though its heater was not turned down")

    def hazard(self, now: Moment) -> Hazard | None:
        return self._hazard

    def _smoothed(self, dt: float, core_c: float, flux_kw_m2: float) -> tuple[float, float]:
        share = 1.0 if self._core_c is None else dt / (dt + _SMOOTHING_S)
        before_c = self._core_c or 0.0
        self._core_c = before_c + share * (core_c - before_c)
        self._passed_w += share * (flux_kw_m2 * self.setup.watts_per_flux - self._passed_w)
        return self._core_c, self._passed_w
