"""Showing a chart with its caption."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import plotly
import streamlit as st
from streamlit.components.v1 import declare_component

from rfq_core.dashboard.text import escape
from rfq_core.figures.style import PLOTLY_CONFIG, Chart, themed

_DEFAULT_HEIGHT = 450
# Browsers do not cache what Streamlit serves this way, so the page keeps a copy for later frames.
_LOAD_PLOTLY = """
document.write(`<script src="${parent.keptPlotly ?? plotlyUrl}"><\\/script>`);
if (!parent.keptPlotly) addEventListener("load", async () => {
    const response = await parent.fetch(plotlyUrl);
    if (response.ok) parent.keptPlotly = parent.URL.createObjectURL(await response.blob());
});
"""
# A change of theme starts no run, so the frame watches the colour of the page's text itself.
_FOLLOW_THEME = """
const pageColour = () => parent.getComputedStyle(frameElement).color;
let shownColour = pageColour();
setInterval(() => {
    if (pageColour() === shownColour) return;
    shownColour = pageColour();
    Plotly.relayout("chart", {"font.color": shownColour});
}, 500);
"""


def is_dark() -> bool:
    return st.context.theme.type == "dark"


def show_chart(
    chart: Chart,
    *,
    key: str | None = None,
    on_click: Callable[[dict[str, Any]], None] | None = None,
) -> None:
    """Draw a chart. `on_click` gets the clicked point (x, y, customdata) and needs a `key`."""

    def clicked() -> None:
        points = st.session_state[str(key)].selection.points
        if on_click is not None and points:
            on_click(points[0])

    st.plotly_chart(
        chart.figure,
        key=key,
        config=PLOTLY_CONFIG,
        on_select=clicked if on_click else "ignore",
        selection_mode="points",
        alt=chart.caption,
    )
    st.caption(escape(chart.caption))


def show_framed_chart(chart: Chart, script: str = "") -> None:
    """Draw a chart in an iframe, where a slider inside the figure leaves the 3-D camera alone.

    `script` is JavaScript of our own, run before the figure is drawn in the element "chart".
    """
    height = chart.figure.layout.height or _DEFAULT_HEIGHT
    plot = themed(chart.figure, is_dark()).to_html(
        config=PLOTLY_CONFIG,
        include_plotlyjs=False,
        full_html=False,
        auto_play=False,
        validate=False,
        default_height=height,
        div_id="chart",  # a random id would reload the frame on every run
    )
    st.iframe(
        '<!doctype html><body style="margin:0;overflow:hidden">'
        f'<script>const plotlyUrl = "{_plotly_script_url()}"; {_LOAD_PLOTLY}</script>'
        f"<script>{script}</script>"
        f"{plot}<script>{_FOLLOW_THEME}</script></body>",
        height=height,
        alt=chart.caption,
    )
    st.caption(escape(chart.caption))


def _plotly_script_url() -> str:
    """Serve the installed plotly.js as a component's file: no network is needed."""
    folder = Path(plotly.__file__).parent / "package_data"
    component = declare_component("plotly", path=folder)
    return f"component/{component.name}/plotly.min.js?v={plotly.__version__}"
