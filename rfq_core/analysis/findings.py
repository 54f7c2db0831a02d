"""What a fit shows, as data: each predictor's effect and timing, and each pair's interaction.

Every estimate is a contrast of predictions, and every verdict follows from its interval.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import PERCENT_STEP, change_of, plain_label, plain_values, step_of
from rfq_core.model import delays
from rfq_core.model.axis import time_unit
from rfq_core.model.contrast import (
    Estimate,
    effects_of,
    lasting_effect,
    levels_of,
    usual_value,
    usual_values,
)
from rfq_core.model.terms import Term
from rfq_core.model.timed.lags import lag_length, longest_lag
from rfq_core.model.training import Trained
from rfq_core.parallel import single_thread
from rfq_core.robust.lead_lag import LeadLag, lead_lag

LEVEL = 0.95
# A finding is borderline if intervals at these two levels would give other verdicts.
_LENIENT, _STRICT = 0.9, 0.99
# A smooth curve dips a little beside a kink, so a lesser arm must be this share of the other.
_LEAST_ARM = 1 / 8
_BOUNDLESS = 1e20  # a percentage is capped near this
COLUMNS = ["question", "term", "verdict", "estimate", "lower", "upper", "unit"]


@dataclass(frozen=True)
class Interval:
    estimate: float = np.nan
    lower: float = np.nan
    upper: float = np.nan

    @classmethod
    def of(cls, found: Estimate, level: float = LEVEL) -> "Interval":
        return cls(*found.interval(level).ravel().tolist())

    @property
    def is_unbounded(self) -> bool:
        return not self.upper < _BOUNDLESS

    @property
    def is_clear(self) -> bool:
        return self.lower > 0 or self.upper < 0


@dataclass(frozen=True)
class Move:
    """A lasting move from `reference` to `at`, which are on the prepared scale, or are levels.

    Its `effect` is on the fit's scale, and `shown` in the finding's unit. Half of it has arrived
    after the `delay`, if the fit has one.
    """

    reference: Any
    at: Any
    effect: Interval
    shown: Interval
    delay: Interval | None = None


@dataclass(frozen=True)
class Finding:
    """One answer about the predictor `name`, for its `move`.

    A U has two `arms`, from its turning point to the low and the high end. With lags, `between`
    is the same move between subjects, which is no effect. An interaction has the move's
    `given_effects` at two `given` values of the other predictor, and may rest on differences
    `between_subjects`.
    """

    question: Literal["effect", "timing", "interaction"]
    term: Term
    verdict: str
    shown: Interval
    unit: str
    borderline: bool
    name: str
    move: Move | None = None
    arms: tuple[Move, ...] = ()
    bends: bool = False
    between: Interval | None = None
    given: tuple[Any, ...] = ()
    given_effects: tuple[Move, ...] = ()
    between_subjects: bool = False


@once_per_fit
def findings(result: Result) -> tuple[Finding, ...]:
    with single_thread():
        effects = [one for name in result.settings.predictors for one in _effects(result, name)]
        first = {one.name: one for one in reversed(effects)}
        timed = (one for one in effects if correlogram(result, one.name) is not None)
        return (*effects, *(_timing(result, one) for one in timed), *_interactions(result, first))


def findings_table(result: Result) -> pd.DataFrame:
    rows = [
        (one.question, one.term, one.verdict, *vars(one.shown).values(), one.unit)
        for one in findings(result)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


@once_per_fit
def correlogram(result: Result, name: str) -> LeadLag | None:
    """Of a predictor's changes with the response's. None if they do not share their times."""
    trained = _trained(result)
    sample, axis = trained.sample, trained.sample.predictors[name].axis
    if axis is None or (start := axis.start_of(sample.axis)) is None:
        return None
    kept = trained.fit.trust > 0
    x = sample.predictors[name].values[kept, start : start + len(sample.axis)]
    y = np.where(sample.is_observed, sample.response, np.nan)[kept]
    return lead_lag(x, np.arcsinh(y) if trained.options.counts else y)


def _trained(result: Result) -> Trained:
    return result.model._require_trained()


def _effects(result: Result, name: str) -> Iterator[Finding]:
    trained = _trained(result)
    if levels := levels_of(trained, name):
        yield from (_effect(result, name, levels[0], level) for level in levels[1:])
        return
    middle, step = usual_value(trained, name), step_of(result, name)
    if not any(part.term == (name, name) for part in effects_of(trained, name)):
        yield _effect(result, name, middle, middle + step.size)
        return
    low, high = np.quantile(usual_values(trained, name), [0.01, 0.99])
    grid = np.linspace(low, high, 51)
    if not _is_out_of_reach(result, name) and (both := _both_ways(result, name, grid)):
        yield both
        return
    # Where an effect bends, the slope at the median may say nothing of the rest.
    wide = _effect(result, name, *np.quantile(usual_values(trained, name), [0.1, 0.9]))
    if wide.verdict == "unclear" or wide.borderline:
        widest = _effect(result, name, grid[0], grid[-1])
        wide = widest if widest.verdict != "unclear" and not widest.borderline else wide
    # A tenth more would show only the curve's wiggles, so a logged predictor doubles.
    usual = _effect(result, name, middle, middle + (np.log(2) if step.in_percent else step.size))
    is_typical = usual.verdict == wide.verdict and not usual.borderline
    yield replace(usual if is_typical and _is_steep(usual, wide) else wide, bends=True)


def _is_steep(usual: Finding, wide: Finding) -> bool:
    """Whether the usual step has at least half of the wide one's slope."""
    moves = (one.move for one in (usual, wide) if one.move)
    near, far = (abs(move.effect.estimate / (move.at - move.reference)) for move in moves)
    return bool(near >= far / 2)


