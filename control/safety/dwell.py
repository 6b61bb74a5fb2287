"""A least time on and off for a switched output, so that its contactor does not chatter."""

import math


class Dwell:
    """For one heater. A command of None is off.

    A heater that must stay on is held at 0 V if it `turns_down`, so that it gives no heat. One
    behind a plain relay keeps its last command.

    >>> dwell = Dwell(min_on_s=30, min_off_s=30)
    >>> [dwell.hold(t, volts) for t, volts in [(0, 90.0), (10, None), (30, None), (40, 90.0)]]
    [90.0, 0.0, None, None]
    """

    def __init__(self, min_on_s: float, min_off_s: float, *, turns_down: bool = True) -> None:
        self._min_on_s, self._min_off_s, self._turns_down = min_on_s, min_off_s, turns_down
        self._volts: float | None = None
        self._switched_at_s = -math.inf

    def rest_left_s(self, t: float) -> float:
        """For how long the heater has yet to stay off."""
        left_s = self._min_off_s - (t - self._switched_at_s)
        return max(0.0, left_s) if self._volts is None else 0.0

    def hold(self, t: float, wanted_v: float | None) -> float | None:
        """What to command in place of `wanted_v`."""
        if (wanted_v is None) == (self._volts is None):
            self._volts = wanted_v
            return wanted_v
        volts = None if self.rest_left_s(t) else wanted_v
        if volts is None and self._volts is not None and t - self._switched_at_s < self._min_on_s:
            volts = 0.0 if self._turns_down else self._volts
        if (volts is None) != (self._volts is None):
            self._switched_at_s = t
        self._volts = volts
        return volts

    def cut(self, t: float) -> None:
        """The heater is off from now, however briefly it was on. A cut never waits."""
        if self._volts is not None:
            self._volts, self._switched_at_s = None, t
