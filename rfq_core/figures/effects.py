"""Coefficient surfaces, slices of interactions, scalar effects and lagged effects."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from rfq_core.analysis.effects import Effect, is_scalar
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array
from rfq_core.figures.curves import band, line, many_curves
from rfq_core.figures.panels import Panel, panels_figure, peak_cut
from rfq_core.figures.style import BLUE, GREY, VERMILION, Chart, line_style, new_figure
from rfq_core.text.labels import axis_label, time_label, time_unit

# For each view, which of its panels are in 3-D.
VIEWS = {"Both": (True, False), "3-D surface": (True,), "Heatmap": (False,)}
SLICES_IN_A_ROW = 3
_MAX_CURVES_WITH_BANDS = 6


def effect_chart(
    result: Result, effect: Effect, view: str = "Heatmap", *, fade: bool = True, height: int = 440
) -> Chart:
    """A term's effect, with the truth beside it where that is known."""
    if effect.is_curves:
        return _curves_chart(result, effect, height)
    title = "" if effect.truth is None else "Estimate"
    if len(effect.stops) == 1 and effect.stops[0] != effect.fixed:  # a category of two levels
        title = f"{effect.fixed}: {effect.stops[0]}"
    panels = [Panel(effect.estimate, title, three_d, effect.band, fade) for three_d in VIEWS[view]]
    if effect.truth is not None:
        panels = [panels[0], Panel(effect.truth, "Truth (simulated)", panels[0].three_d)]
    return Chart(_figure(effect, panels, height), _caption(result, effect, panels))


def slices_chart(result: Result, effect: Effect, *, height: int = 300) -> Chart:
    """The first few slices along t, or by category, in a row: on paper no slider moves."""
    by_category = any(is_scalar(result, name) for name in effect.term)
    panels = [
        Panel(
            effect.estimate[[k]],
            stop if by_category else f"t = {stop}",
            band=effect.band and (effect.band[0][[k]], effect.band[1][[k]]),
            fade=True,
        )
        for k, stop in enumerate(effect.stops[:SLICES_IN_A_ROW])
    ]
    figure = panels_figure(panels, effect.rows, effect.columns, "γ", height=height)
    return Chart(figure, _caption(result, effect, panels))


def moved_chart(before: Effect, after: Effect) -> Chart:
    """One term's effect in two fits on the same grids."""
    names = ("All subjects", "Without the chosen ones")
    if before.is_curves:
        figure = new_figure(str(before.columns.name), "effect")
        for effect, name, dash in zip((before, after), names, ("dot", "solid"), strict=True):
            for row, (label, values) in enumerate(
                zip(effect.rows, effect.estimate[0], strict=True)
            ):
                style = line_style(row) | {"dash": dash}
                figure.add_trace(line(effect.columns, values, f"{label}: {name}", line=style))
    else:
        panels = [Panel(before.estimate, names[0]), Panel(after.estimate, names[1])]
        figure = _figure(before, panels, height=380)
    return Chart(
        figure, "The more alike the two look, the less the effect rests on those subjects."
    )


def cut_chart(result: Result, effect: Effect, column: int) -> Chart:
    """β along s at one time of the response, where its band can be drawn in full."""
    name, time = effect.term[0], time_label(effect.columns[column])
    figure = new_figure(str(effect.rows.name), "β", height=300)
    if effect.band:
        lower, upper = (end[0, :, column] for end in effect.band)
        figure.add_trace(band(effect.rows, lower, upper, "pointwise band"))
    figure.add_trace(line(effect.rows, effect.estimate[0, :, column], "estimate", line_color=BLUE))
    if effect.truth is not None:
        style = {"color": VERMILION, "dash": "dash"}
        figure.add_trace(line(effect.rows, effect.truth[0, :, column], "truth", line=style))
    return Chart(
        _with_zero_line(figure),
        f"Where the line is above zero, more {name} at that time goes with more "
        f"{result.settings.response} at t = {time}.",
    )


