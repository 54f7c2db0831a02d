"""What all figures share: colours, layout, escaping, and ways to draw curves and surfaces.

Backgrounds are transparent and every colour reads on white and on near-black, so one figure
serves both themes and the printed report.
"""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from rfq_core.arrays import Array, Indices

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#1f83c3"
VERMILION = "#d55e00"
GREEN = "#009e73"
PURPLE = "#cc79a7"
ORANGE = "#e69f00"
SKY = "#56b4e9"
GREY = "#8a8f98"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
DASHES = ("solid", "dash", "dot", "dashdot")
METHOD_COLOURS = {"tau": BLUE, "classical": VERMILION, "refined": GREEN}
DIVERGING = ("#1b5ea6", "#74add1", "#eeeeec", "#f2a063", "#b5400a")
SEQUENTIAL = "Cividis"

MAX_LINES = 100
SAMPLE_LINES = 30
MAX_LINE_POINTS = 400
MAX_HEATMAP_POINTS = 110
MAX_3D_POINTS = 56

PLOTLY_CONFIG = {"displaylogo": False, "showSendToCloud": False, "responsive": True}

_SPARSE = 0.5
_MAX_TRACE_POINTS = 12_000
_RULE = "rgba(138,143,152,0.25)"
_AXIS = {"gridcolor": _RULE, "zerolinecolor": _RULE, "automargin": True, "title": {"standoff": 8}}
_TEMPLATE = go.layout.Template(layout={"xaxis": _AXIS, "yaxis": _AXIS, "colorway": PALETTE})
# Plotly reads tags, entities, $maths$ and %{fields} in its labels.
_ENTITIES = str.maketrans({"$": "&#36;", "%": "&#37;"})
_LOOKALIKES = str.maketrans({"<": "‹", ">": "›"})


@dataclass(frozen=True)
class Chart:
    """A figure, and one sentence of plain text on how to read it."""

    figure: go.Figure
    caption: str


def plain(text: object) -> str:
    """Escape a user's text for a Plotly title, legend, tick or hover template."""
    return html.escape(str(text), quote=False).translate(_ENTITIES)


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"


def line_style(position: int) -> dict[str, Any]:
    """A colour for the n-th line, with a new dash each time the colours run out."""
    turn, colour = divmod(position, len(PALETTE))
    return {"color": PALETTE[colour], "dash": DASHES[turn % len(DASHES)], "width": 2}


def styled(figure: go.Figure, height: int = 380) -> go.Figure:
    """Give the common layout to a figure made elsewhere, such as by `make_subplots`."""
    figure.layout.template = _TEMPLATE
    return figure.update_layout(_layout(height))


def new_figure(x_title: str = "", y_title: str = "", *, height: int = 380) -> go.Figure:
    """An empty figure in the common layout. The titles are escaped here."""
    titles = {
        "xaxis": {"title": {"text": plain(x_title)}},
        "yaxis": {"title": {"text": plain(y_title)}},
    }
    return go.Figure(layout={"template": _TEMPLATE, **_layout(height), **titles})


def _layout(height: int) -> dict[str, Any]:
    return {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 36, "b": 10},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": GREY, "activecolor": BLUE},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
    }


def thin(length: int, at_most: int = MAX_LINE_POINTS) -> Indices:
    """Evenly spread positions among `length`, with both ends."""
    return np.linspace(0, length - 1, min(length, at_most)).round().astype(np.intp)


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


def axis_values(grid: ArrayLike) -> np.ndarray:
    """A grid as Plotly wants it: ISO text for dates, floats for numbers."""
    index = pd.Index(grid)
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy(float)
    whole_days = bool((index == index.normalize()).all())
    return np.datetime_as_string(index.tz_localize(None).to_numpy(), "D" if whole_days else "s")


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


def observed_line(curve: pd.Series, name: str, **options: Any) -> go.Scatter:
    """A curve with gaps. If it is mostly gaps, its points are marked and joined."""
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
    keep = known[thin(len(known))]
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
    table: pd.DataFrame, name: str = "", colour: str = GREY, *, max_lines: int = MAX_LINES
) -> list[go.Scatter]:
    """Traces for a subjects × grid table: a line each, or bands and a sample past `max_lines`.

    Hover names the subject. With a `name`, the lines have an entry in the legend.
    """
    traces = []
    if len(table) > max_lines:
        traces = _quantile_bands(table, colour)
        name = f"{min(SAMPLE_LINES, max_lines)} of {len(table):,} {name or 'subjects'}"
        table = table.iloc[thin(len(table), min(SAMPLE_LINES, max_lines))]
    return [*traces, _joined_lines(table, name, colour)] if len(table) else traces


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
        line={"color": translucent(colour, 0.5), "width": 1},
        marker={"size": 3},
        name=plain(name),
        showlegend=bool(name),
    )


def _quantile_bands(table: pd.DataFrame, colour: str) -> list[go.Scatter]:
    shown = table.iloc[:, thin(table.shape[1])].dropna(axis=1, how="all")
    if shown.empty:
        return []
    low, lower, upper, high = np.nanquantile(shown.to_numpy(float), [0.05, 0.25, 0.75, 0.95], 0)
    return [
        band(shown.columns, low, high, "middle 90%", colour, 0.15),
        band(shown.columns, lower, upper, "middle half", colour, 0.3),
    ]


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
