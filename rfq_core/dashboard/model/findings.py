"""What the fit found, and how it came to its terms and its size."""

from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from rfq_core.analysis.run import Result
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.fitting import fit
from rfq_core.dashboard.navigation import link_to
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import bullets, escape
from rfq_core.dashboard.widgets import lazy_tabs
from rfq_core.figures.terms import degrees_chart, path_chart, shares_chart, term_map
from rfq_core.figures.truncation import components_chart, criterion_name, rbic_chart
from rfq_core.text.summary import cautions, findings


def show_findings(result: Result) -> None:
    found, doubts = st.columns([3, 2], gap="medium")
    with found:
        st.markdown(f"**What the model finds**\n{bullets(findings(result))}")
        with st.container(horizontal=True):
            link_to("effects", "Turn the surfaces")
            link_to("outliers", "See who does not fit")
            link_to("compare", "Try other methods")
    if sentences := cautions(result):
        doubts.markdown(f"**Keep in mind**\n{bullets(sentences)}")
    views = {
        "Terms": partial(_terms, result),
        "Selection path": partial(_path, result),
        "Model size (RBIC)": partial(_size, result),
    }
    if result.model.response_components_ is not None:
        views["Components"] = partial(_components, result)
    views["Preparation"] = partial(_preparation, result)
    lazy_tabs("model-view", views)


def _terms(result: Result) -> None:
    if not result.model.terms_:
        st.info("No term is in the model: it predicts one curve for every subject.")
        return
    with st.grid(2, min_column_width=340):
        with st.container():
            show_chart(term_map(result), key="term-map")
        with st.container():
            show_chart(shares_chart(result), key="shares")


def _path(result: Result) -> None:
    if result.settings.model.terms == "select":
        show_chart(path_chart(result), key="path")
    else:
        st.info("These terms were given, so there was no search.")
        selected = result.settings.with_model(terms="select")
        st.button("Let the data select them", on_click=fit, args=(selected,))


def _size(result: Result) -> None:
    settings, model = result.settings, result.settings.model
    if result.model.rbic_ is None:
        if result.model.effective_df_:
            show_chart(degrees_chart(result), key="degrees")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info("The refined method shrinks its surfaces, so it has no (K_Y, K_X) to choose.")
            papers = replace(result.settings, model=model.with_method("tau"))
            st.button(
                "Fit the paper's estimator for its RBIC heatmap", on_click=fit, args=(papers,)
            )
        return

    def use_cell(point: dict[str, Any]) -> None:
        k_y, k_x = map(int, point["customdata"].split(","))
        fit(settings.with_model(k_y=k_y, k_x=k_x))

    # A new key for each fit, so that the last click does not stay selected.
    show_chart(rbic_chart(result), key=f"rbic-{hash(result.settings)}", on_click=use_cell)
    with st.container(horizontal=True, vertical_alignment="center"):
        in_use = f"K_Y = {result.model.k_y_}, K_X = {result.model.k_x_}"
        st.markdown(escape(f"In use: {in_use}. Click a cell to fit it."), width="content")
        if model.k_y or model.k_x:
            automatic = result.settings.with_model(k_y=None, k_x=None)
            st.button(f"Let the {criterion_name(result)} choose", on_click=fit, args=(automatic,))


def _components(result: Result) -> None:
    names = [result.settings.response, *result.model.components_]
    name = st.selectbox("Components of", names, key=workspace().key("components"), width=300)
    show_chart(components_chart(result, name), key="components")


def _preparation(result: Result) -> None:
    st.markdown(bullets([*result.settings.preparation.describe(), *result.prepared.notes]))
