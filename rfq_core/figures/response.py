"""A predictor's effect over its own values: the exposure-response curve, and its surface."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis import moves
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import change_of, is_logged, plain_values
from rfq_core.arrays import Array
from rfq_core.figures.curves import band, line
from rfq_core.figures.effects import effect_headers, effect_ticks, lag_title
from rfq_core.figures.labelling import log_ticks
from rfq_core.figures.panels import Panel, panels_figure
from rfq_core.figures.style import BLUE, GREY, VERMILION, Chart, new_figure, plain, translucent
from rfq_core.text import wording
from rfq_core.text.effects import effect_headline
from rfq_core.text.phrases import capital, verb

_BINS, _SURFACE_VALUES = 40, 25
_WIDE_RATIO = 3.0  # past this, a linear axis would flatten all that is below 1
_LEAST_RATIO = 0.01


def response_chart(result: Result, name: str, reference: Any = None, *, height: int = 380) -> Chart:
    """`reference` is a prepared value or a level. The data's spread stands beneath the curve."""
    reference = moves.usual_reference(result, name) if reference is None else reference
    table = _as_drawn(result, moves.response_curve(result, name, reference))
    figure = new_figure(wording.plain_name(result, name), height=height)
    if moves.levels(result, name):
        _add_levels(figure, result, name, table)
        caption = "The bars are 95% intervals."
    else:
        _add_curve(figure, result, name, table, "effect", BLUE)
        _add_spread(figure, result, name)
        at_reference = {"color": VERMILION, "size": 9}
        figure.add_trace(
            line(
                _x(result, name, [reference]),
                [_none(result)],
                "reference",
                mode="markers",
                marker=at_reference,
            )
        )
        caption = (
            f"The dot is the reference, the shading a 95% band, and the bars {_seen(result, name)}."
        )
    _set_y_axis(figure, result, table)
    against = (
        f"against {wording.plain_name(result, name)} at {wording.value(result, name, reference)}"
    )
    return Chart(
        figure.update_layout(showlegend=False, margin_t=10),
        f"What a lasting level brings once it has run its course, all else held fixed. {caption}",
        effect_headline(result, moves.effect_finding(result, name)),
        capital(f"{_measure(result)}, {against}"),
        numbers=lambda: _numbers(result, name, table, f"{_measure(result)} {against}"),
    )


def refit_chart(before: Result, after: Result, name: str, *, height: int = 380) -> Chart:
    """A numeric predictor's curve in two fits, against one reference."""
    reference = moves.usual_reference(before, name)
    figure = new_figure(wording.plain_name(before, name), height=height)
    fits = {"before": (before, GREY), "after": (after, BLUE)}
    tables = {}
    for label, (fit, colour) in fits.items():
        curve = fit.model.exposure_response(name, moves.curve_values(before, name), reference)
        tables[label] = _as_drawn(before, curve.transform(change_of(before)))
        _add_curve(figure, before, name, tables[label], label, colour)
    _set_y_axis(figure, before, pd.concat(tables))
    against = (
        f"against {wording.plain_name(before, name)} at {wording.value(before, name, reference)}"
    )
    return Chart(
        figure,
        "The more alike the two are, the less the effect rests on what was left out. The shading "
        "is a 95% band.",
        f"The effect of {before.name(name)}, before and after",
        capital(f"{_measure(before)}, {against}"),
        numbers=lambda: pd.concat(
            {
                k: _numbers(before, name, t, f"{_measure(before)} {against}")
                for k, t in tables.items()
            },
            names=["fit", None],
        ).reset_index(0),
    )


def value_lag_chart(
    result: Result,
    name: str,
    reference: float | None = None,
    *,
    three_d: bool = True,
    fade: bool = True,
    height: int = 480,
) -> Chart:
    """The cross-basis: the effect of one time's value, at each later time."""
    reference = moves.usual_reference(result, name) if reference is None else reference
    values = moves.curve_values(result, name, _SURFACE_VALUES)
    tables = [moves.by_lag(result, name, value, reference, summed=False) for value in values]
    effect, lower, upper = np.array(tables).transpose(2, 0, 1)[:, None]
    rows = pd.Index(_x(result, name, values), name=wording.plain_name(result, name))
    lags = tables[0].index.rename(lag_title(result, name))
    panel = Panel(effect, "", three_d, (lower, upper), fade)
    suffix = effect_ticks(result)["ticksuffix"]
    figure = panels_figure([panel], rows, lags, "effect", suffix=suffix, height=height)
    if is_logged(result, name):
        ticks = log_ticks((values[0], values[-1]))
        (figure.layout.scene if three_d else figure.layout).xaxis.update(ticks)
        figure.update_traces(hovertemplate=figure.data[0].hovertemplate.partition("<br>")[2])
    against = f"against {wording.value(result, name, reference)}"
    cause = f"{result.name(name)} for one {wording.lag_step(result)}, {against}"

    def numbers() -> pd.DataFrame:
        keys = plain_values(result, name, values)
        table = pd.concat(tables, keys=keys, names=[rows.name, lags.name])
        return effect_headers(result, table, cause).reset_index(allow_duplicates=True)

    response = wording.response_name(result)
    return Chart(
        figure,
        f"Orange: {response} {verb(response, 'are')} higher so long after that value; blue: lower"
        + ("; pale where the 95% band holds zero." if fade else "."),
        f"The effect of {result.name(name)}, by its value and the time since",
        capital(wording.effect_units(result, cause)),
        numbers=numbers,
    )


