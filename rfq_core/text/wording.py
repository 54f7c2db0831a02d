"""Effects, subjects and times as a person would word them, with the user's own names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.episodes import file_time
from rfq_core.analysis.findings import Interval, Move
from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.moves import levels, seen_values
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import (
    PERCENT_STEP,
    change_of,
    lag_unit,
    plain_label,
    plain_values,
    step_of,
)
from rfq_core.data.places import US_STATES, us_states
from rfq_core.data.preparation.timeline import as_numbers
from rfq_core.listing import listed
from rfq_core.model.terms import Term, term_label
from rfq_core.text.labels import span_label, time_label, time_unit
from rfq_core.text.phrases import figures, is_plural, number, rough, singular, verb


def term_name(result: Result, term: Term) -> str:
    if len(term) == 2 and term[0] == term[1] and result.model._fit.has_lag_model:
        return f"bend in {result.name(term[0])}"
    return term_label(tuple(map(result.name, term)))


def response_name(result: Result) -> str:
    return result.name(result.settings.response)


def subjects(result: Result, count: int) -> str:
    """Such as "1 state" or "51 states"."""
    noun = result.settings.subject_noun
    return f"{count:,} {singular(noun) if count == 1 else noun}"


def one_subject(result: Result) -> str:
    return singular(result.settings.subject_noun)


def subject_name(result: Result, subject: str) -> str:
    """A US state's code is spelled out. All other subjects keep the name that the file gave."""
    return _state_names(result).get(subject, subject)


@once_per_fit
def _state_names(result: Result) -> dict[str, str]:
    if len(result.subjects) > 2 * len(US_STATES):
        return {}
    codes = set(us_states(list(result.subjects)))
    return {code: US_STATES[code] for code in result.subjects if code in codes}


def subject_list(result: Result, chosen: Sequence[str], at_most: int) -> str:
    """With semicolons if a name has a comma, as "Congo, Dem. Rep." has."""
    names = [subject_name(result, subject) for subject in chosen]
    if not any("," in name for name in names[:at_most]):
        return listed(names, at_most)
    more = f"; and {len(names) - at_most:,} more" * (len(names) > at_most)
    return "; ".join(names[:at_most]) + more


def plain_name(result: Result, name: str) -> str:
    """A variable on the user's scale, such as "cases per 100,000"."""
    return plain_label(result, name)


def value(result: Result, name: str, at: Any) -> str:
    """A prepared value on the user's scale, as finely as its spread deserves; or a level."""
    if isinstance(at, str):
        return at
    plain = float(plain_values(result, name, at))
    low, high = plain_values(result, name, np.quantile(seen_values(result, name), [0.05, 0.95]))
    digits = 2 - int(np.floor(np.log10(min(high - low, 100 * abs(plain)) or abs(plain) or 1)))
    shown = round(
        plain, max(digits, 0) if abs(plain) < 100 else max(digits, 2 - int(np.log10(abs(plain))))
    )
    return f"{shown + 0.0:,.10g}"


def where(result: Result, name: str, at: Any, *, about: bool = False) -> str:
    """Such as "where mobility is 85"."""
    shown = f"{'about ' if about else ''}{value(result, name, at)}"
    return f"where {plain_label(result, name)} {verb(result.name(name), 'are')} {shown}"


def step_phrase(result: Result, name: str) -> str:
    """Such as "10% more cases" or "a rise of 10 in mobility"."""
    step, known = step_of(result, name), levels(result, name)
    if known and isinstance(known[0], str):
        return f"a change of {result.name(name)}"
    if known:
        return _rather(result, name, *known[::-1])
    if step.in_percent:
        return f"{PERCENT_STEP}% more {result.name(name)}"
    return f"a rise of {number(step.amount)} in {plain_label(result, name)}"


def move_phrase(result: Result, name: str, move: Move) -> str:
    """The usual step, or else such as "temperature at 28 rather than 18"."""
    if not levels(result, name) and np.isclose(
        move.at - move.reference, step_of(result, name).size, atol=0
    ):
        return step_phrase(result, name)
    if step_of(result, name).in_percent:
        at, reference = plain_values(result, name, [move.at, move.reference])
        if np.isclose(at, 2 * reference, rtol=0.01):
            return f"a doubling of {result.name(name)}"
    return _rather(result, name, move.at, move.reference)


def _rather(result: Result, name: str, at: Any, reference: Any) -> str:
    label = plain_label(result, name) + ("" if isinstance(at, str) else " at")
    return f"{label} {value(result, name, at)} rather than {value(result, name, reference)}"


def goes_with(result: Result, name: str, move: Move) -> str:
    """A move with its verb: "10% more cases go with"."""
    phrase = move_phrase(result, name, move)
    is_subject = not levels(result, name) and not phrase.startswith(("a rise of", "a doubling of"))
    return f"{phrase} {verb(result.name(name), 'go') if is_subject else 'goes'} with"


def signed_with_interval(result: Result, found: Interval) -> str:
    """Such as "+7.2% (7.0 to 7.4%)"."""
    if found.is_unbounded:
        return "it cannot be estimated"
    (size, lower, upper), unit = figures(found.estimate, found.lower, found.upper), _unit(result)
    return f"{'+' if found.estimate > 0 else ''}{size}{unit} ({lower} to {upper}{unit})"


