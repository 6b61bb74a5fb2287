"""The health of each thermocouple of the test section, so that none gives an unflagged wrong point.

Four rules can each give a cause. The reading is bad, by its instrument or by `screen`; it is stuck;
it is far from the others; or it has slipped, by `contact`. A cause that lasts fails the channel.
"""

import math
import statistics
from collections import deque

from boiling.constants import ROOM_C
from control import thresholds as th
from control.campaign.setup import Setup
from control.events import Dropped, Restored, Suspect
from control.signals.contact import ContactWatch, telling_k
from control.signals.history import Persistence
from control.signals.readings import Readings
from daq.acquire.hand_work import HandWork
from daq.records import Event
from daq.rig.model import Rig
from daq.sample import Sample

_MOST_WITNESSES = 8  # which keeps the cost in step with the number of thermocouples
_MOST_READINGS = 100  # for a median; where contact is not judged, nothing else clears them


class _Health:
    """One thermocouple. `value` is its latest reading, and `good_c` its latest good one."""

    def __init__(self, name: str, place: int) -> None:
        self.name, self.place = name, place
        self.value: float | None = None
        self.good_c, self.changes = math.nan, 0
        self.witnesses: list[_Health] = []
        """Others, whose movement it should share."""
        # Since its reading last changed:
        self.unchanged = 0
        self.then: list[tuple[_Health, float, int]] = []
        """Each witness, with its `good_c` and `changes` at that time."""
        self.power_then_w: float | None = None
        self.overdue_s = 0.0
        """For how long the heater should have moved it."""
        self.stuck = self.fell_silent = self.dropped = False
        self.telling_k = 0.0
        """The superheat above which it can show that its fault is gone."""
        self.readings_c: deque[float] = deque(maxlen=_MOST_READINGS)
        """Its good readings since the last look at its contact."""

    def others_moved_k(self) -> list[float]:
        moves_k = [p.value - c for p, c, _ in self.then if p.value is not None and not p.dropped]
        return [move_k for move_k in moves_k if not math.isnan(move_k)] or [0.0]

    def others_changed(self) -> float:
        """The share of those samples in which the quietest witness changed."""
        counts = [peer.changes - then for peer, _, then in self.then if not peer.dropped]
        return min(counts, default=0) / self.unchanged


