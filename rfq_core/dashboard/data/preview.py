"""The curves as the model will see them."""

import streamlit as st

from rfq_core.analysis.labels import scale_label
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.widgets import one_page_of
from rfq_core.data.preparation import Prepared
from rfq_core.figures.data import curves_chart, scalar_chart


def show_curves(prepared: Prepared | None) -> None:
    if prepared is None:
        st.caption("The curves appear once the settings can be applied.")
        return
    settings = workspace().settings
    charts = st.grid(2, min_column_width=340)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        subject = pick_subject(prepared)
        names = one_page_of(settings.names, 4, "curves")
    for name in names:
        with charts.container():
            if name in prepared.curves:
                label = scale_label(name, settings.preparation.steps_for(name))
                is_response = name == settings.response
                chart = curves_chart(prepared.curves[name], label, is_response, subject)
            else:
                chart = scalar_chart(prepared.curves.attributes[name])
            show_chart(chart, key=f"curves-{name}")


def pick_subject(prepared: Prepared) -> str | None:
    return st.selectbox(
        "Highlight a subject",
        list(prepared.subjects),
        index=None,
        key=workspace().key("highlight"),
        persist_state="session",
        width=260,
    )
