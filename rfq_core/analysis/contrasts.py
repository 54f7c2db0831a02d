"""What a model expects when one predictor rises, and how that depends on another.

These are differences of predictions for made-up subjects, so they serve every method alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Inputs, Result
from rfq_core.analysis.units import Change, change_at, step_of
from rfq_core.arrays import Array, thin
from rfq_core.model.effects import Effects
from rfq_core.model.intervals import normal_multiplier
from rfq_core.progress import Progress, silent

BAND_LEVEL = 0.95
LEVELS = ("low", "usual", "high")
_FIFTHS = ((0.0, 0.2), (0.4, 0.6), (0.8, 1.0))
_MAX_CATEGORIES = 6
_MAX_SUBJECTS, _MAX_POINTS = 500, 60  # enough to find a predictor's main pattern
_LEVEL_LIKE = 0.7  # the cosine between that pattern and a constant
_ONE_WAY = 0.6  # of an effect's mean size, what its mean must keep


@dataclass(frozen=True, eq=False)
class Profile:
    """A predictor's `values` in typical subjects: its lowest, middle and highest fifth.

    For a category they are its commonest groups. Where subjects differ mainly in the shape of
    a curve, and not `in_level`, the fifths are by that shape.
    """

    values: dict[str, Any]
    usual: Any
    in_level: bool
    is_category: bool = False


def direction(curve: Array) -> int:
    """±1 for a curve that keeps mostly to one side of zero, and else 0."""
    mean = curve.mean()
    return int(np.sign(mean)) if abs(mean) > _ONE_WAY * np.abs(curve).mean() else 0


@once_per_fit
def ordinary_values(result: Result, name: str) -> Array:
    """A numeric predictor in a sample of the subjects that are not flagged, free of gaps."""
    flags = result.flags.to_numpy()
    rows = np.flatnonzero(flags if flags.all() else ~flags)
    given = result.X[name].iloc[rows[thin(len(rows), _MAX_SUBJECTS)]]
    if isinstance(given, pd.Series):
        return given.fillna(given.median()).to_numpy(float)[:, None]
    return result.model.complete({name: given})[name]


@once_per_fit
def main_pattern(result: Result, name: str) -> tuple[Array, bool]:
    """The first principal scores of `ordinary_values`, and whether they measure the level."""
    values = ordinary_values(result, name)
    coarse = values[:, thin(values.shape[1], _MAX_POINTS)]
    left, sizes, right = np.linalg.svd(coarse - coarse.mean(axis=0), full_matrices=False)
    cosine = right[0].sum() / np.sqrt(coarse.shape[1])
    return left[:, 0] * sizes[0] * (-1 if cosine < 0 else 1), bool(abs(cosine) > _LEVEL_LIKE)


def is_category(result: Result, name: str) -> bool:
    return list(result.model.scalar_columns_.get(name, [name])) != [name]


@once_per_fit
def profile(result: Result, name: str) -> Profile:
    if is_category(result, name):
        groups = result.X[name].value_counts().index[:_MAX_CATEGORIES]
        return Profile({str(group): group for group in groups}, groups[0], False, True)
    values, (scores, in_level) = ordinary_values(result, name), main_pattern(result, name)
    ranked = values[np.argsort(scores)]
    fifths = [ranked[int(a * len(ranked)) : int(np.ceil(b * len(ranked)))] for a, b in _FIFTHS]
    low, usual, high = (fifth.mean(axis=0) for fifth in fifths)
    return Profile(dict(zip(LEVELS, (low, usual, high), strict=True)), usual, in_level)


@once_per_fit
def contrast(result: Result, name: str, across: str | None, /) -> pd.DataFrame:
    """The effect over t of a rise in `name`, a row for each value in the profile of `across`.

    The rise is the predictor's `step_of`, at all times. Where it has no level it is the way from
    low to high, and for a category that from its commonest group to the next.
    """
    labels, X = _pairs_of_subjects(result, name, across)
    nothing = np.zeros((2 * len(labels), result.y.shape[1]))
    predicted = sum(result.model.predict_terms(X).values(), nothing)
    return pd.DataFrame(predicted[1::2] - predicted[::2], labels, result.y.columns)


@once_per_fit
def contrast_change(result: Result, name: str, across: str, /) -> Change:
    """What turns `contrast` and its band into the units shown, each row at its own level."""
    predicted = result.model.predict(_pairs_of_subjects(result, name, across)[1])
    return change_at(result, np.asarray(predicted)[::2].mean(axis=1, keepdims=True))


@once_per_fit
def contrast_band(result: Result, name: str, across: str | None, /) -> tuple[Array, Array]:
    """The pointwise band of `contrast`."""
    estimate = contrast(result, name, across).to_numpy()
    values = result.model.complete(_pairs_of_subjects(result, name, across)[1])
    # The parts that do not hold the predictor cancel in a contrast, and would only cost time.
    parts = ([p for p in draw.parts if name in p.term] for draw in effect_draws(result))
    each = (own[0].predict_draws(own, values) for own in zip(*parts, strict=True))
    draws = reduce(np.add, each)
    spread = np.sqrt(np.mean((draws[:, 1::2] - draws[:, ::2] - estimate) ** 2, axis=0))
    half = normal_multiplier(BAND_LEVEL) * spread
    return estimate - half, estimate + half


def roles(result: Result, pair: tuple[str, ...]) -> tuple[str, str]:
    """A pair as the predictor whose effect is shown, and the one that it depends on."""

    def claim(name: str) -> tuple[bool, float]:
        return not is_category(result, name), result.term_shares.get((name,), 0.0)

    first, second = sorted(pair, key=claim, reverse=True)
    return first, second


def effect_draws(result: Result, progress: Progress = silent) -> Sequence[Effects]:
    """What all bands are made from. The first call may have a bootstrap to pay for."""
    return result.model._require_trained().draws(progress)


def _pairs_of_subjects(result: Result, name: str, across: str | None) -> tuple[list[str], Inputs]:
    """Before and after the rise, for each value of `across`. All else is as usual."""
    used = {other for term in result.model.terms_ for other in term} | {name}
    used |= set(result.settings.inputs) - set(result.settings.predictors)  # the exposure
    usual = {other: profile(result, other).usual for other in used}
    starts = {"usual": usual}
    if across is not None:
        starts = {key: usual | {across: at} for key, at in profile(result, across).values.items()}
    made = [
        start | {name: value}
        for start in starts.values()
        for value in _rise(result, name, start[name])
    ]
    return list(starts), {n: _as_input(result, n, [one[n] for one in made]) for n in used}


def _rise(result: Result, name: str, start: Any) -> tuple[Any, Any]:
    typical = profile(result, name)
    if typical.is_category:
        first, second, *_ = typical.values.values()
        return first, second
    whole = typical.values["high"] - typical.values["low"]
    size = step_of(result, name).size if typical.in_level else whole
    return start - size / 2, start + size / 2


def _as_input(result: Result, name: str, values: list[Any]) -> pd.DataFrame | pd.Series:
    given = result.X[name]
    if isinstance(given, pd.DataFrame):
        return pd.DataFrame(np.array(values), columns=given.columns)
    if is_category(result, name):
        return pd.Series(values, dtype=given.dtype)
    return pd.Series(np.ravel(values))
