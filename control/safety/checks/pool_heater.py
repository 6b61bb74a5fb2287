"""A pool heater that is on for hours can boil its pool away."""

from collections.abc import Iterator

from control.campaign.setup import Setup
from control.safety.checks.base import HeatingInterlock, Moment
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork

_ABOVE_BOILING_K, _UNCOVERED_S = 10.0, 10.0


class PoolUncovered(HeatingInterlock):
    """No liquid is far above its boiling point, so a probe that is must be out of it."""

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return super().applies(setup, hands) and not setup.pool.holds_pressure

    def judge(self, now: Moment) -> Iterator[Trip]:
        liquid_c, boils_c = now.seen.liquid_c, now.seen.t_sat_p_c
        above_k = 0.0 if liquid_c is None or boils_c is None else liquid_c - boils_c
        if self.lasting.lasted("uncovered", above_k > _ABOVE_BOILING_K, now.seen.t, _UNCOVERED_S):
            text = f"the liquid probe is {above_k:.0f} K above the boiling point"
            yield Trip(Code.POOL_UNCOVERED, f"{text}, so it is not in the liquid", "pool")
