"""The boiling crisis itself, which can come at any flux that an estimate allows."""

from collections.abc import Iterator

from control.campaign.setup import Setup
from control.safety.checks.base import Interlock, Moment
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork


class BoilingCrisis(Interlock):
    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return setup.kind.takes_points

    def judge(self, now: Moment) -> Iterator[Trip]:
        if (crisis := now.crisis) is None:
            return
        peak = f"{crisis.flux:.4g} kW/m²"
        if crisis.flux_fell:
            yield Trip(Code.BOILING_CRISIS, f"the flux fell from {peak} while the wall rose")
        else:  # under an imposed flux, a heater that runs dry looks the same
            yield Trip(
                Code.FAST_RISE,
                f"the wall ran away at {peak}: a crisis, or it is dry",
                Code.BOILING_CRISIS,
            )
