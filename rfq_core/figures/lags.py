"""A predictor's effect as a curve: by lag, summed over the lags, and over the window."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.contrasts import contrast, contrast_band
from rfq_core.analysis.evidence import delay_of
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import change_of, readable
from rfq_core.figures.curves import band, line
from rfq_core.figures.effects import effect_ticks, lag_title, time_title
from rfq_core.figures.labelling import with_zero_line
from rfq_core.figures.style import BLUE, GREY, VERMILION, Chart, new_figure, plain
from rfq_core.text import wording
from rfq_core.text.effects import drift_reading, main_reading, readable_total
from rfq_core.text.labels import axis_label
from rfq_core.text.phrases import capital

_BAND = "The shading is a pointwise 95% band."
_COLUMNS = ["effect", "lower", "upper"]


def lag_chart(result: Result, name: str, *, height: int = 340) -> Chart:
    table = _readable(result, name, result.model.lag_effect(name))
    figure = _banded(result, table, lag_title(result, name), height)
    title = f"The effect of {result.name(name)} has no clear delay"
    if half := delay_of(result, name).half:
        within = wording.duration(result, half.value)
        title = f"Half of the effect of {result.name(name)} arrives within {within}"
        _mark_lag(figure, half.value, f"half by {within}")
    return Chart(
        figure,
        f"Each point is the effect of one earlier time, with the others held fixed. {_BAND}",
        title,
        capital(wording.effect_units(result, f"{wording.step_phrase(result, name)}, by lag")),
        numbers=table.reset_index,
    )


def cumulative_chart(result: Result, name: str, *, height: int = 340) -> Chart:
    table = _readable(result, name, result.model.cumulative_effect(name))
    figure, delay = _banded(result, table, lag_title(result, name), height), delay_of(result, name)
    step = wording.step_phrase(result, name)
    title = f"The lagged effects of {result.name(name)} may add up to nothing"
    if delay.half:
        change = wording.change_phrase(result, readable_total(result, delay).value)
        title = f"In all, {wording.goes_with(result, name, step)} {change}"
        _mark_lag(figure, delay.half.value, "half")
    return Chart(
        figure,
        f"The sum of the effects up to each lag: what a lasting rise has brought by then. {_BAND}",
        title,
        capital(wording.effect_units(result, f"{step}, summed over the lags")),
        numbers=table.reset_index,
    )


def drift_chart(result: Result, name: str, *, height: int = 340) -> Chart:
    table = _readable(result, name, result.model.effect_over_time(name))
    time = axis_label(result.y.columns)
    return Chart(
        _banded(result, table, f"{time} of {wording.response_name(result)}", height),
        f"The total over all lags, at each time of the response. {_BAND}",
        drift_reading(result, name),
        capital(wording.effect_units(result, f"{wording.step_phrase(result, name)}, by {time}")),
        numbers=table.reset_index,
    )


def overall_chart(result: Result, name: str, *, banded: bool = True, height: int = 340) -> Chart:
    """For a predictor with no lags: its surface summed over s."""
    effect = contrast(result, name, None).to_numpy()
    rows = np.vstack([effect, *(contrast_band(result, name, None) if banded else [effect] * 2)])
    table = pd.DataFrame(change_of(result)(rows.T), result.y.columns, _COLUMNS)
    cause = f"{wording.rise_phrase(result, name)} throughout"
    return Chart(
        _banded(result, table, time_title(result, result.settings.response), height),
        f"The surface, added up over the times of {result.name(name)}." + f" {_BAND}" * banded,
        main_reading(result, name).removesuffix("."),
        capital(wording.effect_units(result, cause)),
        numbers=table.rename_axis("time").reset_index,
    )


def _readable(result: Result, name: str, table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(readable(result, name, table[_COLUMNS]), table.index, _COLUMNS)


def _banded(result: Result, table: pd.DataFrame, x_title: str, height: int) -> go.Figure:
    figure = new_figure(x_title, height=height)
    options: dict[str, object] = {"line": {"color": BLUE, "width": 2.5}}
    if len(table) < 3:  # too few lags for the band to have an area
        widths = np.array(table["upper"] - table["effect"])
        options |= {"mode": "markers", "error_y": {"array": widths, "color": BLUE}}
    figure.add_traces(
        [
            band(table.index, table["lower"], table["upper"], "95% band"),
            line(table.index, table["effect"], "effect", **options),
        ]
    )
    figure.update_layout(showlegend=False, margin_t=18, yaxis=effect_ticks(result))
    return with_zero_line(figure)


def _mark_lag(figure: go.Figure, lag: float, text: str) -> None:
    place = {"yref": "paper", "line": {"color": GREY, "dash": "dot", "width": 1.5}}
    figure.layout.shapes = [{"type": "line", "x0": lag, "x1": lag, "y0": 0, "y1": 1, **place}]
    label = {"text": plain(text), "font": {"color": VERMILION, "size": 12}, "showarrow": False}
    figure.layout.annotations = [{"x": lag, "y": 1, "yref": "paper", "yanchor": "bottom", **label}]
