"""Forecasts from earlier origins, each with the data of its day, scored beside "no change"."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.cross_validation import ByTime, Fold, Trial, cross_validate
from rfq_core.analysis.forecast.history import past_of, prepare_history
from rfq_core.analysis.forecast.model import HUB_LEVELS, no_change
from rfq_core.analysis.forecast.outlook import Outlook, quantile_table
from rfq_core.analysis.forecast.revisions import as_published, newest_times
from rfq_core.analysis.forecast.settings import ForecastSettings
from rfq_core.analysis.forecast.surprises import checked_prediction
from rfq_core.arrays import Array, thin
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Prepared
from rfq_core.data.preparation.timeline import span_label
from rfq_core.errors import InputError
from rfq_core.progress import Progress, silent
from rfq_core.robust.scores import observed_mean

_MOST_ORIGINS, _FEWEST_ORIGINS, _FEWEST_VERSIONS = 20, 3, 8
_CELLS_IN_ALL = 6_000_000  # large data gets fewer origins


def interval_score(quantiles: Array, observed: Array, levels: Array = HUB_LEVELS) -> Array:
    """The weighted interval score: twice the mean pinball loss over the last axis.

    >>> float(interval_score(np.array([1.0, 2.0, 4.0]), np.array(5.0), np.array([0.25, 0.5, 0.75])))
    2.1666666666666665
    """
    misses = observed[..., None] - quantiles
    return 2 * np.maximum(levels * misses, (levels - 1) * misses).mean(axis=-1)


def covered(quantiles: Array, observed: Array, share: float) -> Array:
    """1 where the central interval of the hubs' levels holds the value, and else 0."""
    lower = int(np.abs(HUB_LEVELS - (1 - share) / 2).argmin())
    inside = (quantiles[..., lower] <= observed) & (observed <= quantiles[..., -1 - lower])
    return inside.astype(float)


@dataclass(frozen=True, eq=False)
class Backtest:
    """Origins × subjects × horizons, with the hubs' levels last. `observed` is the latest data.

    `versioned` says that each origin had the data as it was published then.
    """

    outlook: Outlook
    origins: pd.Index
    quantiles: Array
    baseline: Array
    observed: Array
    versioned: bool

    @cached_property
    def by_horizon(self) -> pd.DataFrame:
        """Horizons with nothing to score against are absent."""
        table = pd.DataFrame(
            [self._scores(slice(step, step + 1)) for step in range(self.observed.shape[2])]
        )
        table.insert(0, "horizon", table.index + 1)
        return table[table["forecasts"] > 0].reset_index(drop=True)

    @cached_property
    def overall(self) -> dict[str, float]:
        return self._scores(slice(None))

    def table(self) -> pd.DataFrame:
        """The forecasts, as `Outlook.table` has them, with their origin and what happened."""
        reported, spacing = self.outlook.reported, self.outlook.past.spacing
        tables = []
        for origin, quantiles, seen in zip(
            self.origins, self.quantiles, self.observed, strict=True
        ):
            table = quantile_table(quantiles, reported.index, spacing.after(origin, seen.shape[1]))
            table.insert(0, "origin", origin)
            table["observed"] = seen[np.nonzero(~np.isnan(quantiles))[:2]]
            tables.append(table)
        return pd.concat(tables, ignore_index=True)

    def _scores(self, steps: slice) -> dict[str, float]:
        ours, baseline, seen = (
            a[:, :, steps] for a in (self.quantiles, self.baseline, self.observed)
        )
        scored = ~np.isnan(seen + ours[..., 0])
        ours, baseline, seen = ours[scored], baseline[scored], seen[scored]
        score, other = (float(observed_mean(interval_score(q, seen))) for q in (ours, baseline))
        return {
            "forecasts": len(seen),
            "wis": score,
            "wis_no_change": other,
            "relative_wis": score / other if other > 0 else 1.0,
            "coverage_50": float(observed_mean(covered(ours, seen, 0.5))),
            "coverage_95": float(observed_mean(covered(ours, seen, 0.95))),
        }


