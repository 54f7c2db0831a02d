"""Tests that flip the sign of each unit's score, and adjust by the largest statistic."""

import numpy as np

from rfq_core.arrays import Array, Indices

N_FLIPS = 2000
# More units than this are joined at random, which keeps the test valid and costs little power.
MAX_UNITS = 200


class SignFlips:
    """The same random signs for every term, so that their statistics keep their dependence."""

    def __init__(self, units: Indices, rng: np.random.Generator) -> None:
        self._units = (rng.permutation(units.max() + 1) % MAX_UNITS)[units]
        self._signs = rng.choice([-1.0, 1.0], (N_FLIPS, self._units.max() + 1)).astype(np.float32)

    def statistics(self, scores: Array, leverage: Array) -> Array:
        """The size of the sum of subjects × directions `scores`, as it is and under each flip.

        Sizes are z-scores among the flips. A fit shrinks a residual's variance by its leverage,
        so the flipped scores get that back.
        """
        if not scores.any():
            return np.full(N_FLIPS + 1, -np.inf)
        scores = scores / np.abs(scores).max()
        by_unit = np.zeros((self._signs.shape[1], scores.shape[1]))
        np.add.at(by_unit, self._units, scores / np.sqrt(1.0 - leverage)[:, None])
        sums = np.vstack([scores.sum(axis=0, dtype=np.float32), self._signs @ np.float32(by_unit)])
        # Cube roots of sums of squares are close to normal (Wilson and Hilferty).
        sizes = np.cbrt(np.vecdot(sums, sums)).astype(float)
        return (sizes - sizes[1:].mean()) / max(sizes[1:].std(), 1e-3 * sizes[1:].mean(), 1e-100)


def adjusted_p_values(statistics: Array) -> Array:
    """Westfall and Young's step-down p-values, from terms × (as it is, then each flip)."""
    order = np.argsort(statistics[:, 0])
    ordered = statistics[order]
    shares = np.mean(np.maximum.accumulate(ordered, axis=0) >= ordered[:, :1] - 1e-4, axis=1)
    p_values = np.empty(len(order))
    p_values[order] = np.maximum.accumulate(shares[::-1])[::-1]
    return p_values
