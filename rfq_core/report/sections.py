"""What the report says and shows, in the order of the Overview and then in detail."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from rfq_core.analysis import moves
from rfq_core.analysis.diagnose import ranking
from rfq_core.analysis.effects import is_scalar, over_lags
from rfq_core.analysis.findings import Finding, correlogram
from rfq_core.analysis.held_out import known_held_out
from rfq_core.analysis.run import Result
from rfq_core.analysis.slices import effect_of
from rfq_core.errors import InputError
from rfq_core.figures import gallery
from rfq_core.figures.comparison import ranking_chart
from rfq_core.figures.data import curves_chart
from rfq_core.figures.effects import surface_chart
from rfq_core.figures.interactions import moderation_chart, slices_chart
from rfq_core.figures.lags import lag_chart, order_chart, over_time_chart
from rfq_core.figures.maps import state_map_chart
from rfq_core.figures.outliers import departure_map
from rfq_core.figures.places import us_states
from rfq_core.figures.response import response_chart, value_lag_chart
from rfq_core.figures.scores import outlier_map_chart, score_chart
from rfq_core.figures.style import Chart
from rfq_core.figures.subject import reports_chart, subject_chart
from rfq_core.figures.terms import path_chart, terms_table
from rfq_core.listing import listed
from rfq_core.report.methods import methods_paragraph
from rfq_core.text import wording
from rfq_core.text.answers import Answer, answers
from rfq_core.text.cautions import choices_made
from rfq_core.text.effects import (
    effect_headline,
    effects_table,
    interaction_evidence,
    interaction_headline,
    interaction_reading,
    predictor_reading,
)
from rfq_core.text.explain import explain
from rfq_core.text.labels import method_label
from rfq_core.text.misfits import shown_episodes
from rfq_core.text.phrases import percent
from rfq_core.text.summary import cautions, explained_reading, scope

if TYPE_CHECKING:
    from rfq_core.analysis.compare import Comparison

_MAX_TERMS = 8
_MAX_EXPLAINED = 5
_MAX_ROWS = 25
_MAX_PREDICTORS_DRAWN = 6


@dataclass(frozen=True)
class Passage:
    """What is kept together on one page. All of its text is plain; the template escapes it."""

    heading: str = ""
    text: str = ""
    points: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None
    chart: Chart | None = None
    cards: list[Answer] = field(default_factory=list)


def overview(result: Result, papers: Result | None) -> Iterator[Passage]:
    score, found = known_held_out(result), list(answers(result).values())
    explained = f" {explained_reading(result, score)}" if score else ""
    yield Passage(text=scope(result) + explained, cards=found)
    if more := [*choices_made(result), *(answer.more for answer in found if answer.more)]:
        yield Passage(points=more)
    views: list[Callable[[Result], Chart]] = [
        *(gallery.surface, gallery.outliers, gallery.terms, gallery.interaction, gallery.timing)
    ]
    yield Passage("The effects", table=effects_table(result))
    if gallery.bending(result):
        views.insert(0, gallery.response)
    for view in views:
        with suppress(InputError):  # the cards say why a view is absent
            yield Passage(chart=view(result))
    if papers is not None:
        yield Passage(chart=gallery.rbic(papers))
    if warnings := cautions(result):
        yield Passage("Keep in mind", points=warnings)


def effects(result: Result) -> Iterator[Passage]:
    pairs = [one for one in moves.interactions(result) if moves.is_telling(result, one)]
    found = [*moves.ranked(result), *pairs]
    found.sort(key=lambda one: not moves.is_telling(result, one))
    for one in found[:_MAX_TERMS]:
        heading, text, (first, *rest) = (_pair if one in pairs else _predictor)(result, one)
        yield Passage(heading, text, chart=first)
        yield from (Passage(chart=chart) for chart in rest)
    if smaller := [wording.term_name(result, one.term) for one in found[_MAX_TERMS:]]:
        yield Passage(text=f"Not drawn: {listed(smaller)}.")


def outliers(result: Result) -> Iterator[Passage]:
    yield Passage(chart=departure_map(result))
    if len(episodes := shown_episodes(result)):
        names = episodes["subject"].map(partial(wording.subject_name, result))
        yield _rows("The worst episodes", episodes.assign(subject=names))
    for subject in list(dict.fromkeys([*result.flagged, *episodes["subject"]]))[:_MAX_EXPLAINED]:
        explanation, name = explain(result, subject), wording.subject_name(result, subject)
        if result.flags[subject]:
            heading, chart = (
                f"Why {name} is flagged",
                subject_chart(result, explanation, height=240),
            )
        else:
            heading, chart = f"The episodes of {name}", reports_chart(result, subject, height=240)
        yield Passage(heading, " ".join(explanation.sentences), chart=chart)
    if (states := us_states(result.subjects)) is not None:
        yield Passage(chart=state_map_chart(result, states, height=360))
    yield Passage(chart=outlier_map_chart(result, height=340))
    yield Passage(chart=score_chart(result, height=260))
    heading = f"The most outlying {result.settings.subject_noun}"
    ranked = ranking(result).rename(index=partial(wording.subject_name, result))
    yield _rows(heading, ranked.reset_index(), min(len(result.flagged) + 5, _MAX_ROWS))


def model(result: Result) -> Iterator[Passage]:
    yield Passage("Methods", methods_paragraph(result))
    fitted, chosen = result.model, result.settings.model
    terms = chosen.terms
    if not isinstance(terms, str):
        terms = listed((wording.term_name(result, term) for term in terms), 99)
    settings: dict[str, Any] = {"method": method_label(chosen.method), "terms": terms}
    if chosen.takes("lags"):
        lags = chosen.lags or ("where they help" if chosen.offers.chooses_timing else "none")
        settings |= {"lags": lags, "past only": chosen.past_only}
    if chosen.counts:
        settings |= {"family": "counts", "exposure": chosen.exposure or "none"}
    if chosen.takes("k_x"):
        for name, given, used in (
            ("K_Y", chosen.k_y, fitted.k_y_),
            ("K_X", chosen.k_x, fitted.k_x_),
        ):
            settings[name] = f"{used}, {'set by hand' if given else 'chosen by the criterion'}"
        settings["B-splines"] = chosen.n_basis
    if chosen.takes("alpha"):
        settings["share of subjects that the RBIC keeps"] = chosen.alpha
    if result.settings.together:
        settings["kept together by"] = result.settings.together
    settings["seed"] = chosen.random_state
    yield Passage(table=pd.DataFrame(settings.items(), columns=["setting", "value"]))
    table = terms_table(result)
    shares = table["share of the fit"].map(percent, na_action="ignore")
    yield _rows("Terms and their tests", table.assign(**{"share of the fit": shares}))
    if len(fitted.selection_path_) > 1:
        yield Passage(chart=path_chart(result))


def data(result: Result) -> Iterator[Passage]:
    settings, prepared = result.settings, result.prepared
    yield Passage(points=[*settings.preparation.describe(), *prepared.notes])
    if prepared.lost:
        lost = pd.DataFrame(prepared.lost.items(), columns=["subject", "reason"])
        yield _rows(f"The {settings.subject_noun} that were dropped", lost)
    curves = [name for name in settings.predictors if name in prepared.curves]
    for name in curves[:_MAX_PREDICTORS_DRAWN]:
        chart = curves_chart(prepared.curves[name], result.label(name), False)
        chart.figure.update_layout(height=220)
        yield Passage(chart=chart)


def comparison(compared: "Comparison") -> Iterator[Passage]:
    lead = f"Errors from cross-validation of {compared.design}."
    yield Passage(text=f"{lead} {compared.verdict}", chart=ranking_chart(compared))
    yield Passage(table=compared.table.reset_index())


def _predictor(result: Result, finding: Finding) -> tuple[str, str, list[Chart]]:
    """One that is no driver gets a single figure."""
    name, lagged = finding.name, finding.name in result.model.lagged_
    charts = [response_chart(result, name, height=280)]
    if moves.response_leads(result, name):
        charts = [order_chart(result, name, height=240)]
    elif moves.is_telling(result, finding) and finding.term in result.term_shares:
        if lagged:
            charts += [
                lag_chart(result, name, summed=summed, height=220) for summed in (False, True)
            ]
        if correlogram(result, name) is not None:
            charts.append(order_chart(result, name, height=220))
        if not is_scalar(result, name) and moves.changes_with_time(result, finding):
            charts.append(over_time_chart(result, name, height=220))
        if lagged and moves.is_bent(result, name):
            charts.append(value_lag_chart(result, name, three_d=False, height=400))
        else:
            effect = effect_of(result, finding.term, banded=True)
            charts.append(
                surface_chart(result, over_lags(result, effect) if lagged else effect, height=400)
            )
    return effect_headline(result, finding), predictor_reading(result, name), charts


def _pair(result: Result, finding: Finding) -> tuple[str, str, list[Chart]]:
    charts = [moderation_chart(result, finding, height=260)]
    if finding.term in result.term_shares:
        effect = effect_of(result, finding.term, True).alone()
        charts.append(slices_chart(result, effect, height=380))
    text = f"{interaction_reading(result, finding)} {interaction_evidence(result, finding)}"
    return interaction_headline(result, finding), text, charts


def _rows(heading: str, table: pd.DataFrame, at_most: int = _MAX_ROWS) -> Passage:
    cut = f"The first {at_most} of {len(table):,}; the workbook has them all."
    shown = table.head(at_most)
    filled = shown.loc[:, (shown.notna() & shown.ne("")).any()]
    return Passage(heading, cut if len(table) > at_most else "", table=filled)