def backtest(
    outlook: Outlook, origins: Sequence[Any] | None = None, progress: Progress = silent
) -> Backtest:
    curves, settings, reported = outlook.dataset.curves, outlook.settings, outlook.reported
    published = reported.columns[:-1].intersection(newest_times(curves, settings.response).tolist())
    chosen = _usual_origins(outlook, published) if origins is None else _given(outlook, origins)
    evaluate = partial(_forecasts, settings, reported.index)
    trial = Trial(evaluate, outlook.history, partial(_history_at, curves, settings))
    splitter = ByTime(settings.response, settings.horizon, list(chosen))
    [outcomes] = cross_validate([trial], splitter, progress, "Forecasting from earlier times")
    values = reported.to_numpy()
    values = np.maximum(values, 0) if outlook.is_counts else values
    values = np.pad(values, ((0, 0), (0, settings.horizon)), constant_values=np.nan)
    places = reported.columns.get_indexer(chosen)
    observed = np.array([values[:, place + 1 :][:, : settings.horizon] for place in places])
    quantiles, baseline = map(np.array, zip(*outcomes, strict=True))
    return Backtest(outlook, chosen, quantiles, baseline, observed, chosen.isin(published).all())


def usual_backtest(outlook: Outlook, progress: Progress = silent) -> Backtest | None:
    """None where the history is too short for there to be anything to test."""
    if outlook.is_no_change:
        return None
    tested = backtest(outlook, progress=progress)
    return tested if tested.overall["forecasts"] else None


def _history_at(curves: Curves, settings: ForecastSettings, origin: Any) -> Prepared:
    return prepare_history(as_published(curves, settings.response, origin), settings)


def _forecasts(
    settings: ForecastSettings, subjects: pd.Index, known: Prepared, fold: Fold
) -> tuple[Array, Array]:
    """Ours and "no change", for all the `subjects`."""
    past, horizon = past_of(known, settings), settings.horizon
    both = np.full((2, len(subjects), horizon, len(HUB_LEVELS)), np.nan)
    if known.curves[settings.response].columns[-1] == fold.origin:
        prediction = checked_prediction(past, horizon, HUB_LEVELS)[1]
        baseline = no_change(past.reported, prediction.features.response, horizon, HUB_LEVELS)
        rows = subjects.get_indexer(known.subjects)
        both[:, rows[rows >= 0]] = np.array([prediction.quantiles, baseline])[:, rows >= 0]
    return both[0], both[1]


def _usual_origins(outlook: Outlook, published: pd.Index) -> pd.Index:
    """Spread over the last year, or the later half of a short history, or else the versions."""
    reported, spacing = outlook.reported, outlook.past.spacing
    times = reported.columns
    recent = max(round(spacing.year or len(times)), _MOST_ORIGINS)
    candidates = times[max(len(times) // 2, 2) : -1][-recent:]
    candidates = candidates[reported[candidates].notna().any().to_numpy()]
    if len(published) >= _FEWEST_VERSIONS:
        candidates = published[-recent:]
    if candidates.empty:
        raise InputError(f"{outlook.settings.response} has too few times for a backtest.")
    most = np.clip(_CELLS_IN_ALL // reported.size, _FEWEST_ORIGINS, _MOST_ORIGINS)
    # An origin whose whole horizon has passed says more.
    complete = candidates[candidates <= times[-min(outlook.settings.horizon + 1, len(times))]]
    candidates = complete if len(complete) >= most else candidates
    return candidates[thin(len(candidates), most)]


def _given(outlook: Outlook, origins: Sequence[Any]) -> pd.Index:
    times = outlook.reported.columns
    listed = list(origins) if pd.api.types.is_list_like(origins) else [origins]
    try:
        wanted = pd.Index(listed).astype(times.dtype)
    except (TypeError, ValueError):
        wanted = pd.Index(listed)
    if wanted.empty or not wanted.isin(times[2:]).all():
        raise InputError(
            f"Each origin must be one of the times of {outlook.settings.response} "
            f"({span_label(times)}), from the third on."
        )
    return times[times.isin(wanted)]
