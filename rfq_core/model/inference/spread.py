"""Prediction intervals for any method, from its held-out residuals.

A residual's size is a function of the fitted level, times one of time, times a factor for large
effects, which are the least sure. The quantiles of what remains assume no distribution.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rfq_core.arrays import Array, Mask, thin
from rfq_core.model.counts import overdispersion, stabilised, unstabilised
from rfq_core.model.effects import Effects
from rfq_core.model.intervals import Intervals, calibrate, multiplier, normal_multiplier
from rfq_core.model.records import Record
from rfq_core.model.sample import Sample
from rfq_core.robust.depth import GROSS_Z
from rfq_core.robust.scale import distance_z_scores

_N_LEVELS = 20
# The kernel over levels has this standard deviation, as a share of all fitted values.
_LEVEL_BANDWIDTH = 0.1
# Neighbouring times are pooled until each size rests on about this many residuals.
_POOLED_RESIDUALS = 100
# A term of ordinary size adds this many coefficients' worth of variance.
_TERM_DF = 3.0
_N_FOLDS = 5
_MOST_VALUES = 200_000
_FEWEST_SUBJECTS = 100


@dataclass(frozen=True, eq=False)
class Spread(Intervals):
    """`by_level` is the size of a residual at each of `levels`, and `by_time` a factor on it.

    `leverages` are the variance that each term adds, for each unit of its squared effect. The
    `quantiles` are of standardised residuals below the prediction, and above it. They include
    `usual_gaps`, the variance at each t from the gaps in the training predictors. Counts have a
    `dispersion`, and are measured on the scale that steadies their variance. Their sizes have a row
    for each side: a holiday with no reports widens the interval downwards alone.
    """

    kind = "held-out-spread"

    levels: Array
    by_level: Array
    by_time: Array
    leverages: Array
    quantiles: Array
    usual_gaps: Array
    dispersion: float | None

    def bounds(
        self,
        effects: Effects,
        values: Mapping[str, Array],
        expected: Array,
        gaps: Array,
        level: float,
    ) -> tuple[Array, Array]:
        centre = stabilised(expected, self.dispersion)
        sizes = _size_at(centre, self.levels, self.by_level, self.by_time)
        sizes = np.broadcast_to(
            sizes * _inflation(effects, values, self.leverages), (2, *centre.shape)
        )
        gaps = np.maximum(gaps - self.usual_gaps, 0.0) * normal_multiplier(level) ** 2
        if self.dispersion is not None:
            # That variance is of the log rate.
            gaps = gaps * expected / (1.0 + self.dispersion * expected)
        sides = zip(self.quantiles, sizes, strict=True)
        below, above = (np.sqrt((multiplier(q, level) * size) ** 2 + gaps) for q, size in sides)
        if self.dispersion is None:
            return centre - below, centre + above
        lower, upper = (
            unstabilised(end, self.dispersion) for end in (centre - below, centre + above)
        )
        return np.minimum(np.round(lower), np.floor(expected)), np.maximum(
            np.round(upper), np.ceil(expected)
        )

    def record(self) -> Record:
        return {
            "levels": self.levels,
            "size_by_level": self.by_level,
            "size_by_time": self.by_time,
            "term_leverages": self.leverages,
            "quantiles": self.quantiles,
            "usual_gap_variance": self.usual_gaps,
            "dispersion": self.dispersion,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        sizes = record["levels"], record["size_by_level"], record["size_by_time"]
        rest = record["term_leverages"], record["quantiles"], record["usual_gap_variance"]
        return cls(*sizes, *rest, record["dispersion"] and float(record["dispersion"]))


def learn_spread(
    sample: Sample, effects: Effects, held_out: Array, usual_gaps: Array, counts: bool
) -> Spread:
    """From the `held_out` residuals of all subjects but gross outliers."""
    n_units = sample.units.max() + 1
    rows = thin(len(sample), max(_MOST_VALUES // len(sample.axis), _FEWEST_SUBJECTS))
    sample, held_out = sample.take(rows), held_out[rows]
    # Filled gaps carry no noise, so only real observations count.
    real = np.ones(held_out.shape, bool) if sample.observed is None else sample.observed
    expected = sample.response - held_out
    dispersion = overdispersion(sample.response[real], expected[real]) if counts else None
    centre = stabilised(expected, dispersion)
    residuals = stabilised(sample.response, dispersion) - centre

    regular = _regular(residuals, real)
    squares = [np.mean(part[regular] ** 2) for part in _term_effects(effects, sample.values)]
    leverages = _TERM_DF / n_units / (np.array(squares) + 1e-200)
    residuals /= _inflation(effects, sample.values, leverages)
    weights: Array = real * sample.given_weights[:, None]
    learners = weights * regular[:, None]
    sides = np.array([-residuals, residuals]) if counts else np.abs(residuals)[None]

    def sizes(rows: Mask | slice) -> tuple[Array, Array, Array]:
        each = [_sizes(np.maximum(side[rows], 0.0), centre[rows], learners[rows]) for side in sides]
        levels, by_level, by_time = map(np.array, zip(*each, strict=True))
        return levels[0], by_level, by_time

    standardised = np.empty_like(sides)
    # Sizes suit the subjects that they were learned from too well, so these are held out too.
    folds = sample.units % _N_FOLDS
    for fold in np.unique(folds):
        own = folds == fold
        others = ~own if learners[~own].any() else slice(None)
        standardised[:, own] = sides[:, own] / _size_at(centre[own], *sizes(others))
    # A subject is no outlier for being as noisy as others at its level.
    counted = real & (regular | _regular(standardised.max(axis=0), real))[:, None]
    tables = [calibrate(side[counted], weights[counted], n_units, counts) for side in standardised]
    quantiles = np.array([tables[0], tables[-1]])
    return Spread(*sizes(slice(None)), leverages, quantiles, usual_gaps, dispersion)


def _size_at(centre: Array, levels: Array, by_level: Array, by_time: Array) -> Array:
    """Sides × subjects × t."""
    sizes = np.array([np.interp(centre, levels, side) for side in np.atleast_2d(by_level)])
    return sizes * np.atleast_2d(by_time)[:, None]


def _regular(residuals: Array, real: Mask) -> Mask:
    squares = np.sum(residuals**2 * real, axis=1) / np.maximum(real.sum(axis=1), 1)
    return distance_z_scores(squares) < GROSS_Z


def _term_effects(effects: Effects, values: Mapping[str, Array]) -> Iterator[Array]:
    for term in effects.terms:
        yield np.sum([part.predict(values) for part in effects.of(term)], axis=0)


def _inflation(effects: Effects, values: Mapping[str, Array], leverages: Array) -> Array:
    """It rests on the effects at the same time alone, so a past-only interval stays one."""
    parts = zip(leverages, _term_effects(effects, values), strict=True)
    return np.sqrt(1.0 + sum(leverage * part**2 for leverage, part in parts))


def _sizes(residuals: Array, centre: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Levels, and smooth mean absolute residuals over them and over time, fitted in turn."""
    edges = np.quantile(centre[weights > 0], np.linspace(0, 1, 2 * _N_LEVELS + 1))
    levels, bins = edges[1::2], np.searchsorted(edges[2:-1:2], centre).ravel()
    n_times = centre.shape[1]
    width = min(_POOLED_RESIDUALS * n_times / np.count_nonzero(weights), n_times / 20)
    sizes = np.abs(residuals) * weights

    def ratio(sums: np.ndarray, totals: np.ndarray, bandwidth: float) -> Array:
        smooth = gaussian_filter1d(np.array([sums, totals]), bandwidth)
        # One residual of the overall size keeps an empty stretch from having none.
        return (smooth[0] + sums.sum() / totals.sum()) / (smooth[1] + 1.0) + 1e-100

    by_time = np.ones(n_times)
    for _ in range(2):
        sums, totals = (np.bincount(bins, v.ravel(), _N_LEVELS) for v in (sizes / by_time, weights))
        by_level = ratio(sums, totals, _LEVEL_BANDWIDTH * _N_LEVELS)
        relative = sizes / np.interp(centre, levels, by_level)
        by_time = ratio(relative.sum(axis=0), weights.sum(axis=0), width)
    return levels, by_level, by_time
