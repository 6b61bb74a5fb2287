"""The conditions on which both heaters are cut. All are judged on every sample.

To add one, write an `Interlock` in `limits`, `electrical` or `thermal`, list it in `_chosen`, and
give its trip a `trips.Code` with its condition in words.
"""

import math

from control.campaign.setup import Setup
from control.safety import electrical, limits, thermal
from control.safety.alarms import Alarms
from control.safety.check import Hazard, Interlock, RigState
from control.safety.margin import Margin
from control.safety.proof import Proof
from control.safety.trips import Trip
from daq.acquire.hand_work import HandWork
from daq.records import Event


def _chosen(setup: Setup, hands: HandWork) -> list[Interlock]:
    """Those that this run needs. Of several that one sample passes, the first names the trip."""
    rig, kind, pool = setup.rig, setup.kind, setup.pool
    heats, has_rod = kind.heats and rig.limits, not setup.section.flux_is_power
    in_the_pool = pool.probes and kind.takes_points
    needed: dict[type[Interlock], object] = {
        limits.Switches: limits.switches(setup),
        limits.WallLimits: rig.limits,
        thermal.BoilingCrisis: kind.takes_points,
        limits.CoreLimit: has_rod and rig.limits and (heats or rig.limits.max_core_c is not None),
        limits.PressureLimit: rig.max_pressure_kpa < math.inf,
        limits.SaturationLimit: in_the_pool and setup.fluid.boils_at(rig.max_pressure_kpa * 1e3),
        electrical.OutputFailed: rig.limits,
        limits.ReadingLost: kind.drives_outputs and rig.limits,
        limits.ChannelLost: not kind.drives_outputs,
        limits.ChannelLimits: any(channel.bounds for channel in rig.channels.values()),
        electrical.Circuit: heats,
        electrical.OverPower: heats and rig.power,
        electrical.Following: heats and not hands.flux,
        electrical.AuxFollowing: heats and rig.power.aux and not hands.aux_heater,
        thermal.DryWall: heats,
        thermal.RodFlux: heats and has_rod,
        thermal.UnmeteredBlock: heats and has_rod and not (rig.power or hands.flux),
        thermal.PoolUncovered: heats and not pool.holds_pressure,
        thermal.CoolantFlow: heats and rig.named("bath") and rig.named("condenser-in"),
        thermal.PoolRunningAway: heats,
        thermal.StrayHeat: heats,
        electrical.OperatorAbsent: electrical.switched_by_hand(setup, hands),
        electrical.FollowingByHand: kind.heats and hands.flux,
        Proof: heats and kind.regulates,
    }
    return [check(setup, hands) for check, applies in needed.items() if applies]


class Interlocks:
    def __init__(self, setup: Setup, hands: HandWork) -> None:
        self._checks = _chosen(setup, hands)
        self._proof = next((each for each in self._checks if isinstance(each, Proof)), None)
        self._cuts = setup.kind.drives_outputs
        self._latest: RigState | None = None
        self.alarms = Alarms()

    def judge(self, now: RigState) -> tuple[Trip | None, list[Event]]:
        """The verdict where no trip is expected."""
        return self.verdict(now.seen.t, self.passed(now))

    def passed(self, now: RigState) -> list[Trip]:
        """Every limit that this sample passes."""
        self._latest = now
        passed = [trip for check in self._checks for trip in check.judge(now)]
        return [self._proof.explained(now, trip) for trip in passed] if self._proof else passed

    def doubt(self) -> Trip | None:
        """A contradiction between readings, which is a trip if it lasts."""
        return self._proof.doubt if self._proof else None

    def verdict(self, t: float, passed: list[Trip]) -> tuple[Trip | None, list[Event]]:
        """The trip that those call for, if any, and the alarms that begin or clear."""
        if not self._cuts:
            return None, self.alarms.update(
                t, passed, "A log controls no output, so you must act at the rig"
            )
        trip = next((trip for trip in passed if trip.cuts), None) if passed else None
        if trip:
            self.alarms.told(t, trip)
        events = self.alarms.update(t, passed)
        if self._proof and self._proof.events:
            events = [self._proof.events.pop(), *events]
        return trip, events

    def judge_shutdown(self, now: RigState) -> tuple[Hazard | None, list[Event]]:
        """The heaters are cut already, so each limit that is passed is an alarm."""
        self._latest = now
        checks = [check for check in self._checks if check.in_shutdown]
        passed = [trip for check in checks for trip in check.judge(now)]
        hazards = [check.hazard for check in checks if check.hazard]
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
