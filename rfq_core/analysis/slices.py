"""A pair's effect γ(r, s, t) as slices ready to draw, by time or by lag.

The values are scaled so that a slice's mean is what the two predictors' steps add together,
when they hold over all of the times or lags that are drawn.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.effects import (
    Effect,
    grid_of,
    is_scalar,
    known_truth,
    main_effect,
    plane,
)
from rfq_core.analysis.findings import LEVEL
from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import change_of, lag_unit, step_of
from rfq_core.arrays import Array, Indices, thin
from rfq_core.data.preparation.timeline import as_numbers, time_label
from rfq_core.model.effects import Effects
from rfq_core.model.surfaces import band, one_by_one
from rfq_core.model.terms import Term, typed
from rfq_core.progress import Progress, portion, silent

N_SLICES = 9
ALL_TIMES = "any"  # names the one slice of a pair that acts alike at every t
_SLICE_POINTS, _PROBE_POINTS = 72, 400
_MOSTLY = 2 / 3
_ALIKE = 0.15  # of the largest value: slices that differ by less are not worth a slider


def effect_of(
    result: Result, term: Term, banded: bool = False, progress: Progress = silent
) -> Effect:
    if typed(term).is_pair:
        return slices(result, term, "t", banded, progress=progress)
    return main_effect(result, term[0], banded, progress=progress)


@once_per_fit
def slices(
    result: Result, pair: Term, fixed: str, banded: bool, /, *, progress: Progress = silent
) -> Effect:
    """γ cut along the argument `fixed`; but along a scalar if it has one, or t if it has lags."""
    scalars = [letter for letter, name in zip("rs", pair, strict=True) if is_scalar(result, name)]
    if banded:
        result.model._require_trained().draws(portion(progress, 0.0, 0.5))
    progress = portion(progress, 0.5, 1.0)
    if lagged := lagged_arguments(result, pair):
        effect = _by_lag(result, pair, [*scalars, "t"][0], lagged, banded, progress)
    else:
        effect = _by_time(result, pair, [*scalars, fixed][0], banded, progress)
    unit = change_of(result).slope * np.prod([step_of(result, name).size for name in pair])
    effect = effect.mapped(lambda values: (unit * values).astype(np.float32))
    return _as_curves(effect) if len(scalars) == 2 else effect


@once_per_fit
def lagged_arguments(result: Result, pair: Term, /) -> str:
    """The arguments to draw as lags: those on the response's times, if the pair acts through them.

    In a fit with lags, a pair may just as well act through whole curves.
    """
    if not (result.model.lagged_ and len(settled := _settled_times(result))):
        return ""
    grids = {letter: grid_of(result, pair, letter) for letter in "rs"}
    lagged = "".join(letter for letter, grid in grids.items() if grid.equals(result.y.columns))
    clock, t = as_numbers(result.y.columns), settled[len(settled) // 2]
    points = {letter: thin(len(grid), _PROBE_POINTS) for letter, grid in grids.items()}
    # With their signs, so that ripples which add up to nothing have no say.
    sizes = recent = _drawn(result.model._fit.effects, pair, points["r"], points["s"], t)
    for letter in lagged:
        ago = clock[t] - clock[points[letter]]
        recent = recent.compress((ago >= 0) & (ago < _lag_span(result)), "rs".index(letter))
    return lagged if abs(recent.sum()) > _MOSTLY * abs(sizes.sum()) else ""


def _drawn(effects: Effects, pair: Term, r: Indices, s: Indices, t: int) -> Array:
    return np.sum([part.draw(r, s, np.array([t]))[:, :, 0] for part in effects.of(pair)], axis=0)


def _by_time(result: Result, pair: Term, fixed: str, banded: bool, progress: Progress) -> Effect:
    model, truth, free = result.model, known_truth(result), "rst".replace(fixed, "")
    rows, columns, pick = plane(result, pair, free, _SLICE_POINTS)
    grid, by_scalar = grid_of(result, pair, fixed), any(is_scalar(result, name) for name in pair)
    places = list(range(len(grid))) if by_scalar else list(grid[thin(len(grid), N_SLICES)])
    estimates, truths, bands = [], [], []
    for index, place in enumerate(places):
        progress(index / len(places), "Cutting the slices")
        cut: dict[str, Any] = {fixed: place}
        at: dict[str, Any] = cut | {"max_points": _SLICE_POINTS}
        estimates.append(model.interaction_slice(*pair, **at))
        if truth:
            truths.append(truth.interaction_slice(*pair, **cut))
        if banded:
            bands.append(model.interaction_band(*pair, **at, level=LEVEL))
    area = np.prod([_length(result, name) for name in pair])
    return Effect(
        pair,
        free + fixed,
        rows,
        columns,
        np.array(estimates),
        pick(truths) if truths else None,
        (np.array(bands)[:, 0], np.array(bands)[:, 1]) if bands else None,
        tuple(grid) if by_scalar else tuple(map(time_label, places)),
    ).mapped(lambda values: area * values)


def _by_lag(
    result: Result, pair: Term, fixed: str, lagged: str, banded: bool, progress: Progress
) -> Effect:
    """By time, such a pair would be a small patch that moves with t in an empty plane."""
    clock, lags, fitted = as_numbers(result.y.columns), _lags(result), result.model._fit.effects
    settled = _settled_times(result)
    times, share = settled[thin(len(settled), N_SLICES)], _lag_span(result) / np.ptp(clock)
    grids = {letter: grid_of(result, pair, letter) for letter in "rs"}
    kept = {letter: thin(len(grid), _SLICE_POINTS) for letter, grid in grids.items()}

    def at(t: int, effects: Effects) -> Array:
        back = np.interp(clock[t] - lags, clock, np.arange(len(clock))).round().astype(np.intp)
        r, s = (back if letter in lagged else kept[letter] for letter in "rs")
        return _drawn(effects, pair, r, s, t) * share ** len(lagged)

    def ends(number: int) -> tuple[Array, Array]:
        progress(number / len(times), "Working out the bands")
        view = one_by_one(partial(at, times[number]))
        return band(view, fitted, result.model._require_trained().draws(silent), LEVEL)

    estimate = np.array([at(t, fitted) for t in times])
    steady = fixed == "t" and np.ptp(estimate, axis=0).max() <= _ALIKE * np.abs(estimate).max()
    labels = {
        a: pd.Index(lags / lag_unit(result.y.columns)[1]) if a in lagged else grids[a][kept[a]]
        for a in "rs"
    }
    labels["t"] = result.y.columns[times]
    stops = tuple(map(time_label, labels[fixed]))
    if steady:
        middle = [len(times) // 2]
        times, estimate, stops = times[middle], estimate[middle], (ALL_TIMES,)
    bounds = None
    if banded:
        each = np.array([ends(number) for number in range(len(times))])
        bounds = each[:, 0], each[:, 1]
    free = "rst".replace(fixed, "")
    order = ["trs".index(letter) for letter in fixed + free]
    effect = Effect(pair, free + fixed, labels[free[0]], labels[free[1]], estimate, None, bounds)
    return effect.mapped(lambda values: values.transpose(order), stops=stops, lags=lagged)


def _lags(result: Result) -> Array:
    spacing = _spacing(result)
    steps = np.arange(round(_lag_span(result) / spacing))
    return spacing * steps[thin(len(steps), _SLICE_POINTS)].astype(float)


def _lag_span(result: Result) -> float:
    """The stretch of time that the model's lags stand for, each with a step to itself."""
    model, spacing = result.model, _spacing(result)
    return max(float(model.lag_effect(model.lagged_[0]).index[-1]), spacing) + spacing


def _spacing(result: Result) -> float:
    return float(np.median(np.diff(as_numbers(result.y.columns))))


def _settled_times(result: Result) -> Indices:
    """Those whose lags miss the two ends of the grid, where a value stands for all beyond."""
    clock = as_numbers(result.y.columns)
    return np.flatnonzero(clock[:-1] - _lag_span(result) >= clock[0])


def _length(result: Result, name: str) -> float:
    grid = result.model.grids_[name]
    return 1.0 if grid is None else float(np.ptp(as_numbers(grid)))


def _as_curves(effect: Effect) -> Effect:
    """A pair of scalars has a curve over t for each pair of their coded columns."""
    labels = pd.Index([f"{first} × {second}" for first in effect.stops for second in effect.rows])
    return effect.mapped(
        lambda values: values.reshape(1, len(labels), -1), rows=labels, stops=("",), is_curves=True
    )
