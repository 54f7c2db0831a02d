"""Traces for surfaces, as heatmaps or in 3-D, on a scale centred at zero."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from rfq_core.arrays import Array, Indices, thin
from rfq_core.figures.style import DIVERGING, GREY, axis_values, plain

MAX_HEATMAP_POINTS = 110
MAX_3D_POINTS = 56
_LOOKALIKES = str.maketrans({"<": "‹", ">": "›"})


def symmetric_limit(*arrays: ArrayLike) -> float:
    """The largest size in the arrays, so that surfaces to be compared can share one scale."""
    sizes = (np.abs(np.nan_to_num(np.asarray(array, dtype=float))).max() for array in arrays)
    return float(max(sizes)) or 1.0


def surface_heights(values: Array, three_d: bool) -> np.ndarray:
    """A rows × columns array as the `z` of its `surface_trace`."""
    return values[np.ix_(*_surface_points(values, three_d))].T.astype(np.float32)


def _surface_points(values: Array, three_d: bool) -> list[Indices]:
    return [thin(size, MAX_3D_POINTS if three_d else MAX_HEATMAP_POINTS) for size in values.shape]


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
    across, up = _surface_points(z, three_d)
    x_title, y_title, z_title = map(plain, titles)
    common = {
        "x": axis_values(rows)[across],
        "y": axis_values(columns)[up],
        "z": surface_heights(z, three_d),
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
