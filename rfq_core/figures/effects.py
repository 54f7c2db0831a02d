"""A predictor's effect as a surface or as curves, and what all figures of effects share."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis import moves
from rfq_core.analysis.effects import Effect, shares_time, variable_of
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import change_of, lag_unit
from rfq_core.figures.curves import band, line, many_curves
from rfq_core.figures.future import mark_future
from rfq_core.figures.labelling import label_ends, padded_range, with_zero_line
from rfq_core.figures.panels import Panel, panels_figure, peak_cut
from rfq_core.figures.style import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    VERMILION,
    Chart,
    line_style,
    new_figure,
    time_table,
)
from rfq_core.text import wording
from rfq_core.text.effects import effect_headline
from rfq_core.text.labels import axis_label, time_unit
from rfq_core.text.phrases import capital, singular

# For each view, which of its panels are in 3-D.
VIEWS = {"3-D surface": (True,), "Heatmap": (False,)}
_MAX_CURVES_WITH_BANDS = 6
_MAX_LABELLED = 12


def surface_chart(
    result: Result, effect: Effect, view: str = "Heatmap", *, fade: bool = True, height: int = 560
) -> Chart:
    """A main effect, with the truth beside it where that is known."""
    if effect.is_curves:
        return curves_chart(result, effect, height=min(height, 380))
    name, panels = effect.term[0], panels_of(effect, view, fade)
    figure = surface_figure(result, effect, panels, height)
    reading = (
        f"Orange: a rise in {result.name(name)} at that time goes with a rise in "
        f"{wording.response_name(result)}; blue: with a fall{reading_notes(effect, panels)}."
    )
    if shares_time(result, name) and mark_future(figure, effect):
        reading += (
            " The line marks equal times. On its grey side the predictor comes after "
            f"{wording.response_name(result)}, so nothing there can be a cause."
        )
    unit = singular(time_unit(result.prepared.curves[name].columns))
    return Chart(
        figure,
        reading,
        _main_title(result, name),
        capital(
            wording.effect_units(result, f"{wording.step_phrase(result, name)} for one {unit}")
        ),
        numbers=lambda: effect_numbers(result, effect),
    )


def curves_chart(result: Result, effect: Effect, *, height: int = 380) -> Chart:
    """The effect over t of a scalar, or of a pair of scalars."""
    figure = new_figure(time_title(result, result.settings.response), height=height)
    figure.update_layout(margin_t=10, yaxis=effect_ticks(result))
    curves, ends = effect.estimate[0], []
    bands = effect.band if effect.band and len(curves) <= _MAX_CURVES_WITH_BANDS else ()
    for row, label in enumerate(effect.rows):
        style = line_style(row)
        if bands:
            lower, upper = (end[0, row] for end in bands)
            figure.add_trace(band(effect.columns, lower, upper, label, style["color"]))
        figure.add_trace(line(effect.columns, curves[row], label, line=style))
        ends.append((label, curves[row, -1], style["color"]))
    shown = ends if 1 < len(ends) <= _MAX_LABELLED else []
    label_ends(with_zero_line(figure), shown, padded_range(curves, *bands, [0]))
    cause = " and ".join(
        f"the first-named group of {result.name(name)} in place of the second"
        if any(isinstance(level, str) for level in moves.levels(result, name))
        else wording.step_phrase(result, name)
        for name in dict.fromkeys(effect.term)
    )
    units = wording.effect_units(result, cause)
    title, subtitle = f"What {wording.term_name(result, effect.term)} adds", f"Extra {units}"
    if effect.arguments == "st":
        title, subtitle = _main_title(result, effect.term[0]), capital(units)
    caption = "Above zero is a rise, and below it a fall."
    caption += " The shading is a pointwise 95% band." * bool(bands)
    return Chart(figure, caption, title, subtitle, numbers=lambda: effect_numbers(result, effect))


def banded_curves(
    result: Result, tables: Mapping[str, pd.DataFrame], x_title: str, height: int
) -> go.Figure:
    """Each table has an effect and its two bounds. Several are named at their ends."""
    figure, ends = new_figure(x_title, height=height), []
    figure.update_layout(showlegend=False, margin_t=18, yaxis=effect_ticks(result))
    colours = [*(BLUE, GREEN, PURPLE, ORANGE)[: max(len(tables) - 1, 1)], VERMILION]
    for (label, table), colour in zip(tables.items(), cycle(colours), strict=False):
        effect, lower, upper = table.to_numpy().T
        options: dict[str, Any] = {"line": {"color": colour, "width": 2.5}}
        if len(table) < 3:  # too few points for the band to have an area
            options |= {"mode": "markers", "error_y": {"array": upper - effect, "color": colour}}
        figure.add_trace(band(table.index, lower, upper, "95% band", colour, 0.16))
        figure.add_trace(line(table.index, effect, label or "effect", **options))
        ends.append((label, effect[-1], colour))
    if len(tables) > 1:
        label_ends(figure, ends, padded_range(*tables.values(), [0]))
    return with_zero_line(figure)


def effect_headers(result: Result, table: pd.DataFrame, cause: str) -> pd.DataFrame:
    headers = {"effect": wording.effect_units(result, cause), "lower": "lower 95%"}
    return table.rename(columns=headers | {"upper": "upper 95%"})


def curves_numbers(
    result: Result, tables: Mapping[str, pd.DataFrame], name: str, x_title: str, cause: str
) -> pd.DataFrame:
    """The numbers of `banded_curves`, whose labels are values of the predictor `name`."""
    table = pd.concat(tables, names=[wording.plain_name(result, name), x_title])
    table = table.droplevel(0) if len(tables) == 1 else table
    return effect_headers(result, table, cause).reset_index(allow_duplicates=True)


def intercept_chart(result: Result, *, height: int = 380) -> Chart:
    grid, model = result.y.columns, result.model
    figure = new_figure(axis_label(grid), height=height)
    figure.add_traces(many_curves(result.y))
    curve = model.intercept_
    figure.add_trace(line(grid, curve, "baseline", line={"color": BLUE, "width": 3}))
    figure.update_layout(showlegend=False, margin_t=10)
    return Chart(
        figure,
        "The blue curve is the prediction where every predictor is at its centre. Each effect is "
        "added to it.",
        f"The baseline curve among the {result.settings.subject_noun}",
        capital(result.label(result.settings.response)),
        numbers=lambda: time_table(
            {"baseline": curve}, grid, result.label(result.settings.response)
        ),
    )


def time_title(result: Result, name: str) -> str:
    """Such as "date of cases"; for a scalar, its name."""
    if name not in result.prepared.curves:
        return result.name(name)
    axis, shown = axis_label(result.prepared.curves[name].columns), result.name(name)
    return f"{axis} ({shown})" if result.prepared.clock else f"{axis} of {shown}"


def lag_title(result: Result, name: str) -> str:
    return f"{lag_unit(result.y.columns)[0]} after {result.name(name)}"


def effect_ticks(result: Result) -> dict[str, Any]:
    return {"ticksuffix": "%" if change_of(result).in_percent else "", "tickformat": ".3~g"}


def panels_of(effect: Effect, view: str, fade: bool) -> list[Panel]:
    (three_d,) = VIEWS[view]
    if effect.truth is None:
        return [Panel(effect.estimate, "", three_d, effect.band, fade)]
    return [
        Panel(effect.estimate, "Estimate", three_d, effect.band, fade),
        Panel(effect.truth, "Truth (simulated)", three_d),
    ]


def surface_figure(
    result: Result, effect: Effect, panels: Sequence[Panel], height: int, slider_title: str = ""
) -> go.Figure:
    across, along = _axis_titles(result, effect)
    return panels_figure(
        panels,
        effect.rows.rename(across),
        effect.columns.rename(along),
        "effect",
        suffix=effect_ticks(result)["ticksuffix"],
        stops=effect.stops,
        opening=effect.strongest,
        slider_title=slider_title,
        height=height,
    )


def reading_notes(effect: Effect, panels: Sequence[Panel]) -> str:
    notes = {
        "; pale where the 95% band holds zero": effect.band and panels[0].fade,
        "; the scale stops short of a narrow peak": peak_cut(panels),
    }
    return "".join(note for note, holds in notes.items() if holds)


def effect_numbers(result: Result, effect: Effect) -> pd.DataFrame:
    """A row for each point that is drawn."""
    names = ["slice", *_axis_titles(result, effect)]
    if names[1] == names[2]:  # the two times of a square
        names[2] = f"other {names[2]}"
    index = pd.MultiIndex.from_product([effect.stops, effect.rows, effect.columns], names=names)
    columns = {"effect": effect.estimate, "truth": effect.truth}
    columns |= dict(zip(("lower", "upper"), effect.band or (), strict=False))
    known = {name: values.ravel() for name, values in columns.items() if values is not None}
    table = pd.DataFrame(known, index).dropna(subset="effect")
    table = effect_headers(
        result,
        table,
        " and ".join(dict.fromkeys(wording.step_phrase(result, name) for name in effect.term)),
    )
    return (table if effect.stops[0] else table.droplevel(0)).reset_index(allow_duplicates=True)


def _axis_titles(result: Result, effect: Effect) -> tuple[str, str]:
    across, along = (
        (lag_title if a in effect.lags else time_title)(result, variable_of(result, effect.term, a))
        for a in effect.arguments[:2]
    )
    return across, along


def _main_title(result: Result, name: str) -> str:
    if moves.is_bent(result, name):
        return f"The straight part of the effect of {result.name(name)}, which also bends"
    return effect_headline(result, moves.effect_finding(result, name))
