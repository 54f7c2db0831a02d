"""Showing a chart that the browser keeps and updates, where `st.plotly_chart` would draw it anew.

So a 3-D camera stays where the user put it, WebGL starts once and not at every change of view,
and a chart that has not changed is not drawn again.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import plotly
import streamlit as st
from streamlit.components.v1 import declare_component

from rfq_core.dashboard.chart_frame import Link, framed
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.tab import is_narrow
from rfq_core.figures.stacking import stacked
from rfq_core.figures.style import PLOTLY_CONFIG, Chart

_SCRIPTS = ("plotly_internals.js", "charts.js")
_SCRIPT = "".join(Path(__file__).with_name(name).read_text("utf-8") for name in _SCRIPTS)
# Plotly's own camera button would save the figure without its title and credit.
_CONFIG = PLOTLY_CONFIG | {"modeBarButtonsToRemove": ["toImage"], "responsive": False}
_NO_3D = "This browser cannot draw in 3-D. The heatmap on the Effects page shows the same."
_NOT_DRAWN = "This browser could not draw the chart."


def show_chart(
    chart: Chart,
    *,
    key: str,
    on_click: Callable[[Any], None] | None = None,
    leads_to: Link | None = None,
    failure: str = "",
) -> None:
    """Draw a chart. Charts of one `key` share an element in the browser.

    `on_click` gets a clicked point's `customdata`. With `leads_to` it is a tile, and a
    link stands in place of the caption. `failure` shows if the browser cannot draw.
    """
    if is_narrow():
        chart = replace(chart, figure=stacked(chart.figure))
    name = key + "-scene" * chart.is_3d
    own_key = f"chart-{name}"

    def clicked() -> None:
        if on_click is not None and (point := st.session_state[own_key].get("point")):
            on_click(point["customdata"])

    mount = st.components.v2.component(
        "chart", html='<figure aria-busy="true"></figure>', js=_SCRIPT, isolate_styles=False
    )
    data = {
        "name": name,
        "subject": [workspace().serial, chart.title],
        "figure": chart.as_json,
        "scene": chart.is_3d,
        "height": chart.height,
        "clickable": on_click is not None,
        "config": _CONFIG,
        "description": chart.caption,
        "failure": failure or (_NO_3D if chart.is_3d else _NOT_DRAWN),
        "plotlyUrl": _plotly_url(),
    }
    with framed(chart, name, leads_to):
        mount(key=own_key, data=data, on_point_change=workspace().callback(own_key, clicked))


def _plotly_url() -> str:
    """Serve the installed plotly.js as a component's file: no network is needed."""
    component = declare_component("plotly", path=Path(plotly.__file__).parent / "package_data")
    return f"component/{component.name}/plotly.min.js?v={plotly.__version__}"
