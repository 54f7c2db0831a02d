"""Showing a chart."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from rfq_core.dashboard.chart_frame import PAGE_CONFIG, Link, framed
from rfq_core.dashboard.lasting_chart import show_lasting_chart
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.tab import is_narrow
from rfq_core.figures.stacking import stacked
from rfq_core.figures.style import Chart

_NO_3D = "This browser cannot draw in 3-D. The heatmap on the Effects page shows the same."


def show_chart(
    chart: Chart,
    *,
    key: str | None = None,
    on_click: Callable[[dict[str, Any]], None] | None = None,
    leads_to: Link | None = None,
) -> None:
    """Draw a chart. `on_click` gets the clicked point (x, y, customdata) and needs a `key`.

    With `leads_to` it is a tile, to which the user keeps coming back: a link stands in place of
    the caption, and the browser keeps the drawing.
    """
    if is_narrow():
        chart = replace(chart, figure=stacked(chart.figure))
    if chart.is_3d or leads_to:
        failure = _NO_3D if chart.is_3d else "This browser could not draw the chart."
        show_lasting_chart(chart, key or "surface", failure, leads_to)
        return

    def clicked() -> None:
        points = st.session_state[str(key)].selection.points
        if on_click is not None and points:
            on_click(points[0])

    with framed(chart, key, leads_to):
        st.plotly_chart(
            chart.figure,
            key=key,
            config=PAGE_CONFIG,
            on_select=workspace().callback(f"click-{key}", clicked) if on_click else "ignore",
            selection_mode="points",
            alt=chart.caption,
        )
