"""The held-out errors of several methods: in all, over time and by subject."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.compare import Comparison
from rfq_core.figures.curves import line
from rfq_core.figures.style import BLUE, DASHES, VERMILION, Chart, line_style, new_figure, plain
from rfq_core.text.labels import axis_label, scale_label

_MAX_SUBJECTS = 40
_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "x", "cross")


def ranking_chart(comparison: Comparison) -> Chart:
    table = comparison.table.dropna(subset="trimmed error")
    figure = new_figure(f"held-out {comparison.measure}", height=110 + 26 * len(table))
    styles = {"trimmed error": (BLUE, "circle"), "mean error": (VERMILION, "diamond-open")}
    for column, (colour, symbol) in styles.items():
        figure.add_trace(
            go.Scatter(
                x=table[column],
                y=list(table.index),
                name=column,
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 11},
                hovertemplate="<b>%{y}</b><br>%{x:.4~g}",
            )
        )
    figure.update_xaxes(_error_axis(table[list(styles)]))
    figure.update_yaxes(autorange="reversed", showgrid=True)
    caption = (
        "Further left is better; the trimmed error leaves out the worst fifth of the "
        f"{comparison.settings.subject_noun}, so that a few outliers cannot decide it."
    )
    count = len(comparison.tied)
    title = f"“{comparison.best}” predicts best"
    if count > 1:
        title = f"{count} models tie for the best"
    return Chart(figure, caption, title, _units(comparison), numbers=table.reset_index)


def by_time_chart(comparison: Comparison, labels: Sequence[str]) -> Chart:
    errors = comparison.by_time
    figure = new_figure(axis_label(errors.index), f"mean {comparison.measure}")
    for place, label in enumerate(labels):
        known = errors[label].dropna()
        # Dashes, as two methods may have chosen the same model.
        style = line_style(place) | {"dash": DASHES[place % 2]}
        figure.add_trace(line(known.index, known, label, line=style))
    figure.update_yaxes(_error_axis(errors[list(labels)])).update_layout(showlegend=True)
    return Chart(
        figure,
        f"A line is lower where that method errs less on new {comparison.settings.subject_noun}.",
        "When each method errs",
        _units(comparison),
        numbers=errors[list(labels)].rename_axis("time").reset_index,
    )


def by_subject_chart(comparison: Comparison, labels: Sequence[str]) -> Chart:
    errors = comparison.by_subject[list(labels)]
    worst = errors.iloc[np.argsort(-errors.min(axis=1).to_numpy(), kind="stable")[:_MAX_SUBJECTS]]
    figure = new_figure("", f"mean {comparison.measure}", height=420)
    for place, label in enumerate(labels):
        marker = {"color": line_style(place)["color"], "symbol": _SYMBOLS[place % len(_SYMBOLS)]}
        figure.add_trace(
            go.Scatter(
                x=list(map(plain, worst.index)),
                y=worst[label],
                name=label,
                mode="markers",
                marker={**marker, "size": 8},
                hovertemplate="<b>%{x}</b><br>%{y:.4~g}",
            )
        )
    figure.update_xaxes(type="category", dtick=1).update_yaxes(_error_axis(worst))
    figure.update_layout(showlegend=True)
    which = f"the {len(worst)} of {len(errors):,}" if len(worst) < len(errors) else "those"
    caption = (
        f"From the left come {which} that are hardest to predict; the lowest mark in a column is "
        "the method that did best there."
    )
    title = f"The {comparison.settings.subject_noun} that are hardest to predict"
    numbers = errors.rename_axis("subject").reset_index
    return Chart(figure, caption, title, _units(comparison), numbers=numbers)


def _units(comparison: Comparison) -> str:
    settings = comparison.settings.applied()
    steps = settings.preparation.steps_for(settings.response)
    response = scale_label(settings.name(settings.response), steps)
    return f"Held-out {comparison.measure} in {response}; {comparison.design}"


def _error_axis(errors: pd.DataFrame) -> dict[str, Any]:
    """Logarithmic where the errors differ by more than a factor of ten."""
    low, high = errors.min(axis=None), errors.max(axis=None)
    if not 0 < 10 * low < high:
        return {"type": "linear"}
    return {"type": "log", "dtick": "D2" if high < 1000 * low else None, "tickformat": ".3~g"}
