"""How far each value, or a mean of values, lies from its expectation, in ordinary spreads."""

import numpy as np

from rfq_core.analysis.episodes.expectation import LEVEL_WEEKS, Expectation, or_late, row_medians
from rfq_core.analysis.episodes.scale import Scale
from rfq_core.analysis.episodes.spread import level_and_period, robust_spread, side_factors
from rfq_core.arrays import Array, Mask
from rfq_core.data.preparation.counts import moving_mean

_LEAST_SHARE_OF_MISFIT = 0.5
_ROUNDING = 1e-5  # of the offset, which is at least a hundredth of a typical value


def short_scores(
    observed: Array, expect: Expectation, scale: Scale, week: int
) -> tuple[dict[int, Array], dict[int, Array]]:
    """For each width: how far the moving mean lies outside the ordinary range, and its spread."""
    stable, missing = scale.stabilised, np.isnan(observed)
    subjects = np.broadcast_to(np.arange(len(observed))[:, None], observed.shape)
    groupings = [subjects, *level_and_period(expect.usual, week)]
    misfit = row_medians(np.abs(stable(observed) - stable(expect.steady)))
    negligible = _ROUNDING * stable(scale.offset)
    spread = np.nan_to_num(misfit + row_medians(misfit.T)) + negligible
    scores, spreads = {}, {}
    for width in sorted({1, week // 2 | 1, week}):
        mean, usual, low, high, steady = (
            moving_mean(np.where(missing, np.nan, values), width)
            for values in (observed, expect.usual, expect.low, expect.high, expect.steady)
        )
        if width < week and expect.activity.size > 1:
            high = np.fmax(high, or_late(high))
        # A mean of fewer points, beside a gap or an end, is noisier.
        inflation = np.sqrt(width / np.maximum(_window_counts(~missing, width), 1))
        weights = expect.activity if width == 1 else np.array(1 / width)
        value = stable(mean)
        residuals = (value - stable(usual)) / inflation
        spread = robust_spread(residuals, spread, groupings, weights)
        # On smooth curves the slow level leaves next to nothing, and a trifle would stand out.
        trifle = _LEAST_SHARE_OF_MISFIT * row_medians(np.abs(value - stable(steady)))
        floor = np.fmax(scale.least_spread(usual) / np.sqrt(width), np.fmax(trifle, negligible))
        spreads[width] = spread = np.fmax(spread, floor)
        below, above = side_factors((residuals / spread)[~missing])
        outside = value - stable(np.clip(mean, low, high))
        outside /= np.where(outside > 0, above, below)
        scores[width] = np.nan_to_num(outside / (inflation * spread))
    if scale.amounts:
        scores[1] = _after_shortfall(scores[1], np.nan_to_num(residuals / spread), week)
    return scores, spreads


def _after_shortfall(single: Array, weekly: Array, week: int) -> Array:
    """A backlog has two signs: an excess counts for more after two weeks that fell short."""
    n_times, gap = single.shape[1], (week + 1) // 2
    padded = np.pad(weekly, ((0, 0), (gap + week, 0)))
    shortfall = -(padded[:, :n_times] + padded[:, week : week + n_times]) / np.sqrt(2)
    together = (single + np.minimum(shortfall, single)) / np.sqrt(2)
    return np.where(single > 0, np.maximum(single, together), single)


def _window_counts(known: Mask, width: int) -> Array:
    totals = np.pad(known, ((0, 0), (width // 2 + 1, (width - 1) // 2))).cumsum(axis=1)
    return (totals[:, width:] - totals[:, :-width]).astype(float)


def drift_scores(
    observed: Array, expect: Expectation, scale: Scale, week: int, weekly_spread: Array
) -> tuple[Array, Array]:
    """How far a subject's slow level, and its weekly mean, lie from what should last."""
    drift = scale.stabilised(expect.slow) - scale.stabilised(expect.steady)
    drift[np.isnan(observed)] = np.nan
    weights = np.array(1 / (LEVEL_WEEKS * week))
    spread = robust_spread(drift, weekly_spread, level_and_period(expect.steady, week), weights)
    spread = np.fmax(spread, weekly_spread / 2)
    slow, weekly, lasting = map(
        scale.stabilised, (expect.slow, moving_mean(observed, week), expect.lasting)
    )
    spread[np.isnan(observed)] = np.nan
    return (slow - lasting) / spread, (weekly - lasting) / spread
