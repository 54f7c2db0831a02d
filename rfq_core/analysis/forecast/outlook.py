"""One forecast as a value: its history, its quantiles, and the check of the newest values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rfq_core.analysis.forecast.calendar import Spacing
from rfq_core.analysis.forecast.history import check_names, past_of, prepare_history
from rfq_core.analysis.forecast.model import HUB_LEVELS, Past, Prediction
from rfq_core.analysis.forecast.settings import ForecastSettings
from rfq_core.analysis.forecast.surprises import Check, checked_prediction
from rfq_core.arrays import Array
from rfq_core.data.preparation import Prepared, looks_cumulative
from rfq_core.data.preparation.subjects import group_names
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.parallel import single_thread

LIKELY = 0.75
_SMALL_COUNT = 5


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    dataset: Dataset
    settings: ForecastSettings
    history: Prepared
    past: Past
    check: Check
    prediction: Prediction

    @property
    def reported(self) -> pd.DataFrame:
        return self.history.reported(self.settings.response)

    @property
    def subjects(self) -> pd.Index:
        """Those that have a forecast."""
        return self.reported.index[self.prediction.features.response.active[:, -1]]

    @property
    def times(self) -> pd.Index:
        return self.past.spacing.after(self.reported.columns[-1], self.settings.horizon)

    @property
    def is_no_change(self) -> bool:
        """Whether the history was too short for a fit."""
        return not self.prediction.regressions

    @property
    def is_counts(self) -> bool:
        return self.prediction.features.response.scale.counts

    @property
    def is_summed(self) -> bool:
        """Whether days were summed into weeks."""
        as_read = Spacing.of(self.dataset.curves[self.settings.response].columns)
        return bool(self.settings.weekly) and as_read.noun == "day"

    @property
    def is_running_total(self) -> bool:
        return self.is_counts and looks_cumulative(self.reported)

    @cached_property
    def directions(self) -> pd.DataFrame:
        """For each subject: its level `now`, the one expected `then`, and the `chance` of a rise.

        `then` is at the last horizon. Daily data compares the last days forecast with the same
        weekdays of the newest week. Both allow for revisions and surprises.
        """
        response, quantiles = self.prediction.features.response, self.prediction.quantiles
        steps = np.arange(1, self.settings.horizon + 1)[-response.cycle :]
        places = np.maximum(response.cleaned.shape[1] - 1 - (-steps % response.cycle), 0)
        now = response.scale.to_file(response.cleaned[:, places])
        ahead = quantiles[:, steps - 1]
        shares = np.diff([0, *(HUB_LEVELS[1:] + HUB_LEVELS[:-1]) / 2, 1])
        then = ahead[:, :, len(HUB_LEVELS) // 2]
        if self.is_counts:  # the medians of small or daily counts would add up to too little
            then = np.where((then < _SMALL_COUNT) | (response.cycle > 1), ahead @ shares, then)
        rises = ahead - now[..., None]
        tied = np.abs(rises) <= response.scale.unit[..., None] / 2
        chance = np.clip(np.where(tied, 0.5, rises > 0) @ shares, HUB_LEVELS[0], HUB_LEVELS[-1])
        columns = {"now": now, "then": then, "chance": chance}
        table = pd.DataFrame({k: v.mean(axis=1) for k, v in columns.items()}, self.reported.index)
        return table.loc[self.subjects]

    @property
    def surprising(self) -> pd.DataFrame:
        check, reported = self.check, self.reported
        table = pd.DataFrame(
            {
                "subject": reported.index,
                "time": reported.columns[-1],
                "observed": reported.to_numpy()[:, -1],
                "expected": check.expected,
                "lower": check.lower,
                "upper": check.upper,
            }
        )
        worst = np.argsort(-np.abs(check.deviations), kind="stable")
        return table.iloc[worst[check.surprising[worst]]].reset_index(drop=True)

    def table(self, levels: Sequence[float] | None = None) -> pd.DataFrame:
        """A row a subject, horizon and level."""
        if levels is None:
            return quantile_table(self.prediction.quantiles, self.reported.index, self.times)
        wanted = _checked(levels)
        with single_thread():
            quantiles = checked_prediction(self.past, self.settings.horizon, wanted)[1].quantiles
        return quantile_table(quantiles, self.reported.index, self.times, wanted)


def make_outlook(dataset: Dataset, settings: ForecastSettings) -> Outlook:
    curves, response = dataset.curves, settings.response
    check_names(curves, settings)
    history = prepare_history(curves, settings)
    past = past_of(history, settings)
    with single_thread():
        check, prediction = checked_prediction(past, settings.horizon, HUB_LEVELS)
    outlook = Outlook(dataset, settings, history, past, check, prediction)
    as_read = not settings.preparation.steps_for(response).daily
    if outlook.is_summed and outlook.is_counts and as_read and looks_cumulative(curves[response]):
        raise InputError(
            f"{response} looks like a running total, whose days cannot be summed into weeks. "
            "Take its increases (--daily, or the step daily=True), or forecast it by day."
        )
    return outlook


def quantile_table(
    quantiles: Array, subjects: pd.Index, times: pd.Index, levels: Array = HUB_LEVELS
) -> pd.DataFrame:
    subject, step, level = np.nonzero(~np.isnan(quantiles))
    return pd.DataFrame(
        {
            "subject": subjects[subject],
            "time": times[step],
            "horizon": step + 1,
            "quantile": levels[level],
            "value": quantiles[subject, step, level],
        }
    )


def hub_table(outlook: Outlook, target: str | None, location: str | None) -> pd.DataFrame:
    """The forecast hubs' columns. Their first week ahead is the reference date, at horizon 0."""
    if outlook.past.spacing.noun != "week":
        raise InputError(
            "The hubs' file is for weekly values. Sum daily ones with weekly='saturday' "
            "(--weekly saturday)."
        )
    table, attributes = outlook.table(), outlook.history.curves.attributes
    places = table["subject"]
    if location is not None:
        places = places.map(group_names(attributes, location))
    return pd.DataFrame(
        {
            "reference_date": outlook.times[0],
            "location": places,
            "horizon": table["horizon"] - 1,
            "target": target or f"wk inc {outlook.settings.response}",
            "target_end_date": table["time"],
            "output_type": "quantile",
            "output_type_id": table["quantile"],
            "value": table["value"].astype(int) if outlook.is_counts else table["value"],
        }
    )


def _checked(levels: Sequence[float]) -> Array:
    try:
        wanted = np.unique(np.asarray(levels, float))
    except (TypeError, ValueError):
        wanted = np.zeros(0)
    if not len(wanted) or not ((wanted > 0) & (wanted < 1)).all():
        raise InputError(f"The levels are {levels!r}. Give numbers between 0 and 1, such as 0.95.")
    return wanted
