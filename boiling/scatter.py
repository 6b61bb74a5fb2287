"""How far the mean of readings that fluctuate may be from their long-run value."""

import math
import statistics
from collections.abc import Sequence

from boiling.student import quick_t95

LEAST_BATCHES = 4
_LEAST_FOR_A_TREND = 6


def batches(window: int, averaged: int) -> list[slice]:
    """Equal stretches of a window of samples, that end with it; none if it is too short.

    Each is as long as the `averaged` stretch, where the window has room for enough of those.
    A window is steady as soon as it fits the band, so it often begins with the end of a step. That
    is no fluctuation: the first stretch is left out if enough remain to show a trend.

    >>> [(part.start, part.stop) for part in batches(9, 2)]
    [(1, 3), (3, 5), (5, 7), (7, 9)]
    >>> [part.start for part in batches(14, 2)]
    [2, 4, 6, 8, 10, 12]
    """
    size = min(averaged, window // LEAST_BATCHES)
    parts = [slice(at, at + size) for at in range(window % size, window, size)] if size else []
    return parts[1:] if len(parts) > _LEAST_FOR_A_TREND else parts


def u95_of_mean(batch_means: Sequence[float], batches_averaged: float = 1.0) -> float:
    """U95 = t·s/√n, in the readings' unit. Means of batches allow for autocorrelation.

    batch_means: s is their standard deviation. With six or more it is taken about their trend,
        since a rig that is still creeping is not noise.
    batches_averaged: n, how many batches long the mean is.

    Range: at least `LEAST_BATCHES`, each much longer than the fluctuations.

    Here s = 1.155 and t = 3.18:

    >>> round(u95_of_mean([1.0, 3.0, 1.0, 3.0], 4), 2)
    1.84
    """
    count = len(batch_means)
    slope, level, freedom = 0.0, statistics.fmean(batch_means), count - 1
    if count >= _LEAST_FOR_A_TREND:
        slope, level = statistics.linear_regression(range(count), batch_means)
        freedom -= 1
    squares = sum((mean - level - slope * n) ** 2 for n, mean in enumerate(batch_means))
    return quick_t95(freedom) * math.sqrt(squares / freedom / batches_averaged)
