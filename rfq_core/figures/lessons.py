"""One picture for each lesson."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from rfq_core.arrays import Array
from rfq_core.figures.curves import line, many_curves
from rfq_core.figures.style import (
    BLUE,
    GREEN,
    GREY,
    METHOD_COLOURS,
    ORANGE,
    PURPLE,
    VERMILION,
    Chart,
    new_figure,
    styled,
)
from rfq_core.figures.surfaces import surface_trace, symmetric_limit
from rfq_core.study import lessons
from rfq_core.text.labels import method_label

_HEIGHT = 340
_DRAWN = 30
_CLOSE = 1
_SURFACE_AXES = ("s, time of X1", "t, time of Y")


def bump_chart(position: float, partner_size: float) -> Chart:
    shown = lessons.bump_response(position, partner_size)
    grid = shown.grid
    figure = _panels(
        ("Predictors", "time of X", ""),
        ("True β(s, t)", "s, time of X2", "t, time of Y"),
        (f"True γ({lessons.PARTNER_AT}, s, t)", "s, time of X2", "t, time of Y"),
        ("What X2 adds to Y", "t, time of Y", ""),
    )
    figure.add_trace(line(grid, shown.bump, "bump in X2", line_color=GREEN), 1, 1)
    figure.add_trace(line(grid, shown.partner, "bump in X1", line_color=PURPLE), 1, 1)
    for column, values, symbol in ((2, shown.surface, "β"), (3, shown.interaction, "γ")):
        heatmap = surface_trace(values, grid, grid, ("s", "t", symbol), showscale=False)
        figure.add_trace(heatmap, 1, column)
        figure.add_vline(position, line={"color": GREEN, "width": 3}, row=1, col=column)
    figure.add_trace(line(grid, shown.alone, "through β alone", line_color=BLUE), 1, 4)
    dashed = {"color": VERMILION, "dash": "dash"}
    figure.add_trace(line(grid, shown.together, "through β and γ", line=dashed), 1, 4)
    figure.update_yaxes(range=[-6, 11], col=1).update_yaxes(range=[-6.5, 10.5], col=4)
    return Chart(
        figure,
        "Read each surface upwards along the green line, where orange is positive and grey is "
        "zero: that profile is what the bump in X2 adds to Y.",
        "How a bump in a predictor reaches the response",
        numbers=lambda: pd.DataFrame(
            {
                "time": grid,
                "bump in X2": shown.bump,
                "bump in X1": shown.partner,
                "added to Y through β alone": shown.alone,
                "added to Y through β and γ": shown.together,
            }
        ),
    )


def contest_chart(share: float, kind: str, size: float) -> Chart:
    shown = lessons.contest(share, kind, size)
    data = shown.data
    variable, curves = ("X1", data.X["X1"]) if kind == "leverage" else ("Y", data.y)
    surfaces = {
        f"{method_label(method)}: {estimate.risee:.0%} off": estimate.surface
        for method, estimate in shown.estimates.items()
    }
    surfaces["Truth"] = data.truth.coefficient_surface(lessons.SHOWN)
    figure = _panels(
        (f"Curves of {variable}", "time", ""), *((t, *_SURFACE_AXES) for t in surfaces)
    )
    table = _subjects(curves, data.grid)
    figure.add_traces(many_curves(table[~data.planted][:_DRAWN], "some ordinary subjects"), 1, 1)
    if data.planted.any():
        figure.add_traces(many_curves(table[data.planted], "outliers", VERMILION), 1, 1)
    _add_surfaces(figure, list(surfaces.values()), data.grid, first_column=2)
    return Chart(
        figure,
        "Each surface is β(s, t) of X1 on the truth's colour scale, and its title gives its "
        "squared error as a share of the truth's own size.",
        "Least squares and the τ-estimator on the same sample",
        numbers=lambda: pd.DataFrame(
            {f"β, {title}": values.ravel() for title, values in surfaces.items()},
            pd.MultiIndex.from_product([data.grid, data.grid], names=_SURFACE_AXES),
        ).reset_index(),
    )


def influence_chart(distance: float, leverage: bool) -> Chart:
    shown = lessons.influence(leverage)
    grid = shown.grid
    figure = _panels(
        ("One subject moves away", "time", "Y"),
        ("Close by: the robust fit lets go", "distance moved", "n × change in β"),
        ("Far away: least squares follows on", "distance moved", ""),
    )
    figure.add_traces(many_curves(_subjects(shown.others[:_DRAWN], grid), "some others"), 1, 1)
    dotted = {"color": GREEN, "width": 3, "dash": "dot"}
    figure.add_trace(line(grid, shown.true_response, "its true curve", line=dotted), 1, 1)
    solid = {"color": PURPLE, "width": 3}
    figure.add_trace(line(grid, shown.true_response + distance, "moved", line=solid), 1, 1)
    for column, curves in ((2, shown.curves.loc[:_CLOSE]), (3, shown.curves)):
        lines = [trace.update(showlegend=column == 2) for trace in _method_lines(curves)]
        figure.add_traces(lines, 1, column).update_yaxes(rangemode="tozero", col=column)
        if distance <= curves.index[-1]:
            figure.add_vline(distance, line={"color": PURPLE, "width": 2}, row=1, col=column)
    return Chart(
        figure,
        "The lines show how far one added subject pulls the estimated surfaces, on two scales. "
        "The upright line marks the subject drawn on the left.",
        "How far one subject can pull a fit",
        numbers=lambda: _by_method(shown.curves, "distance moved", "n × change in β"),
    )


def breakdown_chart(kind: str) -> Chart:
    figure = new_figure("share of outliers", "squared error against the truth", height=_HEIGHT)
    figure.add_traces(_method_lines(errors := lessons.breakdown(kind)))
    figure.update_xaxes(tickformat=".0%", dtick=0.1).update_yaxes(type="log", dtick=1)
    return Chart(
        figure,
        "Each point is one fit, judged on clean new subjects against their true curves: a method "
        "has broken down where its line leaps (the scale is logarithmic).",
        "How many outliers each method can bear",
        numbers=lambda: _by_method(errors, "share of outliers", "squared error against the truth"),
    )


def trade_off_chart(k_x: int, noise: float) -> Chart:
    shown = lessons.trade_off(noise)
    estimate, parts = shown.estimates[k_x], shown.parts - shown.parts.min()
    figure = _panels(
        ("The criterion", "components", "above its lowest value"),
        ("Error on new data", "components", ""),
        (f"Estimate: {estimate.risee:.0%} off", *_SURFACE_AXES),
        ("Truth", *_SURFACE_AXES),
    )
    for name, label, style in (
        ("misfit", "misfit", {"color": ORANGE, "dash": "dash"}),
        ("penalty", "penalty", {"color": PURPLE, "dash": "dot"}),
        ("rbic", "their sum, the RBIC", {"color": BLUE, "width": 3}),
    ):
        figure.add_trace(line(parts.index, parts[name], label, line=style), 1, 1)
    errors = [each.mspe for each in shown.estimates.values()]
    options = {"line_color": GREEN, "mode": "lines+markers"}
    figure.add_trace(line(parts.index, errors, "squared error against the truth", **options), 1, 2)
    for column in (1, 2):
        figure.add_vline(k_x, line={"color": GREY, "width": 2}, row=1, col=column)
        figure.update_xaxes(dtick=1, col=column)
    # One component fits so badly that it would flatten everything else.
    figure.update_yaxes(range=[0, 1.1 * parts.iloc[1:].max(axis=None)], col=1)
    figure.update_yaxes(range=[0, 1.3 * max(errors[1:])], col=2)
    true = shown.truth.coefficient_surface(lessons.SHOWN)
    _add_surfaces(figure, [estimate.surface, true], shown.truth.grid, first_column=3)
    return Chart(
        figure,
        f"The RBIC is lowest with {parts['rbic'].idxmin()} components, and the upright line marks "
        f"the {k_x} with which this estimate of X1's β(s, t) was made.",
        "What the RBIC trades off",
        numbers=lambda: (
            parts.rename(columns={"rbic": "RBIC"})
            .add_suffix(", above its lowest value")
            .assign(**{"squared error against the truth": errors})
            .reset_index(names="components")
        ),
    )


def _panels(*panels: tuple[str, str, str]) -> go.Figure:
    """A row of panels, each given as its title and those of its two axes."""
    titles = [title for title, _, _ in panels]
    figure = make_subplots(1, len(panels), subplot_titles=titles, horizontal_spacing=0.095)
    styled(figure, _HEIGHT).update_annotations(font_size=13)
    for column, (_, x_title, y_title) in enumerate(panels, 1):
        figure.update_xaxes(title_text=x_title, title_font_size=12, col=column)
        figure.update_yaxes(title={"text": y_title, "standoff": 8, "font_size": 12}, col=column)
    return figure.update_layout(legend_y=1.13, margin_t=60)


def _add_surfaces(
    figure: go.Figure, surfaces: Sequence[Array], grid: Array, first_column: int
) -> None:
    """Heatmaps on the scale of the last, which is the truth."""
    limit = 1.2 * symmetric_limit(surfaces[-1])
    for column, values in enumerate(surfaces, first_column):
        trace = surface_trace(values, grid, grid, ("s", "t", "β"), limit=limit, zsmooth="best")
        figure.add_trace(trace.update(showscale=values is surfaces[-1]), 1, column)


def _method_lines(table: pd.DataFrame) -> list[go.Scatter]:
    return [
        line(
            table.index,
            table[method],
            method_label(method),
            mode="lines+markers",
            line={"color": METHOD_COLOURS[method], "width": 3},
            marker={"symbol": symbol, "size": 9},
        )
        for method, symbol in zip(table, ("square", "circle", "diamond"), strict=False)
    ]


def _by_method(table: pd.DataFrame, rows: str, measure: str) -> pd.DataFrame:
    named = table.rename(columns=lambda method: f"{method_label(method)}: {measure}")
    return named.reset_index(names=rows)


def _subjects(curves: Array, grid: Array) -> pd.DataFrame:
    return pd.DataFrame(curves, [f"subject {row + 1}" for row in range(len(curves))], grid)
