"""One term's effect as arrays ready to draw: the estimate, its band, and the truth if known."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfq_core.analysis.run import Result
from rfq_core.arrays import Array, thin
from rfq_core.data.preparation.timeline import axis_label, time_label
from rfq_core.model.settings import Term
from rfq_core.progress import Progress, portion, silent

if TYPE_CHECKING:
    from rfq_core.datasets.truth import Truth

N_SLICES = 15
_SURFACE_POINTS = 110
_SLICE_POINTS = 54


@dataclass(frozen=True, eq=False)
class Effect:
    """Arrays are slices × rows × columns; `stops` names the slices of the argument `fixed`.

    A main effect has one slice, with NaN for the future if it is past-only. Where all of a
    term's predictors are scalars, `is_curves` holds and each row is a curve over t.
    """

    term: Term
    rows: pd.Index
    columns: pd.Index
    estimate: Array
    truth: Array | None
    band: tuple[Array, Array] | None
    fixed: str = ""
    stops: tuple[str, ...] = ("",)
    is_curves: bool = False


def is_scalar(result: Result, name: str) -> bool:
    return result.model.grids_[name] is None


def has_surface(result: Result, term: Term) -> bool:
    """False for a predictor that acts through its lags alone."""
    lagged = len(term) == 1 and term[0] in result.model.lagged_
    return not lagged or bool(result.model.coefficient_surface(term[0]).any())


def argument_titles(result: Result, term: Term) -> dict[str, str]:
    """What r, s and t stand for, such as {"s": "s: date of cases", "t": "t: date of deaths"}."""
    titles = {}
    for letter, name in zip(
        "rst"[-len(term) - 1 :], (*term, result.settings.response), strict=True
    ):
        grid = _grid(result, name, letter)
        scalar = letter != "t" and is_scalar(result, name)
        titles[letter] = name if scalar else f"{letter}: {axis_label(grid)} of {name}"
    return titles


def known_truth(result: Result) -> "Truth | None":
    """The simulation's truth, as long as the analysis still asks the question that it answers."""
    truth, settings = result.dataset.truth, result.settings
    if truth is None or settings.response != next(iter(result.dataset.curves)):
        return None
    changed = any(settings.preparation.steps_for(name).describe() for name in settings.names)
    whole = result.y.shape[1] == truth.n_points and settings.preparation.threshold is None
    return truth if whole and not changed else None


def effect_of(
    result: Result,
    term: Term,
    fixed: str = "t",
    *,
    level: float | None = None,
    n_slices: int = N_SLICES,
    progress: Progress = silent,
) -> Effect:
    """A term's effect, with a pointwise band if a `level` is given.

    `fixed` is the argument of γ to slice along. A scalar, if the pair has one, is taken instead.
    """
    if len(term) == 1:
        return _main_effect(result, term[0], level, progress)
    scalars = [letter for letter, name in zip("rs", term, strict=True) if is_scalar(result, name)]
    effect = _slices(result, term, scalars[0] if scalars else fixed, level, n_slices, progress)
    return _as_curves(effect) if len(scalars) == 2 else effect


def _main_effect(result: Result, name: str, level: float | None, progress: Progress) -> Effect:
    model, truth, scalar = result.model, known_truth(result), is_scalar(result, name)
    rows, columns, pick = _plane(result, (name,), "st", _SURFACE_POINTS)
    band = None
    if level is not None:
        lower, upper = model.coefficient_band(name, level=level, progress=progress)
        band = pick([lower]), pick([upper])
    estimate = pick([model.coefficient_surface(name)])
    if result.settings.model.past_only and not scalar:
        estimate[:, rows.to_numpy()[:, None] > columns.to_numpy()] = np.nan
    return Effect(
        (name,),
        rows,
        columns,
        estimate,
        pick([truth.coefficient_surface(name, about=model.centres_)]) if truth else None,
        band,
        is_curves=scalar,
    )


def _slices(
    result: Result, pair: Term, fixed: str, level: float | None, n_slices: int, progress: Progress
) -> Effect:
    model, truth = result.model, known_truth(result)
    by_scalar = fixed != "t" and is_scalar(result, pair["rs".index(fixed)])
    points = _SURFACE_POINTS if by_scalar else _SLICE_POINTS
    rows, columns, pick = _plane(result, pair, "rst".replace(fixed, ""), points)
    grid = _grid(result, dict(zip("rs", pair, strict=True)).get(fixed, ""), fixed)
    if by_scalar:
        places: list[Any] = list(range(len(grid)))
        stops = tuple(grid)
    else:
        places = list(grid[thin(len(grid), n_slices)])
        stops = tuple(map(time_label, places))
    estimates, truths, lowers, uppers = [], [], [], []
    for index, place in enumerate(places):
        at = {fixed: place}
        estimates.append(pick([model.interaction_slice(*pair, **at)]))
        if truth:
            truths.append(pick([truth.interaction_slice(*pair, **at)]))
        if level is not None:
            # Only the first band pays for the bootstrap.
            progress(0.8 + 0.2 * index / len(places) if index else 0.0, "Working out the bands")
            resampling = silent if index else portion(progress, 0.0, 0.8)
            lower, upper = model.interaction_band(*pair, **at, level=level, progress=resampling)
            lowers.append(pick([lower]))
            uppers.append(pick([upper]))
    return Effect(
        pair,
        rows,
        columns,
        np.concatenate(estimates),
        np.concatenate(truths) if truths else None,
        (np.concatenate(lowers), np.concatenate(uppers)) if lowers else None,
        argument_titles(result, pair)[fixed],
        stops,
    )


def _as_curves(effect: Effect) -> Effect:
    """A pair of scalars has a curve over t for each pair of their coded columns."""
    labels = pd.Index([f"{first} × {second}" for first in effect.stops for second in effect.rows])

    def flat(values: Array) -> Array:
        return values.reshape(1, len(labels), -1)

    band = effect.band and (flat(effect.band[0]), flat(effect.band[1]))
    return Effect(
        effect.term, labels, effect.columns, flat(effect.estimate), None, band, is_curves=True
    )


def _plane(
    result: Result, term: Term, letters: str, at_most: int
) -> tuple[pd.Index, pd.Index, Callable[[Any], Array]]:
    """The thinned grids of two arguments, named by their titles, and a function to thin arrays."""
    titles = argument_titles(result, term)
    names = dict(zip(titles, (*term, ""), strict=True))
    rows, columns = (
        _grid(result, names[letter], letter).rename(titles[letter]) for letter in letters
    )
    across, along = thin(len(rows), at_most), thin(len(columns), at_most)
    return rows[across], columns[along], lambda arrays: np.asarray(arrays)[:, across][:, :, along]


def _grid(result: Result, name: str, letter: str) -> pd.Index:
    if letter == "t":
        return result.y.columns
    if is_scalar(result, name):
        return pd.Index(result.model.scalar_columns_[name])
    return result.prepared.curves[name].columns
