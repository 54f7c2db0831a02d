"""A forecast as one HTML file."""

from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from rfq_core.analysis.forecast.backtest import Backtest
from rfq_core.analysis.forecast.outlook import Outlook
from rfq_core.analysis.forecast.surface import sources
from rfq_core.errors import InputError
from rfq_core.figures import forecasts as figures
from rfq_core.figures.places import us_states
from rfq_core.report.html import render
from rfq_core.report.sections import Passage
from rfq_core.text import forecasts as words
from rfq_core.text.labels import time_label
from rfq_core.text.phrases import percent

_MOST_ROWS = 250


def forecast_report(outlook: Outlook, tested: Backtest | None) -> str:
    sections = {
        "Forecast": list(_forecast(outlook, tested)),
        "The newest values": [_newest(outlook)],
        "Past forecasts": list(_record(outlook, tested)),
        "The model": list(_model(outlook)),
    }
    origin = time_label(outlook.reported.columns[-1])
    title = f"Forecast of {words.quantity(outlook)}, {words.steps(outlook)} from {origin}"
    return render(title, outlook.dataset, sections, words.METHOD)


def scores_table(tested: Backtest) -> pd.DataFrame:
    """The backtest under plain headers."""
    table = tested.by_horizon
    return pd.DataFrame(
        {
            f"{tested.outlook.past.spacing.noun}s ahead": table["horizon"],
            "interval score": table["wis"],
            'of "no change"': table["wis_no_change"],
            "ratio": table["relative_wis"].round(2),
            "50% intervals held": table["coverage_50"].map(percent),
            "95% intervals held": table["coverage_95"].map(percent),
        }
    )


def _forecast(outlook: Outlook, tested: Backtest | None) -> Iterator[Passage]:
    yield Passage(text=words.basis(outlook), cards=words.cards(outlook, tested))
    if cautions := list(words.cautions(outlook, tested)):
        yield Passage("Keep in mind", points=cautions)
    subjects = words.by_interest(outlook)
    yield Passage(chart=figures.fan_chart(outlook, subjects[0]))
    if len(subjects) > 1:
        whom = words.first_subjects(outlook, figures.MOST_PANELS)
        yield Passage(chart=figures.multiples_chart(outlook, subjects, whom))
    if (codes := us_states(outlook.subjects)) is not None and len(codes) > figures.MOST_PANELS:
        yield Passage(chart=figures.rise_map_chart(outlook, codes))
    table = words.intervals(outlook).head(_MOST_ROWS)
    table["chance of a rise"] = table["chance of a rise"].map(percent)
    rest = f"The first {_MOST_ROWS} of {len(subjects):,}." if len(subjects) > _MOST_ROWS else ""
    yield Passage(f"On {time_label(outlook.times[-1])}, with 95% intervals", rest, table=table)


def _newest(outlook: Outlook) -> Passage:
    card, found = words.oddities(outlook), outlook.surprising.drop(columns="time")
    table = found.head(_MOST_ROWS) if len(found) else None
    return Passage(text=f"{card.headline}. {card.detail}", table=table)


def _record(outlook: Outlook, tested: Backtest | None) -> Iterator[Passage]:
    card = words.record(outlook, tested)
    table = None if tested is None else scores_table(tested)
    yield Passage(text=f"{card.headline}. {card.detail} {words.SCORE}", table=table)
    if tested is not None:
        with suppress(InputError):
            yield Passage(chart=figures.past_chart(tested, words.by_interest(outlook)[0]))


def _model(outlook: Outlook) -> Iterator[Passage]:
    if outlook.is_no_change:
        yield Passage(text=words.heading(outlook).detail)
    else:
        yield from (Passage(chart=figures.surface_chart(outlook, n)) for n in sources(outlook))
