"""Traces for curves: one line, a band, or many subjects at once."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from rfq_core.arrays import Array, Indices, thin
from rfq_core.figures.style import BLUE, GREY, axis_values, plain, translucent

MAX_LINES = 100
SAMPLE_LINES = 30
MAX_LINE_POINTS = 400
_SPARSE = 0.5
_MAX_TRACE_POINTS = 12_000


def thin_keeping_peaks(values: Array, at_most: int = MAX_LINE_POINTS) -> Indices:
    """Positions that keep the lowest and highest point of each stretch, so spikes survive."""
    if len(values) <= at_most:
        return np.arange(len(values))
    width = -(-len(values) // (at_most // 2 - 1))
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    gaps, starts = np.isnan(stretches), np.arange(len(stretches)) * width
    lows = starts + np.where(gaps, np.inf, stretches).argmin(axis=1)
    highs = starts + np.where(gaps, -np.inf, stretches).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(values) - 1], lows, highs]))


def line(grid: ArrayLike, values: ArrayLike, name: str, **options: Any) -> go.Scatter:
    """One curve, thinned if long, whose hover names it. `options` go to `go.Scatter`."""
    curve = np.asarray(values, dtype=float)
    keep = thin_keeping_peaks(curve)
    defaults = {
        "mode": "lines",
        "name": plain(name),
        "hovertemplate": f"<b>{plain(name)}</b><br>%{{x}}: %{{y:.4~g}}<extra></extra>",
    }
    return go.Scatter(x=axis_values(grid)[keep], y=curve[keep], **(defaults | options))


def observed_line(curve: pd.Series, name: str, dots: bool = False, **options: Any) -> go.Scatter:
    """A curve with gaps. If it is mostly gaps, its points are marked and joined.

    Raw counts read better as `dots` alone.
    """
    if dots:
        return line(curve.index, curve, name, mode="markers", marker_size=4, **options)
    if curve.isna().mean() <= _SPARSE:
        return line(curve.index, curve, name, **options)
    points = curve.dropna()
    return line(points.index, points, name, mode="lines+markers", **options)


def band(
    grid: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    name: str,
    colour: str = BLUE,
    opacity: float = 0.2,
    **options: Any,
) -> go.Scatter:
    """The shaded area between two curves."""
    low, high = np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    known = np.flatnonzero(np.isfinite(low) & np.isfinite(high))
    keep = known[thin(len(known), MAX_LINE_POINTS)]
    x = axis_values(grid)[keep]
    return go.Scatter(
        x=np.concatenate([x, x[::-1]]),
        y=np.concatenate([high[keep], low[keep][::-1]]),
        name=plain(name),
        mode="lines",
        line={"width": 0},
        fill="toself",
        fillcolor=translucent(colour, opacity),
        hoverinfo="skip",
        **options,
    )


def many_curves(
    table: pd.DataFrame,
    name: str = "",
    colour: str = GREY,
    *,
    max_lines: int = MAX_LINES,
    opacity: float = 0.5,
) -> list[go.Scatter]:
    """Traces for a subjects × grid table: a line each, or bands and a sample past `max_lines`.

    Hover names the subject. With a `name`, the lines have an entry in the legend.
    """
    traces = []
    if len(table) > max_lines:
        traces = _quantile_bands(table, colour)
        name = f"{min(SAMPLE_LINES, max_lines)} of {len(table):,} {name or 'subjects'}"
        table = table.iloc[thin(len(table), min(SAMPLE_LINES, max_lines))]
    return (
        [*traces, _joined_lines(table, name, translucent(colour, opacity))]
        if len(table)
        else traces
    )


def _joined_lines(table: pd.DataFrame, name: str, colour: str) -> go.Scatter:
    """All rows as one broken line, since a browser's time goes with the number of traces."""
    values = table.to_numpy(float)
    sparse = np.isnan(values).mean(axis=1) > _SPARSE
    at_most = int(np.clip(_MAX_TRACE_POINTS // len(values), 120, MAX_LINE_POINTS))
    kept = []
    for curve, is_sparse in zip(values, sparse, strict=True):
        known = np.flatnonzero(~np.isnan(curve)) if is_sparse else np.arange(len(curve))
        kept.append(np.append(known[thin_keeping_peaks(curve[known], at_most)], -1))
    rows, columns = np.arange(len(kept)).repeat(list(map(len, kept))), np.concatenate(kept)
    return go.Scatter(
        x=axis_values(table.columns)[columns],
        y=np.where(columns < 0, np.nan, values[rows, columns]).astype(np.float32),
        hovertext=np.array([plain(subject) for subject in table.index], object)[rows],
        hovertemplate="<b>%{hovertext}</b><br>%{x}: %{y:.4~g}<extra></extra>",
        mode="lines+markers" if sparse.mean() > 0.5 else "lines",
        line={"color": colour, "width": 1},
        marker={"size": 3},
        name=plain(name),
        showlegend=bool(name),
    )


def _quantile_bands(table: pd.DataFrame, colour: str) -> list[go.Scatter]:
    shown = table.iloc[:, thin(table.shape[1], MAX_LINE_POINTS)].dropna(axis=1, how="all")
    if shown.empty:
        return []
    low, lower, upper, high = np.nanquantile(shown.to_numpy(float), [0.05, 0.25, 0.75, 0.95], 0)
    return [
        band(shown.columns, low, high, "middle 90%", colour, 0.15),
        band(shown.columns, lower, upper, "middle half", colour, 0.3),
    ]
