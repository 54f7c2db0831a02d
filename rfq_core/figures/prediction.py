"""One subject's prediction and its parts."""

import pandas as pd

from rfq_core.analysis.predict import Prediction
from rfq_core.figures.curves import band, line, observed_line
from rfq_core.figures.style import BLUE, GREY, VERMILION, Chart, line_style, new_figure, time_table
from rfq_core.text import wording
from rfq_core.text.labels import axis_label
from rfq_core.text.phrases import capital


def prediction_chart(
    prediction: Prediction, subject: str, original: bool, mean: bool = False
) -> Chart:
    """With `mean`, the line on the `original` scale is the mean and not the typical value."""

    def curve(table: pd.DataFrame) -> pd.Series:
        row = table.loc[[subject]]
        return (prediction.original(row) if original else row).iloc[0]

    result, grid = prediction.result, prediction.predicted.columns
    name, counts = wording.subject_name(result, subject), result.settings.model.counts
    numbers = {end: curve(getattr(prediction, end)) for end in ("predicted", "lower", "upper")}
    if mean:
        numbers["predicted"] = prediction.mean.loc[subject]
    figure, units = new_figure(axis_label(grid)), result.label(result.settings.response, original)
    figure.add_trace(
        band(grid, numbers["lower"], numbers["upper"], f"{prediction.level:.0%} interval")
    )
    kind = "predicted mean" if mean or counts else "predicted"
    figure.add_trace(line(grid, numbers["predicted"], f"{name}, {kind}", line_color=BLUE))
    if prediction.observed is not None and prediction.observed.loc[subject].notna().any():
        numbers["observed"] = curve(prediction.observed)
        style = {"color": VERMILION, "width": 1.5}
        figure.add_trace(observed_line(numbers["observed"], "observed", counts, line=style))
    return Chart(
        figure,
        f"At each single time, about {prediction.level:.0%} of {result.settings.subject_noun} with "
        "these predictors fall inside the band; a whole curve stays inside less often.",
        f"What the model expects of {name}",
        capital(units),
        numbers=lambda: time_table(numbers, grid, units),
    )


def parts_chart(prediction: Prediction, subject: str) -> Chart:
    result, name = prediction.result, wording.subject_name(prediction.result, subject)
    terms = {term: part for term, part in prediction.terms(subject).items() if term}
    parts = {wording.term_name(result, term): part for term, part in terms.items()}
    grid, response = prediction.predicted.columns, result.label(result.settings.response)
    figure = new_figure(axis_label(grid))
    for position, (label, part) in enumerate(parts.items()):
        figure.add_trace(line(grid, part, label, line=line_style(position)))
    units = f"added to {'the log of the rate of ' * result.settings.model.counts}{response}"
    if len(parts) > 1:
        parts["all terms"] = total = pd.DataFrame(parts).sum(axis=1)
        figure.add_trace(line(grid, total, "all terms", line={"color": GREY, "width": 4}))
    figure.update_layout(showlegend=True, yaxis={"zerolinecolor": GREY, "rangemode": "tozero"})
    return Chart(
        figure,
        f"Each line is what one term adds to the prediction for a typical "
        f"{wording.one_subject(result)}.",
        f"What sets {name} apart",
        capital(units),
        numbers=lambda: time_table(parts, grid, units),
    )
