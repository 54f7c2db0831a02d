"""The main figures of a result, for the pages, the report and `result.plot`.

Each has a `compact` form for a tile of the Overview. One that a fit cannot give raises
`InputError`, whose message says why.
"""

from dataclasses import replace

from rfq_core.analysis.effects import effect_of
from rfq_core.analysis.run import Result
from rfq_core.errors import InputError
from rfq_core.figures.effects import effect_chart, lag_chart
from rfq_core.figures.outliers import flagged_curves_chart
from rfq_core.figures.style import Chart
from rfq_core.figures.terms import shares_chart
from rfq_core.figures.truncation import rbic_chart
from rfq_core.model.settings import Term
from rfq_core.progress import Progress, silent
from rfq_core.text.labels import term_label

COMPACT_HEIGHT = 270


def prepare(result: Result, progress: Progress = silent) -> None:
    """Do the slow work behind the figures and the answers now, so that drawing them is quick."""
    progress(0.0, "Working out the terms' shares")
    _ = result.term_shares


def rbic(result: Result, *, compact: bool = False) -> Chart:
    """The criterion by which the paper's estimator chose its numbers of components."""
    if result.model.rbic_ is None:
        raise InputError('This method has no RBIC. Fit with method="tau" to see it.')
    return _finished(result, rbic_chart(result), "The paper's RBIC", compact)


def terms(result: Result, *, compact: bool = False) -> Chart:
    """Each term's share of the fit, and whether it is clear."""
    return _finished(result, shares_chart(result), "Terms", compact)


def surface(result: Result, name: str | None = None, *, compact: bool = False) -> Chart:
    """A predictor's effect in 3-D; by default, the strongest."""
    term = (name,) if name else _strongest(result, 1, "No predictor is in this model.")
    chart = effect_chart(result, effect_of(result, term), "3-D surface")
    return _finished(result, chart, f"The effect of {term[0]}", compact)


def lags(result: Result, name: str | None = None, *, compact: bool = False) -> Chart:
    """A predictor's effect by how long before the response it came."""
    if not result.model.lagged_:
        raise InputError("This model has no delays.")
    return _finished(result, lag_chart(result, name or result.model.lagged_[0]), "Lags", compact)


def interaction(result: Result, pair: Term | None = None, *, compact: bool = False) -> Chart:
    """The effect of one predictor where the other is low, usual and high."""
    term = pair or _strongest(result, 2, "This model has no interaction.")
    chart = effect_chart(result, effect_of(result, term))
    return _finished(result, chart, term_label(term), compact)


def outliers(result: Result, *, compact: bool = False) -> Chart:
    """The response curves, with the flagged ones named and the episodes marked."""
    return _finished(result, flagged_curves_chart(result, residual=False), "Outliers", compact)


def _strongest(result: Result, order: int, lack: str) -> Term:
    if not (found := [term for term in result.term_shares if len(term) == order]):
        raise InputError(lack)
    return max(found, key=result.term_shares.__getitem__)


def _finished(result: Result, chart: Chart, title: str, compact: bool) -> Chart:
    if compact:
        chart.figure.update_layout(height=COMPACT_HEIGHT)
    return replace(chart, title=title, credit=result.dataset.credit or result.dataset.title)
