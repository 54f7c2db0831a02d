"""Names at the ends of lines, and axes in the units of the file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from rfq_core.analysis.run import Result
from rfq_core.analysis.units import is_logged, plain_label
from rfq_core.figures.style import GREY, plain
from rfq_core.listing import abridged
from rfq_core.text import wording
from rfq_core.text.labels import axis_label, step_noun

_LONGEST_LABEL = 16
_LINE_HEIGHT, _LETTER_WIDTH, _AXIS_HEIGHT = 14, 7, 50  # pixels


def shortened(text: str, at_most: int = _LONGEST_LABEL) -> str:
    return abridged(text, at_most, "…")


def padded_range(*values: ArrayLike) -> tuple[float, float]:
    known = np.concatenate([np.ravel(array) for array in values]).astype(float)
    low, high = np.nanmin(known), np.nanmax(known)
    room = 0.05 * (high - low) or 1.0
    return float(low - room), float(high + room)


def label_ends(
    figure: go.Figure, ends: Sequence[tuple[str, float, str]], y_range: tuple[float, float]
) -> None:
    """Write each (name, height, colour) in the right margin, moved apart where two would touch."""
    low, high = y_range
    pixels = figure.layout.height - figure.layout.margin.t - _AXIS_HEIGHT
    ordered = sorted(ends, key=lambda end: end[1])
    heights = spread([end[1] for end in ordered], _LINE_HEIGHT * (high - low) / pixels, low, high)
    names = [shortened(name) for name, _, _ in ordered]
    place = {"xref": "paper", "x": 1, "xanchor": "left", "xshift": 4, "showarrow": False}
    labels = [
        {"text": f"<b>{plain(name)}</b>", "y": y, "font": {"color": colour, "size": 12}, **place}
        for name, y, (_, _, colour) in zip(names, heights, ordered, strict=True)
    ]
    figure.layout.annotations += tuple(labels)
    figure.layout.margin.r = 18 + _LETTER_WIDTH * max(map(len, names), default=0)
    figure.layout.yaxis.range, figure.layout.showlegend = y_range, False


def spread(heights: Sequence[float], gap: float, low: float, high: float) -> np.ndarray:
    """The nearest ascending heights that are `gap` apart, within the limits if they fit.

    >>> spread([0.0, 5.0, 5.0], 1.0, -9, 9).tolist()
    [0.0, 4.5, 5.5]
    """
    from scipy.optimize import isotonic_regression

    if not len(heights):
        return np.array([])
    offsets = gap * np.arange(len(heights))
    packed = isotonic_regression(np.asarray(heights) - offsets).x
    return packed.clip(low + gap / 2, high - gap / 2 - offsets[-1]) + offsets


def log_ticks(y_range: tuple[float, float]) -> dict[str, Any]:
    """Ticks that give x itself, on an axis of log(1 + x).

    >>> [log_ticks(np.log1p(ends))["ticktext"] for ends in ((0, 2000), (620, 1500))]
    [['0', '1', '10', '100', '1,000'], ['800', '1,000', '1,200', '1,400']]
    """
    low, high = np.expm1(np.clip(y_range, -30, 30))
    ticks = np.array([])
    for digits in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
        ticks = np.append(0, np.outer(10.0 ** np.arange(-1 if high < 3 else 0, 13), digits))
        if len(ticks := ticks[(low <= ticks) & (ticks <= high)]) >= 4:
            break
    else:  # so narrow a range is nearly linear
        power = 10 ** np.floor(np.log10((high - low) / 3))
        step = power * max(size for size in (1, 2, 5) if size * power <= (high - low) / 2.99)
        ticks = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0
    return {"tickvals": np.log1p(ticks), "ticktext": [f"{tick:,.10g}" for tick in ticks.round(6)]}


def on_file_scale(result: Result, figure: go.Figure, name: str) -> str:
    """Mark the heights of a logged variable with its own values. Returns what the axis shows."""
    if not is_logged(result, name):
        return file_units(result, name)
    figure.layout.yaxis.update(log_ticks(padded_range(*(trace.y for trace in figure.data))))
    return f"{file_units(result, name)}, on a log scale"


def file_values(result: Result, name: str, values: pd.DataFrame) -> pd.DataFrame:
    """What the ticks of `on_file_scale` give for these heights."""
    return values.transform(np.expm1) if is_logged(result, name) else values


def file_units(result: Result, name: str) -> str:
    units = plain_label(result, name) if is_logged(result, name) else result.label(name)
    return units + moving_means(result, name)


def long_table(result: Result, curves: pd.DataFrame, header: str) -> pd.DataFrame:
    """Subjects × times, as a row a value."""
    axes = {"index": wording.one_subject(result), "columns": axis_label(curves.columns)}
    values = curves.rename_axis(**axes).stack().dropna()
    return values.rename(header).reset_index(allow_duplicates=True)


def moving_means(result: Result, name: str) -> str:
    """Such as ", as 7-day means". A smoothed spike would otherwise seem to last a week."""
    width, noun = (
        result.settings.preparation.steps_for(name).smooth,
        step_noun(result.prepared.curves[name].columns),
    )
    return f", as {width}-{noun.removeprefix('time ')} means" * (width > 1)


def with_zero_line(figure: go.Figure) -> go.Figure:
    figure.layout.yaxis.update(zeroline=True, zerolinecolor=GREY, rangemode="tozero")
    return figure
