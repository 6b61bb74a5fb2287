"""Rations writes to a set-point that lives in EEPROM, which lasts about 100,000 of them."""

_SAVED_WRITES = 100
_SMALL_K = 0.1
_URGENT_FALL_K = 2.0


class WriteBudget:
    """In the long run, at most one write every `interval_s`, however the set-point moves.

    The smaller a change, the longer it waits: 0.1 K a whole interval, 1 K a tenth of one. Unused
    writes are saved up. A large step down, which is how a trip asks for cooling, never waits,
    and is paid back later.
    """

    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._saved = float(_SAVED_WRITES)
        self._written_at: float | None = None

    def allows(self, change_k: float, now_s: float) -> bool:
        """Whether to write now. A yes is counted as a write."""
        if change_k == 0:
            return False
        saved = self._saved
        if self._written_at is not None:
            intervals = (now_s - self._written_at) / self._interval_s
            saved = min(_SAVED_WRITES, saved + intervals)
            if change_k > -_URGENT_FALL_K and (saved < 1 or intervals * abs(change_k) < _SMALL_K):
                return False
        self._saved, self._written_at = saved - 1, now_s
        return True
