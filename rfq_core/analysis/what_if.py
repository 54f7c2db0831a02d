"""Scenarios: the response had a predictor's history been otherwise, in the response's own units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Real
from typing import Any, cast

import numpy as np
import pandas as pd

from rfq_core.analysis.episodes import departures
from rfq_core.analysis.findings import LEVEL, Interval
from rfq_core.analysis.moves import effect_finding, levels, response_leads, seen_values
from rfq_core.analysis.run import Inputs, Result
from rfq_core.analysis.units import plain_values, prepared_values
from rfq_core.arrays import Array, Mask
from rfq_core.data.preparation import Preparation
from rfq_core.data.preparation.subjects import unknown_name
from rfq_core.data.preparation.timeline import as_numbers, in_window
from rfq_core.errors import InputError, hushed
from rfq_core.model import contrast
from rfq_core.model.lead_in import before
from rfq_core.parallel import single_thread
from rfq_core.progress import Progress, silent

Time = str | float | date | None
_CELLS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Scenario:
    """A change in the predictor `name`, from `actual` to `imagined` on the prepared scale.

    `effects` are the estimate and its two bounds × subjects × times, and `expected` is the
    response that they are added to. `over_time` and `total` are sums if the response counts
    events, which is to be `summed`, and otherwise means.
    """

    name: str
    actual: pd.DataFrame
    imagined: pd.DataFrame
    expected: pd.DataFrame
    effects: Array
    over_time: pd.DataFrame
    total: Interval
    summed: bool
    notes: tuple[str, ...]

    @property
    def baseline(self) -> float:
        """What `total` is a change in."""
        values = self.expected.to_numpy()
        return float(values.sum() if self.summed else values.mean())

    def table(self) -> pd.DataFrame:
        cells = [self.expected.index, self.expected.columns]
        index = pd.MultiIndex.from_product(cells, names=["subject", "time"])
        columns = ["effect", "lower", "upper"]
        return pd.DataFrame(self.effects.reshape(3, -1).T, index, columns).reset_index()


def what_if(
    result: Result,
    name: str,
    add: float = 0.0,
    times: float = 1.0,
    start: Time = None,
    end: Time = None,
    subjects: Sequence[str] | str | None = None,
    X: Inputs | None = None,
    progress: Progress = silent,
) -> Scenario:
    """From `start` to `end`, the predictor is `times` × itself + `add`, before any log or root.

    `X` is that of a `Prediction`, for subjects that the model was not fitted on.
    """
    for word, value in (("add", add), ("times", times)):
        if not (isinstance(value, Real) and np.isfinite(value)):
            raise InputError(f"{word}={value!r} must be a finite number.")
    if times < 0:
        raise InputError(f"times={times} is negative. Give 0 or more, such as 0.5 for half.")

    def changed(values: Array) -> Array:
        plain = plain_values(result, name, values)
        shift = prepared_values(result, name, times * plain + add)
        return values + (shift - prepared_values(result, name, plain))

    return _scenario(result, name, changed, (start, end), subjects, X, progress)


def attributable(
    result: Result,
    name: str,
    reference: float | None = None,
    subjects: Sequence[str] | str | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """The events that would not have come had a predictor always stood at `reference`.

    The rows are "all" its values and, for a U, those "below" and "above" the reference. The
    columns are `events`, and their `share` with its `lower` and `upper` bounds.
    """
    _check(result, name)
    if not departures(result).counts:
        raise InputError(
            f"{result.settings.response} does not count events, so none can be attributed. "
            "Use what_if for the change in its mean."
        )
    reference = least_harmful(result, name) if reference is None else reference
    if not (isinstance(reference, Real) and np.isfinite(reference)):
        raise InputError(f"reference={reference!r} must be a finite value of {name}.")
    level = float(prepared_values(result, name, float(reference)))
    timed = contrast.has_time_order(result.model._require_trained(), name)
    sides = {"all": (level, level)}
    if effect_finding(result, name).arms:
        sides |= {"below": (level, np.inf), "above": (-np.inf, level)}
    rows = {}
    for side, limits in sides.items():

        def changed(values: Array, limits: tuple[float, float] = limits) -> Array:
            own = values if timed else values.mean(axis=1, keepdims=True)
            return values + np.clip(own, *limits) - own

        found = _scenario(result, name, changed, (None, None), subjects, None, progress)
        # The interval is symmetric in the log of what is left, so no share passes 100%.
        total, whole = found.total, found.baseline or 1.0
        left = max(1 + total.estimate / whole, 1e-9)
        width = min((total.upper - total.estimate) / whole / left, 50.0)
        rows[side] = [-total.estimate, *(1 - left * np.exp([0.0, width, -width]))]
    return pd.DataFrame(rows, ["events", "share", "lower", "upper"]).T


def least_harmful(result: Result, name: str) -> float:
    """On the user's scale: a U's minimum, or else the end of the usual range with fewer events."""
    finding = effect_finding(result, name)
    if finding.arms and finding.arms[0].effect.estimate > 0:
        return float(plain_values(result, name, finding.arms[0].reference))
    low, high = levels(result, name) or np.quantile(seen_values(result, name), [0.05, 0.95])
    rises = result.model.exposure_response(name, [high], low)["effect"].iloc[0] >= 0
    return float(plain_values(result, name, low if rises else high))


def can_change(result: Result, name: str) -> bool:
    return not any(isinstance(level, str) for level in levels(result, name))


def _check(result: Result, name: str) -> None:
    if name not in result.settings.predictors:
        raise unknown_name("predictor", name, result.settings.predictors)
    if not can_change(result, name):
        raise InputError(f"{name} is a category, and has no amount to change. See its findings.")


def _scenario(
    result: Result,
    name: str,
    change: Callable[[Array], Array],
    window: tuple[Time, Time],
    subjects: Sequence[str] | str | None,
    X: Inputs | None,
    progress: Progress,
) -> Scenario:
    _check(result, name)
    trained, inputs = result.model._require_trained(), _of_subjects(X or result.X, subjects)
    index, grid = inputs[name].index, result.y.columns
    with hushed(), single_thread():
        values = trained.encoding.encode(trained.encoding.read(inputs)).values
        expected = _expected(result, inputs, is_known=X is None or X is result.X)
    lead_in = values.get(before(name), values[name][:, :0])
    history, n_before = np.hstack([lead_in, values[name]]), lead_in.shape[1]
    inside = _inside(result, name, index, n_before, window)
    history = np.where(inside, change(history), history)
    changed = {name: history[:, n_before:], before(name): history[:, :n_before]}

    effects, draws = np.empty((3, *expected.shape)), np.zeros((1, len(grid)))
    size = max(_CELLS_AT_ONCE // len(grid), 1)
    for first in range(0, len(index), size):
        progress(first / len(index), "Working out the scenario")
        rows = slice(first, first + size)
        own = {key: table[rows] for key, table in values.items()}
        with single_thread():
            found = contrast.scenario(
                trained, own, name, {k: changed[k][rows] for k in own.keys() & changed}
            )
        in_units = _in_own_units(result, expected.iloc[rows])
        effects[:, rows] = in_units(found.interval(LEVEL))
        draws = draws + in_units(found.values + found.errors).sum(axis=1)

    summed, sums = departures(result).counts, effects[0].sum(axis=0)
    scale = 1 if summed else len(index)
    by_time = contrast.Estimate(sums / scale, (draws - sums) / scale)
    columns = result.prepared.curves[name].columns if name in result.prepared.curves else [name]
    actual, imagined = (pd.DataFrame(v[name], index, columns) for v in (values, changed))
    return Scenario(
        name,
        actual,
        imagined,
        result.prepared.undo(result.settings.response, expected),
        effects,
        by_time.table(grid, LEVEL),
        Interval.of(by_time @ np.full((len(grid), 1), 1 if summed else 1 / len(grid))),
        summed,
        tuple(_notes(result, name, values[name], changed[name])),
    )


def _of_subjects(X: Inputs, subjects: Sequence[str] | str | None) -> Inputs:
    known = next(iter(X.values())).index
    chosen = known if subjects is None else [subjects] if isinstance(subjects, str) else subjects
    chosen = list(dict.fromkeys(map(str, chosen)))
    if not chosen:
        raise InputError("No subject is chosen. Name at least one, or leave `subjects` out.")
    for subject in (subject for subject in chosen if subject not in known):
        raise unknown_name("subject", subject, known)
    return {name: values.loc[chosen] for name, values in X.items()}


def _expected(result: Result, X: Inputs, is_known: bool) -> pd.DataFrame:
    """The prediction, moved to each subject's own level where its response is known."""
    index = next(iter(X.values())).index
    if not is_known:
        return pd.DataFrame(np.asarray(result.model.predict(X)), index, result.y.columns)
    fitted, observed = result.fitted.loc[index], result.y.loc[index]
    seen, due = observed.mean(axis=1), fitted.where(observed.notna()).mean(axis=1)
    if result.settings.model.counts:
        return fitted.mul((seen / due).fillna(1.0), axis=0)
    return fitted.add((seen - due).fillna(0.0), axis=0)


