"""One HTML file that holds a whole analysis, opens offline and prints."""

import json
import platform
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from rfq_core.analysis.families import papers_fit
from rfq_core.analysis.held_out import held_out
from rfq_core.analysis.run import Result
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.figures import gallery
from rfq_core.figures.style import PLOTLY_CONFIG, Chart
from rfq_core.listing import listed
from rfq_core.progress import Progress, portion, silent
from rfq_core.report import sections
from rfq_core.report.sections import Passage
from rfq_core.text.phrases import capital, number
from rfq_core.version import __version__

if TYPE_CHECKING:
    from rfq_core.analysis.compare import Comparison

# Fits A4 and Letter. A figure that followed the window would have to be redrawn for printing.
WIDTH = 680
_SCENE_HEIGHT = 440  # at this width, a higher scene would cut off its axis titles
_FONT = {"color": "#31333f", "family": "system-ui, sans-serif", "size": 11}
# Past either size, the report does not fit again for a held-out error or the paper's RBIC.
_REFIT_CELLS, _REFIT_PREDICTORS = 500_000, 10
_LIBRARIES = ("numpy", "scipy", "pandas", "scikit-learn", "plotly")
_SOURCES = (
    "The model and the τ method are those of Beyaztas, Shang and Mandal, “Robust "
    "function-on-function interaction regression”. The refined and automatic methods are RFQ's own."
)


def html_report(
    result: Result,
    comparison: "Comparison | None" = None,
    progress: Progress = silent,
    *,
    papers: Result | None = None,
) -> str:
    """The report as text. `papers` is the τ fit of the same data, if one is at hand."""
    gallery.prepare(result, portion(progress, 0.0, 0.35))
    papers = result if result.model.rbic_ is not None else papers
    if result.y.size <= _REFIT_CELLS and len(result.settings.predictors) <= _REFIT_PREDICTORS:
        held_out(result, portion(progress, 0.35, 0.6))
        with suppress(InputError):
            papers = papers or papers_fit(result)
    parts = {
        "Overview": sections.overview(result, papers),
        "Effects": sections.effects(result),
        "Outliers": sections.outliers(result),
        "Model": sections.model(result),
        "Data and preparation": sections.data(result),
    }
    if comparison is not None:
        parts["Comparison of methods"] = sections.comparison(comparison)
    written: dict[str, list[Passage]] = {}
    drawn: set[tuple[str, ...]] = set()
    for name, blocks in parts.items():
        written[name] = []
        for block in _each_chart_once(blocks, drawn):
            progress(0.6 + 0.4 * (len(written) - 1) / len(parts), f"Writing the report: {name}")
            chart = block.chart and gallery.credited(result.dataset, block.chart)
            if chart and chart.is_3d:
                chart.figure.layout.height = _SCENE_HEIGHT
            written[name].append(replace(block, chart=chart))
    response, *predictors = map(
        result.name, (result.settings.response, *result.settings.predictors)
    )
    title = capital(f"{response} explained by {listed(predictors, 4)}")
    return render(title, result.dataset, written)


def render(
    title: str, dataset: Dataset, sections: Mapping[str, list[Passage]], footer: str = _SOURCES
) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": _cell, "figure": _figure_data}
    environment.tests["numeric"] = pd.api.types.is_float_dtype
    return environment.get_template("report.html.jinja").render(
        title=title,
        dataset=dataset,
        footer=footer,
        today=date.today().isoformat(),
        sections=sections,
        versions={"RFQ": __version__, "Python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        width=WIDTH,
        config=PLOTLY_CONFIG | {"responsive": False},
        plotly=get_plotlyjs(),
    )


def _each_chart_once(blocks: Iterable[Passage], drawn: set[tuple[str, ...]]) -> Iterator[Passage]:
    """The details do not repeat a figure of the overview, unless it is in 3-D and cannot print."""
    for block in blocks:
        chart = block.chart
        if chart is None or chart.is_3d or not chart.title:
            yield block
        elif (chart.title, chart.subtitle) not in drawn:
            drawn.add((chart.title, chart.subtitle))
            yield block
        elif block.text:
            yield replace(block, chart=None)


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
