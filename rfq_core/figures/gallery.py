"""The main figures of a result, for the pages, the report and `result.plot`.

Each has a `compact` form for a tile of the Overview. One that a fit cannot give raises
`InputError`, whose message says why.
"""

from dataclasses import replace
from typing import Any
from weakref import WeakSet

from rfq_core.analysis.contrasts import contrast_band, roles
from rfq_core.analysis.effects import is_scalar, main_effect, over_lags
from rfq_core.analysis.evidence import delays, evidence, fitted_terms, has_delay, ranked_pairs
from rfq_core.analysis.run import Result
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.figures.effects import surface_chart
from rfq_core.figures.interactions import moderation_chart
from rfq_core.figures.lags import lag_chart
from rfq_core.figures.outliers import curves_chart
from rfq_core.figures.style import Chart
from rfq_core.figures.terms import terms_chart
from rfq_core.figures.truncation import rbic_chart
from rfq_core.listing import listed
from rfq_core.model.terms import Term
from rfq_core.progress import Progress, portion, silent
from rfq_core.text.answers import answers
from rfq_core.text.effects import no_effect_reading

COMPACT_HEIGHT = 270


# The fitted models whose bands are worked out.
_BANDED: WeakSet[object] = WeakSet()


def prepare(result: Result, progress: Progress = silent, *, bands: bool = True) -> None:
    """Do the slow work behind the figures and the answers now, so that drawing them is quick.

    The `bands` take longest. Until they are ready, compact figures are drawn without them.
    """
    progress(0.0, "Testing the terms")
    evidence(result, progress=portion(progress, 0.0, 0.4))
    progress(0.4, "Looking for episodes")
    answers(result)
    if not bands:
        return
    progress(0.5, "Working out the bands")
    if name := leading_predictor(result):
        main_effect(result, name, True, progress=portion(progress, 0.5, 0.9))
    for pair in ranked_pairs(result)[:1]:
        progress(0.9, "Working out the bands")
        contrast_band(result, *roles(result, pair))
    _BANDED.add(result.model)


def has_bands(result: Result) -> bool:
    return result.model in _BANDED


def rbic(result: Result, *, compact: bool = False) -> Chart:
    """The criterion by which the paper's estimator chose its numbers of components."""
    if result.model.rbic_ is None:
        raise InputError('This method has no RBIC. Fit with method="tau" to see it.')
    return credited(result.dataset, rbic_chart(result, **_size(compact)))


def terms(result: Result, *, compact: bool = False) -> Chart:
    """Each term's share of the fit, and whether it is clear."""
    return credited(result.dataset, terms_chart(result, **_size(compact)))


def surface(
    result: Result, name: str | None = None, *, compact: bool = False, view: str = "3-D surface"
) -> Chart:
    """A predictor's whole effect in 3-D, by lag if it has a delay; by default, the strongest."""
    if not (mains := [one.term[0] for one in fitted_terms(result, pairs=False)]):
        raise InputError(
            "The model has no main effect." if result.model.terms_ else no_effect_reading(result)
        )
    name = _one_of(name, mains, "effect") if name else leading_predictor(result)
    effect = main_effect(result, name, _is_banded(result, compact))
    if has_delay(result, name):
        effect = over_lags(result, effect)
    chart = surface_chart(
        result, replace(effect, truth=None) if compact else effect, view, **_size(compact)
    )
    if compact and chart.is_3d:
        chart.figure.update_traces(showscale=False, selector={"type": "surface"})
        chart.figure.layout.margin = dict.fromkeys("lrtb", 0)
        small = {"title_font_size": 11, "tickfont_size": 11, "nticks": 4}
        chart.figure.update_scenes(xaxis=small, yaxis=small, zaxis=small | {"title_text": ""})
    return credited(result.dataset, chart)


def lags(result: Result, name: str | None = None, *, compact: bool = False) -> Chart:
    """A predictor's effect by how long after it the response comes."""
    if not (names := [delay.name for delay in delays(result)]):
        raise InputError(answers(result)["delay"].detail)
    name = _one_of(name, names, "delay") if name else names[0]
    return credited(result.dataset, lag_chart(result, name, **_size(compact)))


def interaction(result: Result, pair: Term | None = None, *, compact: bool = False) -> Chart:
    """The effect of one predictor where the other is low, usual and high.

    Of a given `pair`, the first is the one whose effect is drawn.
    """
    if not (pairs := ranked_pairs(result)):
        raise InputError(answers(result)["interaction"].detail)
    if pair is not None and sorted(pair) not in map(sorted, pairs):
        choices = listed(repr(tuple(one)) for one in pairs)
        raise InputError(f"{pair!r} is not a pair in this model. Choose from {choices}.")
    name, other = pair or roles(result, pairs[0])
    banded = _is_banded(result, compact)
    return credited(
        result.dataset, moderation_chart(result, name, other, banded=banded, **_size(compact))
    )


def outliers(result: Result, *, compact: bool = False) -> Chart:
    """The response curves, with the flagged ones named and their episodes marked."""
    return credited(result.dataset, curves_chart(result, **_size(compact)))


def leading_predictor(result: Result) -> str:
    """The strongest main effect, with curves before scalars; empty if there is none."""
    names = [one.term[0] for one in fitted_terms(result, pairs=False)]
    return min(names, key=lambda name: is_scalar(result, name), default="")


def credited(dataset: Dataset, chart: Chart) -> Chart:
    return replace(chart, credit=credit_line(dataset))


def credit_line(dataset: Dataset) -> str:
    source = dataset.credit or dataset.title
    if dataset.simulated:
        return source if "simulated" in source.lower() else f"Simulated data: {source}"
    return source if "data " in source.lower() or not source else f"Data: {source}"


def _is_banded(result: Result, compact: bool) -> bool:
    return not compact or has_bands(result)


def _size(compact: bool) -> dict[str, Any]:
    return {"height": COMPACT_HEIGHT} if compact else {}


def _one_of(name: str, names: list[str], what: str) -> str:
    if name not in names:
        raise InputError(
            f"{name!r} has no {what} in this model. Choose from {listed(map(repr, names))}."
        )
    return name
