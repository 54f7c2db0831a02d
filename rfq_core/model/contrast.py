"""The one definition of an effect: a difference between two predictions.

The two differ in one predictor's history. Parts of the model that are no effect are held fixed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, thin
from rfq_core.errors import InputError
from rfq_core.model.effects import Effect, Values
from rfq_core.model.encoders import CategoryEncoder
from rfq_core.model.intervals import normal_multiplier
from rfq_core.model.lead_in import before
from rfq_core.model.refined.constants import N_DRAWS
from rfq_core.model.training import Trained
from rfq_core.progress import silent

_MOST_VALUES = 100_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """`values`, and draws of their `errors` along a first axis."""

    values: Array
    errors: Array

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.values + other.values, self.errors + other.errors)

    def __matmul__(self, weights: Array) -> "Estimate":
        return Estimate(self.values @ weights, self.errors @ weights)

    @property
    def standard_error(self) -> Array:
        return np.sqrt(np.mean(self.errors**2, axis=0))

    def interval(self, level: float) -> Array:
        """The values, their lower ends and their upper ends, along a first axis."""
        half = normal_multiplier(level) * self.standard_error
        return np.array([self.values, self.values - half, self.values + half])

    def table(self, index: pd.Index, level: float) -> pd.DataFrame:
        return pd.DataFrame(self.interval(level).T, index, ["effect", "lower", "upper"])


def lasting_effect(
    trained: Trained,
    name: str,
    at: Sequence[Any],
    reference: Any,
    given: Mapping[str, Any] | None = None,
    *,
    means: Array | None = None,
    parts: Sequence[Effect] | None = None,
) -> Estimate:
    """For each of `at`, the change once a move from `reference` has run its course.

    Other predictors are at their `given` or usual values. The change is averaged over t or, with
    t × K `means`, is values × K. `parts` are those that move: by default, the predictor's effects.
    """
    check_names(trained, [name, *(given or {})])
    parts = effects_of(trained, name) if parts is None else parts
    others = {other for part in parts for other in part.term} - {name}
    levels = {other: (given or {}).get(other, usual_value(trained, other)) for other in others}
    base: dict[str, Array] = {}
    for other, level in {**levels, name: reference}.items():
        base |= _lasting(trained, other, [level] * len(at))
    weights = trained.sample.axis.weights[:, None] if means is None else means
    found = _difference(trained, parts, base | _lasting(trained, name, at), base, weights)
    if not np.ptp(trained.sample.predictors[name].values[trained.fit.trust > 0], axis=0).any():
        # It differs only in subjects that were left out, so the fit knows nothing of it.
        found = Estimate(0 * found.values, np.full_like(found.errors, np.inf))
    return found @ np.ones(1) if means is None else found


def scenario(trained: Trained, values: Values, name: str, changed: Values) -> Estimate:
    """Subjects × t: the change had the entries `changed` replaced a predictor's in `values`."""
    parts = effects_of(trained, name)
    if has_time_order(trained, name):
        parts = [part for part in parts if part.has_time_order(name)]
    return _difference(trained, parts, {**values, **changed}, values, None)


def effects_of(trained: Trained, name: str) -> list[Effect]:
    """The parts through which a predictor acts. One that was not chosen gets an estimate too."""
    parts = [part for part in trained.fit.effects.parts if name in part.term and part.is_effect]
    if not any(part.term == (name,) and part.estimates_term for part in parts):
        parts += [part for part in trained.omitted if part.term == (name,)]
    return parts


def has_time_order(trained: Trained, name: str) -> bool:
    """Whether the predictor's effect at a time rests on none of its later values."""
    mains = [part for part in effects_of(trained, name) if part.term == (name,)]
    return any(part.has_time_order(name) for part in mains)


