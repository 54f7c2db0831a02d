"""Who does not fit, and when. Users' names stand as written, unescaped."""

from typing import Any

from rfq_core.analysis.episodes import departures
from rfq_core.analysis.run import Result
from rfq_core.listing import counted, listed
from rfq_core.text import wording
from rfq_core.text.phrases import number

_NAMED_EPISODES = 3


def misfits_headline(result: Result) -> str:
    """Empty if every subject fits at all times."""
    n_flagged, n_episodes = len(result.flagged), len(departures(result).episodes)
    parts = [wording.subjects(result, n_flagged)] * bool(n_flagged)
    return " and ".join(parts + [counted(n_episodes, "episode")] * bool(n_episodes))


def misfits_reading(result: Result) -> str:
    worst = departures(result).episodes.drop_duplicates("subject").head(_NAMED_EPISODES)
    if worst.empty:
        return f"{flags_reading(result)} No stretch of time stands out."
    named = "; ".join(
        f"{wording.subject_name(result, one.subject)}, {wording.period(one.start, one.end)} ({one.kind})"
        for one in worst.itertuples()
    )
    return (
        f"{flags_reading(result)} The worst episode{' is' if len(worst) == 1 else 's are'} {named}."
    )


def flags_reading(result: Result) -> str:
    names = [wording.subject_name(result, subject) for subject in result.flagged]
    if not names:
        return f"No {wording.one_subject(result)} is flagged as a whole."
    return f"{listed(names, 5)} {'is' if len(names) == 1 else 'are'} flagged."


def episode_reading(result: Result, episode: Any) -> str:
    """One row of the episodes, with its values on the scale of the file."""
    what = wording.response_name(result)
    if episode.start != episode.end:
        what += " in all" if departures(result).counts else " on average"
    return (
        f"{wording.period(episode.start, episode.end)}, {episode.kind}: "
        f"{number(episode.observed)} against {number(episode.expected)} expected ({what})."
    )
