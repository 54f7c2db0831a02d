"""A chart that the browser keeps and updates, where `st.plotly_chart` would draw it anew.

So a 3-D camera stays where the user put it, WebGL starts once and not at every change of view,
and a chart that has not changed is not drawn again.
"""

from pathlib import Path

import plotly
import streamlit as st
from streamlit.components.v1 import declare_component

from rfq_core.dashboard.chart_frame import PAGE_CONFIG, Link, framed
from rfq_core.figures.style import Chart

_SCRIPT = Path(__file__).with_suffix(".js").read_text("utf-8")


def show_lasting_chart(chart: Chart, name: str, failure: str, leads_to: Link | None = None) -> None:
    """Charts of one `name` share an element. `failure` shows if the browser cannot draw."""
    mount = st.components.v2.component(
        "lasting_chart", html='<figure aria-busy="true"></figure>', js=_SCRIPT, isolate_styles=False
    )
    data = {
        "name": name,
        "figure": chart.as_json,
        "scene": chart.is_3d,
        "height": chart.figure.layout.height,
        "config": PAGE_CONFIG | {"responsive": False},
        "description": chart.caption,
        "failure": failure,
        "plotlyUrl": _plotly_url(),
    }
    with framed(chart, name, leads_to):
        mount(key=f"lasting-{name}", data=data)


def _plotly_url() -> str:
    """Serve the installed plotly.js as a component's file: no network is needed."""
    component = declare_component("plotly", path=Path(plotly.__file__).parent / "package_data")
    return f"component/{component.name}/plotly.min.js?v={plotly.__version__}"