def _in_own_units(result: Result, expected: pd.DataFrame) -> Callable[[Array], Array]:
    """From changes on the fit's scale, of any leading shape, to those in the units of the file."""
    level, response = expected.to_numpy(), result.settings.response
    if result.settings.model.counts:
        return lambda change: level * np.expm1(np.minimum(change, 50))
    steps = result.settings.preparation.steps_for(response)
    if steps.transform == "none" and not steps.per_100k:
        return lambda change: change
    one = prepared_values(result, response, np.ones(level.shape))
    size = result.prepared.undo(response, pd.DataFrame(one, expected.index, expected.columns))
    least = -np.inf if steps.transform == "none" else 0.0

    def plain(values: Array) -> Array:
        return plain_values(result, response, np.maximum(values, least))

    return lambda change: size.to_numpy() * (plain(level + change) - plain(level))


def _inside(
    result: Result, name: str, subjects: pd.Index, n_before: int, window: tuple[Time, Time]
) -> Mask:
    """Which of a predictor's times lie in the window, after `n_before` earlier ones."""
    if window == (None, None):
        return np.array(True)
    if name not in result.prepared.curves:
        raise InputError(f"{name} has one value a subject, so its change has no start or end.")
    table, clock = result.prepared.curves[name], result.prepared.clock
    times = as_numbers(table.columns)
    times = np.append(times[0] - np.median(np.diff(times)) * np.arange(n_before, 0, -1), times)[
        None
    ]
    # A subject with a clock of its own may be given the dates of the file.
    if clock is not None and not all(isinstance(time, Real | None) for time in window):
        table = result.dataset.curves[name]
        times = clock.origins[subjects].to_numpy()[:, None] + times * clock.unit
    start, end = cast(tuple[Any, Any], window)
    known = as_numbers(table.columns)
    kept = as_numbers(in_window(table, name, Preparation(start=start, end=end)).columns)
    slack = 1e-3 * np.diff(known).min()
    first = -np.inf if start is None else kept[0] - slack
    return (times >= first) & (times <= kept[-1] + slack)


