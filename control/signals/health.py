"""Notices wall thermocouples that have failed, so that none gives an unflagged wrong point."""

import math
import statistics
from collections import deque
from collections.abc import Sequence

from boiling.constants import ROOM_C
from control import thresholds as th
from control.campaign.setup import Setup
from control.events import Dropped, Restored, Suspect
from control.signals.contact import MANY, ContactWatch, telling_k
from control.signals.history import Persistence
from control.signals.readings import Seen
from daq.acquire.hand_work import HandWork
from daq.records import Event
from daq.rig.model import Rig
from daq.sample import Sample

_MOST_READINGS = 100  # for a median; where contact is not judged, nothing else clears them


class _Wall:
    def __init__(self, name: str, place: int) -> None:
        self.name, self.place = name, place
        self.value: float | None = None
        self.changes = 0
        # Since its reading last changed:
        self.unchanged = 0
        self.peers_then_c: float | None = None
        self.peer_changes_then: list[int] = []
        self.power_then_w: float | None = None
        self.changes_at_first: list[int] = []
        self.values_then: Sequence[float | None] = ()
        self.overdue_s = 0.0
        """For how long the heater should have moved it."""
        self.stuck = self.fell_silent = False
        self.telling_k = 0.0
        """The superheat above which it can show that its fault is gone."""
        self.readings_c: deque[float] = deque(maxlen=_MOST_READINGS)
        """Its good readings since the last look at its contact."""


