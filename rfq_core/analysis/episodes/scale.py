"""How values are compared: amounts by ratios and roots, signed values by differences."""

import re
from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array
from rfq_core.data.reading.words import tokens

_MOST_NEGATIVE = 0.05  # the share of an amount's values that may be corrections
_ANSCOMBE_OFFSET = 3 / 8
_FEW_EVENTS = 5
_EVENTS = re.compile(r"(death|case|admission|visit|count)s?|new")
_LEVELS = re.compile(
    r"current(ly)?|active|occup\w+|beds|load|stock|level|index|score|rate|percent|pct|mean|average"
    r"|price|temp(erature)?|pressure|humidity|speed|aqi"
)


@dataclass(frozen=True, eq=False)
class Scale:
    """`unit` is what one event adds, and `offset` keeps ratios finite; both are a row a subject."""

    amounts: bool
    unit: Array
    offset: Array

    def contrast(self, observed: Array, expected: Array) -> Array:
        if self.amounts:
            return (np.maximum(observed, 0) + self.offset) / (expected + self.offset)
        return observed - expected

    def adjusted(self, expected: Array, contrast: Array) -> Array:
        """The inverse of `contrast`."""
        if self.amounts:
            return np.maximum(contrast * (expected + self.offset) - self.offset, 0)
        return expected + contrast

    def stabilised(self, values: Array) -> Array:
        """Values on a scale where noise is about symmetric, and grows little with the level."""
        if self.amounts:
            return np.sign(values) * (np.sqrt(np.abs(values) + self.offset) - np.sqrt(self.offset))
        return values

    def least_spread(self, expected: Array) -> Array:
        """The noise of whole steps, in stabilised values: Poisson's, where events are few."""
        if self.amounts:
            few = _FEW_EVENTS * self.unit
            return 0.5 * np.sqrt(self.unit * few / np.maximum(expected + self.offset, few))
        return np.broadcast_to(0.5 * self.unit, expected.shape)


def scale_of(observed: Array) -> Scale:
    known = ~np.isnan(observed)
    steps = np.diff(np.sort(observed, axis=1), axis=1)
    size = np.nansum(np.abs(observed), axis=1) / np.maximum(known.sum(axis=1), 1)
    unit = np.where(steps > 1e-9 * size[:, None], steps, np.inf).min(axis=1, initial=np.inf)
    unit = np.minimum(unit, 1.0) if is_whole(observed) else np.where(np.isinf(unit), 0.0, unit)
    offset = np.maximum(_ANSCOMBE_OFFSET * unit, 0.01 * np.where(size > 0, size, size.mean() or 1))
    amounts = (observed < 0).sum() <= _MOST_NEGATIVE * known.sum()
    return Scale(bool(amounts), unit[:, None], offset[:, None])


def is_whole(values: Array) -> bool:
    return not (values % 1 > 0).any()


def can_be_counted(observed: Array) -> bool:
    """Whole numbers, next to never negative, with something of Poisson's noise."""
    if not is_whole(observed) or (observed < 0).sum() > _MOST_NEGATIVE * observed.size:
        return False
    changes = np.abs(np.diff(np.sqrt(np.maximum(observed, 0)), axis=1))
    nonzero = (observed[:, 1:] + observed[:, :-1]) > 0
    # The median change in the root of Poisson counts is 0.48.
    return bool(nonzero.any() and np.median(changes[nonzero]) > 0.24)


def are_counts(observed: Array, name: str) -> bool:
    """Whether the values count new events, so that a sum over times means something.

    Where the name does not tell, the noise does: a chance rise in events is gone at the next time,
    while a stock or a reading carries it on.
    """
    words = tokens(name)
    if any(map(_LEVELS.fullmatch, words)) or not can_be_counted(observed):
        return False
    ways = np.nan_to_num(np.sign(np.diff(observed, axis=1)))
    pairs = ways[:, 1:] * ways[:, :-1]
    # Of two changes in a row, independent noise reverses two in three, and a random walk half.
    return any(map(_EVENTS.fullmatch, words)) or bool((pairs < 0).sum() > 0.58 * (pairs != 0).sum())