class WallGuard:
    """A failed thermocouple is dropped while at least half remain; after that it is a suspect."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        rig = self._rig = setup.rig
        names, in_place = list(rig.channels), setup.kind.takes_points
        # In a calibration bath, disagreeing is what is being measured; only an open one has failed.
        self._compared = in_place and setup.section.reads_alike
        watched = setup.section.sensors if in_place else setup.calibrated_channels
        self._walls = [_Health(name, names.index(name)) for name in watched]
        witnesses = self._walls[:: math.ceil(len(self._walls) / _MOST_WITNESSES) or 1]
        for wall in self._walls:
            wall.witnesses = [peer for peer in witnesses if peer is not wall]
        self._patience_s = rig.limits.reading_loss_s if rig.limits else 15.0
        self._share = rig.wall.max_deviation_pct / 100
        self._floor_k = max((agreement_k(rig, wall.name) for wall in self._walls), default=0.0)
        self._typed = hands.types_any(watched)
        self._can_stick = self._compared or (in_place and not self._typed)
        self._telling_w = th.STUCK_FLUX_KW_M2 * setup.watts_per_flux + 2 * rig.power.zero_error_w
        self._lasting = Persistence()
        self._contact, self._looked_s = ContactWatch(self._floor_k), -math.inf
        self.failed: dict[str, str] = {}
        self.dropped: dict[str, str] = {}

    def check(self, sample: Sample, seen: Readings) -> list[Event]:
        """What changed with this sample."""
        events: list[Event] = []
        values, t, median_c = sample.values, seen.t, seen.wall_c if self._compared else None
        superheat = abs(seen.median_superheat_k or 0.0)
        allowed_k = max(self._floor_k, self._share * superheat)
        # Of two thermocouples, each is only half their difference from the median.
        astray_k = allowed_k / (2 if len(self._walls) - len(self.dropped) == 2 else 1)
        if self._compared and not self._typed and t - self._looked_s >= th.CONTACT_LOOK_S:
            self._look_at_contact(seen)
        slipping = self._contact.causes
        for wall in self._walls:
            if (value := values[wall.place]) != wall.value:
                wall.value, wall.unchanged, wall.overdue_s, wall.stuck = value, 0, 0.0, False
                wall.good_c = wall.good_c if value is None else value
                wall.changes += 1
            elif value is not None and self._can_stick:
                wall.unchanged += 1
        for wall in self._walls:
            value, cause = wall.value, self._stuck(wall, seen) if wall.unchanged else None
            wall.stuck = wall.stuck or (cause is not None and self._compared)
            if value is None:
                cause = (sample.faults or {}).get(wall.name, "bad reading")
            else:
                wall.readings_c.append(value)
                if median_c is not None and abs(value - median_c) > astray_k:
                    cause = cause or self._astray(wall, value, allowed_k)
                if slipping:
                    cause = cause or slipping.get(wall.name)
            if cause is None and not (self.failed or self._lasting.since):
                continue
            wait_s = self._patience_s if value is None else th.FAILING_S
            if wall.name in self.failed:
                # A loose one agrees with the rest whenever there is little superheat.
                well = cause is None and (wall.fell_silent or wall.unchanged <= th.STUCK_SAMPLES)
                telling = superheat > wall.telling_k or not self._compared
                if self._lasting.lasted(f"{wall.name} well", well and telling, t, th.RESTORE_S):
                    events.append(self._restore(wall))
            elif self._lasting.lasted(wall.name, cause is not None, t, wait_s):
                wall.fell_silent = value is None
                wall.telling_k = telling_k(0.0 if wall.fell_silent else superheat, self._floor_k)
                events.append(self._fail(wall, str(cause)))
        return events

    def suspects(self) -> list[str]:
        """Thermocouples that are still in use but may be wrong."""
        doubted = {*self.failed, *self._contact.causes}
        for wall in self._walls:
            long_still = wall.unchanged >= th.FROZEN_SAMPLES
            if wall.overdue_s or (long_still and wall.others_changed() >= th.FROZEN_LIVELY_SHARE):
                doubted.add(wall.name)
        return [wall.name for wall in self._walls if wall.name in doubted and not wall.dropped]

    @property
    def blind(self) -> bool:
        """Every one has failed, and none follows the wall at all."""
        return 0 < len(self.failed) == len(self._walls) and all(
            wall.stuck or wall.value is None for wall in self._walls
        )

    def _look_at_contact(self, seen: Readings) -> None:
        # Medians, so that a spike cannot make a thermocouple look loose.
        means = {w.name: statistics.median_high(w.readings_c) for w in self._walls if w.readings_c}
        if seen.t_sat_c is not None:
            trusted = {name: mean for name, mean in means.items() if name not in self.failed}
            seconds = min(seen.t - self._looked_s, 4 * th.CONTACT_LOOK_S)
            self._contact.look(means, trusted, seen.t_sat_c + seen.drop_k, seconds)
        self._looked_s = seen.t
        for wall in self._walls:
            wall.readings_c.clear()

    def _stuck(self, wall: _Health, seen: Readings) -> str | None:
        """It stands still while something moves that should move it: the others, or the heater."""
        if wall.unchanged == 1:
            wall.then = [(peer, peer.good_c, peer.changes) for peer in wall.witnesses]
            wall.power_then_w = None
        elif wall.unchanged >= th.STUCK_SAMPLES:
            moves_k, enough_k = wall.others_moved_k(), th.STUCK_MOVED_K
            # Round a tube all move alike. In a rod, only the least of their moves is sure.
            moved_k = abs(statistics.median(moves_k)) if self._compared else min(map(abs, moves_k))
            if not self._compared and wall.others_changed() <= th.STUCK_FINE_SHARE:
                enough_k = th.STUCK_IN_A_ROD_K
            if moved_k > enough_k:
                return f"stuck: it did not change while the others moved {moved_k:.2f} K"
        # Only the heater can tell of a lone thermocouple, or of a board that froze whole.
        now_w, then_w = seen.power_w, wall.power_then_w
        if now_w is None or self._typed or not self._compared:
            return None
        if then_w is None:
            wall.power_then_w = now_w
        elif (change_w := abs(now_w - then_w)) > self._telling_w:
            superheat = max(th.TELLING_SUPERHEAT_K, abs(seen.median_superheat_k or 0.0))
            expected_k = th.SUPERHEAT_EXPONENT * superheat * change_w / max(now_w, then_w, change_w)
            wall.overdue_s += seen.dt if expected_k > th.STUCK_MOVED_K else 0.0
            if wall.overdue_s >= th.STUCK_OVERDUE_S:
                return f"stuck: it did not change when {then_w:.0f} W became {now_w:.0f} W"
        return None

    def _astray(self, wall: _Health, value: float, allowed_k: float) -> str | None:
        others = (peer.value for peer in self._walls if peer is not wall and not peer.dropped)
        peers = [celsius for celsius in others if celsius is not None]
        gap_k = value - statistics.median(peers) if peers else 0.0
        if gap_k < -allowed_k:
            still = wall.unchanged >= th.LEFT_BEHIND_SAMPLES
            left_behind = still and statistics.median(wall.others_moved_k()) > th.STUCK_MOVED_K
            kind = "stuck" if left_behind else "loose"
            return f"{kind}: it reads {-gap_k:.2f} K below the others"
        # Of two that disagree, the lower is the one that can have come loose.
        if gap_k > allowed_k and len(peers) > 1:
            return f"it reads {gap_k:.2f} K above the others"
        return None

    def _fail(self, wall: _Health, cause: str) -> Event:
        name, label = wall.name, self._rig.label(wall.name)
        self.failed[name] = cause
        # Of two that disagree, either may be the wrong one.
        certain = wall.fell_silent or len(self._walls) - len(self.dropped) != 2
        if certain and 2 * (len(self.dropped) + 1) <= len(self._walls):
            self.dropped[name], wall.dropped = cause, True
            text = f"Dropped {label} ({cause}). The others are used, and points are flagged"
            return Dropped(channel=name, cause=cause).event(text, "warning")
        text = f"Suspect: {label} ({cause}). Too few remain to drop it. Points are flagged"
        return Suspect(channel=name, cause=cause).event(text, "warning")

    def _restore(self, wall: _Health) -> Event:
        name, wall.dropped = wall.name, False
        del self.failed[name]
        self.dropped.pop(name, None)
        self._lasting = Persistence()
        text = f"{self._rig.label(name)} agrees with the others again, and is used again"
        return Restored(channel=name).event(text)


def agreement_k(rig: Rig, name: str) -> float:
    """How far apart two sound thermocouples like this one can read: one high, and one low."""
    return 2 * rig.u95(name, ROOM_C) + th.AGREEMENT_MARGIN_K
