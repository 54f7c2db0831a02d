"""What a forecast says, in cards and sentences. Users' names stand as written, unescaped."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.forecast.backtest import Backtest
from rfq_core.analysis.forecast.outlook import LIKELY, Outlook
from rfq_core.analysis.forecast.surface import sources
from rfq_core.listing import counted, listed, listing
from rfq_core.text.answers import Answer
from rfq_core.text.labels import span_label, time_label
from rfq_core.text.phrases import capital, is_plural, number, percent, rough, singular

_LEANS, _CLEARLY_BETTER, _LOW_COVERAGE, _MOST_LISTED = 0.62, 0.95, 0.85, 12
METHOD = (
    "Each horizon is an average of robust ridge regressions on fading means of the subject's past "
    "and of all subjects' past, their products, and the season once a year is known. The intervals "
    "come from errors held out by stretches of time."
)
SCORE = (
    "The weighted interval score is the mean miss, with a penalty for intervals that are too wide "
    'or too narrow. "No change" repeats the last value, with intervals from past changes.'
)


def quantity(outlook: Outlook) -> str:
    """What the values are, such as "weekly new deaths"."""
    settings = outlook.settings
    name = settings.name(settings.response)
    name = name.removeprefix("daily ") if outlook.is_summed else name
    name = f"new {name}" if settings.preparation.steps_for(settings.response).daily else name
    return f"weekly {name}" if outlook.is_summed else name


def steps(outlook: Outlook, count: int | None = None) -> str:
    return counted(outlook.settings.horizon if count is None else count, outlook.past.spacing.noun)


def direction(chance: float) -> str | None:
    """How a sentence ends that says "is …", or None for no clear direction."""
    if max(chance, 1 - chance) < _LEANS:
        return None
    way, other = ("rise", "fall") if chance > 0.5 else ("fall", "rise")
    sure = max(chance, 1 - chance) >= LIKELY
    return f"likely to {way}" if sure else f"more likely to {way} than to {other}"


def course(outlook: Outlook, chance: float) -> str:
    name = quantity(outlook)
    if (way := direction(chance)) is None:
        return f"No clear rise or fall in {name}"
    return capital(f"{name} {'are' if is_plural(name) else 'is'} {way}")


def heading(outlook: Outlook) -> Answer:
    table, counts = outlook.directions, outlook.is_counts
    now, then = table[["now", "then"]].sum() if counts else table[["now", "then"]].mean()
    weights = table["now"] + table["then"] + 1e-9 if counts else None
    chance = float(np.average(table["chance"], weights=weights))
    whom = f"{len(table):,} {outlook.settings.subject_noun}"
    scope = f"{'Summed' if counts else 'Averaged'} over {whom}, from" if len(table) > 1 else "From"
    spacing = outlook.past.spacing
    each = f" per {spacing.noun}" if spacing.cycle > 1 else ""
    detail = (
        f"{scope} about {_rough(now, then)}{each} now to about {_rough(then, now)} in "
        f"{steps(outlook)} ({time_label(outlook.times[-1])})."
    )
    if outlook.is_no_change:
        detail = (
            f"{steps(outlook, outlook.reported.shape[1])} of history are too few to fit a forecast "
            f"of {steps(outlook)}. The intervals come from past changes."
        )
        return Answer("Where it is heading", 'Too little history: "no change"', detail, False)
    return Answer("Where it is heading", course(outlook, chance), detail, bool(direction(chance)))


def rising(outlook: Outlook) -> Answer:
    table, noun = outlook.directions, outlook.settings.subject_noun
    topic, ahead = "Likely to rise", steps(outlook)
    if outlook.is_no_change:
        return Answer(topic, "Not known", "That needs a longer history.", False)
    if len(table) == 1:
        chance = table["chance"].iloc[0]
        detail = f"That it is higher in {ahead} than now."
        return Answer(topic, f"A chance of {percent(chance)}", detail, chance >= LIKELY)
    up = table[table["chance"] >= LIKELY].sort_values("chance", ascending=False, kind="stable")
    n_down = int((table["chance"] <= 1 - LIKELY).sum())
    odds = f"a chance of {LIKELY:.0%} or more of being higher in {ahead}"
    detail = f"{listed(up.index, 4)} {'has' if len(up) == 1 else 'have'} {odds}."
    detail = detail if len(up) else f"None has {odds}."
    detail += f" A fall is that likely in {n_down:,}." if n_down else ""
    return Answer(topic, f"{len(up) or 'None'} of {len(table):,} {noun}", detail, len(up) > 0)


def oddities(outlook: Outlook) -> Answer:
    found, noun = outlook.surprising, outlook.settings.subject_noun
    topic = f"The newest values, of {time_label(outlook.reported.columns[-1])}"
    checked = int((~np.isnan(outlook.check.deviations)).sum())
    if not checked:
        return Answer(topic, "Not checked", "There are too few values before them.", False)
    if found.empty:
        whose = "It is" if checked == 1 else f"All {checked:,} are"
        return Answer(topic, "Nothing odd", f"{whose} in the expected range.", False)
    first = [f"{row.subject}: {_miss(row)}" for row in found.head(2).itertuples()]
    headline = f"{listed(found['subject'], 2)} {'looks' if len(found) == 1 else 'look'} odd"
    if len(found) > 2:
        headline = f"{len(found):,} of {checked:,} {noun} look odd"
    return Answer(topic, headline, f"{'. '.join(first)}.", True)


def record(outlook: Outlook, tested: Backtest | None) -> Answer:
    topic = "Past forecasts"
    if tested is None:
        why = (
            "The history is too short for a backtest."
            if outlook.is_no_change
            else "No backtest was run."
        )
        return Answer(topic, "Not tested", why, False)
    scores = tested.overall
    ratio = round(scores["relative_wis"], 2)
    detail = (
        f"From {counted(len(tested.origins), 'earlier time')}, they had {ratio:.2f} times its "
        f"error score, and their 95% intervals held {percent(scores['coverage_95'])} of the values."
    )
    if ratio >= _CLEARLY_BETTER:
        verdict = "No better" if ratio >= 1 else "Hardly better"
        return Answer(topic, f'{verdict} than "no change"', detail, False)
    return Answer(topic, f'{1 - ratio:.0%} better than "no change"', detail, True)


def cards(outlook: Outlook, tested: Backtest | None) -> list[Answer]:
    return [heading(outlook), rising(outlook), oddities(outlook), record(outlook, tested)]


def warning_for(outlook: Outlook, subject: str) -> str:
    """What to say beside one subject's forecast, if anything."""
    reported, found = outlook.reported, outlook.surprising
    for row in found[found["subject"] == subject].itertuples():
        return (
            f"Its newest value is a surprise: {_miss(row)}. The forecast leans little on it, "
            "so check it."
        )
    last = reported.loc[subject].last_valid_index()
    if last != reported.columns[-1]:
        return f"Its last value is of {time_label(last)}, so its intervals are wider."
    return ""


