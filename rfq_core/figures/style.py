"""What all figures share: colours, layout, axes and escaping.

Backgrounds are transparent and every colour reads on white and on near-black, so one figure
serves both themes and the printed report.
"""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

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


PLOTLY_CONFIG = {"displaylogo": False, "showSendToCloud": False, "responsive": True}

_RULE = "rgba(138,143,152,0.25)"
_AXIS = {"gridcolor": _RULE, "zerolinecolor": _RULE, "automargin": True, "title": {"standoff": 8}}
_TEMPLATE = go.layout.Template(layout={"xaxis": _AXIS, "yaxis": _AXIS, "colorway": PALETTE})
# Plotly reads tags, entities, $maths$ and %{fields} in its labels.
_ENTITIES = str.maketrans({"$": "&#36;", "%": "&#37;"})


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


def axis_values(grid: ArrayLike) -> np.ndarray:
    """A grid as Plotly wants it: ISO text for dates, floats for numbers."""
    index = pd.Index(grid)
    if not isinstance(index, pd.DatetimeIndex):
        return index.to_numpy(float)
    whole_days = bool((index == index.normalize()).all())
    return np.datetime_as_string(index.tz_localize(None).to_numpy(), "D" if whole_days else "s")
