"""What all figures share: colours, layout, axes and escaping.

Backgrounds are transparent and every colour reads on white and on near-black, so one figure
serves both themes and the printed report.
"""

import html
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from rfq_core.text.labels import axis_label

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


PLOTLY_CONFIG = {"displaylogo": False, "showSendToCloud": False, "responsive": True}

_PLOTLY_HEIGHT = 450
_PRINT_INK, _PRINT_GREY = "#22252b", "#5c616b"
_AXIS_ROOM, _SLIDER_ROOM = 48, 85  # pixels under the plot
_RULE = "rgba(138,143,152,0.25)"
_AXIS = {"gridcolor": _RULE, "zerolinecolor": _RULE, "automargin": True, "title": {"standoff": 8}}
_AXIS["ticklabelstandoff"] = 4
_TEMPLATE = go.layout.Template(
    layout={"xaxis": _AXIS | {"showgrid": False}, "yaxis": _AXIS, "colorway": PALETTE}
)
# Plotly reads tags, entities, $maths$ and %{fields} in its labels.
_ENTITIES = str.maketrans({"$": "&#36;", "%": "&#37;"})


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure with its words and its numbers. All the words are plain, unescaped text.

    The `title` states the finding, the `subtitle` gives the units, and the `caption` says how to
    read the figure. They stay outside `figure`, so that a page can wrap them to its width.
    """

    figure: go.Figure
    caption: str
    title: str = ""
    subtitle: str = ""
    credit: str = ""
    numbers: Callable[[], pd.DataFrame] | None = None

    @property
    def table(self) -> pd.DataFrame | None:
        """What is drawn, as a table whose index carries no data."""
        return None if self.numbers is None else self.numbers()

    @cached_property
    def as_json(self) -> str:
        """The figure as it stood when this was first asked for."""
        return self.figure.to_json(validate=False)

    @property
    def height(self) -> int:
        return self.figure.layout.height or _PLOTLY_HEIGHT

    @property
    def is_3d(self) -> bool:
        return any(trace.type == "surface" for trace in self.figure.data)

    def standalone(self, width: int = 900) -> go.Figure:
        """A copy on white that holds its title, units and credit, for a file or a notebook."""
        figure = go.Figure(self.figure)
        figure.update_layout(self.standalone_layout(width))
        return figure

    def standalone_layout(self, width: int = 900) -> dict[str, Any]:
        """What `standalone` changes in the layout. Its annotations include the figure's own."""
        layout = self.figure.layout
        heading = [f"<b>{line}</b>" for line in _wrapped(self.title, width, 16)]
        heading += [_small(line) for line in _wrapped(self.subtitle, width, 12)]
        foot = [*_wrapped(self.caption, width, 11), *_wrapped(self.credit, width, 11)]
        top, bottom = layout.margin.t or 0, (layout.margin.b or 0) + _AXIS_ROOM
        bottom += _SLIDER_ROOM * bool(layout.sliders)
        above, below = 21 * len(heading) + 16, 15 * len(foot) + 12
        note: dict[str, Any] = {
            "text": "<br>".join(foot),
            "font": {"size": 11, "color": _PRINT_GREY},
        }
        note |= {"xref": "paper", "x": 0, "xanchor": "left", "align": "left", "showarrow": False}
        note |= {"xshift": max(10 - (layout.margin.l or 0), 0)}
        note |= {"yref": "paper", "y": 0, "yanchor": "top", "yshift": -bottom}
        place = {"x": 12 / width, "xanchor": "left", "y": 1, "yanchor": "top", "pad": {"t": 26}}
        return {
            "width": width,
            "height": self.height + above + below,
            "margin": {**layout.margin.to_plotly_json(), "t": top + above, "b": bottom + below},
            "paper_bgcolor": "white",
            "font": {"color": _PRINT_INK, "family": "Helvetica, Arial, sans-serif", "size": 12},
            "title": {"text": "<br>".join(heading), "font": {"size": 16}, **place},
            "annotations": [*(own.to_plotly_json() for own in layout.annotations), note],
        }

    def show(self) -> None:
        self.standalone().show()

    def _ipython_display_(self) -> None:
        self.show()


def _wrapped(text: str, width: int, size: int) -> list[str]:
    """Plotly does not wrap text, and a letter is a little over half as wide as it is high."""
    return [plain(line) for line in textwrap.wrap(text, int((width - 90) / (0.53 * size)))]


def _small(line: str) -> str:
    return f'<span style="font-size:12px;color:{_PRINT_GREY}">{line}</span>'


def time_table(curves: Mapping[str, ArrayLike], grid: pd.Index, units: str = "") -> pd.DataFrame:
    """Curves on one grid as a chart's numbers, with the `units` in each header."""
    columns = {f"{name} ({units})" if units else name: np.asarray(v) for name, v in curves.items()}
    return pd.DataFrame(columns, grid.rename(axis_label(grid))).reset_index(allow_duplicates=True)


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
    # Plotly keeps room even for an empty title.
    given = {"xaxis": x_title, "yaxis": y_title}
    titles = {axis: {"title": {"text": plain(text)}} for axis, text in given.items() if text}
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