def cautions(outlook: Outlook, tested: Backtest | None) -> Iterator[str]:
    settings, reported = outlook.settings, outlook.reported
    if outlook.is_running_total:
        yield (
            f"{settings.name(settings.response)} looks like a running total, and is forecast as it "
            "stands. If it is one, forecast its increases (--daily, or the step daily=True)."
        )
    if tested is not None and tested.overall["coverage_95"] < _LOW_COVERAGE:
        held = percent(tested.overall["coverage_95"])
        yield f"The intervals have been too narrow: those of 95% held {held} of the values."
    if len(ended := reported.index.difference(outlook.subjects, sort=False)):
        yield f"No forecast, as the reports stopped some time ago: {listing(ended)}."
    if len(late := outlook.subjects[reported.loc[outlook.subjects].iloc[:, -1].isna()]):
        yield f"No newest value, and so wider intervals: {listing(late)}."
    if (revision := _revision(outlook)) is not None:
        yield (
            f"The newest values are usually revised by {revision:+.0%} in all, which the forecast "
            "allows for."
        )
    if tested is not None and not tested.versioned:
        yield (
            "The backtest saw the data as it stands now. If the newest values are usually revised, "
            "real forecasts do somewhat worse."
        )
    yield from outlook.history.notes


def sections(outlook: Outlook, tested: Backtest | None) -> dict[str, list[str]]:
    """The summary: the forecast first."""
    first, up, odd, past = cards(outlook, tested)
    lead = [f"{first.headline}. {first.detail}", f"{up.topic}: {up.headline}. {up.detail}"]
    if outlook.is_running_total:
        lead.append("It looks like a running total: see the cautions.")
    if not past.clear:
        lead.append(f"{past.topic}: {past.headline}.")
    found = outlook.surprising
    surprises = [
        f"{row.subject}: {_miss(row)} ({number(row.lower)} to {number(row.upper)})."
        for row in found.head(_MOST_LISTED).itertuples()
    ]
    return {
        "Forecast": lead,
        f"On {time_label(outlook.times[-1])}, with 95% intervals": _by_subject(outlook),
        odd.topic: _with_rest(surprises, len(found)) or [f"{odd.headline}. {odd.detail}"],
        past.topic: [f"{past.headline}. {past.detail}", *_by_horizon(tested)],
        "Data": [basis(outlook)],
        "Cautions": list(cautions(outlook, tested)),
    }