def usual_values(trained: Trained, name: str) -> Array:
    """A numeric predictor in trusted subjects, sorted: every value if it has lags, else means."""
    key = f"usual values of {name}"
    if key not in trained.memo:
        predictor = trained.sample.predictors[name]
        values = predictor.values[trained.fit.trust > 0]
        values = values[thin(len(values), max(_MOST_VALUES // values.shape[1], 100))]
        is_timed = _acts_on_own_values(trained, name)
        trained.memo[key] = np.sort(values.ravel() if is_timed else values @ predictor.weights)
    return trained.memo[key]


def usual_value(trained: Trained, name: str) -> Any:
    """The median, the commonest level of a category, or the lower of just two values."""
    if levels := levels_of(trained, name):
        return levels[0]
    return float(np.median(usual_values(trained, name)))


def levels_of(trained: Trained, name: str) -> list[Any]:
    """Those of a category, the commonest first, or of a number with just two. Others have none."""
    encoder = trained.encoding.predictors[name]
    if isinstance(encoder, CategoryEncoder):
        return [encoder.baseline, *encoder.levels]
    values = trained.sample.predictors[name].values
    ends = [float(values.min()), float(values.max())]
    return [] if np.any((values > ends[0]) & (values < ends[1])) else ends


def check_names(trained: Trained, names: Sequence[str]) -> None:
    known = trained.encoding.predictors
    for name in names:
        if not isinstance(name, str) or name not in known:
            choices = ", ".join(map(repr, known))
            raise InputError(f"{name!r} is not a predictor. Choose from {choices}.")


def _acts_on_own_values(trained: Trained, name: str) -> bool:
    return trained.fit.has_lag_model and has_time_order(trained, name)


def _lasting(trained: Trained, name: str, levels: Sequence[Any]) -> dict[str, Array]:
    """A subject for each level, at which the predictor has always stood.

    For surfaces, that is the usual curve moved up or down as a whole.
    """
    predictor, encoder = trained.sample.predictors[name], trained.encoding.predictors[name]
    if isinstance(encoder, CategoryEncoder):
        known = levels_of(trained, name)
        for level in set(map(str, levels)) - set(known):
            raise InputError(f"{name!r} has no level {level!r}. Choose from {', '.join(known)}.")
        return {name: (np.array(levels, str)[:, None] == np.array(encoder.levels)).astype(float)}
    column = pd.to_numeric(pd.Series(list(levels)), errors="coerce").to_numpy(float)[:, None]
    if not np.isfinite(column).all():
        raise InputError(f"The values of {name!r} must be finite numbers, on the fitted scale.")
    shape = np.zeros(predictor.values.shape[1])
    if predictor.axis is not None and not _acts_on_own_values(trained, name):
        shape = np.average(predictor.values, axis=0, weights=trained.fit.trust)
        shape -= shape @ predictor.weights
    return {name: column + shape, before(name): column + shape[0]}


def _difference(
    trained: Trained, parts: Sequence[Effect], change: Values, base: Values, means: Array | None
) -> Estimate:
    """Subjects × t, or subjects × K with t × K `means`."""

    def moved(predict: Callable[[Values], Array]) -> Array:
        difference = predict(change) - predict(base)
        return difference if means is None else difference @ means

    total = moved(
        lambda values: np.zeros((len(next(iter(values.values()))), len(trained.sample.axis)))
    )
    errors, by_draws = np.zeros((N_DRAWS, *total.shape)), []
    for part in parts:
        effect = moved(part.predict)
        total += effect
        if part.has_own_errors:
            errors += _cycled(part.errors_of(change, base, means))
        else:
            by_draws.append(part.term)
            errors -= effect
    if by_draws:
        drawn = [
            [p for p in draw.parts if p.term in by_draws and not p.has_own_errors]
            for draw in trained.draws(silent)
        ]
        for same in zip(*drawn, strict=True):
            errors += _cycled(moved(lambda values, same=same: same[0].predict_draws(same, values)))  # type: ignore[misc]
    return Estimate(total, errors)


def _cycled(draws: Array) -> Array:
    return draws[np.arange(N_DRAWS) % len(draws)]
