"""Numbered weeks to dates, in the calendar that the evidence points to."""

import re

import numpy as np
import pandas as pd
from epiweeks import Year

from rfq_core.arrays import Array
from rfq_core.data.reading.dates.context import DAY, Context, Times, iso_text, seconds_of
from rfq_core.data.reading.guesses import Candidate, Guess
from rfq_core.data.reading.hints import WEEKS
from rfq_core.data.reading.words import fold, tokens
from rfq_core.listing import listed

_CALLED = {
    "iso": re.compile(
        r"\biso ?[wy]|(week|year) ?iso|\bkw\b|woche|semaine|settimana|vecka|\bu[gk]e\b"
    ),
    "cdc": re.compile(
        r"mmwr|\bcdc|\bepi ?(w|y|dem)|\bew\b|\bse\b|\bsem\w* ?epi|\bw?ili(total|net)?\b|flu ?view"
        r"|nrevss|region type region year week"
    ),
}


def date_weeks(years: Array, weeks: Array, context: Context, spelled: str = "") -> Times:
    """The first day of each row's week. `spelled` is the calendar that the cells suggest."""
    valid = (weeks >= 0) & (weeks <= 53) & (years > 1000) & (years < 3000)
    if not valid.any():
        return Times(np.full(len(weeks), np.nan), True)
    codes, distinct = pd.factorize(_in_own_years((years * 100 + weeks)[valid].astype(int)))
    pairs = [divmod(int(number), 100) for number in distinct]
    guess = _calendar(set(pairs), context, spelled)
    calendar = guess.best.hints["weeks"]
    from_zero = any(week == 0 for _, week in pairs)
    starts = np.array([_start(year, week, calendar, from_zero) for year, week in pairs])
    values = np.full(len(weeks), np.nan)
    values[valid] = starts[codes]

    if context.hints.weeks or guess.best.reasons:
        why = "as given" if context.hints.weeks else f"as {guess.best.reasons[0]}"
        note = f"Times were read as {WEEKS[calendar]}, {why}."
    else:
        note = (
            f"Times were assumed to be {WEEKS[calendar]}. If they are CDC (MMWR) weeks, say so "
            "(--weeks cdc)."
        )
    strays = {
        year: iso_text(start)
        for (year, week), start in zip(pairs, starts, strict=True)
        if week == 53 and not from_zero and not _has_53(year, calendar)
    }
    if strays:
        note += (
            f" That calendar has no week 53 in {listed(strays)}, so it is dated on the eve of "
            f"week 1 ({listed(strays.values())}). Check the calendar."
        )
    return Times(values, True, guess=guess, note=note)


def _in_own_years(weeks: np.ndarray) -> np.ndarray:
    """Mend 202153 between 202052 and 202101, where a week stands beside its date's year."""
    starts = np.flatnonzero(np.diff(weeks, prepend=-1))
    runs = weeks[starts]
    year, week = np.divmod(runs, 100)
    shift = np.zeros(len(runs), int)
    for earlier, later in ((slice(-2), slice(2, None)), (slice(2, None), slice(-2))):
        turn = (year[later] == year[earlier] + 1) & (week[earlier] >= 51) & (week[later] <= 2)
        shift[1:-1] -= turn & (week[1:-1] >= 52) & (year[1:-1] == year[later])
        shift[1:-1] += turn & (week[1:-1] == 1) & (year[1:-1] == year[earlier])
    return np.repeat(runs + 100 * shift, np.diff(starts, append=len(weeks)))


def _calendar(pairs: set[tuple[int, int]], context: Context, spelled: str) -> Guess:
    long_years = sorted(year for year, week in pairs if week == 53)
    short_years = [y for y, week in pairs if week == 52 and (y + 1, 1) in pairs]
    short_years = [year for year in short_years if year not in long_years]
    table = context.table
    named, nearby = _called(context.header), _called(" ".join([*table.names[:60], table.title]))
    holds = {name: all(_has_53(year, name) for year in long_years) for name in _CALLED}
    skips = {name: any(_has_53(year, name) for year in short_years) for name in _CALLED}
    candidates = [
        Candidate.weighed(
            WEEKS[name],
            {"weeks": name},
            (16, holds[name] > holds[other], f"they have a week 53 in {listed(long_years, 3)}"),
            (8, name in named, "the header says so"),
            (6, name == spelled, "they are spelled that way"),
            (4, skips[other] > skips[name], "the other calendar has a week 53 that is not here"),
            (2, nearby == {name}, "the title or other headers point to them"),
            (1, name == "iso", ""),
        )
        for name, other in (("iso", "cdc"), ("cdc", "iso"))
    ]
    # As lubridate counts them: seven days at a time, so that every year has a short week 53.
    unfit = not (any(holds.values()) or named or spelled or any(week == 0 for _, week in pairs))
    why = ("neither ISO nor CDC weeks have each week 53 that is here",)
    candidates.append(Candidate(WEEKS["jan1"], {"weeks": "jan1"}, unfit / 2, why * unfit))
    if context.hints.weeks:
        candidates = [c for c in candidates if c.hints["weeks"] == context.hints.weeks]
    return Guess.among("Weeks", candidates)


def _called(header: str) -> set[str]:
    text = fold(" ".join(tokens(header)))
    return {name for name, pattern in _CALLED.items() if pattern.search(text)}


def _has_53(year: int, calendar: str) -> bool:
    return calendar == "jan1" or Year(year, calendar).totalweeks() == 53


def _start(year: int, week: int, calendar: str, from_zero: bool) -> float:
    new_year = seconds_of(year, 1, 1)
    if calendar == "jan1":
        return new_year + 7 * DAY * (week - (not from_zero))
    first = seconds_of(*Year(year, calendar).startdate().timetuple()[:3])
    if from_zero:  # As strftime counts: the days before the first whole week are week 0.
        return max(new_year, first + 7 * DAY * (week - (first >= new_year)))
    return first + DAY * (7 * (week - 1) - (week == 53 and not _has_53(year, calendar)))
