"""The regression for one horizon: an average of robust ridge fits, and the size of its errors."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from rfq_core.analysis.forecast.features import COMMON, DRIFT, LEVEL, OWN, PAIRS, SEASON
from rfq_core.arrays import Array, Indices
from rfq_core.robust.ridge import solve_ridge

# Rows at one origin share their errors, so the marginal likelihood would trust them too much.
# Instead, a block's prior is worth so many origins.
_PRIOR_ORIGINS = {OWN: 2.0, COMMON: 2.0, LEVEL: 3.0, DRIFT: 12.0, PAIRS: 12.0, SEASON: 6.0}
# Each model has the blocks of the one before it, and these.
_MODELS = ((OWN,), (COMMON,), (LEVEL, DRIFT, PAIRS), (SEASON,))
_ORIGINS_AN_OBSERVATION = 30  # when held-out errors weigh the models
_STRETCHES, _HUBER, _SPREAD_PENALTY = 6, 1.5, 0.2
_LARGEST_SIZE = 0.97  # as a quantile of those in training
_PRIOR_ERRORS, _PRIOR_DF = 30, 4  # the mean size of Student's t with 4 degrees of freedom is 1


@dataclass(frozen=True, eq=False)
class Rows:
    """Training rows in order of `origin`. `spread` has the columns of the errors' size.

    An error counts as no less than `least_size`, or a run of zeros would make its size 0.
    """

    origin: Indices
    design: Array
    spread: Array
    target: Array
    weight: Array
    least_size: Array


@dataclass(frozen=True, eq=False)
class Spread:
    """A gamma regression of the errors' absolute size, with a log link."""

    columns: Array
    centre: Array
    deviation: Array
    least: Array

    @classmethod
    def on(cls, columns: Array, least: Array) -> "Spread":
        centre, deviation = columns.mean(axis=0), columns.std(axis=0) + 1e-9
        scaled = np.column_stack([(columns - centre) / deviation, np.ones(len(columns))])
        return cls(scaled, centre, deviation, least)

    def fit(self, errors: Array) -> Array:
        columns, sizes = self.columns, np.maximum(np.abs(errors), self.least)
        gram, ratios = columns.T @ columns, np.full(columns.shape[1], 1e6)
        ratios[:-1] = 1 / (_SPREAD_PENALTY * len(sizes) + _PRIOR_ERRORS)
        logs = np.full(len(sizes), np.log(sizes.mean()))
        for _ in range(4):
            working = logs + np.minimum(sizes / np.exp(logs), 5) - 1
            coefficients = solve_ridge(gram, working @ columns, ratios).coefficients
            logs = columns @ coefficients
        return coefficients

    def at(self, columns: Array, coefficients: Array) -> Array:
        scaled = _within((columns - self.centre) / self.deviation, self.columns[:, :-1])
        return np.exp(scaled @ coefficients[:-1] + coefficients[-1])


@dataclass(frozen=True, eq=False)
class Regression:
    """`errors` were held out by stretches of time, and are in units of their expected size."""

    coefficients: Array
    bounds: Array
    errors: Array

    def predict(self, design: Array) -> Array:
        """Columns are held to the range that the fit has seen."""
        return np.clip(design, *self.bounds) @ self.coefficients


def regress(rows: Rows, blocks: list[str], new_spread: Array) -> tuple[Regression, Array]:
    """The fit, and the expected size of its error at each row of `new_spread`."""
    design, target = rows.design, rows.target
    n_origins = np.count_nonzero(np.diff(rows.origin)) + 1
    prior = np.array([_PRIOR_ORIGINS[block] for block in blocks]) / n_origins
    squares = np.vecdot(design.T, design.T) / len(target)
    ratios = (squares > 1e-18) / (prior * squares + 1e-300)
    spread = Spread.on(rows.spread, rows.least_size)

    def weights_for(errors: Array) -> tuple[Array, Array]:
        sizes = np.exp(spread.columns @ spread.fit(errors))
        weights = rows.weight / sizes / np.maximum(np.abs(errors) / (_HUBER * sizes), 1)
        return weights / weights.sum(), sizes

    weighted = design.T * weights_for(target)[0]
    first = solve_ridge(weighted @ design, weighted @ target, ratios).coefficients
    weights, sizes = weights_for(target - design @ first)
    chosen = np.cumsum([np.isin(blocks, added) for added in _MODELS], axis=0)
    coefficients, errors = _held_out(rows, weights, chosen * ratios)
    losses = np.abs(errors) @ (rows.weight / sizes) + 1e-300
    shares = (losses / losses.min()) ** (-n_origins / _ORIGINS_AN_OBSERVATION)
    shares /= shares.sum()
    errors = shares @ errors
    log_sizes = spread.fit(errors)
    bounds = np.array([design.min(axis=0), design.max(axis=0)])
    sizes = np.exp(spread.columns @ log_sizes)
    # Extremes of several columns at once would multiply into a size that was never seen.
    new_sizes = np.minimum(spread.at(new_spread, log_sizes), np.quantile(sizes, _LARGEST_SIZE))
    return Regression(shares @ coefficients, bounds, errors / sizes), new_sizes


def _held_out(rows: Rows, weights: Array, models: Array) -> tuple[Array, Array]:
    """Each model's coefficients, and its errors on each stretch of time when fitted to the rest."""
    design, target, origin = rows.design, rows.target, rows.origin
    cuts = np.searchsorted(origin, np.linspace(origin[0], origin[-1] + 1, _STRETCHES + 1))
    parts = [slice(*ends) for ends in pairwise(cuts)]
    weighted = design * weights[:, None]
    grams = np.array([weighted[part].T @ design[part] for part in parts])
    moments = np.array([target[part] @ weighted[part] for part in parts])

    def fitted(gram: Array, moment: Array) -> Array:
        return np.array([solve_ridge(gram, moment, ratios).coefficients for ratios in models])

    all_gram, all_moments = grams.sum(axis=0), moments.sum(axis=0)
    errors = [
        target[part] - fitted(all_gram - gram, all_moments - moment) @ design[part].T
        for part, gram, moment in zip(parts, grams, moments, strict=True)
    ]
    return fitted(all_gram, all_moments), np.hstack(errors)


def _within(values: Array, seen: Array) -> Array:
    return np.clip(values, seen.min(axis=0), seen.max(axis=0))


def symmetric_quantiles(errors: Array, levels: Array, size: Array | float = 1.0) -> Array:
    """Quantiles of each row of errors and their negatives, which may have NaN.

    Few errors say little about the tails, so they are blended with Student's t of mean `size`.
    """
    ordered = np.sort(np.abs(errors), axis=1)
    count = (~np.isnan(errors)).sum(axis=1, keepdims=True)
    places = (np.abs(2 * levels - 1) * np.maximum(count - 1, 0)).round().astype(int)
    seen = np.nan_to_num(np.take_along_axis(ordered, places, axis=1)) * np.sign(levels - 0.5)
    trust = count / (count + _PRIOR_ERRORS)
    return trust * seen + (1 - trust) * size * stdtrit(_PRIOR_DF, levels)
