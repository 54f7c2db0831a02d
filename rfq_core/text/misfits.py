"""Who does not fit, and when. Users' names stand as written, unescaped."""

from typing import Any

import pandas as pd

from rfq_core.analysis.episodes import departures
from rfq_core.analysis.run import Result
from rfq_core.listing import counted
from rfq_core.text import wording
from rfq_core.text.phrases import number, rough

_NAMED_EPISODES = 2


def misfits_headline(result: Result) -> str:
    """Empty if every subject fits at all times."""
    n_flagged, n_episodes = len(result.flagged), len(departures(result).episodes)
    parts = [wording.subjects(result, n_flagged)] * bool(n_flagged)
    return " and ".join(parts + [counted(n_episodes, "episode")] * bool(n_episodes))


def misfits_reading(result: Result) -> str:
    worst = departures(result).episodes.drop_duplicates("subject").head(_NAMED_EPISODES)
    if worst.empty:
        return f"{flags_reading(result, 3)} No stretch of time stands out."
    named = "; ".join(
        wording.subject_name(result, one.subject) + _when(one.start, one.end, result.y.columns)
        for one in worst.itertuples()
    )
    return f"{flags_reading(result, 3)} Worst episode{'s' * (len(worst) > 1)}: {named}."


def _when(start: object, end: object, grid: pd.Index) -> str:
    """A bare number after a name would not read as a time."""
    dated = isinstance(start, pd.Timestamp)
    return f", {wording.period(start, end)}" if dated else f" {wording.during(start, end, grid)}"


def flags_reading(result: Result, at_most: int = 8) -> str:
    if not (flagged := result.flagged):
        return f"No {wording.one_subject(result)} is flagged."
    names = wording.subject_list(result, flagged, at_most)
    return f"{names} {'is' if len(flagged) == 1 else 'are'} flagged."


def episode_reading(result: Result, episode: Any) -> str:
    """One row of the episodes, with its values on the scale of the file."""
    total = "a total of " if departures(result).counts else "a mean of "
    return (
        f"{wording.period(episode.start, episode.end)}: {episode.kind}, with "
        f"{total * (episode.start != episode.end)}{number(episode.observed)} where "
        f"{rough(episode.expected)} would be expected."
    )