def _effect(result: Result, name: str, reference: Any, at: Any) -> Finding:
    trained = _trained(result)
    found = lasting_effect(trained, name, [at], reference)
    if _is_out_of_reach(result, name):
        # What the lags show is then no estimate of the effect, so nothing bounds it.
        found = Estimate(found.values, np.full_like(found.errors, np.inf))
    move, between = _move(result, name, reference, at, found), None
    if trained.fit.has_lag_model:
        own = (part for part in trained.fit.effects.parts if name in part.term)
        if levels := [part for part in own if getattr(part, "role", "") == "level"]:
            between = Interval.of(
                found + lasting_effect(trained, name, [at], reference, parts=levels)
            )
    verdict = _verdict(move.effect, "rises", "falls")
    unit = f"{_response_unit(result)} for {_step_words(result, name, reference, at)}"
    return Finding(
        "effect",
        (name,),
        verdict,
        move.shown,
        unit,
        _is_borderline(found),
        name,
        move,
        between=between,
    )


def _is_out_of_reach(result: Result, name: str) -> bool:
    """Whether the response follows a predictor later than the longest lag that can be fitted."""
    trained, seen = _trained(result), correlogram(result, name)
    if seen is None or seen.order != "follows" or not trained.fit.has_lag_model:
        return False
    return seen.peak > longest_lag(trained.sample.axis) and seen.lower > 0.8 * seen.peak


def _both_ways(result: Result, name: str, grid: np.ndarray) -> Finding | None:
    trained = _trained(result)
    curve, ends = lasting_effect(trained, name, list(grid), grid[0]).values, grid[[0, -1]]
    for turn in grid[[curve.argmin(), curve.argmax()]]:
        arms = [lasting_effect(trained, name, [end], turn) for end in ends]
        sizes = np.abs([arm.values[0] for arm in arms])
        is_clear = all(Interval.of(arm).is_clear for arm in arms)
        if is_clear and sizes.min() > _LEAST_ARM * sizes.max():
            pairs = zip(ends, arms, strict=True)
            moves = tuple(_move(result, name, turn, end, arm) for end, arm in pairs)
            larger = _effect(result, name, turn, ends[sizes.argmax()])
            return replace(
                larger,
                verdict="both ways",
                arms=moves,
                bends=True,
                borderline=any(map(_is_borderline, arms)),
            )
    return None


def _move(result: Result, name: str, reference: Any, at: Any, found: Estimate) -> Move:
    effect, delay = Interval.of(found), None
    if name in result.model.lagged_ and effect.is_clear:
        summary = delays.summary_of(_trained(result), name, at, reference, LEVEL).loc["delay"]
        delay = Interval(*summary) if summary.notna().all() else None
    return Move(reference, at, effect, _shown(result, effect), delay)


def _shown(result: Result, effect: Interval) -> Interval:
    return Interval(*change_of(result)(list(vars(effect).values())).tolist())


