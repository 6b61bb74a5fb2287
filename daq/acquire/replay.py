"""Plays a recorded log to the engine, in place of both the instruments and the clock."""

import math
import time
from collections.abc import Iterator, Sequence

from daq.acquire.recorded_log import RecordedLog
from daq.acquire.station import LinklessStation, Outputs
from drivers.roles import Bad, Reading

_CHUNK = 2000
_NO_NUMBER = Bad("the log has no number here")


class Replay(LinklessStation):
    """A `Clock` that ticks at each row's own time, and a `Station` that drives nothing."""

    speed = math.inf

    def __init__(
        self, log: RecordedLog, first_row: int = 0, start_utc_s: float | None = None
    ) -> None:
        """`start_utc_s` is for a log that has no dates; by default, now."""
        super().__init__({})
        self._left = len(log.seconds) - first_row
        self._rows = _rows(log, first_row)
        self._readings: Sequence[Reading] = ()
        self._start_utc_s = log.start_utc_s or start_utc_s or time.time()

    @property
    def over(self) -> bool:
        return self._left <= 0

    def tick(self) -> tuple[float, float] | None:
        if self.over:
            return None
        self._left -= 1
        elapsed_s, values = next(self._rows)
        self._readings = [value if value == value else _NO_NUMBER for value in values]
        return elapsed_s, self._start_utc_s + elapsed_s

    def read(self) -> tuple[Sequence[Reading], None]:
        return self._readings, None

    def apply(self, outputs: Outputs) -> None:
        """What has happened cannot be steered."""


def _rows(log: RecordedLog, first: int) -> Iterator[tuple[float, list[float]]]:
    for start in range(first, len(log.seconds), _CHUNK):
        rows = slice(start, start + _CHUNK)
        yield from zip(log.seconds[rows].tolist(), log.raw[rows].tolist(), strict=True)
