"""One term's effect as arrays ready to draw: the estimate, its band, and the truth if known.

The values are in the readable units of `analysis.units`. No grid is drawn whole if it is long.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfq_core.analysis.findings import LEVEL
from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import lag_unit, readable
from rfq_core.arrays import Array, thin
from rfq_core.data.preparation.timeline import as_numbers
from rfq_core.model.terms import Term, typed
from rfq_core.progress import Progress, silent

if TYPE_CHECKING:
    from rfq_core.datasets.truth import Truth

_SURFACE_POINTS = 370  # a year of days stays whole, so that a narrow delay keeps its shape
_LAG_SHARE = 1 / 3  # of the window, either way, for a predictor with no lags of its own


@dataclass(frozen=True, eq=False)
class Effect:
    """Arrays are slices × rows × columns, and NaN where the model has no say.

    `arguments` are the letters of the rows, the columns and, for a pair, the slices, which
    `stops` names. Those among `lags` count back from t. Where all of a term's predictors are
    scalars, `is_curves` holds and each row is a curve over t.
    """

    term: Term
    arguments: str
    rows: pd.Index
    columns: pd.Index
    estimate: Array
    truth: Array | None = None
    band: tuple[Array, Array] | None = None
    stops: tuple[str, ...] = ("",)
    is_curves: bool = False
    lags: str = ""

    @property
    def by_lag(self) -> bool:
        return self.arguments[0] in self.lags

    @property
    def is_clear(self) -> np.ndarray:
        """Where the band is off zero; without a band, wherever there is an estimate."""
        if self.band is None:
            return ~np.isnan(self.estimate)
        return (self.band[0] > 0) | (self.band[1] < 0)

    @property
    def strongest(self) -> int:
        """The slice that shows most, with what is clear counted double."""
        sizes = np.nan_to_num(np.abs(self.estimate)) * (1 + self.is_clear)
        return int(sizes.sum(axis=(1, 2)).argmax())

    def alone(self) -> "Effect":
        """The strongest slice, for paper, where no slider moves."""
        at = self.strongest
        return self.mapped(lambda values: values[[at]], stops=self.stops[at : at + 1])

    def mapped(self, change: Callable[[Array], Array], **fields: Any) -> "Effect":
        """The same change to the estimate, the truth and the band."""
        return replace(
            self,
            estimate=change(self.estimate),
            truth=None if self.truth is None else change(self.truth),
            band=self.band and (change(self.band[0]), change(self.band[1])),
            **fields,
        )


def is_scalar(result: Result, name: str) -> bool:
    return result.model.grids_[name] is None


def shares_time(result: Result, name: str) -> bool:
    """Whether a predictor's times can be earlier or later than the response's."""
    grid, times = result.model.grids_[name], result.y.columns
    if grid is None:
        return False
    if isinstance(grid, pd.DatetimeIndex) and isinstance(times, pd.DatetimeIndex):
        return bool(grid[0] < times[-1] and times[0] < grid[-1])
    return grid.equals(times)


def variable_of(result: Result, term: Term, letter: str) -> str:
    """The variable that the argument r, s or t belongs to."""
    names = (*term, result.settings.response)
    return names[typed(term).arguments.index(letter)]


def known_truth(result: Result) -> "Truth | None":
    """The simulation's truth, as long as the analysis still asks the question that it answers."""
    truth, settings = result.dataset.truth, result.settings
    if truth is None or settings.response != next(iter(result.dataset.curves)):
        return None
    changed = any(settings.preparation.steps_for(name).describe() for name in settings.names)
    whole = result.y.shape[1] == truth.n_points and settings.preparation.threshold is None
    return truth if whole and not changed else None


@once_per_fit
def main_effect(
    result: Result, name: str, banded: bool, /, *, progress: Progress = silent
) -> Effect:
    """A predictor's whole effect over (s, t), for its step, per unit of s."""
    model, truth = result.model, known_truth(result)
    rows, columns, pick = plane(result, (name,), "st", _SURFACE_POINTS)
    band = None
    if banded:
        ends = model.coefficient_band(name, LEVEL, progress, max_points=_SURFACE_POINTS, whole=True)
        band = ends[0][None], ends[1][None]
    effect = Effect(
        (name,),
        "st",
        rows,
        columns,
        model.whole_effect(name, max_points=_SURFACE_POINTS)[None],
        pick([truth.coefficient_surface(name, about=model.centres_)]) if truth else None,
        band,
        is_curves=is_scalar(result, name),
    ).mapped(lambda values: readable(result, name, values).astype(np.float32))
    if result.settings.model.past_only and shares_time(result, name):
        future = as_numbers(rows)[:, None] > as_numbers(columns)
        effect = effect.mapped(lambda values: np.where(future, np.nan, values))
    return effect


def over_lags(result: Result, effect: Effect) -> Effect:
    """A main effect over (t − s, t): its own lags if it has any, or else earlier and later."""
    s, t, name = as_numbers(effect.rows), as_numbers(effect.columns), effect.term[0]
    spacing = float(np.median(np.diff(s)))
    longest = _LAG_SHARE * (t[-1] - t[0])
    shortest = 0.0 if result.settings.model.past_only else -longest
    if name in result.model.lagged_:
        shortest, longest = 0.0, max(float(result.model.lag_effect(name).index[-1]), 2 * spacing)
    lags = spacing * np.arange(np.ceil(shortest / spacing), np.round(longest / spacing) + 1)
    # Early times lack the longer lags, which would leave the surface a ragged edge.
    whole = t - longest >= s[0]
    kept = whole if shortest == 0 and whole.mean() > 0.5 else np.ones(len(t), bool)

    def sheared(values: Array) -> Array:
        cuts = [
            np.interp(time - lags, s, column, np.nan, np.nan)
            for time, column in zip(t[kept], values[0].T[kept], strict=True)
        ]
        return np.transpose(cuts)[None]

    rows = pd.Index(lags / lag_unit(result.y.columns)[1])
    return effect.mapped(sheared, rows=rows, columns=effect.columns[kept], lags="s")


def plane(
    result: Result, term: Term, letters: str, at_most: int
) -> tuple[pd.Index, pd.Index, Callable[[Sequence[Array]], Array]]:
    """The thinned grids of two arguments, and a function to thin whole arrays likewise."""
    rows, columns = (grid_of(result, term, letter) for letter in letters)
    across, along = thin(len(rows), at_most), thin(len(columns), at_most)
    return rows[across], columns[along], lambda arrays: np.asarray(arrays)[:, across][:, :, along]


def grid_of(result: Result, term: Term, letter: str) -> pd.Index:
    name = variable_of(result, term, letter)
    if letter != "t" and is_scalar(result, name):
        return pd.Index(result.model.scalar_columns_[name])
    return result.prepared.curves[name].columns
