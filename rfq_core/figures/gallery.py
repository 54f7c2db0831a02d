"""The main figures of a result, for the pages, the report and `result.plot`.

Each has a `compact` form for a tile of the Overview. One that a fit cannot give raises
`InputError`, whose message says why.
"""

from dataclasses import replace
from typing import Any
from weakref import WeakSet

from rfq_core.analysis import moves
from rfq_core.analysis.effects import is_scalar, main_effect, over_lags
from rfq_core.analysis.findings import Finding
from rfq_core.analysis.run import Result
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.figures.effects import VIEWS, surface_chart
from rfq_core.figures.interactions import moderation_chart
from rfq_core.figures.lags import lag_chart, order_chart
from rfq_core.figures.outliers import curves_chart
from rfq_core.figures.response import response_chart, value_lag_chart
from rfq_core.figures.style import Chart
from rfq_core.figures.terms import terms_chart
from rfq_core.figures.truncation import rbic_chart
from rfq_core.listing import listed
from rfq_core.model.terms import Term
from rfq_core.progress import Progress, portion, silent
from rfq_core.text.answers import answers, leading_timing, misfits, no_lags_reading

COMPACT_HEIGHT = 270


# The fitted models whose bands are worked out.
_BANDED: WeakSet[object] = WeakSet()


def prepare(result: Result, progress: Progress = silent, *, bands: bool = True) -> None:
    """Do the slow work behind the figures and the answers now, so that drawing them is quick.

    The `bands` take longest. Until they are ready, compact figures are drawn without them, and a
    method whose intervals need a bootstrap has no findings.
    """
    progress(0.0, "Looking for episodes")
    misfits(result)
    if _is_bootstrapped(result):
        if not bands:
            return
        result.model._require_trained().draws(portion(progress, 0.1, 0.4))
    progress(0.4, "Working out the findings")
    answers(result)
    if not bands:
        return
    progress(0.5, "Working out the bands")
    if name := leading_predictor(result):
        main_effect(result, name, True, progress=portion(progress, 0.5, 0.9))
    _BANDED.add(result.model)


def has_bands(result: Result) -> bool:
    return result.model in _BANDED


def has_findings(result: Result) -> bool:
    """Whether they can be had without waiting for a bootstrap."""
    return not _is_bootstrapped(result) or "draws" in result.model._require_trained().memo


def _is_bootstrapped(result: Result) -> bool:
    return result.settings.model.offers.criterion is not None


def rbic(result: Result, *, compact: bool = False) -> Chart:
    """The criterion by which the paper's estimator chose its numbers of components."""
    if result.model.rbic_ is None:
        raise InputError('This method has no RBIC. Fit with method="tau" to see it.')
    return credited(result.dataset, rbic_chart(result, **_size(compact)))


def terms(result: Result, *, compact: bool = False) -> Chart:
    """Each term's share of the fit, and its finding."""
    return credited(result.dataset, terms_chart(result, **_size(compact)))


def surface(
    result: Result, name: str | None = None, *, compact: bool = False, view: str = "3-D surface"
) -> Chart:
    """A predictor's whole effect in 3-D, by lag if it has a delay; by default, the strongest."""
    if not (mains := [term[0] for term in result.model.terms_ if len(term) == 1]):
        raise InputError("The model has no main effect, and so no surface.")
    name = _one_of(name, mains, "effect") if name else leading_predictor(result)
    lagged = name in result.model.lagged_
    if lagged and moves.is_bent(result, name):
        chart = value_lag_chart(result, name, three_d=VIEWS[view][0], **_size(compact))
    else:
        effect = main_effect(result, name, not compact or has_bands(result))
        effect = over_lags(result, effect) if lagged else effect
        shown = replace(effect, truth=None) if compact else effect
        chart = surface_chart(result, shown, view, **_size(compact))
    if compact and chart.is_3d:
        chart.figure.update_traces(showscale=False, selector={"type": "surface"})
        chart.figure.layout.margin = dict.fromkeys("lrtb", 0)
        small = {"title_font_size": 11, "tickfont_size": 11, "nticks": 4}
        chart.figure.update_scenes(xaxis=small, yaxis=small, zaxis=small | {"title_text": ""})
    return credited(result.dataset, chart)


