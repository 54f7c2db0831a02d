"""Which curve moves first and how far apart they are, from a rough regression on lags and leads."""

from dataclasses import replace

import numpy as np

from rfq_core.arrays import Indices
from rfq_core.model.axis import Axis
from rfq_core.model.timed.lags import LagRange, hats, longest_lag
from rfq_core.model.timed.regression import PenalisedRegression, penalty

# Far lags can mimic any slow misfit, so each further knot must add this much log likelihood.
_KNOT_COST = 3.0
_FAINT, _TELLING = 2.0, 20.0  # gains at which an effect, and then its shape, begins to show
_TAIL = 2.5  # times the last knot that shows
_MINOR = 0.25  # of the strongest predictor's gain
_NEAR = 0.6  # of the longest lag


def lag_ranges(model: PenalisedRegression, axis: Axis, units: Indices) -> dict[str, LagRange]:
    """From a regression on `Blocks.search`."""
    knots, weights = hats(longest_lag(axis))
    searched = [block for block in model.blocks if block.role in ("delay", "bend")]
    scores = model.equations.score_contributions(model.ridge.coefficients, units)
    cost, ranges = penalty(len(knots)), {}
    strengths: dict[str, float] = {}
    for name in dict.fromkeys(block.term[0] for block in searched):
        own = [block for block in searched if block.term[0] == name]
        dispersion = model.evidence(model.columns_of(own), scores)[1]
        gains = np.array([model.gains(block, dispersion)[0] for block in own])
        after, ahead = np.split(gains.sum(axis=0), [len(knots)])
        strengths[name] = after.max()
        if ahead.max(initial=0.0) > after.max() + cost:
            ranges[name] = LagRange(np.arange(0), lead=_reach(ahead, knots[1:])[1])
            continue
        steps, shown = LagRange.usual(axis).steps, None
        if after.max() > _FAINT:
            each = gains[:, : len(knots)]
            telling = each[each.max(axis=1) >= min(2 * cost, each.max())]
            shown, last = np.max([_reach(row, knots) for row in telling], axis=0).tolist()
            steps = np.arange(last + 1)
        strongest = own[int(gains[:, : len(knots)].max(axis=1).argmax())]
        kernel = weights[steps] @ model.ridge.coefficients[model.places[strongest]][: len(knots)]
        is_known = after.max() > _FAINT and kernel.any()
        ranges[name] = LagRange(
            steps, kernel / np.abs(kernel).sum() if is_known else None, shown=shown
        )
    most = max(strengths.values())
    return {n: replace(r, is_minor=strengths[n] < _MINOR * most) for n, r in ranges.items()}


def _reach(gains: np.ndarray, knots: Indices) -> tuple[int, int]:
    """Where the knots that gain their cost end, and where a tail may: far off, if in doubt."""
    first = int(np.argmax(gains >= gains.max() / 2))
    cost = max(_KNOT_COST, np.sqrt(gains.max() - gains[first]) / 2)  # misfit grows with the signal
    net = (gains - cost * np.arange(len(gains)))[first:]
    last, chances = first + int(net.argmax()), np.exp(net - net.max())
    # An average over the likely knots, so that a near tie does not make the range jump.
    shown = np.expm1(np.average(np.log1p(knots[first:]), weights=chances))
    # A long, low tail gains little at each knot, but much in all.
    near = gains[knots <= _NEAR * knots[-1]].max(initial=0.0)
    if near > gains[last] + 2 * cost:
        last = int(np.argmax(gains > near - cost))
        shown = knots[last]
    tail = min(_TAIL * shown + 2, knots[-1])
    plausible = min(knots[gains > gains[last] - _KNOT_COST].max(), _NEAR * knots[-1])
    stretch = max(plausible / tail, 1.0) ** max(1 - gains[last] / _TELLING, 0.0)
    return round(max(shown, 1) * stretch), round(tail * stretch)
