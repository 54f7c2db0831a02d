"""One HTML file that holds a whole analysis, opens offline and prints."""

import json
import platform
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from rfq_core.analysis.diagnose import ranking
from rfq_core.analysis.effects import effect_of, has_surface
from rfq_core.analysis.run import Result
from rfq_core.figures.comparison import ranking_chart
from rfq_core.figures.data import curves_chart
from rfq_core.figures.effects import (
    SLICES_IN_A_ROW,
    effect_chart,
    intercept_chart,
    lag_chart,
    slices_chart,
)
from rfq_core.figures.maps import state_map_chart
from rfq_core.figures.outliers import (
    flagged_curves_chart,
    outlier_map_chart,
    score_chart,
    subject_chart,
)
from rfq_core.figures.places import us_states
from rfq_core.figures.style import PLOTLY_CONFIG, Chart
from rfq_core.figures.terms import path_chart
from rfq_core.figures.truncation import rbic_chart
from rfq_core.listing import listed
from rfq_core.report.tables import terms_table
from rfq_core.text.explain import explain, flags_reading
from rfq_core.text.labels import method_label, term_label
from rfq_core.text.phrases import number, percent
from rfq_core.text.summary import cautions, findings, lag_reading, no_effect_reading
from rfq_core.version import __version__

if TYPE_CHECKING:
    from rfq_core.analysis.compare import Comparison

# Fits A4 and Letter. A figure that followed the window would have to be redrawn for printing.
WIDTH = 680
_FONT = {"color": "#31333f", "family": "system-ui, sans-serif", "size": 11}
_MAX_TERMS = 12
_MAX_EXPLAINED = 5
_MAX_ROWS = 25
_MAX_PREDICTORS_DRAWN = 6
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "plotly")


@dataclass(frozen=True)
class Block:
    """What is kept together on one page. All of its text is plain; the template escapes it."""

    heading: str = ""
    text: str = ""
    points: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None
    chart: Chart | None = None


