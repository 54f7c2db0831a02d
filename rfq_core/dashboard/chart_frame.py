"""What stands around every chart: its title, its caption and credit, and its downloads."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st
from plotly.utils import PlotlyJSONEncoder

from rfq_core.dashboard.navigation import link_to
from rfq_core.dashboard.text import escape
from rfq_core.figures.drawn import drawn_numbers
from rfq_core.figures.style import Chart
from rfq_core.listing import abridged
from rfq_core.report.tables import csv_bytes

_SCRIPT = Path(__file__).with_name("chart_export.js").read_text("utf-8")
_BUTTONS = """<div class="rfq-export">
<button value="svg" title="Download the figure as SVG">SVG</button>
<button value="png" title="Download the figure as PNG, at print size">PNG</button></div>"""
Link = tuple[str, str, str]  # the arguments of `link_to`
# Of an exported plot, which a tile's own height would make a strip.
_LEAST_HEIGHT, _LEAST_3D_HEIGHT = 400, 600


@contextmanager
def framed(chart: Chart, name: str, leads_to: Link | None) -> Iterator[None]:
    with st.container(gap="xxsmall"):
        lines = [f"**{escape(chart.title)}**"] if chart.title else []
        lines += [f":small[:gray[{escape(chart.subtitle)}]]"] if chart.subtitle else []
        if lines:
            st.markdown("  \n".join(lines))
        yield
        with st.container(horizontal=True, gap="xsmall", key=f"chart-foot-{name}"):
            if leads_to is None:
                st.caption(escape(f"{chart.caption} {chart.credit}"))
            else:
                with st.container():
                    link_to(*leads_to)
            _offer_downloads(chart, name)


def _offer_downloads(chart: Chart, name: str) -> None:
    """The browser makes the pictures from the figure as it stands, with its zoom and camera."""
    stem = abridged("-".join(re.findall(r"\w+", chart.title.lower())), 80, "") or "figure"
    layout = chart.standalone_layout()
    least = _LEAST_3D_HEIGHT if chart.is_3d else _LEAST_HEIGHT
    layout["height"] += max(0, least - chart.height)
    layout["template"] = chart.figure.layout.template  # in place of the page's theme
    mount = st.components.v2.component(
        "chart_export", html=_BUTTONS, js=_SCRIPT, isolate_styles=False
    )
    data = {"name": stem, "layout": json.dumps(layout, cls=PlotlyJSONEncoder)}
    mount(key=f"export-{re.sub('_+', '_', name)}", data=data, width="content")
    st.download_button(
        "CSV",
        lambda: csv_bytes(chart.numbers() if chart.numbers else drawn_numbers(chart.figure)),
        f"{stem}.csv",
        "text/csv",
        key=f"numbers-{name}",
        type="tertiary",
        on_click="ignore",
    )
