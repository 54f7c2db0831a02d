"""Why a subject is flagged: when it departs, in what way, and what the file says there."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfq_core.analysis.departures import Stretch, stretches
from rfq_core.analysis.diagnose import comparable_residuals, diagnose, ranking
from rfq_core.analysis.episodes import departures
from rfq_core.analysis.memo import once_per_result
from rfq_core.analysis.predict import UNUSUAL_SCORE
from rfq_core.analysis.run import Result
from rfq_core.arrays import Mask
from rfq_core.errors import InputError
from rfq_core.listing import listed
from rfq_core.text import wording
from rfq_core.text.labels import axis_label
from rfq_core.text.misfits import episode_reading
from rfq_core.text.phrases import number, percent

_MAX_EPISODES = 4
_STRIKING = 2.0  # times the usual range; below that, an unflagged departure may be noise
_KIND_PHRASES = {
    "level": "one of level: the whole curve is shifted",
    "shape": "one of shape: the curve rises and falls at other times than the model expects",
    "spike": "a short spike, as a sudden event, a backlog or a slip in the data would make",
}


@dataclass(frozen=True, eq=False)
class Explanation:
    """`stretches` are positions on the response's grid, the weightiest first."""

    subject: str
    stretches: list[Stretch]
    raw_values: pd.DataFrame
    sentences: list[str]


def explain(result: Result, subject: str) -> Explanation:
    """Describe how one subject, flagged or not, differs from its fitted curve."""
    if subject not in result.subjects:
        raise InputError(f"{subject} is not among the fitted subjects. Choose one that is.")
    diagnosis = diagnose(result)
    deviation = comparable_residuals(result).loc[subject].to_numpy() - diagnosis.centre
    found = stretches(deviation, diagnosis.half_width)
    shares = diagnosis.kinds.loc[subject]
    kind = str(shares.idxmax())
    scores = diagnosis.predictor_scores.loc[subject].sort_values(ascending=False)
    unusual = list(scores.index[scores > UNUSUAL_SCORE])
    furthest = int(np.abs(deviation).argmax())
    own = departures(result).episodes.loc[lambda table: table["subject"] == subject]
    places = result.y.columns.searchsorted(own[["start", "end"]].head(_MAX_EPISODES).stack())
    spans = places.clip(max=len(deviation) - 1).reshape(-1, 2)
    shown = [*(Stretch(start, end, above=True) for start, end in spans), *found]
    raw = _raw_values(result, subject, shown or [Stretch(furthest, furthest, above=True)])

    episodes = [episode_reading(result, one) for one in own.head(_MAX_EPISODES).itertuples()]
    sentences = [_verdict(result, subject), *episodes]
    if found or not episodes:
        sentences.append(_when(result, subject, found))
    if result.flags[subject] or (np.abs(deviation) > _STRIKING * diagnosis.half_width).any():
        sentences.append(
            f"The departure is {'mostly' if shares[kind] > 0.5 else 'in part'} "
            f"{_KIND_PHRASES[kind]} ({percent(shares[kind])} of its excess error)."
        )
    sentences += _in_the_file(result, subject, found)
    sentences.append(
        _about_predictors(scores[unusual].rename(result.name), bool(result.flags[subject]))
    )
    return Explanation(subject, found, raw, sentences)


def _verdict(result: Result, subject: str) -> str:
    place = ranking(result).index.get_loc(subject) + 1
    return (
        f"{wording.subject_name(result, subject)} is {'' if result.flags[subject] else 'not '}"
        f"flagged, and ranks {place:,} of {len(result.subjects):,} by its whole curve's misfit."
    )


def _during(result: Result, subject: str, start: object, end: object) -> str:
    start, end = wording.own_times(result, subject, start, end)
    return wording.during(start, end, result.y.columns)


def _when(result: Result, subject: str, found: list[Stretch]) -> str:
    grid = result.y.columns
    if not found:
        return "At no single time does it leave the range of the usual residuals."
    sides = []
    for above in dict.fromkeys(stretch.above for stretch in found):
        ordered = sorted((one for one in found if one.above == above), key=lambda one: one.start)
        spans = listed(_during(result, subject, grid[one.start], grid[one.end]) for one in ordered)
        sides.append(f"{'above' if above else 'below'} its fitted curve {spans}")
    return f"It lies unusually far {', and '.join(sides)}."


def _raw_values(result: Result, subject: str, found: list[Stretch]) -> pd.DataFrame:
    """Times × variables as read, over each stretch in turn and as far as smoothing reaches."""
    grid, response = result.y.columns, result.settings.response
    steps, read = result.settings.preparation.steps_for(response), _as_read(result)
    margin = 1 if steps.weekly else max(2, steps.smooth - 1)
    times = read[response].columns
    places = [np.flatnonzero(_within(result, times, stretch, margin)) for stretch in found]
    near = pd.unique(np.concatenate(places))
    columns = {
        name: table.loc[subject].reindex(times[near])
        for name, table in read.items()
        if table.columns.equals(times) or isinstance(times, pd.DatetimeIndex)
    }
    table = pd.DataFrame(columns).rename_axis(axis_label(grid))
    if response in result.prepared.sparse:
        table = table.dropna(subset=[response])
    return table[[name for name in table if name == response or table[name].notna().any()]]


def _within(result: Result, times: pd.Index, stretch: Stretch, margin: int = 0) -> Mask:
    """Which `times` a stretch covers. A weekly total is dated by the last of its days."""
    grid = result.y.columns
    before, last = stretch.start - margin - 1, min(stretch.end + margin, len(grid) - 1)
    return (times <= grid[last]) & (times > grid[before] if before >= 0 else True)


@once_per_result
def _as_read(result: Result) -> dict[str, pd.DataFrame]:
    names = [name for name in result.settings.names if name in result.prepared.curves]
    return {name: result.prepared.before(name) for name in names}


def _in_the_file(result: Result, subject: str, found: list[Stretch]) -> list[str]:
    """The most extreme reports within the stretches, beside the subject's ordinary one."""
    response = result.settings.response
    whole, what = result.prepared.reported(response).loc[subject].dropna(), result.name(response)
    if result.settings.preparation.steps_for(response).daily:
        what = f"the increase in {what}"
    sentences = []
    for above in dict.fromkeys(stretch.above for stretch in found):
        covered = [_within(result, whole.index, one) for one in found if one.above == above]
        if len(inside := whole[np.any(covered, axis=0)]):
            time = inside.idxmax() if above else inside.idxmin()
            side, extreme = ("above", "highest") if above else ("below", "lowest")
            sentences.append(
                f"While it lies {side}, its {extreme} report of {what} is {number(inside[time])}, "
                f"{_during(result, subject, time, time)}."
            )
    if sentences:
        sentences[-1] += f" Its median over the window is {number(whole.median())}."
    return [" ".join(sentences)] if sentences else []


def _about_predictors(unusual: pd.Series, flagged: bool) -> str:
    if unusual.empty:
        ending = ", so the surprise is in the response" if flagged else ""
        return f"Its predictors are ordinary{ending}."
    named = listed([f"{name} (robust z = {number(score)})" for name, score in unusual.items()], 3)
    return (
        f"It is unusual in {named}{' as well' if flagged else ''}, so its fitted curve is an "
        "extrapolation."
    )
