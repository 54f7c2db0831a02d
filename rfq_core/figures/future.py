"""On a surface over one time axis: the line s = t, and the half where s is later."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.analysis.effects import Effect
from rfq_core.figures.style import GREY, axis_values, translucent

_LINE = {"color": GREY, "dash": "dash"}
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
    for name in [
        key for key in figure.layout if key.startswith("scene") and figure.layout[key].zaxis.range
    ]:
        floor = [figure.layout[name].zaxis.range[0]] * len(x)
        place = {"scene": name, **_QUIET}
        figure.add_traces(
            [
                go.Mesh3d(
                    x=x,
                    y=y,
                    z=floor,
                    i=[0, 0],
                    j=[1, 2],
                    k=[2, 3],
                    color=GREY,
                    opacity=0.3,
                    **place,
                ),
                go.Scatter3d(
                    x=x[:2], y=y[:2], z=floor[:2], mode="lines", line=_LINE | {"width": 4}, **place
                ),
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
