"""How the past bears on the forecast: its slope in each earlier value, by lag and horizon."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.analysis.forecast.features import Features
from rfq_core.analysis.forecast.model import newest_design
from rfq_core.analysis.forecast.outlook import Outlook
from rfq_core.analysis.forecast.panel import Panel
from rfq_core.arrays import Array, Indices, thin
from rfq_core.errors import InputError

_LAGS, _CYCLES, _MOST_CELLS, _NUDGE = 10, 3, 20_000, 1e-4


def sources(outlook: Outlook) -> list[str]:
    """The response, and the predictors that were used."""
    settings = outlook.settings
    return [settings.response, *(n for n in settings.predictors if n in outlook.history.curves)]


def weights_by_lag(outlook: Outlook, name: str) -> pd.DataFrame:
    """Lags × horizons, on the model's scale, for a change that all subjects share.

    The products make the slope depend on the present state, so it is the subjects' mean there.
    """
    if outlook.is_no_change:
        raise InputError('The history is too short for a fit, so the forecast is "no change".')
    whole, fits = outlook.prediction.features, outlook.prediction.regressions
    active, n_times = np.flatnonzero(whole.response.active[:, -1]), whole.anchor.shape[1]
    rows = active[thin(len(active), max(_MOST_CELLS // n_times, 10))]
    panels = [_subset(panel, rows) for panel in (whole.response, *whole.predictors)]
    place = sources(outlook).index(name)

    def centres(nudged: Panel) -> Array:
        changed = [*panels[:place], nudged, *panels[place + 1 :]]
        features = Features(changed[0], changed[1:], whole.year)
        designs = newest_design(features, len(fits))
        changes = [fit.predict(design).mean() for fit, design in zip(fits, designs, strict=True)]
        return features.anchor[:, -1].mean() + np.array(changes)

    panel, cycle = panels[place], whole.response.cycle
    lags = range(min(_LAGS if cycle == 1 else _CYCLES * cycle, n_times))
    times = np.arange(n_times)[::-1]
    moved = [centres(replace(panel, cleaned=panel.cleaned + _NUDGE * (times == k))) for k in lags]
    return pd.DataFrame(
        (np.array(moved) - centres(panel)) / _NUDGE,
        pd.Index(lags, name="lag"),
        pd.RangeIndex(1, len(fits) + 1, name="horizon"),
    )


def _subset(panel: Panel, rows: Indices) -> Panel:
    scale = replace(panel.scale, unit=panel.scale.unit[rows], size=panel.scale.size[rows])
    return Panel(scale, panel.cycle, panel.observed[rows], panel.cleaned[rows], panel.age[rows])
