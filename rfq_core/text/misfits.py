"""Who does not fit, and when. Users' names stand as written, unescaped."""

from typing import Any

import pandas as pd

from rfq_core.analysis.episodes import departures
from rfq_core.analysis.run import Result
from rfq_core.listing import counted, listed
from rfq_core.text import wording
from rfq_core.text.labels import time_label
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
    named = "; ".join(_who_and_when(result, one) for one in worst.itertuples())
    return f"{flags_reading(result, 3)} Worst episode{'s' * (len(worst) > 1)}: {named}."


def _who_and_when(result: Result, episode: Any) -> str:
    (start, end), name = _span(result, episode), wording.subject_name(result, episode.subject)
    if not isinstance(start, pd.Timestamp):  # a bare number after a name would not read as a time
        return f"{name} {wording.during(start, end, result.y.columns)}"
    period = wording.period(start, end)
    return period if name == str(start.year) else f"{name}, {period}"


def _span(result: Result, episode: Any) -> list[Any]:
    return wording.own_times(result, episode.subject, episode.start, episode.end)


def episode_period(result: Result, episode: Any) -> str:
    return wording.period(*_span(result, episode))


def shown_episodes(result: Result) -> pd.DataFrame:
    """The episodes under headers that stand alone, with their times as text."""
    found = departures(result)
    spans = [_span(result, one) for one in found.episodes.itertuples()]
    times = pd.DataFrame(spans, columns=["start", "end"]).map(time_label)
    what = "total" if found.counts else "mean"
    headers = {
        "score": "robust SDs",
        "observed": f"observed {what}",
        "expected": f"expected {what}",
    }
    return found.episodes.assign(**times).rename(columns=headers)


def blanks_reading(result: Result, at_most: int = 3) -> str:
    """Which values are treated as gaps; empty if none is."""
    blanks = result.settings.preparation.blank
    named = [
        f"{wording.subject_name(result, blank.subject)}, "
        + wording.period(
            *(pd.Timestamp(t) if isinstance(t, str) else t for t in (blank.start, blank.end))
        )
        for blank in blanks[:at_most]
    ]
    rest = [f"and {len(blanks) - len(named):,} more"] if len(blanks) > len(named) else []
    variables = listed(dict.fromkeys(result.name(blank.variable) for blank in blanks))
    return f"Blanked in {variables}: {'; '.join(named + rest)}." if blanks else ""


def flags_reading(result: Result, at_most: int = 8) -> str:
    if not (flagged := result.flagged):
        return f"No {wording.one_subject(result)} is flagged."
    names = wording.subject_list(result, flagged, at_most)
    return f"{names} {'is' if len(flagged) == 1 else 'are'} flagged."


def episode_reading(result: Result, episode: Any) -> str:
    """One row of the episodes, with its values on the scale of the file."""
    total = "a total of " if departures(result).counts else "a mean of "
    return (
        f"{episode_period(result, episode)}: {episode.kind}, with "
        f"{total * (episode.start != episode.end)}{number(episode.observed)} where "
        f"{rough(episode.expected)} would be expected."
    )