def lag_chart(result: Result, name: str, level: float = 0.95, *, height: int = 340) -> Chart:
    table, response = result.model.lag_effect(name, level), result.settings.response
    figure = new_figure(
        f"lag ({time_unit(result.y.columns)})", f"effect on {result.label(response)}", height=height
    )
    figure.add_trace(band(table.index, table["lower"], table["upper"], f"{level:.0%} band"))
    options = {"mode": "lines+markers", "line_color": BLUE, "marker_size": 5}
    if len(table) < 3:  # too few lags for the band to have an area
        widths = (table["upper"] - table["effect"]).to_numpy()
        options["error_y"] = {"array": widths, "color": BLUE}
    figure.add_trace(line(table.index, table["effect"], name, **options))
    return Chart(
        _with_zero_line(figure),
        f"Each point is the change in {result.label(response)} that goes with one unit more of "
        f"{result.label(name)} that long before, the other lags held fixed.",
    )


def intercept_chart(result: Result, *, height: int = 380) -> Chart:
    grid = result.y.columns
    figure = new_figure(axis_label(grid), result.label(result.settings.response), height=height)
    figure.add_traces(many_curves(result.y, "subjects"))
    style = {"color": BLUE, "width": 3}
    figure.add_trace(line(grid, result.model.intercept_, "intercept", line=style))
    return Chart(
        figure,
        "The blue curve is the prediction for a subject whose predictors are all at their centre; "
        "every effect is added to it.",
    )


def _figure(effect: Effect, panels: Sequence[Panel], height: int) -> go.Figure:
    return panels_figure(
        panels,
        effect.rows,
        effect.columns,
        "β" if len(effect.term) == 1 else "γ",
        stops=effect.stops,
        slider_title=effect.fixed,
        height=height,
    )


def _curves_chart(result: Result, effect: Effect, height: int) -> Chart:
    response = result.label(result.settings.response)
    figure = new_figure(str(effect.columns.name), f"effect on {response}", height=height)
    curves: Array = effect.estimate[0]
    for row, label in enumerate(effect.rows):
        style, group = line_style(row), str(row)
        if effect.band and len(curves) <= _MAX_CURVES_WITH_BANDS:
            lower, upper = (end[0, row] for end in effect.band)
            shade = band(effect.columns, lower, upper, label, style["color"], legendgroup=group)
            figure.add_trace(shade.update(showlegend=False))
        figure.add_trace(line(effect.columns, curves[row], label, line=style, legendgroup=group))
    cause = " and ".join(_change(result, name) for name in dict.fromkeys(effect.term))
    if len(effect.term) == 1:
        reading = f"The height is the change in {response} that goes with {cause}"
    elif effect.term[0] == effect.term[1]:
        reading = (
            f"Above zero, {response} bends upwards as {effect.term[0]} moves either way from its "
            "centre, and below zero downwards"
        )
    else:
        reading = f"The height is what {cause} together add to {response}, beyond each alone"
    shaded = ", with its pointwise band shaded" if len(figure.data) > len(curves) else ""
    return Chart(_with_zero_line(figure).update_layout(showlegend=True), f"{reading}{shaded}.")


def _change(result: Result, name: str) -> str:
    if list(result.model.scalar_columns_[name]) == [name]:
        return f"one unit more of {name}"
    return f"the first-named group of {name} in place of the second"


def _caption(result: Result, effect: Effect, panels: Sequence[Panel]) -> str:
    clauses = {
        _reading(result, effect): True,
        "faded where the band holds zero": effect.band and panels[0].fade,
        "blank where s is after t": np.isnan(effect.estimate).any(),
        "the scale stops short of a narrow peak": peak_cut(panels),
    }
    return "; ".join(clause for clause, holds in clauses.items() if holds) + "."


def _reading(result: Result, effect: Effect) -> str:
    response, (first, *others) = result.settings.response, effect.term
    if not others:
        return (
            f"Orange: more {first} at time s goes with more {response} at time t; blue: with less"
        )
    second = others[0]
    if first == second:
        return (
            f"Orange: {first} being high at both r and s, or low at both, goes with extra "
            f"{response} at t; blue: with less"
        )
    if is_scalar(result, first) or is_scalar(result, second):
        scalar, curve = (first, second) if is_scalar(result, first) else (second, first)
        return (
            f"Orange: {_change(result, scalar)} raises the effect of {curve} at that time on "
            f"{response} at t; blue: lowers it"
        )
    return (
        f"Orange: {first} at r and {second} at s being both high, or both low, goes with extra "
        f"{response} at t; blue: with less"
    )


def _with_zero_line(figure: go.Figure) -> go.Figure:
    return figure.update_yaxes(zeroline=True, zerolinecolor=GREY, rangemode="tozero")
