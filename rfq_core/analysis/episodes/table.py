"""The episodes of a result, with names, dates and values on the scale of the file."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from rfq_core.analysis.episodes.scale import are_counts, is_whole
from rfq_core.analysis.episodes.search import Search, Stretch, search
from rfq_core.analysis.memo import once_per_result
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array
from rfq_core.data.preparation import Blank, looks_cumulative
from rfq_core.data.preparation.counts import increases
from rfq_core.data.preparation.timeline import DAY, EPOCH, as_numbers
from rfq_core.model.settings import Settings

KINDS = {
    "backlog": "far more than expected within days, with signs that reports were held back",
    "correction": "a negative count, as when earlier reports are withdrawn",
    "missing reports": "under half of the expected count",
    "slow drift": "a long stretch above or below the subject's own usual level",
    "spike": "a short rise, which may well be real",
    "dip": "a short fall, which may well be real",
}
# Shares of what was expected: too little to be all the reports, and too much to be new events.
_WITHHELD, _DUMPED = 1 / 2, 3
_DAY_OFF = 3 / 4  # of the usual count, on the quietest weekday of a file that is dated by report


@dataclass(frozen=True, eq=False, repr=False)
class Departures:
    """The response as it was reported, beside what was expected of it.

    Attributes
    ----------
    episodes : DataFrame
        What `find_episodes` returns.
    observed, expected : DataFrame
        Subjects × times, unsmoothed and on the scale of the file. `expected` is the fit at the
        subject's own level and in its own weekday pattern.
    scores : DataFrame
        Subjects × times, in robust standard deviations: positive above the expectation, and NaN
        in a gap. Within an episode, the size is the episode's score.
    least_score : float
        The score that makes a single time an episode.
    counts : bool
        Whether the values are counts. If so, an episode's values are totals, and otherwise means.
    """

    episodes: pd.DataFrame
    observed: pd.DataFrame
    expected: pd.DataFrame
    scores: pd.DataFrame
    least_score: float
    counts: bool


def find_episodes(result: Result) -> pd.DataFrame:
    """Who departs from the fit, from when to when, and in which way.

    Parameters
    ----------
    result : Result
        A fitted analysis, of any method and family.

    Returns
    -------
    DataFrame
        A row an episode, the worst first: subject, start, end (included), kind (a key of
        `KINDS`), score (in robust standard deviations), observed and expected. The last two are
        on the scale of the file: totals for counts, and otherwise means.

    Examples
    --------
    >>> from rfq_core.analysis.run import run
    >>> from rfq_core.datasets.examples import EXAMPLES
    >>> dataset, settings = EXAMPLES["epidemic"].load()
    >>> episodes = find_episodes(run(dataset, settings.with_model(method="classical")))
    >>> set(episodes.query("kind == 'backlog'").subject.head(5)) == set(dataset.planted)
    True
    """
    return departures(result).episodes.copy()


@once_per_result
def departures(result: Result) -> Departures:
    """The episodes of a result, with the tables that a map or a chart of them needs."""
    steps = result.settings.preparation.steps_for(result.settings.response)
    table, fitted = _on_reported_times(result)
    observed = table.to_numpy(float)
    observed = np.where(np.isfinite(observed), observed, np.nan)
    if steps.growth:  # the fit cannot be taken back to the reports
        table, fitted = result.y, result.fitted.to_numpy(float)
        observed = table.to_numpy(float)
    totals = not steps.daily and is_whole(observed) and looks_cumulative(table)
    if totals:
        observed, fitted = increases(observed), increases(fitted)
        fitted[:, 0] = fitted[:, 1]
    counts = is_whole(observed) if steps.daily else are_counts(observed, result.settings.response)
    found = search(observed, fitted, _cycle(table.columns, steps.weekly or steps.smooth % 7 == 0))
    by_report = totals or steps.daily or (observed < 0).any() or found.quietest < _DAY_OFF
    episodes = _episode_table(found, table, observed, counts, bool(by_report))
    reports, expected, scores = (
        pd.DataFrame(values, table.index, table.columns, copy=False)
        for values in (observed, found.expected, found.scores)
    )
    return Departures(episodes, reports, expected, scores, found.least, counts)


def without_episodes(result: Result, episodes: pd.DataFrame | None = None) -> Settings:
    """The settings of a refit in which episodes are gaps in the response.

    Parameters
    ----------
    result : Result
    episodes : DataFrame, optional
        Rows of `find_episodes(result)`. By default, all.

    Returns
    -------
    Settings
        The result's, with the episodes added to `preparation.blank`.
    """
    episodes = find_episodes(result) if episodes is None else episodes
    settings = result.settings
    blanks = [
        Blank(settings.response, subject, *(_in_file(result, subject, time) for time in times))
        for subject, *times in episodes[["subject", "start", "end"]].itertuples(index=False)
    ]
    return settings.with_preparation(blank=(*settings.preparation.blank, *blanks))


def file_time(result: Result, subject: str, time: pd.Timestamp | float) -> pd.Timestamp | float:
    """A time of the analysis on the file's axis, where subjects have clocks of their own."""
    grid = result.dataset.curves[result.settings.response].columns
    if (clock := result.prepared.clock) is not None:
        moment = clock.moment(subject, cast(float, time))
        times = as_numbers(grid)
        dated = isinstance(grid, pd.DatetimeIndex)
        # A date that nobody reported is on the clock, but not in the file.
        time = (EPOCH + moment * DAY).round("s") if dated else times[abs(times - moment).argmin()]
    return time


