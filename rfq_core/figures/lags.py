"""When an effect comes: by lag, over the window, and which of two curves moves first."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis import moves
from rfq_core.analysis.findings import LEVEL, correlogram
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import lag_unit
from rfq_core.data.preparation.timeline import as_numbers
from rfq_core.errors import InputError
from rfq_core.figures.effects import banded_curves, curves_numbers, lag_title, time_title
from rfq_core.figures.style import GREY, VERMILION, Chart, plain
from rfq_core.model.intervals import normal_multiplier
from rfq_core.text import wording
from rfq_core.text.effects import timed_arms, timing_headline
from rfq_core.text.phrases import capital, verb

_BAND = "The shading is a pointwise 95% band."


def lag_chart(
    result: Result,
    name: str,
    at: Sequence[float] = (),
    reference: float | None = None,
    *,
    summed: bool = False,
    height: int = 340,
) -> Chart:
    """A curve for each prepared value `at`. By default, for the finding's move or its two arms."""
    finding, timing = moves.effect_finding(result, name), moves.timing_finding(result, name)
    move = moves.move_of(finding)
    is_step = not at and not finding.arms
    reference = move.reference if reference is None or not at else reference
    at = at or [one.at for one in finding.arms or [move]]
    tables = {
        wording.value(result, name, value): moves.by_lag(result, name, value, reference, summed)
        for value in sorted(at)
    }
    figure = banded_curves(result, tables, lag_title(result, name), height)
    title = f"The effect of {result.name(name)} has no clear delay"
    if timing is not None and timing.verdict != "unclear":
        title = timing_headline(result, timing)
        if timing.verdict == "follows" and move.delay and not timed_arms(result, name):
            within = wording.duration(result, move.delay)
            title = f"Half of the effect of {result.name(name)} arrives within {within}"
            if is_step:
                _mark(figure, move.delay.estimate / lag_unit(result.y.columns)[1], "half")
    cause = wording.move_phrase(result, name, move)
    if not is_step:
        cause = (
            f"{result.name(name)} at each value, against {wording.value(result, name, reference)}"
        )
    caption = "Each point is the effect of one earlier time, with the others held fixed."
    if summed:
        caption = (
            "The sum of the effects up to each lag: what a lasting change has brought by then."
        )
    cause += ", summed over the lags" if summed else f", for one {wording.lag_step(result)}"
    return Chart(
        figure,
        f"{caption} {_BAND}",
        title,
        capital(wording.effect_units(result, cause)),
        numbers=lambda: curves_numbers(result, tables, name, lag_title(result, name), cause),
    )


def over_time_chart(result: Result, name: str, *, height: int = 340) -> Chart:
    """The finding's move at each time of the response. Its mean is the finding."""
    finding = moves.effect_finding(result, name)
    tables, time = (
        {"": moves.by_time(result, finding)},
        time_title(result, result.settings.response),
    )
    cause = wording.move_phrase(result, name, moves.move_of(finding))
    return Chart(
        banded_curves(result, tables, time, height),
        f"The effect of a lasting change at each time. Its mean is the finding. {_BAND}",
        f"The effect of {result.name(name)} over the window",
        capital(wording.effect_units(result, cause)),
        numbers=lambda: curves_numbers(result, tables, name, time, cause),
    )


def order_chart(result: Result, name: str, *, height: int = 340) -> Chart:
    """The correlation of the two curves' changes, which needs no model."""
    shown, response = result.name(name), wording.response_name(result)
    if (seen := correlogram(result, name)) is None:
        raise InputError(f"{shown} is no curve over the same times as {response}.")
    step = float(np.median(np.diff(as_numbers(result.y.columns))))
    lags = seen.lags * step / lag_unit(result.y.columns)[1]
    half = normal_multiplier(LEVEL) * seen.error
    columns = {"correlation of changes": seen.correlation}
    columns |= {"lower 95%": seen.correlation - half, "upper 95%": seen.correlation + half}
    table = pd.DataFrame(columns, pd.Index(lags, name=lag_title(result, name)))
    table = table[np.abs(seen.lags) <= max(3 * seen.upper, -3 * seen.lower, seen.lags[-1] / 8, 4)]
    figure = banded_curves(result, {"": table}, lag_title(result, name), height)
    figure.update_layout(yaxis_ticksuffix="", xaxis={"zeroline": True, "zerolinecolor": GREY})
    side = {"xref": "paper", "yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
    figure.layout.annotations = [
        side | {"x": 0, "xanchor": "left", "text": plain(f"← {response} first")},
        side | {"x": 1, "xanchor": "right", "text": plain(f"{shown} first →")},
    ]
    title = {
        "follows": f"{shown} {verb(shown, 'move')} before {response}",
        "leads": f"{response} {verb(response, 'move')} before {shown}",
        "same time": f"{shown} and {response} move at the same time",
        "unclear": "the changes alone do not show which moves first",
    }[seen.order]
    what = f"the distance of {shown} from its median" if seen.folded else shown
    return Chart(
        figure,
        "The peak is where the changes of the two line up best. It allows for no other predictor, "
        f"and need not be the lag by which half of an effect has arrived. {_BAND}",
        capital(title),
        f"Correlation of changes in {what} with those in {response}",
        numbers=table.reset_index,
    )


def _mark(figure: go.Figure, lag: float, text: str) -> None:
    place = {"yref": "paper", "line": {"color": GREY, "dash": "dot", "width": 1.5}}
    figure.layout.shapes = [{"type": "line", "x0": lag, "x1": lag, "y0": 0, "y1": 1, **place}]
    label = {"text": text, "font": {"color": VERMILION, "size": 12}, "showarrow": False}
    figure.layout.annotations = [{"x": lag, "y": 1, "yref": "paper", "yanchor": "bottom", **label}]
