"""A pair of predictors: the effect of one by the level of the other, and the slices of γ."""

import numpy as np
import pandas as pd

from rfq_core.analysis.contrasts import contrast, contrast_band, contrast_change, profile
from rfq_core.analysis.effects import Effect, is_scalar, variable_of
from rfq_core.analysis.evidence import evidence_of_pair
from rfq_core.analysis.run import Result
from rfq_core.analysis.slices import ALL_TIMES
from rfq_core.figures.curves import band, line
from rfq_core.figures.effects import (
    curves_chart,
    effect_numbers,
    effect_ticks,
    panels_of,
    reading_notes,
    surface_figure,
    time_title,
)
from rfq_core.figures.labelling import label_ends, padded_range, with_zero_line
from rfq_core.figures.style import BLUE, GREY, PALETTE, VERMILION, Chart, new_figure
from rfq_core.text import wording
from rfq_core.text.effects import pair_headline
from rfq_core.text.phrases import capital, rough

_SHADING = " The shading is a pointwise 95% band."


def moderation_chart(
    result: Result, name: str, other: str, *, banded: bool = True, height: int = 380
) -> Chart:
    """The effect of one predictor over t where the other is low, usual and high."""
    table, typical = contrast(result, name, other), profile(result, other)
    change = contrast_change(result, name, other)
    estimates = change(table)
    lowers, uppers = map(change, contrast_band(result, name, other) if banded else (table, table))
    colours = PALETTE if typical.is_category else (BLUE, GREY, VERMILION)
    figure, grid = (
        new_figure(time_title(result, result.settings.response), height=height),
        table.columns,
    )
    figure.update_layout(margin_t=10, yaxis=effect_ticks(result))
    ends = []
    for row, (level, colour) in enumerate(zip(table.index, colours, strict=False)):
        label = f"{result.name(other)}: {level}"
        if banded and (typical.is_category or level != "usual"):
            figure.add_trace(band(grid, lowers[row], uppers[row], label, colour, 0.14))
        figure.add_trace(line(grid, estimates[row], label, line={"color": colour, "width": 2.5}))
        ends.append((level, estimates[row, -1], colour))
    label_ends(with_zero_line(figure), ends, padded_range(lowers, uppers, [0]))

    def numbers() -> pd.DataFrame:
        index = pd.MultiIndex.from_product([table.index, grid], names=["level", "time"])
        columns = {"effect": estimates, "lower": lowers, "upper": uppers}
        return pd.DataFrame({k: np.ravel(v) for k, v in columns.items()}, index).reset_index()

    title, found = pair_headline(result, name, other), evidence_of_pair(result, name, other)
    by = "its level" if name == other else result.name(other)
    if found.tied_with:
        title += ", or another pair acts alike"
    elif not found.is_clear:
        title = f"No clear sign that the effect of {result.name(name)} depends on {by}"
    cause = wording.rise_phrase(result, name)
    subtitle = capital(f"{wording.change_label(result)} with {cause}, by {by}")
    return Chart(
        figure, _levels_caption(result, other) + _SHADING * banded, title, subtitle, numbers=numbers
    )


def slices_chart(
    result: Result, effect: Effect, view: str = "Heatmap", *, fade: bool = True, height: int = 480
) -> Chart:
    """γ with a slider through its slices, which opens on the strongest."""
    if effect.is_curves:
        return curves_chart(result, effect, height=min(height, 380))
    first, second = effect.term
    panels = panels_of(effect, view, fade)
    steps = dict.fromkeys(_step(result, name) for name in effect.term)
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
    values = effect.estimate[effect.strongest]
    if values.min() * values.max() > 0 and effect.is_clear[effect.strongest].all():
        sign = "positive" if values.min() > 0 else "negative"
        unit = effect_ticks(result)["ticksuffix"]
        extent = " to ".join(dict.fromkeys(rough(end) for end in (values.min(), values.max())))
        title = f"{wording.term_name(result, effect.term)} is {sign}"
        where = "at all lags" if effect.stops == (ALL_TIMES,) else "throughout its strongest slice"
        title = capital(f"{title} {where}: {extent}{unit}")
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


def _step(result: Result, name: str) -> str:
    if profile(result, name).is_category:
        return f"a change of {result.name(name)}"
    return wording.step_phrase(result, name)


def _levels_caption(result: Result, name: str) -> str:
    typical = profile(result, name)
    if typical.is_category:
        return f"A line for each group of {result.name(name)}."
    by = result.name(name) if typical.in_level else f"the main shape of {result.name(name)}"
    return (
        f"Low, usual and high are the lowest, middle and highest fifth of the "
        f"{result.settings.subject_noun} by {by}."
    )
