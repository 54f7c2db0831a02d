"""Which curve moves first and how far apart they are, from a rough regression on lags and leads."""

import numpy as np

from rfq_core.arrays import Indices
from rfq_core.model.axis import Axis
from rfq_core.model.timed.lags import LagRange, hats, longest_lag
from rfq_core.model.timed.regression import PenalisedRegression, penalty

# Far lags can mimic any slow misfit, so each further knot must add this much log likelihood.
_KNOT_COST = 2.0
_TELLING = 10.0  # a gain at which an effect's shape begins to show
_NEAR = 0.6  # of the longest lag


def lag_ranges(model: PenalisedRegression, axis: Axis, units: Indices) -> dict[str, LagRange]:
    """From a regression on `Blocks.search`."""
    knots, weights = hats(longest_lag(axis))
    searched = [block for block in model.blocks if block.role in ("delay", "bend")]
    scores = model.equations.score_contributions(model.ridge.coefficients, units)
    cost, ranges = penalty(len(knots)), {}
    for name in dict.fromkeys(block.term[0] for block in searched):
        own = [block for block in searched if block.term[0] == name]
        dispersion = model.evidence(model.columns_of(own), scores)[1]
        gains = np.array([model.gains(block, dispersion)[0] for block in own])
        after, ahead = np.split(gains.sum(axis=0), [len(knots)])
        if ahead.max(initial=0.0) > after.max() + cost:
            ranges[name] = LagRange(np.arange(0), lead=_reach(ahead, knots[1:])[1])
            continue
        steps, shown = LagRange.usual(axis).steps, None
        if after.max() > _KNOT_COST:
            each = gains[:, : len(knots)]
            telling = each[each.max(axis=1) >= min(2 * cost, each.max())]
            shown, last = np.max([_reach(row, knots) for row in telling], axis=0).tolist()
            steps = np.arange(last + 1)
        strongest = own[int(gains[:, : len(knots)].max(axis=1).argmax())]
        kernel = weights[steps] @ model.ridge.coefficients[model.places[strongest]][: len(knots)]
        is_known = after.max() > _KNOT_COST and kernel.any()
        ranges[name] = LagRange(
            steps, kernel / np.abs(kernel).sum() if is_known else None, shown=shown
        )
    return ranges


def _reach(gains: np.ndarray, knots: Indices) -> tuple[int, int]:
    """Where the knots that gain their cost end, and where a tail may: far off, if in doubt."""
    first = int(np.argmax(gains >= gains.max() / 2))
    cost = max(_KNOT_COST, np.sqrt(gains.max() - gains[first]) / 2)  # misfit grows with the signal
    last = first + int(np.argmax((gains - cost * np.arange(len(gains)))[first:]))
    # A long, low tail gains little at each knot, but much in all.
    near = gains[knots <= _NEAR * knots[-1]].max(initial=0.0)
    if near > gains[last] + 2 * cost:
        last = int(np.argmax(gains > near - cost))
    plausible = knots[gains > gains[last] - _KNOT_COST].max()
    shown, tail = knots[np.minimum([last + 1, last + 2], len(knots) - 1)]
    doubt = 1 / (1 + (gains[last] / _TELLING) ** 2)
    stretch = max(min(plausible, knots[-1] * _NEAR) / tail, 1.0) ** doubt
    return round(shown * stretch), round(tail * stretch)
