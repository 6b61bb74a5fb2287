"""How much of a block's added power its rod shows. A wrong conductivity or depth scales that.

The rod's heat alone cannot show a wrong scale, since a sound block may lose three quarters of its
power. But that loss is also there with the heater off, when the pool supplies it through the rod.
So this fits, by least squares, with T the core's temperature:

    shown = share·power − G·(T − T_room)² − C·dT/dt

No real loss grows as fast as that square, so a sound block has a share of 1 or more.
"""

import numpy as np

from boiling.constants import ROOM_C

_LAG_S = 30.0  # twice over: it hides the delay of the cartridges, and the noise of dT/dt
_SETTLED_S = 120.0  # until then, the lags still show how they began
_INDEPENDENT_S = 60.0  # after those lags
_LEAST_UNHEATED_S = 120.0  # with less, the loss and the share cannot be told apart
_LEAST_SPARE_READINGS = 1.0  # independent ones, beyond the three that the fit uses up
_SIGMAS = 2.0


class RodShare:
    def __init__(self) -> None:
        self._first_s = self._last_s = self._unheated_s = 0.0
        self._lags: np.ndarray | None = None
        self._products = np.zeros((5, 5))
        """Summed, of: power, the loss's square, dT/dt, the heat shown, and 1."""

    def add(self, t: float, power_w: float, shown_w: float, core_c: float, *, off: bool) -> None:
        now = np.array([power_w, max(0.0, core_c - ROOM_C) ** 2 / 1e4, core_c, shown_w, 1.0])
        dt, self._last_s = t - self._last_s, t
        if self._lags is None:
            self._lags, self._first_s = np.array([now, now]), t
            return
        once, twice = self._lags
        once += (now - once) * dt / (dt + _LAG_S)
        rates = (once - twice) / (dt + _LAG_S)
        twice += rates * dt
        if t - self._first_s >= _SETTLED_S:
            row = np.array([*twice[:2], rates[2], *twice[3:]])
            self._products += np.outer(row, row) * dt / _INDEPENDENT_S
            self._unheated_s += dt * off

    def most(self, error_w: float) -> float | None:
        """The greatest share that fits, with `error_w` as the rod's error at zero. None so far."""
        sums = self._products
        spare = sums[4, 4] - 3
        if self._unheated_s < _LEAST_UNHEATED_S or spare < _LEAST_SPARE_READINGS:
            return None
        if np.linalg.matrix_rank(sums[:3, :3]) < 3:
            return None
        inverse = np.linalg.inv(sums[:3, :3])
        fit, per_watt = inverse @ sums[:3, 3], inverse @ sums[:3, 4]
        variance = max(0.0, sums[3, 3] - fit @ sums[:3, 3]) / spare * inverse[0, 0]
        return float(fit[0] + _SIGMAS * variance**0.5 + abs(per_watt[0]) * error_w)
