"""The conditions on which both heaters are cut. All are judged on every sample.

To add one, write an `Interlock` under `checks/`, list it in `CHECKS`, and give its trip a
`trips.Code` and a line in docs/reasons/safety.md.
"""

from control.campaign.setup import Setup
from control.safety.alarms import Alarms
from control.safety.checks.base import Hazard, Interlock, Moment
from control.safety.checks.block import CoreLimit, RodFlux
from control.safety.checks.by_hand import FollowingByHand, OperatorAbsent
from control.safety.checks.channels import ChannelLimits, Switches
from control.safety.checks.crisis import BoilingCrisis
from control.safety.checks.electrical import AuxFollowing, Circuit, Following, OverPower
from control.safety.checks.lost import ChannelLost, OutputFailed, ReadingLost
from control.safety.checks.pool import CoolantFlow, PoolRunningAway, PressureLimit, SaturationLimit
from control.safety.checks.pool_heater import PoolUncovered
from control.safety.checks.stray_heat import StrayHeat
from control.safety.checks.unmetered import UnmeteredBlock
from control.safety.checks.wall import DryWall, WallLimits
from control.safety.margin import Margin
from control.safety.trips import Trip
from daq.acquire.hand_work import HandWork
from daq.records import Event

CHECKS: tuple[type[Interlock], ...] = (
    Switches,
    WallLimits,
    BoilingCrisis,
    CoreLimit,
    PressureLimit,
    SaturationLimit,
    OutputFailed,
    ReadingLost,
    ChannelLost,
    ChannelLimits,
    Circuit,
    OverPower,
    Following,
    AuxFollowing,
    DryWall,
    RodFlux,
    UnmeteredBlock,
    PoolUncovered,
    CoolantFlow,
    PoolRunningAway,
    StrayHeat,
    OperatorAbsent,
    FollowingByHand,
)
"""Of several that are passed on one sample, the first names the trip."""


class Interlocks:
    """Those of `CHECKS` that apply to a run."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        self._checks = [check(setup, hands) for check in CHECKS if check.applies(setup, hands)]
        self._cuts = setup.kind.drives_outputs
        self._latest: Moment | None = None
        self.alarms = Alarms()

    def judge(self, now: Moment) -> tuple[Trip | None, list[Event]]:
        """The verdict where no trip is expected."""
        return self.verdict(now.seen.t, self.passed(now))

    def passed(self, now: Moment) -> list[Trip]:
        """Every limit that this sample passes."""
        self._latest = now
        return [trip for check in self._checks for trip in check.judge(now)]

    def verdict(self, t: float, passed: list[Trip]) -> tuple[Trip | None, list[Event]]:
        """The trip that those call for, if any, and the alarms that begin or clear."""
        if not self._cuts:
            return None, self.alarms.update(t, passed, "A log drives no output: act at the rig")
        trip = next((trip for trip in passed if trip.cuts), None)
        if trip:
            self.alarms.told(t, trip)
        return trip, self.alarms.update(t, passed)

    def judge_shutdown(self, now: Moment) -> tuple[Hazard | None, list[Event]]:
        """The heaters are cut already, so each limit that is passed is an alarm."""
        self._latest = now
        checks = [check for check in self._checks if check.in_shutdown]
        passed = [trip for check in checks for trip in check.judge(now)]
        hazards = [hazard for check in checks if (hazard := check.hazard(now))]
        gravest = max(hazards, key=lambda hazard: hazard.grave, default=None)
        return gravest, self.alarms.update(now.seen.t, passed)

    def margins(self) -> list[Margin]:
        """Each limit and how near it is, at the latest sample."""
        if (now := self._latest) is None:
            return []
        found = [margin for check in self._checks for margin in check.margins(now)]
        if self._cuts:
            return found
        return [margin.model_copy(update={"action": "alarm"}) for margin in found]
