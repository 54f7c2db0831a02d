"""A predictor's values from before its first time: the known ones, and a backcast of the rest.

The response begins with effects of those values. Their conditional means leave a lagged effect
unbiased, where holding the first value would not.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.signal import lfilter

from rfq_core.arrays import Array, thin
from rfq_core.model.records import Record

_SUFFIX = " before the window"
_MOST_SUBJECTS = 200


def before(name: str) -> str:
    """The entry of `X` that holds the predictor's earlier values.

    >>> before("cases"), is_lead_in(before("cases"), ["cases"])
    ('cases before the window', True)
    """
    return name + _SUFFIX


def is_lead_in(entry: object, entries: Iterable[object]) -> bool:
    return any(isinstance(name, str) and entry == before(name) for name in entries)


@dataclass(frozen=True, eq=False)
class Backcast:
    """Row k − 1 of `coefficients` gives the value k steps before a time from what follows it.

    That is, from fading means with these `memories`, about the `mean` curve. The mean begins as
    many steps before the grid as there are rows.
    """

    mean: Array
    memories: Array
    coefficients: Array
    limits: Array

    @classmethod
    def learn(cls, values: Array, earlier: Array | None, past_only: bool) -> Self:
        n_times, rows = values.shape[1], thin(len(values), _MOST_SUBJECTS)
        steps = np.arange(1, n_times // 2 + 1)
        history = _joined(values[rows], None if earlier is None else earlier[rows], len(steps))
        changes = np.ma.masked_invalid(np.diff(history)).mean(axis=0).filled(0.0)
        mean = np.append(0.0, changes.cumsum())
        mean += values[rows, 0].mean() - mean[len(steps)]
        deviations = values[rows] - mean[len(steps) :]
        sizes = deviations.std(axis=1, keepdims=True)
        deviations /= np.maximum(sizes, np.quantile(sizes, 0.75) + 1e-300)
        memories = np.array([0.0] if past_only else [0.0, n_times / 30, n_times])
        # Early origins alone, since a curve may begin otherwise than it goes on, as a policy does.
        origins = np.unique(thin(n_times // 10 + 1, 8))
        ahead = _fading_means(deviations, memories)[:, steps[:, None] + origins]
        grams = np.einsum("skoi,skoj->kij", ahead, ahead)
        moments = np.einsum("skoi,so->ki", ahead, deviations[:, origins])
        ridge = 1e-3 * np.trace(grams, axis1=1, axis2=2) + 1e-300
        grams += ridge[:, None, None] * np.eye(len(memories))
        coefficients = np.linalg.solve(grams, moments[:, :, None])[:, :, 0]
        limits = [-np.inf, np.inf] if past_only else [np.nanmin(history), np.nanmax(history)]
        return cls(mean, memories, coefficients, np.array(limits))

    def complete(self, values: Array, earlier: Array | None) -> Array:
        """Subjects × the steps before the grid, oldest first."""
        size = len(self.coefficients)
        history = _joined(values, earlier, size)
        starts = np.isnan(history).argmin(axis=1)
        for start in np.unique(starts[starts > 0]):
            rows = starts == start
            known = history[rows, start:] - self.mean[start:]
            weights = _decays(self.memories)[:, None] ** np.arange(known.shape[1])
            ahead = known @ (weights / weights.sum(axis=1, keepdims=True)).T
            guess = self.mean[:start] + ahead @ self.coefficients[start - 1 :: -1].T
            history[rows, :start] = np.clip(guess, *self.limits)
        return history[:, :size].copy()

    def record(self) -> Record:
        return dict(vars(self))

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(record["mean"], record["memories"], record["coefficients"], record["limits"])


def _joined(values: Array, earlier: Array | None, size: int) -> Array:
    """`size` earlier steps and then the grid, with NaN only before a subject's first value."""
    history = np.hstack([np.full((len(values), size), np.nan), values])
    if earlier is not None and (count := min(earlier.shape[1], size)):
        history[:, size - count : size] = earlier[:, -count:]
        times = np.arange(size + 1)
        for row in np.flatnonzero(np.isnan(earlier[:, -count:]).any(axis=1)):
            known = times[~np.isnan(history[row, times])]
            history[row, times] = np.interp(times, known, history[row, known], left=np.nan)
    return history


def _decays(memories: Array) -> Array:
    return memories / (1.0 + memories)


def _fading_means(curves: Array, memories: Array) -> Array:
    """Subjects × times × memories: means from each time onwards."""

    def sums(values: Array, decay: float) -> Array:
        return lfilter([1.0], [1.0, -decay], values[..., ::-1])[..., ::-1]

    ones = np.ones(curves.shape[1])
    return np.stack([sums(curves, d) / sums(ones, d) for d in _decays(memories)], axis=2)
