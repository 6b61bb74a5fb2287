"""Sees the thermocouple that is only slightly wrong, by its neighbours and by its own history.

A thermocouple that loses contact reads low by a share of the superheat. That is too small to tell
from one sample, so these judge medians of a few seconds.
"""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass

from control import thresholds as th

_MANY = 4
"""Among more, the median of all will do, which keeps the cost in step with their number."""


@dataclass
class _Place:
    """One thermocouple's usual distance from the others, at the superheat that went with it."""

    gap_k: float
    superheat_k: float
    variance: float = 0.0
    seconds: float = 0.0
    low_s: float = 0.0
    """For how long it has been too low to learn from."""
    slipped: float = 0.0
    """The share of the superheat that it was found to have lost, until it regains half."""

    def expected_k(self, superheat_k: float) -> float:
        return self.gap_k * superheat_k / self.superheat_k

    def learn(self, gap_k: float, superheat_k: float, seconds: float) -> None:
        self.seconds += seconds
        share = seconds / min(th.CONTACT_MEMORY_S, self.seconds + seconds)
        self.variance += share * ((gap_k - self.expected_k(superheat_k)) ** 2 - self.variance)
        self.gap_k += share * (gap_k - self.gap_k)
        self.superheat_k += share * (superheat_k - self.superheat_k)


class ContactWatch:
    """`agreement_k` is how far apart two sound thermocouples can read at one temperature."""

    def __init__(self, agreement_k: float) -> None:
        self._agreement_k = agreement_k
        self._places: dict[str, _Place] = {}
        self.causes: dict[str, str] = {}
        """Why each doubtful thermocouple is so, as of the last look that could tell."""

    def look(
        self,
        means_c: Mapping[str, float],
        trusted: Mapping[str, float],
        pool_c: float,
        seconds: float,
    ) -> None:
        """Judge each of `means_c` against the `trusted` ones among them."""
        many = len(trusted) > _MANY
        everyone_c = statistics.median(trusted.values()) if many else 0.0
        for name, value in means_c.items():
            peers = [everyone_c] if many else [c for peer, c in trusted.items() if peer != name]
            superheat_k = statistics.median(peers) - pool_c if peers else 0.0
            if superheat_k < th.TELLING_SUPERHEAT_K:
                if name in self._places and not self._places[name].slipped:
                    del self._places[name]
            elif cause := self._judge(name, value - pool_c - superheat_k, superheat_k, seconds):
                self.causes[name] = cause
                continue
            self.causes.pop(name, None)

    def _judge(self, name: str, gap_k: float, superheat_k: float, seconds: float) -> str | None:
        if gap_k < -self._agreement_k - th.CONTACT_BELOW_OTHERS_SHARE * superheat_k:
            return (
                f"loose: it reads {100 * (1 + gap_k / superheat_k):.0f} % of the others' superheat"
            )
        past = self._places.get(name)
        change = abs(superheat_k / past.superheat_k - 1) if past else math.inf
        new_state = change > th.CONTACT_NEW_STATE_SHARE and name not in self.causes
        if past is None or (new_state and not past.slipped):
            self._places[name] = _Place(gap_k, superheat_k)
            return None
        fallen_k = past.expected_k(superheat_k) - gap_k
        # An offset does not grow with the superheat, as the expected gap assumes.
        allowed_k = th.CONTACT_BELOW_PAST_SHARE * superheat_k + self._agreement_k * change
        if not past.slipped and (past.seconds < th.CONTACT_LEARNING_S or fallen_k < allowed_k):
            past.low_s = 0.0
            past.learn(gap_k, superheat_k, seconds)
            return None
        outlasted = 1 + past.low_s / th.CONTACT_FLUCTUATION_S
        usual_k = th.CONTACT_SIGMAS * math.sqrt(past.variance / outlasted)
        past.low_s += seconds
        if not past.slipped and fallen_k > allowed_k + usual_k:
            past.slipped = fallen_k / superheat_k
        elif fallen_k < past.slipped * superheat_k / 2 and superheat_k > telling_k(
            past.superheat_k, self._agreement_k
        ):
            past.slipped = past.low_s = 0.0
        return f"loose: it has fallen {fallen_k:.2f} K against the others" if past.slipped else None


def telling_k(failed_at_k: float, agreement_k: float) -> float:
    """The superheat that would show a fault again: nearly its own, or one that dwarfs an offset."""
    nearly_k = th.RESTORE_SUPERHEAT_SHARE * failed_at_k
    return max(th.TELLING_SUPERHEAT_K, min(nearly_k, th.RESTORE_AGREEMENT_TIMES * agreement_k))
