"""Scores of predictions: the losses, R², and which of several models is the best.

Curves are subjects × times, with NaN where nothing was observed. Each subject counts once.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlogy

from rfq_core.arrays import Array, Indices

TRIMMED_SHARE = 0.2
# An undone logarithm can be 0 or less, where the deviance of any count would be infinite.
LEAST_EXPECTED = 0.01
_RESAMPLES, _RESAMPLES_AT_ONCE = 1000, 100
_NEGLIGIBLE = 0.01
_LARGEST_TIED_MEAN = 1.25  # times the lowest mean error


def squared_error(observed: Array, predicted: Array) -> Array:
    return (observed - predicted) ** 2


def poisson_deviance(observed: Array, predicted: Array) -> Array:
    expected = np.maximum(predicted, LEAST_EXPECTED)
    return 2 * (xlogy(observed, observed / expected) - observed + expected)


def observed_mean(values: Array, weights: ArrayLike = 1.0, axis: int = -1) -> Array:
    """The weighted mean of the values that are not NaN; NaN where there are none.

    >>> observed_mean(np.array([[1.0, np.nan, 4.0], [np.nan] * 3]), [2, 1, 1])
    array([ 2., nan])
    """
    known = ~np.isnan(values)
    total = (known * np.asarray(weights)).sum(axis)
    sums = (np.where(known, values, 0.0) * np.asarray(weights)).sum(axis)
    return sums / np.where(total > 0, total, np.nan)


def share_explained(losses: ArrayLike, baseline: ArrayLike, weights: ArrayLike = 1.0) -> float:
    """R² from each subject's mean loss: the share of the `baseline`'s loss that a model saves."""
    left, total = observed_mean(np.array([losses, baseline], float), weights)
    return float(1 - left / total) if total > 0 else 0.0


def r_squared(
    observed: Array, predicted: Array, weights: ArrayLike = 1.0, time_weights: ArrayLike = 1.0
) -> float:
    """R² about the mean curve of `observed`, with `weights` for the subjects.

    >>> r_squared(np.array([[0.0, np.nan], [4.0, 2.0]]), np.array([[1.0, 9.0], [4.0, 2.0]]))
    0.8333333333333334
    """
    mean_curve = observed_mean(observed, np.reshape(weights, (-1, 1)), axis=0)
    losses, baseline = (
        observed_mean(squared_error(observed, guess), time_weights)
        for guess in (predicted, mean_curve)
    )
    return share_explained(losses, baseline, weights)


def trimmed_mean(errors: ArrayLike) -> Array:
    """The mean along the last axis without the worst fifth, which outliers would otherwise rule.

    >>> float(trimmed_mean([1.0, 2.0, 3.0, 2.0, 900.0]))
    2.0
    """
    values = np.asarray(errors, float)
    kept = values.shape[-1] - int(TRIMMED_SHARE * values.shape[-1])
    return np.partition(values, kept - 1)[..., :kept].mean(axis=-1)


def best_models(errors: Array, groups: Indices | None = None) -> Indices:
    """The rows of `errors` (models × subjects) that tie for the best, by trimmed error.

    A model is out if the lowest trimmed error is more than 1% below its own in 97.5% of paired
    bootstrap samples of the subjects, or of their `groups`, which are numbered from 0. Of the
    rest, a model is out if its plain mean error is a quarter above the lowest among them.

    >>> best_models(np.array([[3.0, 4.0, 5.0], [1.0, 2.0, 3.0], [1.0, 2.0, 3.01]]))
    array([1, 2])
    """
    ranked = np.argsort(trimmed_mean(errors), kind="stable")
    groups = np.arange(errors.shape[1]) if groups is None else groups
    resampled = _bootstrapped_trimmed_means(errors[ranked], groups)
    beaten = resampled > (1 + _NEGLIGIBLE) * resampled[:1]
    tied = ranked[beaten.mean(axis=1) < 0.975]
    means = errors[tied].mean(axis=1)
    return tied[means <= _LARGEST_TIED_MEAN * means.min()]


def _bootstrapped_trimmed_means(errors: Array, groups: Indices) -> Array:
    """Models × resamples. A resample is a count of copies for each subject."""
    rng, n_groups = np.random.default_rng(0), groups.max() + 1
    orders, means = np.argsort(errors, axis=1), []
    for _ in range(_RESAMPLES // _RESAMPLES_AT_ONCE):
        draws = rng.integers(n_groups, size=(_RESAMPLES_AT_ONCE, n_groups))
        copies = np.array([np.bincount(draw, minlength=n_groups) for draw in draws])[:, groups]
        sizes = copies.sum(axis=1, keepdims=True)
        kept = sizes - (TRIMMED_SHARE * sizes).astype(int)
        running = (np.minimum(copies[:, order].cumsum(axis=1), kept) for order in orders)
        means.append(
            [
                np.diff(taken, prepend=0) @ row[order] / kept[:, 0]
                for taken, row, order in zip(running, errors, orders, strict=True)
            ]
        )
    return np.concatenate(means, axis=1)
