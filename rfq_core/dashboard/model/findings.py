"""What the fit found, and how it came to its terms and its size."""

from functools import partial

import streamlit as st

from rfq_core.analysis.run import Result
from rfq_core.dashboard.choices import pick
from rfq_core.dashboard.fitting import fit
from rfq_core.dashboard.heading import other_cautions
from rfq_core.dashboard.result_charts import show_result_chart
from rfq_core.dashboard.stability import offer_stability
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import bullets
from rfq_core.dashboard.widgets import lazy_tabs
from rfq_core.figures.terms import path_chart, terms_chart, terms_table
from rfq_core.figures.truncation import components_chart, criterion_name, rbic_chart
from rfq_core.text.summary import summary_lines


def show_findings(result: Result) -> None:
    terms, size = st.columns(2, gap="large")
    with terms:
        _terms(result)
    with size:
        _size(result if result.model.rbic_ is not None else workspace().fits.papers)
    views = {
        "In words": partial(_words, result),
        "Tests": partial(_tests, result),
        "Selection path": partial(_path, result),
    }
    if result.model.response_components_ is not None:
        views["Components"] = partial(_components, result)
    views["Preparation"] = partial(_preparation, result)
    lazy_tabs("model-view", views)


def _terms(result: Result) -> None:
    above, chosen = st.container(), None
    if result.settings.model.terms == "select":
        stability = offer_stability(result, "How often would each term be chosen?")
        chosen = None if stability is None else dict(stability.terms[["term", "share"]].to_numpy())
    with above:
        show_result_chart(result, terms_chart(result, chosen), "terms")


def _size(result: Result | None) -> None:
    if result is None:
        st.caption("The RBIC heatmap belongs to the paper's τ fit, and appears with it.")
        return
    settings = result.settings

    def use_cell(cell: str) -> None:
        k_y, k_x = map(int, cell.split(","))
        fit(settings.with_model(k_y=k_y, k_x=k_x))

    show_result_chart(result, rbic_chart(result), "rbic", use_cell)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Click a cell to fit it.", width="content")
        if settings.model.k_y or settings.model.k_x:
            automatic = settings.with_model(k_y=None, k_x=None)
            st.button(f"Let the {criterion_name(result)} choose", on_click=fit, args=(automatic,))


def _words(result: Result) -> None:
    found, doubts = st.columns([3, 2], gap="large")
    found.markdown(f"**What the model finds**\n{bullets(summary_lines(result, scored=False))}")
    if sentences := other_cautions(result):
        doubts.markdown(f"**Keep in mind**\n{bullets(sentences)}")


def _tests(result: Result) -> None:
    formats = {"share of the fit": "percent", "degrees of freedom": "%.1f", "p-value": "%.3f"}
    columns = {name: st.column_config.NumberColumn(format=form) for name, form in formats.items()}
    st.dataframe(terms_table(result), hide_index=True, column_config=columns, placeholder="")
    st.caption(
        "Each test asks whether a term adds anything to the others, in any form. The p-values "
        "allow for the number of candidates, and hold although the data chose the terms. A "
        "finding asks less of its one interval, and only about the net effect, so they can differ."
    )


def _path(result: Result) -> None:
    if result.settings.model.terms == "select":
        show_result_chart(result, path_chart(result), "path")
    else:
        st.info("These terms were given, so there was no search.")
        selected = result.settings.with_model(terms="select")
        st.button("Let the data select them", on_click=fit, args=(selected,))


def _components(result: Result) -> None:
    names = [result.settings.response, *result.model.components_]
    name = pick("Components of", names, "components", format_func=result.name, width=300)
    show_result_chart(result, components_chart(result, name), "components")


def _preparation(result: Result) -> None:
    st.markdown(bullets([*result.settings.preparation.describe(), *result.prepared.notes]))
