"""Quantiles of the next values, from the regressions or from "no change"."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfq_core.analysis.forecast.calendar import Spacing
from rfq_core.analysis.forecast.features import Features
from rfq_core.analysis.forecast.panel import ROOT, Panel, Scale, carried_forward, delayed
from rfq_core.analysis.forecast.regression import Regression, Rows, regress, symmetric_quantiles
from rfq_core.arrays import Array, Indices, Mask
from rfq_core.robust.scores import observed_mean

HUB_LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
_MOST_ROWS, _FEWEST_ROWS, _FEWEST_ORIGINS = 30_000, 16, 5
_WITHOUT_PREDICTORS = 0.05  # the weight of a row from before the predictors were reported
# Distances from the median level, and the share of a doubted value's miss that is added there.
_DOUBTED_TAIL = (0.1, 0.5), (0.0, 0.7)
_LEAST_UNITS = 0.2  # the smallest error, in counts
_SMALL_COUNTS, _FEWEST_SMALL = (0.7, 1.2, 3.0), 100


@dataclass(frozen=True, eq=False)
class Past:
    """Arrays of subjects × times, with NaN at gaps. `values` allow for revisions."""

    reported: Array
    values: Array
    predictors: Sequence[Array]
    exposure: Array | None
    spacing: Spacing

    def without_newest(self) -> "Past":
        exposure = None if self.exposure is None else self.exposure[:, :-1]
        predictors = [values[:, :-1] for values in self.predictors]
        return Past(self.reported[:, :-1], self.values[:, :-1], predictors, exposure, self.spacing)

    def features(self) -> Features:
        cycle, year = self.spacing.cycle, self.spacing.year
        response = Panel.of(self.values, Scale.of(self.reported, self.exposure), cycle)
        known = [_up_to_date(values) for values in self.predictors if not np.isnan(values).all()]
        predictors = [Panel.of(values, Scale.of(values), cycle) for values in known]
        has_season = year is not None and self.values.shape[1] > 1.08 * year
        return Features(response, predictors, year if has_season else None)


@dataclass(frozen=True, eq=False)
class Prediction:
    """`quantiles` are subjects × horizons × levels, NaN for subjects that stopped reporting.

    With too little history there are no `regressions`, and the quantiles are of "no change".
    """

    quantiles: Array
    features: Features
    regressions: list[Regression]


def predict(past: Past, horizon: int, levels: Array, newest: Array | None = None) -> Prediction:
    """Where `newest` differs from the last values, it is the likelier truth.

    The forecast goes on from it, and the tail on the side of the reported value stretches to
    cover that value's being right.
    """
    doubted = past.values[:, -1:]
    if newest is not None:
        past = replace(past, values=np.column_stack([past.values[:, :-1], newest]))
    features = past.features()
    response = features.response
    fits = _fits(features, horizon, levels)
    if fits is None:
        return Prediction(no_change(past.values, response, horizon, levels), features, [])
    points = np.stack([quantiles for _, quantiles in fits], axis=1)
    doubt = np.nan_to_num(response.scale.to_model(doubted) - response.observed[:, -1:])
    points += (doubt * np.interp(np.sign(doubt) * (levels - 0.5), *_DOUBTED_TAIL))[:, None]
    values = response.scale.to_file(points.reshape(len(points), -1)).reshape(points.shape)
    return Prediction(_finished(values, response), features, [fit for fit, _ in fits])


def no_change(values: Array, response: Panel, horizon: int, levels: Array) -> Array:
    """The last value, give or take the subject's past changes over as many steps.

    Where weekdays differ more than weeks do, it is the last value on the same weekday.
    """
    scale, cycle = response.scale, response.cycle
    values = values if scale.signed else np.maximum(values, 0)

    def changes(steps: int) -> Array:
        return np.pad(
            values[:, steps:] - values[:, :-steps], ((0, 0), (1, 0)), constant_values=np.nan
        )

    by_day, by_week = (observed_mean(np.abs(changes(steps)).ravel()) for steps in (1, cycle))
    period = cycle if by_week < by_day else 1
    filled, one_step = carried_forward(values), observed_mean(np.abs(changes(period)))
    quantiles = []
    for step in range(1, horizon + 1):
        back = -step % period
        last, seen = filled[:, -1 - back, None], changes(step + back)
        size = np.fmax(observed_mean(np.abs(seen)), one_step * np.sqrt((step + back) / period))
        size = np.where(np.isnan(size), np.abs(last[:, 0]) / 2, size)[:, None]
        size = np.maximum(size, np.sqrt(last + 0.1)) if scale.counts else size
        quantiles.append(
            last + symmetric_quantiles(seen, levels, size) * _staleness(response, step)
        )
    stacked = np.stack(quantiles, axis=1)
    return _finished(stacked if scale.signed else np.maximum(stacked, 0), response)


def newest_design(features: Features, horizon: int) -> list[Array]:
    """For each horizon, the columns at the last time."""
    subjects = np.arange(len(features.anchor))
    times = np.full(len(subjects), features.anchor.shape[1] - 1)
    shared = [_at(column, subjects, times) for _, column in features.columns()]
    return [
        np.column_stack(shared + [_at(c, subjects, times) for _, c in features.columns_for(step)])
        for step in range(1, horizon + 1)
    ]


def _fits(features: Features, horizon: int, levels: Array) -> list[tuple[Regression, Array]] | None:
    """Each horizon's regression and quantiles on the model's scale; None if the past is short."""
    response = features.response
    (n_subjects, n_times), cycle = response.observed.shape, response.cycle
    subjects, times = _training_cells(response)
    padded = np.pad(response.observed, ((0, 0), (0, horizon)), constant_values=np.nan)
    targets = [padded[subjects, times + step] for step in range(1, horizon + 1)]
    used = [np.flatnonzero(~np.isnan(target)) for target in targets]
    origins = [len(np.unique(times[rows])) for rows in used]
    if min(map(len, used)) < _FEWEST_ROWS or min(origins) < max(_FEWEST_ORIGINS, 2 * cycle):
        return None
    # The rows to forecast from come last.
    subjects = np.append(subjects, np.arange(n_subjects))
    times, new = np.append(times, np.full(n_subjects, n_times - 1)), slice(-n_subjects, None)

    def gathered(columns: Iterable[Array]) -> list[Array]:
        return [_at(column, subjects, times) for column in columns]

    shared = [(block, _at(column, subjects, times)) for block, column in features.columns()]
    shared_spread = gathered(features.spread_columns())
    usual = response.scale.units(features.trend.means[-1])
    weight = np.where(features.has_predictors, 1.0, _WITHOUT_PREDICTORS)
    anchor, weight, usual = gathered([features.anchor, weight, usual])
    strata = np.digitize(usual, _SMALL_COUNTS)
    least = _LEAST_UNITS * ROOT * np.abs(anchor) / usual + 1e-9
    fits = []
    for step, (target, rows, n_origins) in enumerate(zip(targets, used, origins, strict=True), 1):
        own = [(block, _at(c, subjects, times)) for block, c in features.columns_for(step)]
        blocks, columns = zip(*shared, *own, strict=True)
        design = np.array(columns).T
        spread = np.array(shared_spread + gathered(features.spread_columns_for(step))).T
        change = target[rows] - anchor[rows]
        training = Rows(times[rows], design[rows], spread[rows], change, weight[rows], least[rows])
        fit, size = regress(training, list(blocks), spread[new])
        # A short past has shown only some of what can happen.
        size = size[:, None] * (1 + 0.7 * max(step, cycle) / n_origins) * _staleness(response, step)
        errors = _error_quantiles(fit.errors, strata[rows], strata[new], levels)
        fits.append((fit, (anchor[new] + fit.predict(design[new]))[:, None] + size * errors))
    return fits


def _training_cells(response: Panel) -> tuple[Indices, Indices]:
    """Subjects and times with a value and a little past, in order of time.

    The zeros before an outbreak say little about its course, and are left out where they can be.
    """
    seen: Mask = ~np.isnan(response.observed)
    usable = seen & (seen.cumsum(axis=1) > max(2, response.cycle))
    begun = usable & response.established
    is_enough = begun.any(axis=0).sum() > min(usable.any(axis=0).sum() / 2, 16 * response.cycle)
    cells = np.flatnonzero((begun if is_enough else usable).T[:-1])
    if len(cells) > _MOST_ROWS:
        cells = np.sort(np.random.default_rng(0).choice(cells, _MOST_ROWS, replace=False))
    times, subjects = np.divmod(cells, len(seen))
    return subjects, times


def _error_quantiles(errors: Array, strata: Indices, new_strata: Indices, levels: Array) -> Array:
    """Small counts cannot fall far, so their errors keep their skew. Other errors lose theirs."""
    quantiles = np.repeat(symmetric_quantiles(errors[None], levels), len(new_strata), axis=0)
    for stratum in range(len(_SMALL_COUNTS)):
        if len(own := errors[strata == stratum]) >= _FEWEST_SMALL:
            quantiles[new_strata == stratum] = np.quantile(own, levels)
    return quantiles


def _staleness(response: Panel, step: int) -> Array:
    """A subject that is late is forecast from further back."""
    return np.sqrt(1 + np.where(response.active[:, -1:], response.age[:, -1:], 0) / step)


def _finished(quantiles: Array, response: Panel) -> Array:
    quantiles = quantiles.round() if response.scale.counts else quantiles
    return np.where(response.active[:, -1:, None], quantiles, np.nan)


def _at(column: Array, subjects: Indices, times: Indices) -> Array:
    return column[subjects if len(column) > 1 else 0, times]


def _up_to_date(values: Array) -> Array:
    """Shift a predictor that is reported late, so that the fit learns it with that delay."""
    reporting = (~np.isnan(values)).sum(axis=0)
    newest = np.flatnonzero(reporting >= reporting.max() / 2)[-1]
    late = values.shape[1] - 1 - int(newest)
    return np.where(np.arange(values.shape[1]) < late, np.nan, delayed(values, late))
