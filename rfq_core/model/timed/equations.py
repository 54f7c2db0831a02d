"""Generalised least squares over all subjects and times, for errors that are correlated in time.

The cosine transform along t nearly decorrelates a stationary error. Each band of its slow
frequencies is weighted by the inverse of the residuals' power there, and so is all the rest.
"""

from functools import lru_cache

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.refined import constants as c
from rfq_core.model.timed.design import Design
from rfq_core.robust.intercepts import Intercepts
from rfq_core.robust.ridge import Ridge

# Where the bands of frequencies begin. Each has enough values to measure its power.
_BANDS = np.array([0, 1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 90])
# Full whitening would rest the fit on reporting noise. So no band counts as quieter than these
# shares of the mean power, and of that at the slowest few frequencies.
_QUIETEST, _QUIETEST_OF_SLOW = 0.5, 0.2


class Equations:
    """Normal equations of a `design`, with a free intercept at each t.

    `weights` are times × subjects. Each subject also has its own first `own_cosines`: one is an
    intercept, and more make a slow trend. After `set_response`, `gram` and `moments` are weighted
    so that the noise has variance 1.

    A subject's rows are its level, its slow frequencies, and then its times. Those times hold
    the slow frequencies once more, so that much is taken off the frequencies' weights.
    """

    gram: Array
    moments: Array

    def __init__(self, design: Design, weights: Array, own_cosines: int) -> None:
        self._subjects = np.flatnonzero(weights.any(axis=0))
        weights, n_times = weights[:, self._subjects], len(weights)
        self._shares = weights.sum(axis=0) / weights.sum()
        self._intercepts, self._roots = Intercepts(weights), np.sqrt(weights)
        # The last band is all that lies beyond the slow ones.
        self._starts = np.union1d(_BANDS[max(n_times / 3, 2) > _BANDS], own_cosines)
        self._cosines = _cosines(n_times, self._starts[-1])
        self._widths = np.diff(self._starts, append=n_times)
        self._counts = self._widths * np.count_nonzero(weights) / n_times
        self._is_used = self._starts >= own_cosines

        self._rows, start = np.empty((design.size, self._starts[-1] + n_times, len(weights.T))), 0
        for columns in design.columns():
            self._fill(self._rows[start : start + len(columns)], columns)
            start += len(columns)
        self._grams = self._by_band([band @ band.T for band in self._bands(self._rows)])
        self._precisions = np.zeros(0)

    def set_response(self, response: Array) -> None:
        """Times × subjects, with any value in a gap."""
        self._target = np.empty((1, *self._rows.shape[1:]))
        self._fill(self._target, response[None])
        bands = list(zip(self._bands(self._rows), self._bands(self._target), strict=True))
        self._moments = self._by_band([band @ target[0] for band, target in bands])
        self._squares = self._by_band([target[0] @ target[0] for _, target in bands])
        if len(self._precisions):
            self.moments = self._precisions @ self._moments
        else:
            self._weigh(self._squares / self._counts)

    @property
    def total(self) -> float:
        """The response's weighted sum of squares."""
        return float(self._precisions @ self._squares)

    def measure_noise(self, ridge: Ridge) -> None:
        """Weight the bands by what this fit leaves in them."""
        fitted, used = ridge.coefficients, ridge.used
        left = self._squares - (2 * self._moments - self._grams @ fitted) @ fitted
        covariance = np.zeros_like(self.gram)
        covariance[np.ix_(used, used)] = ridge.root.T @ ridge.root
        spent = self._precisions * np.tensordot(self._grams, covariance)
        self._weigh(np.maximum(left, 0.0) / np.maximum(self._counts - spent, self._counts / 4))

    def score_contributions(self, coefficients: Array, units: Indices) -> Array:
        """Each unit's part in the gradient of the log likelihood, as units × columns."""
        residuals = self._target[0] - np.tensordot(coefficients, self._rows, axes=1)
        by_subject = np.einsum("crs,rs->sc", self._rows, residuals * self._row_weights[:, None])
        sums = np.zeros((units.max() + 1, len(coefficients)))
        np.add.at(sums, units[self._subjects], by_subject)
        return sums

    def by_subject(self, columns: Indices) -> Array:
        """Subjects × columns × rows, for `share_of`. The last column is the response."""
        turned = np.empty((len(self._subjects), len(columns) + 1, self._rows.shape[1]))
        for place, rows in enumerate([*(self._rows[column] for column in columns), *self._target]):
            turned[:, place] = rows.T
        return turned

    def share_of(self, subjects: Indices, by_subject: Array) -> Array:
        """What these subjects add to the Gram matrix of those columns."""
        subjects = np.searchsorted(self._subjects, subjects)
        shares = self._shares[subjects]
        # They also drew the mean of each time towards themselves.
        pull = shares / max(1.0 - shares.sum(), 0.1)
        if len(subjects) == 1:
            own = by_subject[subjects[0]]
            return (own * (self._row_weights * (1 + pull))) @ own.T
        own = by_subject[subjects]
        own = np.concatenate([own, np.tensordot(np.sqrt(pull), own, axes=1)[None]])
        return np.tensordot(own * self._row_weights, own, axes=([0, 2], [0, 2]))

    @property
    def _row_weights(self) -> Array:
        slow = self._precisions[:-1] - self._precisions[-1] * (self._starts[:-1] > 0)
        quick = np.full(len(self._roots), self._precisions[-1])
        return np.append(np.repeat(slow, self._widths[:-1]), quick)

    def _fill(self, rows: Array, values: Array) -> None:
        """From columns × times × subjects, net of the intercepts and weighted."""
        n_slow = len(self._cosines)
        if values.shape[2] > len(self._subjects):
            values = values.take(self._subjects, axis=2)
        of_times, of_subjects = self._intercepts.solve(values)
        times = rows[:, n_slow:]
        np.subtract(values, of_times[:, :, None], out=times)
        times -= of_subjects[:, None]
        times *= self._roots
        np.matmul(self._cosines, times, out=rows[:, :n_slow])
        # Levels go in whole, since uneven weights would leak them into the quiet bands.
        levels = of_subjects - (of_subjects @ self._shares)[:, None]
        rows[:, 0] = levels * np.linalg.norm(self._roots, axis=0)

    def _bands(self, rows: Array) -> list[Array]:
        bands = np.split(rows, self._starts[1:], axis=1)
        return [band.reshape(len(band), band.shape[1] * band.shape[2]) for band in bands]

    @staticmethod
    def _by_band(sums: list[Array]) -> Array:
        return np.array([*sums[:-1], sums[-1] - sum(sums[1:-1])])

    def _weigh(self, power: Array) -> None:
        widths = self._widths * self._is_used
        is_slow = (self._starts > 0) & (self._starts < self._starts[self._is_used][0] + 5)
        mean, slow = (np.average(power, weights=w + 1e-12) for w in (widths, widths * is_slow))
        least = max(_QUIETEST * mean, _QUIETEST_OF_SLOW * slow)
        exact = c.NOISE_FLOOR * self._squares.sum() / self._counts.sum()
        self._precisions = self._is_used / np.maximum(power, max(least, exact, 1e-200))
        self.gram = np.tensordot(self._precisions, self._grams, axes=1)
        self.moments = self._precisions @ self._moments


@lru_cache(maxsize=8)
def _cosines(n_times: int, count: int) -> Array:
    """The first rows of the orthonormal transform."""
    angles = np.outer(np.arange(count), np.arange(n_times) + 0.5) * np.pi / n_times
    return np.cos(angles) * np.sqrt(2 / n_times)
