"""One subject's prediction, its parts, and how it moves when a predictor is scaled."""

import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.predict import Prediction
from rfq_core.analysis.run import Result
from rfq_core.analysis.what_if import WhatIf
from rfq_core.figures.curves import band, line, observed_line
from rfq_core.figures.style import BLUE, GREY, VERMILION, Chart, line_style, new_figure
from rfq_core.text.labels import axis_label, term_label


def prediction_chart(prediction: Prediction, subject: str, original: bool) -> Chart:
    def curve(table: pd.DataFrame) -> pd.Series:
        row = table.loc[[subject]]
        return (prediction.original(row) if original else row).iloc[0]

    result, grid = prediction.result, prediction.predicted.columns
    figure = new_figure(axis_label(grid), result.label(result.settings.response, original))
    interval = f"{prediction.level:.0%} interval"
    figure.add_trace(band(grid, curve(prediction.lower), curve(prediction.upper), interval))
    figure.add_trace(
        line(grid, curve(prediction.predicted), f"{subject}, predicted", line_color=BLUE)
    )
    if prediction.observed is not None and prediction.observed.loc[subject].notna().any():
        style = {"color": VERMILION, "width": 1.5}
        figure.add_trace(observed_line(curve(prediction.observed), "observed", line=style))
    return Chart(
        figure,
        f"At each single time, about {prediction.level:.0%} of subjects with these predictors "
        "fall inside the band; a whole curve stays inside less often.",
    )


def parts_chart(prediction: Prediction, subject: str) -> Chart:
    result, parts = prediction.result, prediction.terms(subject)
    intercept = parts.pop(())
    grid, response = intercept.index, result.label(result.settings.response)
    figure = new_figure(axis_label(grid), f"added to {response}")
    for position, (term, part) in enumerate(parts.items()):
        figure.add_trace(line(grid, part, term_label(term), line=line_style(position)))
    if len(parts) > 1:
        total = prediction.predicted.loc[subject] - intercept
        figure.add_trace(line(grid, total, "all terms", line={"color": GREY, "width": 4}))
    figure.update_layout(showlegend=True, yaxis={"zerolinecolor": GREY, "rangemode": "tozero"})
    return Chart(
        figure,
        f"Each line is what one term adds for {subject} to the prediction for a typical subject.",
    )


def scaled_predictor_chart(result: Result, scenario: WhatIf, name: str) -> Chart:
    figure = _before_and_after(
        scenario.predictor_before,
        scenario.predictor_after,
        result.label(name),
        "as it was",
        "scaled",
    )
    return Chart(figure, f"The orange line is the {name} that the model is asked about.")


def moved_response_chart(prediction: Prediction, scenario: WhatIf, original: bool) -> Chart:
    result, tables = prediction.result, (scenario.before, scenario.after)
    before, after = map(prediction.original, tables) if original else tables
    label = result.label(result.settings.response, original)
    figure = _before_and_after(before, after, label, "predicted", "predicted if scaled")
    return Chart(figure, "The shaded gap is how far the prediction moves.")


def _before_and_after(
    before: pd.DataFrame, after: pd.DataFrame, label: str, old: str, new: str
) -> go.Figure:
    grid, first, second = before.columns, before.iloc[0], after.iloc[0]
    figure = new_figure(axis_label(grid), label, height=340)
    figure.add_trace(band(grid, first, second, "difference", VERMILION, showlegend=False))
    figure.add_trace(line(grid, second, new, line_color=VERMILION))
    figure.add_trace(line(grid, first, old, line={"color": BLUE, "dash": "dash"}))
    return figure
