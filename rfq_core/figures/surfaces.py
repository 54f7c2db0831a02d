"""Traces for surfaces, as heatmaps or in 3-D, on a scale centred at zero."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from rfq_core.arrays import Array, thin
from rfq_core.figures.style import DIVERGING, GREY, axis_values, plain

MAX_HEATMAP_POINTS = 110
MAX_3D_POINTS = 60  # Plotly doubles this until it has 120
_LOOKALIKES = str.maketrans({"<": "‹", ">": "›"})


def symmetric_limit(*arrays: ArrayLike) -> float:
    """The largest size in the arrays, so that surfaces to be compared can share one scale."""
    sizes = (np.abs(np.nan_to_num(np.asarray(array, dtype=float))).max() for array in arrays)
    return float(max(sizes)) or 1.0


def surface_heights(values: Array, grids: Sequence[ArrayLike], three_d: bool) -> np.ndarray:
    """A rows × columns array on those two `grids`, as the `z` of its `surface_trace`."""
    for grid in grids:
        places = _drawn_points(grid, three_d)[1]
        below, above = values[np.floor(places).astype(int)], values[np.ceil(places).astype(int)]
        values = (below + (places % 1)[:, None] * (above - below)).T
    return values.T.astype(np.float32)


def _drawn_points(grid: ArrayLike, three_d: bool) -> tuple[pd.Index, Array]:
    """The points that are drawn, and where each lies among the grid's positions 0, 1, 2, ...

    Plotly refines a 3-D surface over unequal numeric steps to as many as 720 × 720 cells, which
    take seconds to turn. So such a surface is interpolated to equal steps.
    """
    points = pd.Index(grid)
    if three_d and not isinstance(points, pd.DatetimeIndex):
        steps = np.diff(points)
        if len(points) > MAX_3D_POINTS or not np.allclose(steps, steps[:1], atol=0):
            even = np.linspace(points[0], points[-1], MAX_3D_POINTS)
            return pd.Index(even), np.interp(even, points, np.arange(len(points)))
    kept = thin(len(points), MAX_3D_POINTS if three_d else MAX_HEATMAP_POINTS)
    return points[kept], kept.astype(float)


def surface_trace(
    values: ArrayLike,
    rows: ArrayLike,
    columns: ArrayLike,
    titles: Sequence[str],
    *,
    three_d: bool = False,
    limit: float | None = None,
    **options: Any,
) -> go.Heatmap | go.Surface:
    """A rows × columns array on the diverging scale, centred at zero and thinned if large.

    Rows run along x and columns along y. `titles` name the rows, the columns and the values.
    """
    z = np.asarray(values, dtype=float)
    limit = limit or symmetric_limit(z)
    x_title, y_title, z_title = map(plain, titles)
    common = {
        "x": axis_values(_drawn_points(rows, three_d)[0]),
        "y": axis_values(_drawn_points(columns, three_d)[0]),
        "z": surface_heights(z, (rows, columns), three_d),
        "colorscale": DIVERGING,
        "colorbar": {"thickness": 12, "len": 0.8, "outlinewidth": 0, "tickformat": ".3~g"},
        "hovertemplate": (
            f"{x_title}: %{{x}}<br>{y_title}: %{{y}}<br>{z_title}: %{{z:.3~g}}<extra></extra>"
        ),
    }
    if three_d:
        lighting = {"ambient": 0.85, "diffuse": 0.35, "specular": 0.05}
        return go.Surface(cmin=-limit, cmax=limit, lighting=lighting, **(common | options))
    return go.Heatmap(zmin=-limit, zmax=limit, hoverongaps=False, **(common | options))


def scene(titles: Sequence[str], z_range: Sequence[float] | None = None) -> dict[str, Any]:
    """The layout of a 3-D scene, seen from far enough that its titles are not clipped."""
    axes = {
        # WebGL labels know a few tags but no entities, so `plain` would show through.
        f"{letter}axis": {
            "title": {"text": title.translate(_LOOKALIKES), "font": {"size": 12}},
            "tickfont": {"size": 10},
            "nticks": 5,
            "gridcolor": GREY,
            "zerolinecolor": GREY,
            "showbackground": False,
        }
        for letter, title in zip("xyz", titles, strict=True)
    }
    axes["zaxis"] |= {"range": z_range, "tickformat": ".2~g"}
    return {
        **axes,
        "aspectmode": "manual",
        "aspectratio": {"x": 1, "y": 1, "z": 0.6},
        "camera": {"eye": {"x": -1.25, "y": -1.4, "z": 0.8}, "center": {"z": -0.18}},
    }
