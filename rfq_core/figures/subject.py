"""One subject: its curve against the fit, its reports as read, and its predictors."""

import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.diagnose import diagnose
from rfq_core.analysis.episodes import departures
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array
from rfq_core.data.preparation.choices import Steps, scale_label
from rfq_core.figures.curves import band, line, many_curves, observed_line
from rfq_core.figures.labelling import file_units, file_values, long_table, on_file_scale
from rfq_core.figures.style import (
    BLUE,
    ORANGE,
    VERMILION,
    Chart,
    axis_values,
    new_figure,
    time_table,
    translucent,
)
from rfq_core.text import wording
from rfq_core.text.explain import Explanation
from rfq_core.text.labels import axis_label, step_noun
from rfq_core.text.misfits import episode_period
from rfq_core.text.phrases import capital

_FITTED = {"color": BLUE, "width": 2}
_FEW_POINTS = 50


def subject_chart(result: Result, explanation: Explanation, *, height: int = 340) -> Chart:
    """On the scale of the model; for counts, the raw counts against the fitted mean."""
    subject, grid = explanation.subject, result.y.columns
    name = wording.subject_name(result, subject)
    observed, fitted = result.y.loc[subject].rename(name), result.fitted.loc[subject]
    lower, upper = diagnose(result).usual_range(fitted.to_numpy())
    figure = new_figure(axis_label(grid), height=height)
    figure.add_trace(band(grid, lower, upper, "usual range"))
    if counts := result.settings.model.counts:
        figure.add_trace(observed_line(observed, "reported", True, line_color=VERMILION))
    else:
        figure.add_traces(_own_curve(observed, result.completed.loc[subject].to_numpy()))
    figure.add_trace(line(grid, fitted, "fitted mean" if counts else "fitted", line=_FITTED))
    _shade(figure, grid, [(stretch.start, stretch.end) for stretch in explanation.stretches])
    marked = f"; orange marks where {name} leaves it" if explanation.stretches else ""
    response = result.settings.response
    units = on_file_scale(result, figure, response)
    drawn = {"observed": observed, "fitted": fitted, "usual from": lower, "usual to": upper}
    table = file_values(result, response, pd.DataFrame(drawn))
    return Chart(
        figure,
        f"The {result.settings.subject_noun} that fit stay within the blue range{marked}.",
        f"{name} against its fitted curve",
        capital(units),
        numbers=lambda: time_table(dict(table), grid, file_units(result, response)),
    )


def reports_chart(result: Result, subject: str, *, height: int = 340) -> Chart:
    """The response unsmoothed and in the units of the file, with the subject's episodes."""
    found, response = departures(result), result.settings.response
    observed, expected = found.observed.loc[subject], found.expected.loc[subject]
    own, grid = found.episodes[found.episodes["subject"] == subject], observed.index
    figure = new_figure(axis_label(grid), height=height)
    few = len(grid) < _FEW_POINTS
    dots = {"mode": "lines+markers", "marker": {"color": VERMILION, "size": 7 if few else 4}}
    thread = {"color": translucent(VERMILION, 1.0 if few else 0.4), "width": 1}
    figure.add_traces(
        [
            line(grid, observed, "reported", line=thread, **dots),
            line(grid, expected, "expected", line=_FITTED | {"width": 1.5}),
        ]
    )
    _shade(
        figure,
        grid,
        list(zip(*(grid.get_indexer(own[end]) for end in ("start", "end")), strict=True)),
    )
    name = wording.subject_name(result, subject)
    title = f"No stretch of time stands out in {name}"
    if len(own):
        worst = next(own.itertuples())
        title = f"The worst episode in {name}: {worst.kind}, {episode_period(result, worst)}"
    daily = Steps(daily=result.settings.preparation.steps_for(response).daily)
    units = scale_label(result.name(response), daily)
    return Chart(
        figure,
        "The expectation is the fit, at this curve's own level"
        + (" and in its own weekly rhythm." if step_noun(grid) == "day" else ".")
        + " Orange marks the episodes." * bool(len(own)),
        title,
        capital(f"{units}, unsmoothed, as in the file"),
        numbers=lambda: time_table({"reported": observed, "expected": expected}, grid, units),
    )


def predictor_chart(result: Result, subject: str, name: str, *, height: int = 320) -> Chart:
    """One subject's predictor curve among the others'."""
    table, shown = result.prepared.curves[name], wording.subject_name(result, subject)
    figure = new_figure(axis_label(table.columns), height=height)
    figure.add_traces(many_curves(table.drop(index=subject), "others"))
    completed = result.model.complete({name: table.loc[[subject]]})[name][0]
    figure.add_traces(_own_curve(table.loc[subject].rename(shown), completed))
    return Chart(
        figure,
        f"Where {shown} leaves the grey curves, the model has seen few like it.",
        capital(f"{result.name(name)} in {shown}, among the other {result.settings.subject_noun}"),
        capital(on_file_scale(result, figure, name)),
        numbers=lambda: long_table(
            result, file_values(result, name, table), file_units(result, name)
        ),
    )


def _shade(figure: go.Figure, grid: pd.Index, spans: list[tuple[int, int]]) -> None:
    """Mark stretches of positions, up to halfway to their neighbours."""
    middles = grid[:-1] + (grid[1:] - grid[:-1]) / 2
    edges = axis_values(grid[:1].append([middles, grid[-1:]]))
    style: dict[str, object] = {"fillcolor": translucent(ORANGE, 0.2), "layer": "below"}
    style["line"] = {"color": style["fillcolor"], "width": 3}  # one day of many would not show
    shapes = []
    for start, end in spans:
        box = {"x0": edges[start], "x1": edges[end + 1], "y0": 0, "y1": 1, "yref": "paper"}
        shapes.append({"type": "rect", **box, **style})
    figure.layout.shapes = shapes


def _own_curve(observed: pd.Series, completed: Array) -> list[go.Scatter]:
    """A subject's curve; if it has gaps, its observed points on the completed curve."""
    name, points = f"{observed.name}, observed", observed.dropna()
    if len(points) == len(observed):
        return [line(observed.index, observed, name, line={"color": VERMILION, "width": 2})]
    marker = {"color": VERMILION, "size": 7 if len(points) < _FEW_POINTS else 4}
    return [
        line(observed.index, completed, "completed", line={"color": VERMILION, "width": 1}),
        line(points.index, points, name, mode="markers", marker=marker),
    ]
