"""The data before any fit: curves, scalars, and the effect of the preparation."""

from functools import partial

import pandas as pd
import plotly.graph_objects as go

from rfq_core.figures.curves import line, many_curves
from rfq_core.figures.style import BLUE, GREEN, GREY, VERMILION, Chart, new_figure, plain
from rfq_core.text.labels import axis_label, time_label

_MAX_LINES = 60
_MAX_CATEGORIES = 30


def curves_chart(
    table: pd.DataFrame, label: str, is_response: bool, subject: str | None = None
) -> Chart:
    figure = new_figure(axis_label(table.columns), label, height=310)
    figure.add_traces(_curves(table, BLUE if is_response else GREEN, subject))
    role = "The response" if is_response else "A predictor"
    return Chart(
        figure,
        f"{_reading(table).capitalize()}; hover for its name.",
        f"{role}: {label}",
        numbers=partial(_long, {label: table}),
    )


def scalar_chart(values: pd.Series) -> Chart:
    figure = new_figure(str(values.name), "subjects", height=310)
    if pd.api.types.is_numeric_dtype(values):
        figure.add_trace(go.Histogram(x=values.to_numpy(float), marker_color=GREEN))
    else:
        counts = values.value_counts().head(_MAX_CATEGORIES)
        figure.add_trace(go.Bar(x=list(map(plain, counts.index)), y=counts, marker_color=GREEN))
        figure.update_xaxes(type="category")
    figure.update_layout(bargap=0.05)
    return Chart(
        figure,
        "It has one value a subject, and the bars count the subjects.",
        f"A predictor: {values.name}",
        numbers=lambda: values.rename_axis("subject").reset_index(allow_duplicates=True),
    )


def before_after_chart(
    before: pd.DataFrame, after: pd.DataFrame, labels: tuple[str, str], subject: str | None = None
) -> Chart:
    figure = new_figure(f"Before, by {axis_label(before.columns)}", labels[0], height=360)
    figure.add_traces(_curves(before, GREY, subject))
    for trace in _curves(after, BLUE, subject):
        trace.xaxis, trace.yaxis, trace.showlegend = "x2", "y2", False
        figure.add_trace(trace)
    after_title = plain(f"After, by {axis_label(after.columns)}")
    figure.update_layout(
        xaxis={"domain": (0, 0.43)},
        xaxis2={"domain": (0.57, 1), "anchor": "y2", "title": {"text": after_title}},
        yaxis2={"anchor": "x2", "title": {"text": plain(labels[1])}},
    )
    caption = f"As read on the left and as fitted on the right: {_reading(after)}."
    sides = {f"before: {labels[0]}": before, f"after: {labels[1]}": after}
    return Chart(figure, caption, f"Preparing {labels[0]}", numbers=partial(_long, sides))


def _long(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Subjects × times as a row a value, with a column a table."""
    parts = [
        table.rename(columns=time_label)
        .rename_axis(index="subject", columns=axis_label(table.columns))
        .stack()
        .dropna()
        .rename(header)
        .reset_index(allow_duplicates=True)
        for header, table in tables.items()
    ]
    keys = list(parts[0].columns[:2])
    if len(parts) == 2 and keys == list(parts[1].columns[:2]) and len(set(keys)) == 2:
        return parts[0].merge(parts[1], "outer", keys)
    return pd.concat(parts, ignore_index=True)


def _curves(table: pd.DataFrame, colour: str, subject: str | None) -> list[go.Scatter]:
    traces = many_curves(table, colour=colour, max_lines=_MAX_LINES)
    if subject is not None:
        values = table.loc[subject]
        style = {"color": VERMILION, "width": 2.5}
        if values.isna().mean() > 0.5:
            values = values.dropna()
            traces.append(line(values.index, values, subject, line=style, mode="lines+markers"))
        else:
            traces.append(line(values.index, values, subject, line=style))
    return traces


def _reading(table: pd.DataFrame) -> str:
    if len(table) > _MAX_LINES:
        return "the bands cover all subjects, and each line is one of a sample"
    return "each line is a subject"
