"""Which terms are in a model, how they got there, and how much each carries."""

from collections.abc import Mapping
from itertools import combinations_with_replacement

import numpy as np
import plotly.graph_objects as go

from rfq_core.analysis.run import Result
from rfq_core.figures.style import (
    BLUE,
    GREY,
    PURPLE,
    VERMILION,
    Chart,
    new_figure,
    plain,
    translucent,
)
from rfq_core.model.settings import Term
from rfq_core.text.labels import term_label

_MAX_BARS = 25
_MAX_LABELLED = 10
_CELL_COLOURS = (translucent(GREY, 0.15), translucent(BLUE, 0.55), translucent(PURPLE, 0.55))


def term_map(result: Result) -> Chart:
    """Predictor × predictor, with a first column for the main effects."""
    names = list(result.settings.predictors)
    shares, ineligible = result.term_shares, set(result.model.ineligible_terms_)
    cells: dict[tuple[int, int], Term] = {(row, 0): (name,) for row, name in enumerate(names)}
    for first, second in combinations_with_replacement(range(len(names)), 2):
        cells[second, first + 1] = (names[first], names[second])
    kinds = np.full((len(names), len(names) + 1), np.nan)
    marks, hovers = np.full((2, *kinds.shape), "", dtype=object)
    for cell, term in cells.items():
        kinds[cell], status = 0, "not in the model"
        if term in shares:
            kinds[cell], status = len(term), f"{shares[term]:.1%} of the fit"
            marks[cell] = _percent(shares[term]) if len(names) <= _MAX_LABELLED else "•"
        elif term in ineligible:
            marks[cell], status = "×", "too large for so few subjects"
        hovers[cell] = f"<b>{plain(term_label(term))}</b><br>{status}"
    figure = new_figure(height=_height(len(names), 34))
    figure.add_trace(
        go.Heatmap(
            z=kinds,
            zmin=0,
            zmax=2,
            colorscale=_CELL_COLOURS,
            showscale=False,
            hovertext=hovers,
            hoverinfo="text",
            hoverongaps=False,
            xgap=3,
            ygap=3,
        )
    )
    # Text of its own, which takes the theme's colour where a heatmap's would not.
    rows, columns = np.nonzero(marks)
    figure.add_trace(
        go.Scatter(x=columns, y=rows, text=marks[rows, columns], mode="text", hoverinfo="skip")
    )
    labels = list(map(plain, names))
    bare = {"showgrid": False, "zeroline": False, "fixedrange": True, "ticks": ""}
    figure.update_xaxes(
        tickvals=list(range(len(names) + 1)),
        ticktext=["alone", *(f"× {n}" for n in labels)],
        **bare,
    )
    figure.update_yaxes(
        tickvals=list(range(len(names))), ticktext=labels, range=(len(names) - 0.5, -0.5), **bare
    )
    slanted = len(names) * max(map(len, names)) > 40
    figure.update_xaxes(range=(-0.5, len(names) + 0.5), tickangle=-30 if slanted else 0)
    figure.update_layout(showlegend=False, margin_t=10)
    crosses = "; × marks one too large for so few subjects" if ineligible - set(shares) else ""
    caption = (
        "Coloured cells are in the model: a predictor alone, times itself (its square) or times "
        f"another (their interaction){crosses}."
    )
    return Chart(figure, caption)


def shares_chart(result: Result) -> Chart:
    figure = _bars(result.term_shares, "share of the fit", ".1%")
    figure.update_xaxes(tickformat=".0%")
    caption = "A longer bar means that the term moves the fitted curves more between subjects."
    return Chart(figure, caption)


def degrees_chart(result: Result) -> Chart:
    figure = _bars(result.model.effective_df_, "effective degrees of freedom", ".1f")
    caption = (
        "Each bar is the number of coefficients that a term is worth after shrinkage: the more, "
        "the more detail the data supports."
    )
    return Chart(figure, caption)


def path_chart(result: Result) -> Chart:
    path = result.model.selection_path_
    signs = {"add": "+", "drop": "−"}
    labels = [
        plain(f"{signs[action]} {term_label(term)}") if action in signs else "start"
        for action, term in zip(path["action"], path["term"], strict=True)
    ]
    steps = list(range(len(path)))
    figure = new_figure("selection criterion (lower is better)", height=_height(len(path), 26))
    figure.add_trace(
        go.Scatter(
            x=path["criterion"],
            y=steps,
            mode="lines+markers",
            line={"color": GREY, "width": 1.5},
            marker={
                "size": 11,
                "color": [VERMILION if action == "drop" else BLUE for action in path["action"]],
            },
            hovertext=labels,
            hovertemplate="<b>%{hovertext}</b><br>%{x:.1f}<extra></extra>",
        )
    )
    figure.update_yaxes(tickvals=steps, ticktext=labels, autorange="reversed", zeroline=False)
    caption = (
        "From the top, each step adds (+) or drops (−) a term; the further it moves left, the "
        "more it helped."
    )
    return Chart(figure, caption)


def _bars(values: Mapping[Term, float], title: str, number_format: str) -> go.Figure:
    terms = sorted(values, key=lambda term: -values[term])[:_MAX_BARS]
    if len(terms) < len(values):
        title += f" (the largest {len(terms)} of {len(values)} terms)"
    figure = new_figure(title, height=_height(len(terms), 26))
    labels = [plain(term_label(term)) for term in terms]
    figure.add_trace(
        go.Bar(
            x=[values[term] for term in terms],
            y=list(range(len(terms))),
            orientation="h",
            marker_color=[BLUE if len(term) == 1 else PURPLE for term in terms],
            hovertext=labels,
            hovertemplate=f"<b>%{{hovertext}}</b><br>%{{x:{number_format}}}<extra></extra>",
        )
    )
    rows = max(len(terms), 4)  # so that a lone bar does not fill the figure
    figure.update_yaxes(tickvals=list(range(len(terms))), ticktext=labels, range=(rows - 0.5, -0.5))
    return figure.update_yaxes(showgrid=False, zeroline=False).update_layout(margin_t=10)


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.005 else "&lt;1%"


def _height(rows: int, each: int) -> int:
    return int(np.clip(110 + each * rows, 290, 800))
