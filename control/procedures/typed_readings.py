"""Has hand-read meters read afresh for each point, so that no point rests on an old reading."""

import math

from control.campaign.setup import Setup
from control.signals.readings import Readings
from daq.acquire.hand_work import HandWork

_NOTICE_S = 30.0
_FRESH_S = 300.0


class TypedReadings:
    """Asks shortly before the steady window fills, so that a prompt operator costs no time."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        rule = setup.campaign.steady_state
        self._questions = hands.questions
        self._average_s, self._window_s = rule.average_s, rule.window_s
        self._meters = hands.meters
        self.in_use = bool(self._meters)
        self.restart()

    def restart(self) -> None:
        self._busy_at_s: float | None = None
        self._steady_at_s = math.inf
        self.fresh = not self.in_use
        """Every sample of the mean holds readings that were typed for this point."""

    @property
    def awaited(self) -> bool:
        return self._busy_at_s is not None and not self.fresh

    def update(self, seen: Readings, steady_in_s: float) -> None:
        """`steady_in_s` is the least time until a point that is wanted can be steady."""
        questions = self._questions
        if self._busy_at_s is None:
            if steady_in_s <= min(self._average_s + _NOTICE_S, self._window_s / 2):
                questions.fresh_after, self._busy_at_s = questions.clock(), seen.t
                self._steady_at_s = seen.t + steady_in_s
            return
        if questions.supply.adjusting or any(map(questions.waiting_on, self._meters)):
            self._busy_at_s = seen.t
        quiet_s = seen.t - self._busy_at_s
        self.fresh = quiet_s > self._average_s
        upset = steady_in_s > 0 and seen.t + steady_in_s > self._steady_at_s + self._window_s / 2
        if upset or quiet_s > self._average_s + _FRESH_S:
            self.restart()
