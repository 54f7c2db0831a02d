"""Effects, subjects and times as a person would word them, with the user's own names."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.contrasts import is_category, profile
from rfq_core.analysis.episodes import file_time
from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import PERCENT_STEP, change_of, step_of
from rfq_core.data.places import US_STATES, us_states
from rfq_core.listing import listed
from rfq_core.model.terms import Term, term_label
from rfq_core.text.labels import time_label, time_unit
from rfq_core.text.phrases import is_plural, number, rough, singular


def term_name(result: Result, term: Term) -> str:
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


def step_phrase(result: Result, name: str) -> str:
    """Such as "10% more cases" or "a rise of 10 in mobility"."""
    step = step_of(result, name)
    if step.in_percent:
        return f"{PERCENT_STEP}% more {result.name(name)}"
    return f"a rise of {number(step.size)} in {result.label(name)}"


def rise_phrase(result: Result, name: str) -> str:
    """The rise that `analysis.contrasts.contrast` makes."""
    typical = profile(result, name)
    if is_category(result, name):
        first, second, *_ = typical.values
        return f"{result.name(name)} {second} in place of {first}"
    if typical.in_level:
        return step_phrase(result, name)
    return f"a move from low to high {result.name(name)}"


def goes_with(result: Result, name: str, rise: str) -> str:
    """A rise in a predictor with its verb: "10% more cases go with"."""
    many = rise.startswith(f"{PERCENT_STEP}%") and is_plural(result.name(name))
    return f"{rise} {'go' if many else 'goes'} with"


def change_phrase(result: Result, change: float, *, named: bool = True) -> str:
    """A change in readable units: "9% more deaths", "a fall of 0.4 in life expectancy"."""
    response = response_name(result)
    if change_of(result).in_percent:
        way = "more" if change > 0 else "fewer" if is_plural(response) else "less"
        return f"{rough(abs(change))}% {way}" + f" {response}" * named
    where = f" in {result.label(result.settings.response)}" * named
    return f"a {'rise' if change > 0 else 'fall'} of {rough(abs(change))}{where}"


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


def duration(result: Result, length: float) -> str:
    """Such as "21 days"."""
    unit, shown = time_unit(result.y.columns), lag_number(result, length)
    return f"{shown} {singular(unit) if shown == '1' else unit}"


def lag_number(result: Result, length: float) -> str:
    whole = time_unit(result.y.columns) == "days" and length >= 2
    return f"{length:,.0f}" if whole else rough(length)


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