def html_report(result: Result, comparison: "Comparison | None" = None) -> str:
    """The report as text. For the τ and classical methods, its bands run the bootstrap."""
    sections = {
        "Summary": _summary(result),
        "Data and preparation": _data(result),
        "Model": _model(result),
        "Effects": _effects(result),
        "Outliers": _outliers(result),
    }
    if comparison is not None:
        sections["Comparison of methods"] = _comparison(comparison)
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": _cell, "figure": _figure_data}
    environment.tests["numeric"] = pd.api.types.is_float_dtype
    settings = result.settings
    return environment.get_template("report.html.jinja").render(
        title=f"{settings.response} explained by {listed(settings.predictors, 4)}",
        dataset=result.dataset,
        today=date.today().isoformat(),
        sections=sections,
        versions={"RFQ": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        width=WIDTH,
        config=PLOTLY_CONFIG | {"responsive": False},
        plotly=get_plotlyjs(),
    )


def _summary(result: Result) -> Iterator[Block]:
    yield Block(points=findings(result))
    if warnings := cautions(result):
        yield Block("Cautions", points=warnings)


def _data(result: Result) -> Iterator[Block]:
    settings, prepared = result.settings, result.prepared
    yield Block(points=[*settings.preparation.describe(), *prepared.notes])
    if prepared.lost:
        lost = pd.DataFrame(prepared.lost.items(), columns=["subject", "reason"])
        yield _rows("Subjects that were dropped", lost)
    curves = [name for name in settings.names if name in prepared.curves]
    for name in curves[: 1 + _MAX_PREDICTORS_DRAWN]:
        chart = curves_chart(prepared.curves[name], result.label(name), name == settings.response)
        chart.figure.update_layout(height=250)
        yield Block(chart=chart)


def _model(result: Result) -> Iterator[Block]:
    model, chosen = result.model, result.settings.model
    terms = (
        chosen.terms if isinstance(chosen.terms, str) else listed(map(term_label, chosen.terms), 99)
    )
    settings: dict[str, Any] = {"method": method_label(chosen.method), "terms": terms}
    if chosen.takes("lags"):
        settings |= {"lags": chosen.lags or "none", "past only": chosen.past_only}
    if chosen.takes("k_x"):
        for name, given, used in (("K_Y", chosen.k_y, model.k_y_), ("K_X", chosen.k_x, model.k_x_)):
            settings[name] = f"{used}, {'set by hand' if given else 'chosen by the criterion'}"
        settings["B-splines"] = chosen.n_basis
    if chosen.takes("alpha"):
        settings["share of subjects that the RBIC keeps"] = chosen.alpha
    settings["seed"] = chosen.random_state
    yield Block(table=pd.DataFrame(settings.items(), columns=["setting", "value"]))
    if model.terms_:
        table = terms_table(result).sort_values("share of the fit", ascending=False)
        yield _rows(
            "Terms", table.assign(**{"share of the fit": table["share of the fit"].map(percent)})
        )
    if len(model.selection_path_) > 1:
        yield Block("How the terms were chosen", chart=path_chart(result))
    if model.rbic_ is not None and model.terms_:
        yield Block("How many components", chart=rbic_chart(result))


def _effects(result: Result) -> Iterator[Block]:
    shares = result.term_shares
    if not shares:
        yield Block(text=no_effect_reading(result), chart=intercept_chart(result))
        return
    terms = sorted(shares, key=lambda term: -shares[term])
    for term in terms[:_MAX_TERMS]:
        heading = f"{term_label(term)} ({percent(shares[term])} of the fit)"
        if len(term) == 1 and term[0] in result.model.lagged_:
            yield Block(
                heading, lag_reading(result, term[0]), chart=lag_chart(result, term[0], height=300)
            )
            heading = f"{term_label(term)}, beyond its lags"
        if has_surface(result, term):
            effect = effect_of(result, term, level=0.95, n_slices=SLICES_IN_A_ROW)
            draw = slices_chart if len(effect.stops) > 1 else effect_chart
            cut = f"The first {SLICES_IN_A_ROW} of {len(effect.stops)} groups."
            yield Block(
                heading,
                cut * (len(effect.stops) > SLICES_IN_A_ROW),
                chart=draw(result, effect, height=330),
            )
    yield Block(text="Bands are pointwise at 95%, and take the chosen terms as given.")
    if smaller := [term_label(term) for term in terms[_MAX_TERMS:]]:
        yield Block(text=f"Smaller terms that are not drawn: {listed(smaller)}.")


def _outliers(result: Result) -> Iterator[Block]:
    chart = flagged_curves_chart(result, residual=False, height=300)
    yield Block(text=flags_reading(result), chart=chart)
    yield Block(chart=flagged_curves_chart(result, residual=True, height=300))
    yield Block(chart=score_chart(result, height=260))
    yield Block(chart=outlier_map_chart(result, height=340))
    if (states := us_states(result.subjects)) is not None:
        yield Block(chart=state_map_chart(result, states, height=360))
    table = ranking(result).reset_index()
    yield _rows("The most outlying subjects", table, min(len(result.flagged) + 5, _MAX_ROWS))
    for subject in result.flagged[:_MAX_EXPLAINED]:
        explanation = explain(result, subject)
        chart = subject_chart(result, explanation, height=260)
        yield Block(f"Why {subject} is flagged", " ".join(explanation.sentences), chart=chart)


def _comparison(comparison: "Comparison") -> Iterator[Block]:
    lead = f"Errors from cross-validation of {comparison.design}."
    yield Block(text=f"{lead} {comparison.verdict}", chart=ranking_chart(comparison))
    yield Block(table=comparison.table.reset_index())


def _rows(heading: str, table: pd.DataFrame, at_most: int = _MAX_ROWS) -> Block:
    cut = f"The first {at_most} of {len(table):,}; the workbook has them all."
    return Block(heading, cut if len(table) > at_most else "", table=table.head(at_most))


def _cell(value: object) -> str:
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if pd.isna(value) else number(value)
    return str(value)


def _figure_data(chart: Chart) -> dict[str, Any]:
    figure = chart.figure.update_layout(width=WIDTH, font=_FONT)
    figure.update_xaxes(title_font_size=12).update_yaxes(title_font_size=12)
    return json.loads(figure.to_json())