def _in_file(result: Result, subject: str, time: pd.Timestamp | float) -> str | float:
    grid = result.dataset.curves[result.settings.response].columns
    if not isinstance(time := file_time(result, subject, time), pd.Timestamp):
        return float(time)
    return time.date().isoformat() if grid.is_normalized else time.isoformat(sep=" ")


def _on_reported_times(result: Result) -> tuple[pd.DataFrame, Array]:
    """The reports that the fit covers, and the fit at their times and in their units."""
    name = result.settings.response
    steps, reported = result.settings.preparation.steps_for(name), result.prepared.reported(name)
    fitted = result.prepared.undo(name, result.fitted)
    times, centres = as_numbers(reported.columns), as_numbers(fitted.columns)
    days = 7 if steps.weekly else 1
    inside = (times >= centres[0] - (days - 1)) & (times <= centres[-1])
    # A weekly total and a trailing mean are dated by their end, and speak of their middle.
    back = (days - 1) / 2 + steps.trailing * (steps.smooth - 1) / 2
    positions = np.searchsorted(times, centres) - back
    place = np.interp(np.flatnonzero(inside), positions, np.arange(len(centres)))
    left, share = place.astype(int), place % 1
    values = np.clip(np.nan_to_num(fitted.to_numpy(float)), -1e100, 1e100) / days
    right = np.minimum(left + 1, len(centres) - 1)
    return reported.loc[:, inside], values[:, left] * (1 - share) + values[:, right] * share


def _cycle(grid: pd.Index, in_weeks: bool) -> int:
    """The points in a week of days or a day of hours; numbered days show by being `in_weeks`."""
    steps = np.diff(as_numbers(grid))
    dated = isinstance(grid, pd.DatetimeIndex) or str(grid.name).startswith("days since")
    if (dated or in_weeks) and np.allclose(steps, 1):
        return 7
    return 24 if dated and np.allclose(steps, 1 / 24) else 1


def _episode_table(
    found: Search, table: pd.DataFrame, observed: Array, counts: bool, by_report: bool
) -> pd.DataFrame:
    stretches = sorted(found.stretches, key=lambda stretch: -abs(stretch.score))
    kinds, values = [], np.zeros((len(stretches), 2))
    for at, stretch in enumerate(stretches):
        pair = np.array([observed[stretch.cells], found.expected[stretch.cells]])
        pair = pair[:, ~np.isnan(pair[0])]
        values[at] = pair.sum(axis=1) if counts else pair.mean(axis=1)
        kind = _reporting_fault(stretch, pair, observed, found.steady, by_report) if counts else ""
        kinds.append(kind or _shape(stretch))
    columns = {
        "subject": table.index[[stretch.row for stretch in stretches]],
        "start": table.columns[[stretch.start for stretch in stretches]],
        "end": table.columns[[stretch.stop - 1 for stretch in stretches]],
        "kind": pd.Series(kinds, dtype=str),
        "score": np.abs([stretch.score for stretch in stretches]),
        "observed": values[:, 0],
        "expected": values[:, 1],
    }
    return pd.DataFrame(columns)


def _shape(stretch: Stretch) -> str:
    return "slow drift" if stretch.slow else "spike" if stretch.score > 0 else "dip"


def _reporting_fault(
    stretch: Stretch, pair: Array, observed: Array, steady: Array, by_report: bool
) -> str:
    """The fault that a stretch of counts gives evidence of, if any.

    `pair` has its observed and expected values. An excess is a backlog if the times before it
    lack much of it, or if it is several times the expectation in a file that is dated `by_report`.
    """
    total, expected = pair.sum(axis=1)
    if stretch.score < 0:
        if pair[0].min() < 0 and not stretch.slow:
            return "correction"
        return "missing reports" if total < _WITHHELD * expected else ""
    before = np.array([observed[stretch.row], steady[stretch.row]])[:, : stretch.start][:, ::-1]
    came, due = np.where(np.isnan(before[0]), [[0], [1]] * before[1], before).cumsum(axis=1)
    enough = np.maximum((total - expected) / 3, 3 * np.sqrt(np.abs(due)))  # and beyond chance
    held_back = ((came < _WITHHELD * due) & (due - came > enough)).any()
    dumped = by_report and total > _DUMPED * expected
    return "backlog" if (held_back or dumped) and not stretch.slow else ""
