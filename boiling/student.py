"""Student's t, for 95 % intervals."""

from collections.abc import Sequence

import numpy as np


def t95(freedom: float) -> float:
    """The two-sided 95 % point."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.975))


def effective_freedom(variances: Sequence[float], freedoms: Sequence[int]) -> float:
    """Of a sum of variances, by Welch and Satterthwaite. If all are zero, the freedoms' sum."""
    weights = np.array(variances if any(variances) else freedoms, dtype=float)
    return float(1 / np.sum((weights / weights.sum()) ** 2 / freedoms))
