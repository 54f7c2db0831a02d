"""A fit's counterparts on the log scale and by the paper, and the way back to a mean."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.analysis.run import Result, run
from rfq_core.arrays import Array, thin
from rfq_core.data.curves import Curves
from rfq_core.data.preparation.variable import untransformed
from rfq_core.model.registry import PAPERS
from rfq_core.model.settings import Settings

_WEEK = 7
_LEVELS = 8
_NODES = 100


def on_log_scale(curves: Curves, settings: Settings) -> Settings:
    """The same analysis with no count model: of log(1 + y).

    Daily counts that reach 0 are smoothed over a week. In others that would only blur short lags.
    A transform that the user chose for the response stays.
    """
    if not settings.model.counts:
        return settings
    plain = settings.with_model(family="gaussian", exposure=None).with_response_steps(whole=False)
    steps, table = settings.preparation.steps_for(settings.response), curves[settings.response]
    times = table.columns
    if steps.transform != "none":
        return plain
    daily = isinstance(times, pd.DatetimeIndex) and times.diff().median() == pd.Timedelta(days=1)
    ragged = steps.daily or (table.to_numpy() <= 0).any()
    smooth = _WEEK if daily and ragged and not steps.weekly and steps.smooth == 1 else steps.smooth
    return plain.with_response_steps(transform="log", smooth=smooth)


def papers_fit(result: Result) -> Result:
    """The result itself if it has a table of the criterion, and else the τ fit of its data."""
    if result.settings.model.offers.criterion:
        return result
    settings = on_log_scale(result.dataset.curves, result.settings)
    return run(result.dataset, replace(settings, model=settings.model.with_method(PAPERS.name)))


def for_the_mean(result: Result, predicted: pd.DataFrame) -> pd.DataFrame:
    """Predictions of a log or root, raised so that undoing it gives the mean and not a median.

    This is Duan's smearing: average the undone values over the residuals, here over those at a
    like fitted level, since small counts scatter more.
    """
    steps = result.settings.preparation.steps_for(result.settings.response)
    if steps.transform == "none":
        return predicted
    fitted, observed = (table[result.regular].to_numpy() for table in (result.fitted, result.y))
    known = ~np.isnan(observed)
    order = np.argsort(fitted[known])
    order = order[thin(len(order), 1_000_000)]
    bins = np.array_split(order, np.clip(len(order) // (2 * _NODES), 1, _LEVELS))
    fitted, residuals = fitted[known], (observed - fitted)[known]
    levels = np.array([fitted[own].mean() for own in bins])
    nodes = np.array([_slice_means(residuals[own]) for own in bins])

    values = predicted.to_numpy()
    grid = np.linspace(values.min(), values.max(), 400)
    shifted = pd.DataFrame([grid + np.interp(grid, levels, node) for node in nodes.T])
    means = untransformed(shifted, steps).mean().to_numpy()
    raised = np.log1p(means) if steps.transform == "log" else np.sqrt(means)
    return predicted + np.interp(values, grid, raised - grid)


def _slice_means(values: Array) -> Array:
    """A distribution as equally likely nodes, with the same mean."""
    sums = np.append(0.0, np.cumsum(np.sort(values)))
    edges = np.linspace(0, len(values), _NODES + 1)
    return np.diff(np.interp(edges, np.arange(len(sums)), sums)) / np.diff(edges)
