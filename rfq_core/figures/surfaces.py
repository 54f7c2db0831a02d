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
_LONGEST_3D_TITLE = 34
_RELIEF = 0.55  # a scene's height over its width
_EYE_DISTANCE, _EYE_HEIGHT = 1.85, 0.95
# The first is the usual view, in which both axes grow away from the reader.
_BEARINGS = np.radians([235, 215, 305, 325, 145, 125, 55, 35])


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
        "colorbar": {"thickness": 10, "len": 0.8, "outlinewidth": 0, "tickformat": ".3~g"},
        "hovertemplate": (
            f"{x_title}: %{{x}}<br>{y_title}: %{{y}}<br>{z_title}: %{{z:.3~g}}<extra></extra>"
        ),
    }
    if three_d:
        lighting = {"ambient": 0.8, "diffuse": 0.45, "specular": 0.05}
        return go.Surface(cmin=-limit, cmax=limit, lighting=lighting, **(common | options))
    return go.Heatmap(zmin=-limit, zmax=limit, hoverongaps=False, **(common | options))


def scene(
    titles: Sequence[str],
    z_range: Sequence[float] | None = None,
    grids: Sequence[pd.Index] = (),
    values: Array | None = None,
) -> dict[str, Any]:
    """The layout of a 3-D scene, seen from the side that hides least of the `values`."""
    axes = {
        f"{letter}axis": {
            "title": {"text": scene_text(title), "font": {"size": 13}},
            "tickfont": {"size": 12},
            "tickangle": 0,
            "nticks": 5,
            "gridcolor": GREY,
            "showgrid": True,
            "zerolinecolor": GREY,
            "showbackground": False,
            "showspikes": False,
        }
        for letter, title in zip("xyz", titles, strict=True)
    }
    for letter, grid in zip("xy", grids, strict=False):
        axes[f"{letter}axis"] |= _date_ticks(grid)
    axes["zaxis"] |= {"range": z_range, "tickformat": ".2~g"}
    bearing = _BEARINGS[0] if values is None else clearest_bearing(values)
    x, y = _EYE_DISTANCE * np.cos(bearing), _EYE_DISTANCE * np.sin(bearing)
    return {
        **axes,
        "aspectmode": "manual",
        "aspectratio": {"x": 1, "y": 1, "z": _RELIEF},
        "camera": {"eye": {"x": x, "y": y, "z": _EYE_HEIGHT}, "center": {"z": -0.22}},
    }


def scene_text(text: str) -> str:
    """WebGL labels know a few tags but no entities, so `plain` would show through."""
    short = text if len(text) <= _LONGEST_3D_TITLE else f"{text[: _LONGEST_3D_TITLE - 1]}…"
    return short.translate(_LOOKALIKES)


def clearest_bearing(values: Array) -> float:
    """The direction of the camera from which the least of the peaks and troughs is hidden."""
    z = np.nan_to_num(values[np.ix_(*(thin(size, 30) for size in values.shape))])
    weights, heights = z**2, _RELIEF * z / (np.ptp(z) or 1.0)
    x, y = np.indices(z.shape) / (np.array(z.shape)[:, None, None] - 1).clip(1)
    steps = np.linspace(0.05, 1, 20)[:, None, None]
    sight_lines = heights + steps * _EYE_HEIGHT / _EYE_DISTANCE

    def hidden(bearing: float) -> float:
        places = np.stack([x + steps * np.cos(bearing), y + steps * np.sin(bearing)])
        inside = ((places >= 0) & (places <= 1)).all(axis=0)
        i, j = (
            np.round(p.clip(0, 1) * (n - 1)).astype(int)
            for p, n in zip(places, z.shape, strict=True)
        )
        blocked = (inside & (heights[i, j] > sight_lines)).any(axis=0)
        return float(weights[blocked].sum() / (weights.sum() or 1.0))

    # The usual view stays unless another is clearly better.
    return float(_BEARINGS[np.argmin([hidden(b) + 0.01 * k for k, b in enumerate(_BEARINGS)])])


def _date_ticks(grid: pd.Index) -> dict[str, Any]:
    """Three or four short dates, away from the corners, where two axes' labels would meet."""
    if not isinstance(grid, pd.DatetimeIndex):
        return {}
    span = grid[-1] - grid[0]
    inner = grid[0] + 0.06 * span, grid[-1] - 0.06 * span
    for unit, form in (("YS", "%Y"), ("MS", "%b" if span.days < 366 else "%b %Y"), ("D", "%d %b")):
        if len(ticks := pd.date_range(*inner, freq=unit, normalize=True)) >= 3:
            ticks = ticks[:: -(-len(ticks) // 4)]
            return {"tickvals": axis_values(ticks), "ticktext": list(ticks.strftime(form))}
    return {}
