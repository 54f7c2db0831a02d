"""On a surface over one time axis: the line s = t, and the half where s is later."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.effects import Effect
from rfq_core.figures.style import GREY, axis_values, translucent

_LINE = {"color": GREY, "dash": "dash"}
_ON_SURFACE = {"color": "#22252b", "width": 3}
# Anything translucent makes WebGL draw the whole scene three times.
_FLOOR = {"color": "#b9bdc4", "lighting": {"ambient": 1, "diffuse": 0, "specular": 0}}
_LIFT = 0.01  # of a scene's height, so that what lies on a face is not lost in it
_QUIET = {"hoverinfo": "skip", "showlegend": False}


def mark_future(figure: go.Figure, effect: Effect) -> bool:
    """Mark it in every panel, and say whether the surface has a future."""
    if (corners := _future_corners(effect)) is None:
        return False
    x, y = (axis_values(pd.Index(values)) for values in zip(*corners, strict=True))
    middle = [
        axis_values(
            [pd.Index(values).mean() if isinstance(values[0], pd.Timestamp) else np.mean(values)]
        )
        for values in zip(*corners, strict=True)
    ]
    for surface in list(figure.select_traces({"type": "surface"})):
        bottom, top = figure.layout[surface.scene].zaxis.range
        floor = [bottom + _LIFT * (top - bottom)] * len(x)
        place = {"scene": surface.scene, **_QUIET}
        triangles = {"i": [0, 0], "j": [1, 2], "k": [2, 3]}
        along = _diagonal(surface, effect.by_lag, _LIFT * (top - bottom))
        figure.add_traces(
            [
                go.Mesh3d(x=x, y=y, z=floor, **_FLOOR, **triangles, **place),
                go.Scatter3d(mode="lines", line=_ON_SURFACE, **along, **place),
            ]
        )
    for axes in dict.fromkeys((t.xaxis, t.yaxis) for t in figure.data if t.type == "heatmap"):
        place = {"xaxis": axes[0], "yaxis": axes[1], **_QUIET}
        shade = {"fill": "toself", "fillcolor": translucent(GREY, 0.22), "line": {"width": 0}}
        figure.add_traces(
            [
                go.Scatter(x=x, y=y, mode="lines", **shade, **place),
                go.Scatter(x=x[:2], y=y[:2], mode="lines", line=_LINE | {"width": 1.5}, **place),
                go.Scatter(x=middle[0], y=middle[1], mode="text", text=["the future"], **place),
            ]
        )
    return True


def _diagonal(surface: go.Surface, by_lag: bool, lift: float) -> dict[str, np.ndarray]:
    """The points of a drawn surface that are nearest to s = t, raised a little above it."""
    x, y = np.asarray(surface.x), np.asarray(surface.y)
    s, t = (a if a.dtype == float else a.astype("M8[s]").astype(float) for a in (x, y))
    target = np.zeros(len(t)) if by_lag else t
    rows = np.flatnonzero((s[0] <= target) & (target <= s[-1]))
    columns = np.abs(s - target[rows, None]).argmin(axis=1)
    return {"x": x[columns], "y": y[rows], "z": np.asarray(surface.z)[rows, columns] + lift}


def _future_corners(effect: Effect) -> list[tuple[object, object]] | None:
    """Four corners as (row, column), of which the first two are the ends of the line s = t."""
    rows, columns = effect.rows, effect.columns
    if effect.by_lag:
        start, end = columns[0], columns[-1]
        return [(0, start), (0, end), (rows[0], end), (rows[0], start)] if rows[0] < 0 else None
    if isinstance(rows, pd.DatetimeIndex):
        rows, columns = rows.tz_localize(None), columns.tz_localize(None)
    start, end = max(rows[0], columns[0]), min(rows[-1], columns[-1])
    return [(start, start), (end, end), (rows[-1], end), (rows[-1], columns[0])]
