"""Surfaces side by side on one colour scale, with a slider through their slices."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from rfq_core.arrays import Array
from rfq_core.figures.style import BLUE, GREY, new_figure, plain, translucent
from rfq_core.figures.surfaces import scene, surface_heights, surface_trace, symmetric_limit

_FADED = 0.3
_FULL_COLOUR = 1.4  # half-widths of the band from zero
_NARROW_PEAK = 4.0
_GAP = 0.015
_WITH_BAND = "%{customdata[0]:.3~g}<br>band: %{customdata[1]:.3~g} to %{customdata[2]:.3~g}"


@dataclass(frozen=True, eq=False)
class Panel:
    """`values` and the two ends of `band` are slices × rows × columns.

    With `fade`, the colours fade wherever the band holds zero.
    """

    values: Array
    title: str = ""
    three_d: bool = False
    band: tuple[Array, Array] | None = None
    fade: bool = False


def panels_figure(
    panels: Sequence[Panel],
    rows: pd.Index,
    columns: pd.Index,
    symbol: str,
    *,
    suffix: str = "",
    stops: Sequence[str] = ("",),
    opening: int = 0,
    slider_title: str = "",
    height: int = 440,
) -> go.Figure:
    """The grids' names are the axis titles. Of several `stops`, `opening` shows first."""
    titles = (str(rows.name), str(columns.name), symbol)
    limit = peak_cut(panels) or symmetric_limit(*(panel.values for panel in panels))
    grids = rows, columns
    figure = new_figure(height=height)
    for position, panel in enumerate(panels):
        placement = _place(figure, panels, position, grids, symbol, limit, opening)
        drawn = _slice(panel, opening, grids)
        trace = surface_trace(
            panel.values[opening], rows, columns, titles, three_d=panel.three_d, limit=limit
        )
        trace.update({key: drawn[key] for key in drawn.keys() - {"type"}}, **placement)
        trace.showscale, trace.colorbar.ticksuffix = position == 0, suffix
        if "customdata" in drawn:
            trace.hovertemplate = trace.hovertemplate.replace("%{z:.3~g}", _WITH_BAND)
        figure.add_trace(trace)
    if any(panel.three_d for panel in panels):
        figure.update_scenes(zaxis_ticksuffix=suffix)
    if not any(panel.title for panel in panels):
        figure.layout.margin.t = 4
    if len(stops) > 1:
        figure.frames = [
            {"name": str(k), "data": [_slice(each, k, grids) for each in panels]}
            for k in range(len(stops))
        ]
        figure.update_layout(sliders=[_slider(stops, opening, slider_title)], height=height + 85)
    return figure


def peak_cut(panels: Sequence[Panel]) -> float | None:
    """Where the scale stops, if a narrow peak would otherwise leave all else colourless."""
    sizes = np.abs(np.concatenate([panel.values.ravel() for panel in panels]))
    if not len(sizes := sizes[sizes > 0]):
        return None
    bulk = float(np.quantile(sizes, 0.99))
    return bulk if sizes.max() > _NARROW_PEAK * bulk else None


def _slice(panel: Panel, index: int, grids: Sequence[pd.Index]) -> dict[str, Any]:
    """What changes from slice to slice."""
    z = surface_heights(panel.values[index], grids, panel.three_d)
    drawn: dict[str, Any] = {"type": "surface" if panel.three_d else "heatmap", "z": z}
    if panel.band is None:
        return drawn
    lower, upper = (surface_heights(end[index], grids, panel.three_d) for end in panel.band)
    # The colour returns over a short stretch, as a sharp edge would look like a jump in the effect.
    sureness = np.abs(z) / np.maximum((upper - lower) / 2, 1e-30)
    strength = np.interp(sureness, (1, _FULL_COLOUR), (_FADED, 1)) if panel.fade else 1
    colours = (strength * z).astype(np.float32)
    if panel.three_d:
        return drawn | {"surfacecolor": colours}
    return drawn | {"z": colours, "customdata": np.stack([z, lower, upper], axis=-1)}


def _place(
    figure: go.Figure,
    panels: Sequence[Panel],
    position: int,
    grids: Sequence[pd.Index],
    symbol: str,
    limit: float,
    opening: int,
) -> dict[str, str]:
    """Give a panel its share of the width, and return how its traces refer to that place."""
    panel, width = panels[position], 1 / len(panels)
    titles = [str(grid.name) for grid in grids]
    left, right = position * width, (position + 1) * width
    earlier = sum(other.three_d == panel.three_d for other in panels[:position])
    suffix = str(earlier + 1) if earlier else ""
    if panel.title:
        figure.add_annotation(
            text=plain(panel.title),
            x=(left + right) / 2,
            y=1,
            xref="paper",
            yref="paper",
            xanchor="center",
            yanchor="bottom",
            showarrow=False,
        )
    if panel.three_d:
        heights = [end(other.values) for other in panels for end in (np.nanmin, np.nanmax)]
        low, high = np.clip([min(0, *heights), max(0, *heights)], -limit, limit)
        # The room below keeps the lowest tick off those of the floor.
        z_range = (low - 0.15 * limit, high + 0.02 * limit)
        view = scene([*titles, symbol], z_range, grids, panels[0].values[opening])
        figure.layout[f"scene{suffix}"] = view | {"domain": {"x": [left, right]}}
        return {"scene": f"scene{suffix}"}
    # The first heatmap carries the y labels, which need room if a scene is to its left.
    left += 0.1 * bool(position and not earlier)
    left, right = left + _GAP * bool(earlier), right - _GAP * (position < len(panels) - 1)
    bare = {"showgrid": False, "zeroline": False, "automargin": True}
    figure.layout[f"xaxis{suffix}"] = bare | {
        "domain": [left, right],
        "anchor": f"y{suffix}",
        "title": {"text": plain(titles[0]) if len(panels) < 3 or position == 1 else ""},
        "nticks": 4 if len(panels) > 2 else 0,
        "matches": "x" if earlier else None,
    }
    shared = {"matches": "y", "showticklabels": False, "ticks": ""}
    own = {"title": {"text": plain(titles[1])}}
    figure.layout[f"yaxis{suffix}"] = bare | {"anchor": f"x{suffix}"} | (shared if earlier else own)
    return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}


def _slider(stops: Sequence[str], active: int, title: str) -> dict[str, Any]:
    at_once = {"mode": "immediate", "frame": {"duration": 0}, "transition": {"duration": 0}}
    return {
        "active": active,
        "steps": [
            {"label": plain(stop), "method": "animate", "args": [[str(k)], at_once]}
            for k, stop in enumerate(stops)
        ],
        "currentvalue": {"prefix": f"{plain(title)}: ", "font": {"size": 13}},
        "font": {"size": 11},
        "pad": {"t": 58, "l": 30, "r": 30},
        "bgcolor": BLUE,
        "activebgcolor": BLUE,
        "bordercolor": translucent(GREY, 0.5),
        "tickcolor": GREY,
        "transition": {"duration": 0},
    }
