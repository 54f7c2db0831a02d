"""The values of the columns, on as many subjects and times as the budget allows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.axis import Axis
from rfq_core.model.refined import constants as c
from rfq_core.model.sample import Sample
from rfq_core.model.timed.blocks import Block
from rfq_core.model.timed.effects import products

_MOST_VALUES = 20_000_000  # 160 MB
_FEWEST = 100  # subjects, and times


def thinned(sample: Sample, n_columns: int) -> tuple[Indices, Indices]:
    """The subjects and times to fit on: all, unless the design would be too large.

    Neighbouring times say much the same, so they go first.
    """
    n_subjects, n_times = sample.response.shape
    cells = _MOST_VALUES // int(np.clip(n_columns, c.USUAL_COLUMNS // 4, 3 * c.USUAL_COLUMNS))
    stride = max(min(-(-n_subjects * n_times // cells), n_times // _FEWEST), 1)
    # A stride with a factor in common with a week or a day would skip some weekdays or hours.
    while np.gcd(stride, 7 * 24) > 1 and stride > 6:
        stride += 1
    times = np.arange(0, n_times, stride)
    count = min(max(cells // len(times), _FEWEST), n_subjects)
    by_size = np.argsort(sample.response.mean(axis=1), kind="stable")
    return np.sort(by_size[((np.arange(count) + 0.5) * n_subjects / count).astype(int)]), times


def at_times(sample: Sample, times: Indices) -> Sample:
    """The response at these times alone. The predictors keep their grids."""
    axis = sample.axis
    return replace(
        sample,
        response=sample.response[:, times],
        axis=Axis(axis.labels[times], axis.points[times], axis.dated),
        observed=None if sample.observed is None else sample.observed[:, times],
        exposure=None if sample.exposure is None else sample.exposure[:, times],
    )


class Design:
    """The columns of `blocks` for the subjects of `sample`, at the grid points `times`."""

    def __init__(self, blocks: Sequence[Block], sample: Sample, times: Indices) -> None:
        values, self.blocks, self._shape = sample.values, blocks, (len(times), len(sample))
        self._products = [
            products([f(values, times) for f in b.factors], b.columns) for b in blocks
        ]
        self._curves = [block.time_basis[times].T for block in blocks]
        self.size = sum(block.size for block in blocks)

    def columns(self) -> Iterator[Array]:
        """Columns × times × subjects, a few at a time, as all together would be a large array."""
        for features, curves in zip(self._products, self._curves, strict=True):
            if len(curves) == 1 and np.all(curves == 1):
                yield features
            else:
                yield from (feature * curves[:, :, None] for feature in features)

    def predict(self, coefficients: Array, about: Array | None = None) -> Array:
        """Subjects × times: the columns times `coefficients`, one row for all or one for each.

        The columns are taken `about` their means with these shares of the subjects, if given.
        """
        total = np.zeros(self._shape)
        for place, features, curves in zip(
            places(self.blocks), self._products, self._curves, strict=True
        ):
            if (own := coefficients[..., place]).any():
                features = features if about is None else features - (features @ about)[..., None]
                own = own.reshape(-1, len(features), len(curves)).transpose(1, 2, 0)
                total += np.einsum("f...,f...", features, curves.T @ own)
        return total.T


def places(blocks: Sequence[Block]) -> list[slice]:
    """Where each block's columns stand when all are side by side."""
    ends = np.cumsum([block.size for block in blocks], dtype=int).tolist()
    return [slice(end - block.size, end) for block, end in zip(blocks, ends, strict=True)]