def change_with_interval(result: Result, found: Interval, *, named: bool = True) -> str:
    """The words give the direction, so the interval has no signs."""
    size, lower, upper = figures(abs(found.estimate), *sorted(map(abs, (found.lower, found.upper))))
    change = change_phrase(result, found.estimate, named=named, size=size)
    return f"{change} ({'95% interval ' if named else ''}{lower} to {upper}{_unit(result)})"


def _unit(result: Result) -> str:
    return "%" if change_of(result).in_percent else ""


def change_phrase(result: Result, change: float, *, named: bool = True, size: str = "") -> str:
    """A change in readable units: "9% more deaths", "a fall of 0.4 in life expectancy"."""
    response, size = response_name(result), size or rough(abs(change))
    if change_of(result).in_percent:
        way = "more" if change > 0 else "fewer" if is_plural(response) else "less"
        return f"{size}% {way}" + f" {response}" * named
    where = f" in {result.label(result.settings.response)}" * named
    return f"a {'rise' if change > 0 else 'fall'} of {size}{where}"


def change_label(result: Result) -> str:
    """What an axis of effects measures."""
    if result.settings.model.counts:
        return f"% change in the rate of {response_name(result)}"
    if change_of(result).in_percent:
        return f"% change in {response_name(result)}"
    return f"change in {result.label(result.settings.response)}"


def effect_units(result: Result, cause: str) -> str:
    """A subtitle for a figure of effects."""
    level = ", at typical levels" * change_of(result).depends_on_level
    return f"{change_label(result)} with {cause}{level}"


def duration(result: Result, found: Interval, *, interval: bool = False) -> str:
    """Such as "21 days" or "7 hours (5 to 9)", from lengths on the axis, of either sign."""
    unit, size = lag_unit(result.y.columns)
    estimate, ends = abs(found.estimate) / size, np.sort(np.abs([found.lower, found.upper])) / size
    ends[0] *= found.lower * found.upper > 0
    if unit == "time units":
        shown = [rough(length) for length in (estimate, *ends)]
    elif 0 < ends[0] < 1 or (estimate < 3 and lag_step(result) == "time step"):
        shown = [f"{round(length, 1):g}" for length in (estimate, *ends)]
    else:  # a part of one step would be false precision
        shown = [f"{length:,.0f}" for length in (max(estimate, 1), ends[0], max(ends[1], 1))]
    text = f"{shown[0]} {singular(unit) if shown[0] == '1' else unit}"
    is_wide = interval and shown[1] != shown[2] and np.isfinite(ends).all()
    return f"{text} ({shown[1]} to {shown[2]})" if is_wide else text


def lag_step(result: Result) -> str:
    """What one lag is: a "day", or else a "time step"."""
    unit, size = lag_unit(result.y.columns)
    step = np.median(np.diff(as_numbers(result.y.columns)))
    return singular(unit) if abs(step / size - 1) < 0.1 else "time step"


def day(time: object) -> str:
    """
    >>> day(pd.Timestamp("2021-02-04")), day(0.25)
    ('4 February 2021', '0.25')
    """
    if isinstance(time, pd.Timestamp) and time == time.normalize():
        return f"{time.day} {time.month_name()} {time.year}"
    return f"{time:.4g}" if isinstance(time, float | np.floating) else time_label(time)


def own_times(result: Result, subject: str, *times: Any) -> list[Any]:
    """Times of one subject. Those of a piece of a long series are given as the file has them."""
    clock = result.prepared.clock
    is_piece = clock is not None and clock.series is not None
    return [file_time(result, subject, time) if is_piece else time for time in times]


def window(result: Result) -> str:
    """The first and last time. Those of pieces are the file's, from the first piece to the last."""
    grid, clock = result.y.columns, result.prepared.clock
    if clock is None:
        return span_label(grid)
    if clock.series is None:
        return f"{span_label(grid)} {grid.name}"
    origins = clock.origins[result.subjects]
    ends = (origins.idxmin(), grid[0]), (origins.idxmax(), grid[-1])
    return " to ".join(time_label(file_time(result, *end)) for end in ends)


def during(start: object, end: object, grid: pd.Index) -> str:
    """
    >>> during(0.5, 0.5, pd.Index([])), during(1992.0, 1992.0, pd.Index([], name="year"))
    ('at 0.5', 'in 1992')
    >>> during(0.1, 0.5, pd.Index([]))
    'from 0.1 to 0.5'
    >>> days = pd.to_datetime(["2021-02-11", "2021-02-13"])
    >>> during(*days, days)
    'on 11–13 February 2021'
    """
    text = period(start, end)
    point = (
        "on" if isinstance(start, pd.Timestamp) else "in" if time_unit(grid) == "years" else "at"
    )
    return f"{'from' if ' to ' in text else point} {text}"


def period(start: object, end: object) -> str:
    """
    >>> [period(pd.Timestamp("2021-02-11"), pd.Timestamp(end)) for end in ("2021-02-13", "2021-03")]
    ['11–13 February 2021', '11 February to 1 March 2021']
    """
    first, last = day(start), day(end)
    if first == last:
        return first
    if (
        isinstance(start, pd.Timestamp)
        and isinstance(end, pd.Timestamp)
        and ":" not in first + last
    ):
        if (start.year, start.month) == (end.year, end.month):
            return f"{start.day}–{last}"
        if start.year == end.year:
            first = first.rpartition(" ")[0]
    return f"{first} to {last}"
