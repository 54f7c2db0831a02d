"""Showing a chart with its caption."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import escape
from rfq_core.figures.style import PLOTLY_CONFIG, Chart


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
        on_select=workspace().callback(f"click-{key}", clicked) if on_click else "ignore",
        selection_mode="points",
        alt=chart.caption,
    )
    st.caption(escape(chart.caption))