def basis(outlook: Outlook) -> str:
    settings, reported = outlook.settings, outlook.reported
    noun = settings.subject_noun if len(reported) > 1 else singular(settings.subject_noun)
    used = ["past values", *map(settings.name, sources(outlook)[1:])]
    return capital(
        f"{quantity(outlook)}, forecast from {listed(used)}: {len(reported):,} {noun} × "
        f"{steps(outlook, reported.shape[1])}, {span_label(reported.columns)}."
    )


def intervals(outlook: Outlook) -> pd.DataFrame:
    """A row a subject at the last horizon: those with surprises, and then the largest."""
    table = outlook.table()
    last = table[table["horizon"] == outlook.settings.horizon]
    wide = last.pivot(index="subject", columns="quantile", values="value")
    newest = outlook.reported.iloc[:, -1]
    columns = {"newest": newest, "forecast": wide[0.5], "lower": wide[0.025], "upper": wide[0.975]}
    rows = pd.DataFrame(columns | {"chance of a rise": outlook.directions["chance"]})
    return rows.loc[by_interest(outlook)].rename_axis("subject").reset_index()


def by_interest(outlook: Outlook) -> list[str]:
    """The subjects with surprises, and then the largest."""
    largest = outlook.directions["now"].sort_values(ascending=False, kind="stable").index
    odd = outlook.surprising["subject"]
    return list(dict.fromkeys([*odd[odd.isin(largest)], *largest]))


def first_subjects(outlook: Outlook, count: int) -> str:
    """Who the first `count` of `by_interest` are."""
    noun, n_odd = outlook.settings.subject_noun, len(outlook.surprising)
    if len(outlook.subjects) <= count:
        return f"all {len(outlook.subjects)} {noun}"
    if n_odd >= count:
        return f"the {count} {noun} with the greatest surprises"
    return f"the {noun} with surprises, and the largest" if n_odd else f"the {count} largest {noun}"


def _by_subject(outlook: Outlook) -> list[str]:
    table = intervals(outlook)
    lines = [
        f"{row.subject}: {number(row.forecast)} ({number(row.lower)} to {number(row.upper)})"
        + ("." if np.isnan(row.newest) else f", from {number(row.newest)}.")
        + f" {warning_for(outlook, row.subject)}".rstrip()
        for row in table.head(_MOST_LISTED).itertuples()
    ]
    return _with_rest(lines, len(table))


def _by_horizon(tested: Backtest | None) -> list[str]:
    if tested is None:
        return []
    table = tested.by_horizon
    shown = table.iloc[:: len(table) // 8 + 1]
    return [
        f'{steps(tested.outlook, row.horizon)} ahead: {row.relative_wis:.2f} of "no change"; '
        f"50% and 95% intervals held {row.coverage_50:.0%} and {row.coverage_95:.0%}."
        for row in shown.itertuples()
    ]


def _with_rest(lines: list[str], total: int) -> list[str]:
    rest = total - len(lines)
    return [*lines, f"and {rest:,} more, in the tables"] if rest else lines


def _miss(row: Any) -> str:
    return f"{number(row.observed)}, where about {_rough(row.expected, row.observed)} was expected"


def _rough(value: float, other: float) -> str:
    """Two figures, or three where two would hide how it differs from the `other`."""
    return number(float(f"{value:.3g}")) if abs(value - other) < 0.1 * abs(value) else rough(value)


def _revision(outlook: Outlook) -> float | None:
    revised, reported = (np.nansum(a[:, -1]) for a in (outlook.past.values, outlook.past.reported))
    change = revised / reported - 1 if reported else 0.0
    return float(change) if abs(change) >= 0.005 else None