def response(
    result: Result, name: str | None = None, reference: Any = None, *, compact: bool = False
) -> Chart:
    """The exposure-response curve; by default, that of the strongest driver whose effect bends."""
    names = [one.name for one in [*bending(result), *moves.ranked(result)]]
    name = _one_of(name, list(dict.fromkeys(names)), "effect") if name else names[0]
    return credited(result.dataset, response_chart(result, name, reference, **_size(compact)))


def lags(result: Result, name: str | None = None, *, compact: bool = False) -> Chart:
    """A predictor's effect by how long after it the response comes."""
    if not (names := lagged_predictors(result)):
        raise InputError(no_lags_reading(result) or "No predictor has a lagged effect.")
    name = _one_of(name, names, "delay") if name else names[0]
    return credited(result.dataset, lag_chart(result, name, **_size(compact)))


def timing(result: Result, *, compact: bool = False) -> Chart:
    """What bears out the answer on delays: the lags, or else which curve moves first."""
    if (found := leading_timing(result)) is None:
        raise InputError(answers(result)["delay"].detail)
    if found.name in result.model.lagged_ and found.verdict != "leads":
        return lags(result, found.name, compact=compact)
    return credited(result.dataset, order_chart(result, found.name, **_size(compact)))


def interaction(result: Result, pair: Term | None = None, *, compact: bool = False) -> Chart:
    """The effect of one predictor where the other is low and high.

    Of a given `pair`, the first is the one whose effect is drawn. A square is its curve's bend.
    """
    if pair is not None and pair[0] == pair[1]:
        return response(result, pair[0], compact=compact)
    if not (found := moves.interactions(result)):
        if pair is None and not compact and bending(result):
            return response(result)
        raise InputError(answers(result)["interaction"].detail)
    if (finding := found[0] if pair is None else moves.finding_of(result, pair)) is None:
        choices = listed(repr(one.term) for one in found)
        raise InputError(f"{pair!r} is not a pair in this model. Choose from {choices}.")
    chart = moderation_chart(result, finding, pair[0] if pair else "", **_size(compact))
    return credited(result.dataset, chart)


def outliers(result: Result, *, compact: bool = False) -> Chart:
    """The response curves, with the flagged ones named and their episodes marked."""
    return credited(result.dataset, curves_chart(result, **_size(compact)))


def leading_predictor(result: Result) -> str:
    """The strongest main effect, with curves before scalars; empty if there is none."""
    names = [one.name for one in moves.ranked(result) if one.term in result.term_shares]
    return min(names, key=lambda name: is_scalar(result, name), default="")


def lagged_predictors(result: Result) -> list[str]:
    return [one.name for one in moves.ranked(result) if one.name in result.model.lagged_]


def bending(result: Result) -> list[Finding]:
    return [one for one in moves.drivers(result) if moves.is_bent(result, one.name)]


def credited(dataset: Dataset, chart: Chart) -> Chart:
    return replace(chart, credit=credit_line(dataset))


def credit_line(dataset: Dataset) -> str:
    source = dataset.credit or dataset.title
    if dataset.simulated:
        return source if "simulated" in source.lower() else f"Simulated data: {source}"
    return source if "data " in source.lower() or not source else f"Data: {source}"


def _size(compact: bool) -> dict[str, Any]:
    return {"height": COMPACT_HEIGHT} if compact else {}


def _one_of(name: str, names: list[str], what: str) -> str:
    if name not in names:
        raise InputError(
            f"{name!r} has no {what} in this model. Choose from {listed(map(repr, names))}."
        )
    return name