def _measure(result: Result) -> str:
    if not change_of(result).in_percent:
        return wording.change_label(result)
    kind = "rate ratio" if result.settings.model.counts else "ratio"
    return f"{kind} of {wording.response_name(result)}"


def _none(result: Result) -> float:
    """The height of no effect."""
    return float(change_of(result).in_percent)


def _as_drawn(result: Result, table: pd.DataFrame) -> pd.DataFrame:
    return 1 + table / 100 if change_of(result).in_percent else table


def _x(result: Result, name: str, values: Any) -> Array:
    """A logged predictor stays so, under ticks in its own units."""
    return np.asarray(values) if is_logged(result, name) else plain_values(result, name, values)


def _add_curve(
    figure: go.Figure, result: Result, name: str, table: pd.DataFrame, label: str, colour: str
) -> None:
    x = _x(result, name, table.index)
    floor = _LEAST_RATIO if change_of(result).in_percent else -np.inf
    effect, lower, upper = table.clip(lower=floor).to_numpy().T
    effect = np.where(effect > floor, effect, np.nan)  # a log axis cannot show none at all
    curve = line(x, effect, label, line={"color": colour, "width": 2.5})
    curve.hovertext = [plain(wording.value(result, name, value)) for value in table.index]
    curve.hovertemplate = "%{hovertext}: %{y:.3~g}<extra></extra>"
    figure.add_traces([band(x, lower, upper, label, colour, showlegend=False), curve])
    if is_logged(result, name):
        figure.layout.xaxis.update(log_ticks((x[0], x[-1])))


def _add_levels(figure: go.Figure, result: Result, name: str, table: pd.DataFrame) -> None:
    effect, lower, upper = table.to_numpy().T
    figure.add_scatter(
        x=[plain(wording.value(result, name, level)) for level in table.index],
        y=effect,
        error_y={"array": upper - effect, "arrayminus": effect - lower, "color": BLUE},
        mode="markers",
        marker={"color": BLUE, "size": 10},
        hovertemplate="%{x}: %{y:.3~g}<extra></extra>",
    )
    figure.update_xaxes(type="category")


def _add_spread(figure: go.Figure, result: Result, name: str) -> None:
    ends = _x(result, name, moves.curve_values(result, name, 2))
    counts, edges = np.histogram(
        _x(result, name, moves.seen_values(result, name)), _BINS, tuple(ends)
    )
    middles, colour = (edges[1:] + edges[:-1]) / 2, translucent(GREY, 0.55)
    figure.add_bar(x=middles, y=counts, yaxis="y2", marker_color=colour, hoverinfo="skip")
    figure.update_layout(
        bargap=0.1,
        xaxis_anchor="y2",
        yaxis_domain=(0.17, 1),
        yaxis2={"domain": (0, 0.13), "visible": False, "fixedrange": True},
    )


def _seen(result: Result, name: str) -> str:
    n_values, noun = len(moves.seen_values(result, name)), result.settings.subject_noun
    if n_values > len(result.subjects):
        return "show how common each value is"
    return f"count the {noun}" + (" by their means" if name in result.prepared.curves else "")


def _set_y_axis(figure: go.Figure, result: Result, table: pd.DataFrame) -> None:
    figure.layout.yaxis.update(tickformat=".3~g", zeroline=False)
    if change_of(result).in_percent and table["effect"].max() > _WIDE_RATIO:
        ticks = np.outer(10.0 ** np.arange(-2, 6), (1, 3)).ravel()
        figure.layout.yaxis.update(type="log", tickvals=ticks, tickformat=",~r")
    rule = {"color": GREY, "width": 1}
    place = {"xref": "paper", "x0": 0, "x1": 1, "y0": _none(result), "y1": _none(result)}
    figure.layout.shapes = [{"type": "line", "line": rule, **place}]


def _numbers(result: Result, name: str, table: pd.DataFrame, header: str) -> pd.DataFrame:
    values = (
        table.index if isinstance(table.index[0], str) else plain_values(result, name, table.index)
    )
    table = table.set_axis(pd.Index(values, name=wording.plain_name(result, name)))
    return table.set_axis([header, "lower 95%", "upper 95%"], axis=1).reset_index(
        allow_duplicates=True
    )
