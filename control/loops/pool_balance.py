"""The heat balance of a pool that a bath cools, kept up to date from its readings.

    C·dT/dt = P − UA·(T − T_coolant − bias)

`bias` is a slow mean of whatever the other terms leave unexplained, so a wrong C or UA makes the
loop slower but leaves no lasting error.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from boiling.clamping import clamp
from control.signals.readings import Readings
from daq.rig.model import Tuning

BLOCK_S = 10.0
"""The pool is slow, so it is followed by means over this long."""
WARMING_SHARE = 0.3
"""A condenser that is warmer than the pool condenses nothing, and passes only about this much."""

_LONGEST_DELAY_S = 300.0  # beyond the stated one
_MOVE_BLOCKS = 6  # a bath's movement is taken over this many, to stand out from the noise
_CLEAR_MISFIT_K2 = 0.02  # by how much another delay must fit better
_MOST_CHANGE = 4.0  # of UA, either way from the stated one
_TELLING_STEP_K = 0.5  # a step of P/UA this large counts as much as all that came before
_STILL_K, _STILL_BLOCKS = 0.1, 12  # a bath that moves less than this has arrived
_MOST_BATH_ERROR_K, _BATH_ERROR_S = 2.0, 300.0  # between its set-point and our thermometer


class Block(NamedTuple):
    """Means over `BLOCK_S`. `inlet_c` is NaN without a thermometer at the condenser's inlet.

    Stored heat is taken from `bulk_c`, the liquid, since the vapour moves far faster than it.
    """

    pool_c: float
    bulk_c: float
    bath_c: float
    inlet_c: float
    heat_w: float


def drive_k(gap_k: float) -> float:
    """The heat that the condenser takes, over UA, from how much warmer the pool is than it."""
    return gap_k if gap_k > 0 else WARMING_SHARE * gap_k


class Coolant:
    """What the bath sent a while ago. A thermometer at the condenser's inlet tells how long."""

    def __init__(self, delay_s: float) -> None:
        self._lag = round(delay_s / BLOCK_S)
        self._misfits = np.zeros(self._lag + round(_LONGEST_DELAY_S / BLOCK_S))
        self.baths_c: deque[float] = deque(maxlen=len(self._misfits) + _MOVE_BLOCKS)
        """The newest first."""
        self.measured = False
        """The inlet has shown `delay_s` clearly."""
        self._inlets_c: deque[float] = deque(maxlen=_MOVE_BLOCKS + 1)

    @property
    def delay_s(self) -> float:
        return self._lag * BLOCK_S

    @property
    def arriving_c(self) -> float:
        return self.baths_c[self._lag]

    def add(self, bath_c: float, inlet_c: float) -> None:
        for past, celsius in ((self.baths_c, bath_c), (self._inlets_c, inlet_c)):
            past.extendleft([celsius] * (1 if past else past.maxlen or 1))
        if not math.isnan(moved_k := inlet_c - self._inlets_c[-1]):
            baths_c = np.array(self.baths_c)
            self._misfits += (baths_c[:-_MOVE_BLOCKS] - baths_c[_MOVE_BLOCKS:] - moved_k) ** 2
            best = int(self._misfits.argmin())
            if self._misfits[best] < self._misfits[self._lag] - _CLEAR_MISFIT_K2:
                self._lag = best
            self.measured = float(np.ptp(self._misfits)) > 10 * _CLEAR_MISFIT_K2


class PoolBalance:
    """It starts from the rig file's `[control]`."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self.capacity_j_k = tuning.condenser_w_k * tuning.pool_time_s
        self.condenser_w_k, self.bias_k = tuning.condenser_w_k, 0.0
        self.coolant = Coolant(tuning.coolant_delay_s)
        self.latest: Block | None = None
        self.bath_error_k = 0.0
        """How far above its set-point the bath reads, once it has arrived."""
        self._sums, self._seconds, self._bath_c = [0.0] * len(Block._fields), 0.0, math.nan
        self._known = (0.0, 0.0)  # the last load that was held, and the gap that it needed

    @property
    def time_s(self) -> float:
        return self.capacity_j_k / self.condenser_w_k

    def gap_k(self, load_w: float) -> float:
        """How much colder than the pool the bath must be, to hold it under this load."""
        needed_k = load_w / self.condenser_w_k + self.bias_k
        return needed_k if needed_k > 0 else needed_k / WARMING_SHARE

    def taken_w(self, pool_c: float) -> float:
        """The power that would hold the pool at this temperature, with the present coolant."""
        return (drive_k(pool_c - self.coolant.arriving_c) - self.bias_k) * self.condenser_w_k

    def add(
        self, seen: Readings, pool_c: float, set_c: float | None, heat_w: float, follow_s: float
    ) -> bool:
        """Take a sample, and say whether a block has ended. `bias_k` follows within `follow_s`."""
        if seen.bath_c is not None:
            self._bath_c = seen.bath_c
        elif set_c is None or math.isnan(self._bath_c):
            self._bath_c = pool_c
        else:
            most_k = self._tuning.bath_rate_k_h / 3600 * seen.dt
            self._bath_c = clamp(set_c, self._bath_c - most_k, self._bath_c + most_k)
        timed = seen.bath_c is not None and seen.coolant_in_c is not None
        now = (
            pool_c,
            pool_c if seen.liquid_c is None else seen.liquid_c,
            self._bath_c,
            (seen.coolant_in_c or 0.0) if timed else math.nan,
            heat_w,
        )
        self._sums = [total + x * seen.dt for total, x in zip(self._sums, now, strict=True)]
        self._seconds += seen.dt
        if self._seconds < BLOCK_S - seen.dt / 2:
            return False
        block = Block(*(total / self._seconds for total in self._sums))
        # With samples slower than blocks, each stands for several.
        for _ in range(max(1, round(self._seconds / BLOCK_S))):
            self._take(block, set_c, follow_s)
        self._sums, self._seconds = [0.0] * len(now), 0.0
        return True

    def remember(self, load_w: float) -> None:
        """This load has been held until now. With the one before, it tells the present UA."""
        (known_w, known_k), resistance = self._known, 1 / self.condenser_w_k
        needed_k = load_w * resistance + self.bias_k
        step_w, telling_w = load_w - known_w, _TELLING_STEP_K * self.condenser_w_k
        surprise_k = needed_k - known_k - step_w * resistance
        resistance += surprise_k * step_w / (step_w**2 + telling_w**2)
        stated = 1 / self._tuning.condenser_w_k
        resistance = clamp(resistance, stated / _MOST_CHANGE, stated * _MOST_CHANGE)
        self.condenser_w_k, self.bias_k = 1 / resistance, needed_k - load_w * resistance
        self._known = load_w, needed_k

    def _take(self, block: Block, set_c: float | None, follow_s: float) -> None:
        before, self.latest = self.latest or block, block
        self.coolant.add(block.bath_c, block.inlet_c)
        stored_w = self.capacity_j_k * (block.bulk_c - before.bulk_c) / BLOCK_S
        missed_k = (self.taken_w(block.pool_c) + stored_w - block.heat_w) / self.condenser_w_k
        self.bias_k += missed_k * BLOCK_S / (BLOCK_S + follow_s)
        still = abs(block.bath_c - self.coolant.baths_c[_STILL_BLOCKS]) < _STILL_K
        if set_c is not None and still and abs(block.bath_c - set_c) < _MOST_BATH_ERROR_K:
            self.bath_error_k += (
                (block.bath_c - set_c - self.bath_error_k) * BLOCK_S / _BATH_ERROR_S
            )
