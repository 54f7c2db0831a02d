"""A pair of predictors: the effect of one by the level of the other, and the slices of γ."""

from dataclasses import replace

import numpy as np

from rfq_core.analysis import moves
from rfq_core.analysis.effects import Effect, is_scalar, variable_of
from rfq_core.analysis.findings import Finding
from rfq_core.analysis.run import Result
from rfq_core.analysis.slices import ALL_TIMES
from rfq_core.figures.effects import (
    banded_curves,
    curves_chart,
    curves_numbers,
    effect_numbers,
    panels_of,
    reading_notes,
    surface_figure,
    time_title,
)
from rfq_core.figures.style import Chart
from rfq_core.text import wording
from rfq_core.text.effects import interaction_headline
from rfq_core.text.phrases import capital

_MOST_LEVELS = 5


def moderation_chart(
    result: Result, finding: Finding, name: str = "", *, height: int = 380
) -> Chart:
    """The effect of one predictor over t, where the other is low and high or at each level.

    `name` is the predictor whose effect is drawn, if it is not the finding's.
    """
    title = interaction_headline(result, finding)
    given = finding.given
    if name and name != finding.name:
        given = tuple(np.quantile(moves.seen_values(result, finding.name), [0.2, 0.8]))
        finding = replace(finding, name=name, move=moves.effect_finding(result, name).move)
    other, time = moves.other_of(finding), time_title(result, result.settings.response)
    levels = moves.levels(result, other)[:_MOST_LEVELS]
    tables = {
        wording.value(result, other, at): moves.by_time(result, finding, {other: at})
        for at in levels or given
    }
    cause = wording.move_phrase(result, finding.name, moves.move_of(finding))
    lines = f"A line for each level of {result.name(other)}."
    if not levels:
        lines = f"The two levels are the 20% and 80% points of {result.name(other)}."
    return Chart(
        banded_curves(result, tables, time, height),
        f"{lines} The shading is a pointwise 95% band.",
        title,
        capital(
            f"{wording.change_label(result)} with {cause}, by {wording.plain_name(result, other)}"
        ),
        numbers=lambda: curves_numbers(result, tables, other, time, cause),
    )


def slices_chart(
    result: Result, effect: Effect, view: str = "Heatmap", *, fade: bool = True, height: int = 480
) -> Chart:
    """γ with a slider through its slices, which opens on the strongest."""
    if effect.is_curves:
        return curves_chart(result, effect, height=min(height, 380))
    first, second = effect.term
    panels = panels_of(effect, view, fade)
    steps = dict.fromkeys(wording.step_phrase(result, name) for name in effect.term)
    both = " and ".join(steps) + (" together" if len(steps) > 1 else ", squared")
    if any(is_scalar(result, name) for name in effect.term):
        scalar, curve = (first, second) if is_scalar(result, first) else (second, first)
        title = f"When {result.name(scalar)} changes the effect of {result.name(curve)}"
        reading = "Orange raises that effect, and blue lowers it"
    else:
        title = f"When {result.name(first)} and {result.name(second)} act together"
        if first == second:
            title = f"When the effect of {result.name(first)} bends"
        reading = (
            f"Orange: being high at both times, or low at both, goes with a rise in "
            f"{wording.response_name(result)} beyond the separate effects; blue: with a fall"
        )
    slider = variable_of(result, effect.term, effect.arguments[2])
    if effect.stops == (ALL_TIMES,):
        reading = f"The picture is much the same at every time. {reading}"
    elif len(effect.stops) == 1 and effect.stops[0] != slider:
        both += f" ({time_title(result, slider)}: {effect.stops[0]})"
    return Chart(
        surface_figure(result, effect, panels, height, time_title(result, slider)),
        f"{reading}{reading_notes(effect, panels)}. A slice's average is what the two add if both "
        "hold throughout.",
        title,
        f"Extra {wording.effect_units(result, both)}",
        numbers=lambda: effect_numbers(result, effect),
    )