class WallGuard:
    """A failed thermocouple is dropped while at least half remain; after that it is a suspect."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        rig = self._rig = setup.rig
        names, in_place = list(rig.channels), setup.kind.takes_points
        # In a calibration bath, disagreeing is what is being measured; only an open one has failed.
        self._compared = in_place and setup.section.reads_alike
        self._in_a_rod = in_place and not setup.section.reads_alike
        watched = setup.section.sensors if in_place else setup.calibrated_channels
        self._walls = [_Wall(name, names.index(name)) for name in watched]
        self._patience_s = rig.limits.reading_loss_s if rig.limits else 15.0
        self._share = rig.wall.max_deviation_pct / 100
        self._floor_k = max((agreement_k(rig, wall.name) for wall in self._walls), default=0.0)
        self._typed = hands.types_any(watched)
        self._telling_w = th.STUCK_FLUX_KW_M2 * setup.watts_per_flux + 2 * rig.power.zero_error_w
        self._lasting = Persistence()
        self._contact, self._looked_s = ContactWatch(self._floor_k), -math.inf
        self.failed: dict[str, str] = {}
        self.dropped: dict[str, str] = {}

    def check(self, sample: Sample, seen: Seen) -> list[Event]:
        """What changed with this sample."""
        events: list[Event] = []
        values, t, median_c = sample.values, seen.t, seen.wall_c if self._compared else None
        superheat = abs(seen.median_superheat_k or 0.0)
        allowed_k = max(self._floor_k, self._share * superheat)
        astray_k = allowed_k / self._outvoted
        if self._compared and not self._typed and t - self._looked_s >= th.CONTACT_LOOK_S:
            self._look_at_contact(seen)
        slipping = self._contact.causes
        for wall in self._walls:
            value, cause = values[wall.place], None
            if value != wall.value:
                wall.value, wall.unchanged, wall.overdue_s, wall.stuck = value, 0, 0.0, False
                wall.changes += 1
            elif value is not None and self._compared:
                cause = self._stuck(wall, values, median_c) or self._deaf(wall, seen)
                wall.stuck = wall.stuck or cause is not None
            elif value is not None and self._in_a_rod and not self._typed:
                cause = self._stuck_in_a_rod(wall, values)
            if value is None:
                cause = (sample.faults or {}).get(wall.name, "bad reading")
            else:
                wall.readings_c.append(value)
                if median_c is not None and abs(value - median_c) > astray_k:
                    cause = cause or self._astray(wall, value, values, allowed_k)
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
                    events.append(self._restore(wall.name))
            elif self._lasting.lasted(wall.name, cause is not None, t, wait_s):
                wall.fell_silent = value is None
                wall.telling_k = telling_k(0.0 if wall.fell_silent else superheat, self._floor_k)
                events.append(self._fail(wall.name, str(cause), silent=wall.fell_silent))
        return events

    def suspects(self) -> list[str]:
        """Thermocouples that are still in use but may be wrong."""
        return [
            wall.name
            for wall in self._walls
            if wall.name not in self.dropped
            and (
                wall.name in {**self.failed, **self._contact.causes}
                or wall.overdue_s
                or self._frozen(wall)
            )
        ]

    @property
    def blind(self) -> bool:
        """Every one has failed, and none follows the wall at all."""
        return 0 < len(self.failed) == len(self._walls) and all(
            wall.stuck or wall.value is None for wall in self._walls
        )

    @property
    def _outvoted(self) -> int:
        """Of two thermocouples, each is only half their difference from the median."""
        return 2 if len(self._walls) - len(self.dropped) == 2 else 1

    def _look_at_contact(self, seen: Seen) -> None:
        # Medians, so that a spike cannot make a thermocouple look loose.
        means = {w.name: statistics.median_high(w.readings_c) for w in self._walls if w.readings_c}
        if seen.t_sat_c is not None:
            trusted = {name: mean for name, mean in means.items() if name not in self.failed}
            seconds = min(seen.t - self._looked_s, 4 * th.CONTACT_LOOK_S)
            self._contact.look(means, trusted, seen.t_sat_c + seen.drop_k, seconds)
        self._looked_s = seen.t
        for wall in self._walls:
            wall.readings_c.clear()

    def _peers(self, wall: _Wall, values: Sequence[float | None]) -> list[float]:
        return [
            value
            for peer in self._walls
            if peer is not wall
            and peer.name not in self.dropped
            and (value := values[peer.place]) is not None
        ]

    def _peers_c(
        self, wall: _Wall, values: Sequence[float | None], median_c: float | None
    ) -> float | None:
        if len(self._walls) - len(self.dropped) > MANY:
            return median_c
        peers = self._peers(wall, values)
        return statistics.median(peers) if peers else None

    def _stuck(
        self, wall: _Wall, values: Sequence[float | None], median_c: float | None
    ) -> str | None:
        wall.unchanged += 1
        if wall.unchanged == 1:
            wall.peers_then_c = wall.power_then_w = None
        if wall.unchanged == th.STUCK_SAMPLES:
            wall.peer_changes_then = [peer.changes for peer in self._walls]
        too_soon = wall.unchanged < (3 if wall.peers_then_c is None else th.STUCK_SAMPLES)
        if too_soon or (peers_c := self._peers_c(wall, values, median_c)) is None:
            return None
        if wall.peers_then_c is None:
            wall.peers_then_c = peers_c
        moved_k = abs(peers_c - wall.peers_then_c)
        if wall.unchanged >= th.STUCK_SAMPLES and moved_k > th.STUCK_MOVED_K:
            return f"stuck: it did not change while the others moved {moved_k:.2f} K"
        return None

    def _stuck_in_a_rod(self, wall: _Wall, values: Sequence[float | None]) -> str | None:
        """A fit through few thermocouples bends to take in a wrong one, so it cannot tell."""
        wall.unchanged += 1
        if wall.unchanged == 1:
            wall.values_then = values
            wall.changes_at_first = [peer.changes for peer in self._walls]
        if wall.unchanged == th.STUCK_SAMPLES:  # from here on, `_frozen` can make it a suspect
            wall.peer_changes_then = [peer.changes for peer in self._walls]
        if wall.unchanged < th.STUCK_SAMPLES:
            return None
        pairs = ((values[p.place], wall.values_then[p.place]) for p in self._walls if p is not wall)
        moves_k = [abs(now - then) for now, then in pairs if now is not None and then is not None]
        finely_read = all(
            peer.changes - then > th.STUCK_FINE_SHARE * wall.unchanged
            for peer, then in zip(self._walls, wall.changes_at_first, strict=True)
            if peer is not wall and peer.name not in self.dropped
        )
        telling_k = th.STUCK_MOVED_K if finely_read else th.STUCK_IN_A_ROD_K
        if (moved_k := min(moves_k, default=0.0)) > telling_k:
            return f"stuck: it did not change while the others moved {moved_k:.1f} K or more"
        return None

    def _deaf(self, wall: _Wall, seen: Seen) -> str | None:
        """Stuck, judged by the heater: for a lone thermocouple, or a board that froze whole."""
        now_w, then_w = seen.power_w, wall.power_then_w
        if now_w is None or self._typed:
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

    def _frozen(self, wall: _Wall) -> bool:
        """Unchanged for long, while every other one flickers with noise."""
        alone = len(self._walls) < 2 if self._in_a_rod else wall.peers_then_c is None
        if wall.unchanged < th.FROZEN_SAMPLES or alone:
            return False
        return all(
            peer.changes - then >= th.FROZEN_LIVELY_SHARE * (wall.unchanged - th.STUCK_SAMPLES)
            for peer, then in zip(self._walls, wall.peer_changes_then, strict=True)
            if peer is not wall and peer.name not in self.dropped
        )

    def _astray(
        self, wall: _Wall, value: float, values: Sequence[float | None], allowed_k: float
    ) -> str | None:
        peers = self._peers(wall, values)
        gap_k = value - statistics.median(peers) if peers else 0.0
        if gap_k < -allowed_k:
            then_c = wall.peers_then_c if wall.unchanged >= th.LEFT_BEHIND_SAMPLES else None
            left_behind = then_c is not None and value - gap_k - then_c > th.STUCK_MOVED_K
            kind = "stuck" if left_behind else "loose"
            return f"{kind}: it reads {-gap_k:.2f} K below the others"
        # Of two that disagree, the lower is the one that can have come loose.
        if gap_k > allowed_k and len(peers) > 1:
            return f"it reads {gap_k:.2f} K above the others"
        return None

    def _fail(self, name: str, cause: str, *, silent: bool) -> Event:
        self.failed[name] = cause
        label = self._rig.label(name)
        # Of two that disagree, either may be the wrong one.
        if (silent or self._outvoted == 1) and 2 * (len(self.dropped) + 1) <= len(self._walls):
            self.dropped[name] = cause
            text = f"Dropped {label} ({cause}). The rest carry on, and any point is flagged"
            return Dropped(channel=name, cause=cause).event(text, "warning")
        text = f"Cannot trust {label} ({cause}), and too few remain to drop it. Points are flagged"
        return Suspect(channel=name, cause=cause).event(text, "warning")

    def _restore(self, name: str) -> Event:
        del self.failed[name]
        self.dropped.pop(name, None)
        self._lasting = Persistence()
        text = f"{self._rig.label(name)} agrees with the others again, and is back in use"
        return Restored(channel=name).event(text)


def agreement_k(rig: Rig, name: str) -> float:
    """How far apart two sound thermocouples like this one can read: one high, and one low."""
    return 2 * rig.u95(name, ROOM_C) + th.AGREEMENT_MARGIN_K
