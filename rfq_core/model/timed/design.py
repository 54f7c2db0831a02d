"""The values of the columns, on as many subjects and times as the budget allows."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.refined import constants as c
from rfq_core.model.sample import Sample
from rfq_core.model.timed.blocks import Block
from rfq_core.model.timed.effects import Factor, TimedEffect
from rfq_core.model.timed.features import Features


def thinned(sample: Sample, n_columns: int) -> tuple[Indices, Indices]:
    """The subjects and times to fit on: all, unless the design would be too large.

    Neighbouring times say much the same, so they go first.
    """
    n_subjects, n_times = sample.response.shape
    cells = c.DESIGN_VALUES // max(n_columns, c.USUAL_COLUMNS // 4)
    stride = max(min(-(-n_subjects * n_times // cells), n_times // c.FEWEST_TIMES), 1)
    # A stride with a factor in common with a week or a day would skip some weekdays or hours.
    while np.gcd(stride, 7 * 24) > 1 and stride > 6:
        stride += 1
    times = np.arange(0, n_times, stride)
    count = min(max(cells // len(times), c.FEWEST_SUBJECTS), n_subjects)
    by_size = np.argsort(sample.response.mean(axis=1), kind="stable")
    return np.sort(by_size[((np.arange(count) + 0.5) * n_subjects / count).astype(int)]), times


class Design:
    """The columns of any blocks for the subjects of `sample`, at the grid points `times`."""

    def __init__(self, sample: Sample, times: Indices) -> None:
        self._sample, self._times = sample, times
        self._features: dict[tuple[str, Features], Array] = {}

    def columns(self, blocks: Sequence[Block], weights: Array) -> Iterator[tuple[Array, Array]]:
        """Each block's F × times × subjects products and K × times curves, for its F × K columns.

        They come one at a time, since all columns together are a fit's largest array.
        Each predictor is taken about its weighted mean curve.
        """
        shares = weights / weights.sum()
        for block in blocks:
            places_of = zip(block.term, block.features, block.columns.T, strict=True)
            factors = [self._values(name, features)[at] for name, features, at in places_of]
            for factor in factors:
                factor -= (factor @ shares)[:, :, None]
            yield reduce(np.multiply, factors), block.time_basis[self._times].T

    def predict(self, blocks: Sequence[Block], weights: Array, coefficients: Array) -> Array:
        """Subjects × times: the columns times `coefficients`, one row for all or one for each."""
        parts = {b: coefficients[..., at] for b, at in zip(blocks, places(blocks), strict=True)}
        used = [block for block in blocks if parts[block].any()]
        total = np.zeros(self._sample.response.shape[::-1])
        for block, (products, curves) in zip(used, self.columns(used, weights), strict=True):
            own = parts[block].reshape(-1, len(products), len(curves))
            total += np.einsum("f...,f...", products, curves.T @ own.transpose(1, 2, 0))
        return total.T

    def effect(
        self, block: Block, coefficients: Array, errors: Array, weights: Array
    ) -> TimedEffect:
        """What the `coefficients` of the block's columns stand for, with draws of their error."""

        def factor(name: str, features: Features) -> Factor:
            predictor = self._sample.predictors[name]
            centre = weights @ predictor.values / weights.sum()
            return Factor(name, features, centre, predictor.weights)

        factors, shape = tuple(map(factor, block.term, block.features)), (len(block.columns), -1)
        arrays = coefficients.reshape(shape), block.time_basis, errors.reshape(len(errors), *shape)
        return TimedEffect(block.term, block.role, factors, block.columns, *arrays)

    def _values(self, name: str, features: Features) -> Array:
        """Features × times × subjects."""
        if (name, features) not in self._features:
            values = self._sample.predictors[name].values
            # An origin among the ordinary subjects keeps a large offset from costing digits.
            moved = values - np.median(values, axis=0)
            self._features[name, features] = features(moved, self._times).transpose(2, 0, 1).copy()
        return self._features[name, features]


def places(blocks: Sequence[Block]) -> list[slice]:
    """Where each block's columns stand when all are side by side."""
    ends = np.cumsum([block.size for block in blocks], dtype=int).tolist()
    return [slice(end - block.size, end) for block, end in zip(blocks, ends, strict=True)]