def _timing(result: Result, effect: Finding) -> Finding:
    """From the lag model where it has an answer, and else from the correlogram."""
    trained, name, move = _trained(result), effect.name, effect.move
    seen, step = correlogram(result, name), lag_length(trained.sample.axis)
    assert seen is not None
    assert move is not None
    peak = Interval(*(step * lag for lag in (seen.peak, seen.lower, seen.upper)))
    lead = delays.lead(trained, name, LEVEL) if seen.order != "follows" else None
    verdict, found = "unclear", Interval()
    if lead is not None:
        verdict, found = "leads", Interval(*lead)
    elif seen.order == "leads":
        verdict, found = "leads", peak
    elif _is_out_of_reach(result, name):
        verdict, found = "too long", peak
    elif name in result.model.lagged_ and delays.is_cut_short(
        trained, name, move.at, move.reference
    ):
        verdict, found = "too long", move.delay or found
    elif move.delay is not None:
        found, is_short = (
            move.delay,
            move.delay.upper <= max(2 * step, trained.sample.axis.length / 20),
        )
        is_short &= found.estimate <= step / 2 or found.upper <= 1.5 * step
        verdict = "follows" if found.lower > 0 else "same time" if is_short else "unclear"
    # Lags may be too faint to time, as beside a predictor that lies in between. The correlogram
    # then tells of a delay, but not of "same time", which a shared error would give too.
    is_faint = abs(move.effect.estimate) > (move.effect.upper - move.effect.lower) / 4
    if trained.fit.has_lag_model:
        is_seen = (is_faint or name in result.model.lagged_) and seen.order == "follows"
    else:
        is_seen = move.effect.is_clear and seen.order != "unclear"
    if verdict == "unclear" and is_seen:
        verdict, found = seen.order, peak
    unit = time_unit(result.y.columns)
    return Finding("timing", (name,), verdict, found, unit, effect.borderline, name, move)


def _interactions(result: Result, effects: dict[str, Finding]) -> Iterator[Finding]:
    trained = _trained(result)
    fitted = [part for part in trained.fit.effects.parts if part.is_effect]
    for term in (term for term in trained.options.terms if term.is_pair and not term.is_square):
        own = [part for part in fitted if part.term == term]
        if not (own := own or [part for part in trained.omitted if part.term == term]):
            continue
        name, other = sorted(term, key=lambda one: _claim(effects[one]), reverse=True)
        move, given = effects[name].move, _low_and_high(trained, other)
        assert move is not None
        ends = [move.at], move.reference
        low, high = (lasting_effect(trained, name, *ends, {other: at}, parts=own) for at in given)
        rest = [part for part in effects_of(trained, name) if part.term != term]
        common = lasting_effect(trained, name, *ends, parts=rest)
        # "Stronger" is in the direction that the effect has anyway.
        sign = -1.0 if move.effect.upper < 0 else 1.0
        gain = (high + low @ -np.eye(1)) @ (sign * np.eye(1))
        each = [Interval.of(common + one) for one in (low, high)]
        unit = f"{effects[name].unit}, as {other} goes {_span_words(result, other, *given)}"
        yield Finding(
            "interaction",
            tuple(term),
            _verdict(Interval.of(gain), "stronger", "weaker"),
            _shown(result, Interval.of(gain)),
            unit,
            _is_borderline(gain),
            name,
            move,
            given=given,
            given_effects=tuple(Move(move.reference, move.at, e, _shown(result, e)) for e in each),
            between_subjects=trained.fit.has_lag_model
            and not any(part.has_time_order(one) for part in own for one in term),
        )


def _claim(effect: Finding) -> tuple[bool, bool]:
    """An interaction is told as a change in the effect of a number, and of a clear one."""
    assert effect.move is not None
    return not isinstance(effect.move.at, str), effect.verdict != "unclear"


def _low_and_high(trained: Trained, name: str) -> tuple[Any, Any]:
    if levels := levels_of(trained, name):
        return levels[0], levels[1]
    values = usual_values(trained, name)
    low, high = np.quantile(values, [0.2, 0.8]).tolist()
    return (low, high) if high > low else (float(values[0]), float(values[-1]))


def _verdict(effect: Interval, above: str, below: str) -> str:
    return above if effect.lower > 0 else below if effect.upper < 0 else "unclear"


def _is_borderline(found: Estimate) -> bool:
    return Interval.of(found, _LENIENT).is_clear and not Interval.of(found, _STRICT).is_clear


def _response_unit(result: Result) -> str:
    name = result.settings.response
    return f"% of {name}" if change_of(result).in_percent else result.label(name)


def _step_words(result: Result, name: str, reference: Any, at: Any) -> str:
    step = step_of(result, name)
    if levels_of(_trained(result), name) or not np.isclose(at - reference, step.size):
        return f"{name} {_span_words(result, name, reference, at)}"
    amount = f"{PERCENT_STEP}%" if step.in_percent else f"{step.amount:g}"
    return f"{amount} more {name if step.in_percent else plain_label(result, name)}"


def _span_words(result: Result, name: str, start: Any, end: Any) -> str:
    if not isinstance(start, str):
        plain = plain_values(result, name, [start, end])
        start, end = (f"{float(f'{value:.3g}'):,.10g}" for value in plain)
    return f"from {start} to {end}"
