"""Linear least squares for points that come in curves, whose errors are not independent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from boiling.arrays import Floats, Indices
from boiling.student import t95

MAX_FOLDS = 100
# An exponent is fitted only if a change of one `doubt` would move the curves by more than this.
_REPEATABILITY = 0.04
_LEAST_REFITS = 3


@dataclass(frozen=True, eq=False)
class Regression:
    """`values` is zero, and `half_widths` NaN, for each column that is not `free`."""

    free: list[int]
    values: Floats
    half_widths: Floats
    """Of the 95 % intervals, from what the points and the curves show of their own errors."""
    scatter_half_widths: Floats
    """The same from the scatter within each curve alone, as if no errors were shared."""
    jackknife: Floats
    """Each value's standard error from refits without one curve each; NaN if too few can be."""
    jackknife_freedom: int
    influence: Floats
    """How each value (row) answers an error in each point's target (column)."""
    between_curves: bool
    """Whether the intervals allow for curves' differences: no column rests on one curve."""
    residuals: Floats
    left_out: Floats
    """Each point's residual from a fit without its curve; NaN if there is only one curve."""


def regress(design: Floats, target: Floats, curve: Indices, doubts: Sequence[float]) -> Regression:
    """Fits as many columns of `design` as the data determine.

    The first column is the constant, and the others have one of `doubts` each. A column stays at
    zero if it barely varies apart from those before it, or if its interval exceeds its doubt.
    """
    data = _Folds(design, target, curve, np.array([np.inf, *doubts]))
    free = data.distinct(
        data.gram.sum(axis=0), data.curves.sum(), range(design.shape[1]), _REPEATABILITY
    )
    while True:
        result = data.solve(free)
        vague = [j for j in free[1:] if not result.half_widths[j] <= data.doubts[j]]
        if not vague:
            return result
        free = [j for j in free if j != vague[-1]]


class _Folds:
    """The normal equations of each curve; past `MAX_FOLDS` curves, of each batch of curves."""

    def __init__(self, design: Floats, target: Floats, curve: Indices, doubts: Floats) -> None:
        self.doubts, self._target = doubts, target
        # Centred columns keep the equations well conditioned; `_uncentre` restores the constant.
        means = design.mean(axis=0)
        self._uncentre = np.eye(len(means))
        self._uncentre[0, 1:] = -means[1:] / means[0]
        self._design = design @ self._uncentre
        names, number = np.unique(curve, return_inverse=True)
        self.curves = np.bincount(np.arange(len(names)) % MAX_FOLDS)
        self._rows = [np.flatnonzero(number % MAX_FOLDS == i) for i in range(len(self.curves))]
        self.gram = np.array([self._design[rows].T @ self._design[rows] for rows in self._rows])
        self._moment = np.array([self._design[rows].T @ target[rows] for rows in self._rows])

    def distinct(
        self, gram: Floats, curves: int, columns: Sequence[int], least: float
    ) -> list[int]:
        """The columns whose own part, times their doubt, moves the curves by over `least`."""
        kept = [0]
        for j in columns[1:]:
            shared = gram[j, kept] @ np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept, j])
            mean_square = max(gram[j, j] - shared, 0) * self._design[0, 0] ** 2 / gram[0, 0]
            if np.sqrt(mean_square * min(curves, MAX_FOLDS)) * self.doubts[j] > least:
                kept.append(j)
        return kept

    def solve(self, free: list[int]) -> Regression:
        gram, moment = self.gram.sum(axis=0), self._moment.sum(axis=0)
        values = _solution(gram, moment, free)
        residuals = self._target - self._design @ values
        left_out, refits = np.full(len(residuals), np.nan), []
        for i, rows in enumerate(self._rows if len(self._rows) > 1 else []):
            rest, curves = gram - self.gram[i], self.curves.sum() - self.curves[i]
            still_free = self.distinct(rest, curves, free, _REPEATABILITY / 10)
            refit = _solution(rest, moment - self._moment[i], still_free)
            left_out[rows] = self._target[rows] - self._design[rows] @ refit
            if still_free == free:
                refits.append(self._uncentre @ refit)
        half_widths = np.full(len(values), np.nan)
        back = self._uncentre[np.ix_(free, free)]
        inverse = np.linalg.inv(gram[np.ix_(free, free)])
        influence = np.zeros((len(values), len(residuals)))
        influence[free] = back @ inverse @ self._design[:, free].T
        between_curves = len(refits) == len(self._rows) >= _LEAST_REFITS
        spread, by_curves = np.diag(back @ inverse @ back.T), self._set_by_whole_curves(free)
        from_scatter, jackknife = half_widths.copy(), half_widths.copy()
        within = np.concatenate([residuals[rows] - residuals[rows].mean() for rows in self._rows])
        if (freedom := len(residuals) - len(free)) > 0:
            from_scatter[free] = t95(freedom) * np.sqrt(spread * (residuals @ residuals) / freedom)
            half_widths = from_scatter.copy()
        if (freedom := freedom + by_curves - len(self._rows)) > 0 and by_curves <= len(self._rows):
            from_scatter[free] = t95(freedom) * np.sqrt(spread * (within @ within) / freedom)
        spare = max(len(refits) - by_curves, 1)
        if len(refits) >= min(_LEAST_REFITS, max(len(self._rows), 2)):
            jackknife[free] = np.sqrt((len(refits) - 1) * np.var(refits, axis=0)[free])
        if len(refits) >= _LEAST_REFITS:
            half_widths = np.fmax(half_widths, t95(max(spare, _LEAST_REFITS - 1)) * jackknife)
        return Regression(
            free,
            self._uncentre @ values,
            half_widths,
            from_scatter,
            jackknife,
            spare,
            influence,
            between_curves,
            residuals,
            left_out,
        )

    def _set_by_whole_curves(self, free: list[int]) -> int:
        """How many columns vary more between curves than along them, as pressure does."""
        between = (self.gram[:, 0, free] ** 2 / self.gram[:, 0, :1]).sum(axis=0)
        return int((between > np.diag(self.gram.sum(axis=0))[free] / 2).sum())


def _solution(gram: Floats, moment: Floats, free: list[int]) -> Floats:
    values = np.zeros(len(moment))
    values[free] = np.linalg.solve(gram[np.ix_(free, free)], moment[free])
    return values
