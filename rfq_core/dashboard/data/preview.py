"""The curves as the model will see them."""

import streamlit as st

from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.state import workspace
from rfq_core.data.preparation import Prepared
from rfq_core.figures.data import curves_chart, scalar_chart
from rfq_core.figures.style import Chart
from rfq_core.text.labels import scale_label


def show_curves(prepared: Prepared | None) -> None:
    if prepared is None:
        st.caption("The curves appear once the settings can be applied.")
        return
    space = workspace()
    predictors = space.settings.predictors
    grid = st.grid(2, min_column_width=340)
    left, right = grid.container(), grid.container()
    response_place, predictor_place = left.container(), right.container()
    with left:
        subject = pick_subject(prepared)
    with response_place:
        show_chart(variable_chart(prepared, space.settings.response, subject), key="response")
    if predictors:
        # A new key for each choice of predictors, so that the one added last is drawn.
        key = space.key(f"drawn-{predictors}")
        as_loaded = st.session_state.setdefault(space.key("first predictors"), predictors)
        first = 0 if predictors == as_loaded else len(predictors) - 1
        name = right.selectbox("Predictor to draw", predictors, first, key=key, width=260)
        with predictor_place:
            show_chart(variable_chart(prepared, name, subject), key="predictor")


def variable_chart(prepared: Prepared, name: str, subject: str | None = None) -> Chart:
    settings = workspace().settings.applied()
    if name not in prepared.curves:
        return scalar_chart(prepared.curves.attributes[name])
    label = scale_label(settings.name(name), settings.preparation.steps_for(name))
    return curves_chart(prepared.curves[name], label, name == settings.response, subject)


def pick_subject(prepared: Prepared) -> str | None:
    return st.selectbox(
        "Highlight a subject",
        list(prepared.subjects),
        index=None,
        placeholder="Type or choose a name",
        key=workspace().key("highlight"),
        persist_state="session",
        width=260,
    )