def _notes(result: Result, name: str, actual: Array, imagined: Array) -> list[str]:
    trained, shown = result.model._require_trained(), result.name(name)
    notes, timed = [], contrast.has_time_order(trained, name)
    if response_leads(result, name):
        notes.append(f"The response moves before {shown}, so this is no effect of changing it.")
    elif effect_finding(result, name).verdict == "unclear":
        notes.append(f"The effect of {shown} is not clear, so the change may well be none.")
    if not timed and name in result.prepared.curves:
        notes.append(
            f"In this fit the effect of {shown} is a surface, with no time order: the response "
            "may move before the change starts. A fit with lags has one."
        )
    seen = trained.sample.predictors[name].values
    pairs = [(seen, imagined)] + ([] if timed else [(seen.mean(axis=1), imagined.mean(axis=1))])
    moved = imagined != actual
    for own, new in pairs:
        beyond = (new < own.min()) | (new > own.max())
        if (beyond & (moved if new.ndim == 2 else moved.any(axis=1))).any():
            low, high = (
                f"{float(f'{end:.3g}'):,.10g}"
                for end in plain_values(result, name, [own.min(), own.max()])
            )
            what = shown if new.ndim == 2 else f"the mean of {shown}"
            notes.append(
                f"This takes {what} beyond the data's range, {low} to {high}, where the model can "
                "only extrapolate."
            )
            break
    return notes
