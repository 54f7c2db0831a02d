"""Who is flagged: the scores, the ranked table and the curves."""

import streamlit as st

from rfq_core.analysis.diagnose import ranking
from rfq_core.analysis.run import Result
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.outliers.subject import open_subject, show_clickable
from rfq_core.dashboard.text import escape
from rfq_core.figures.outliers import flagged_curves_chart, score_chart
from rfq_core.text.explain import flags_reading

_HEIGHT = 430


def show_headline(result: Result) -> None:
    advice = "A flag is a reason to look at a subject, not proof of an error."
    st.markdown(escape(f"{flags_reading(result)} {advice * bool(result.flagged)}"))


def show_overview(result: Result) -> None:
    scores, ranks = st.columns(2, gap="medium")
    with scores:
        show_clickable(result, score_chart(result, height=_HEIGHT), "scores")
    table = ranking(result)

    def chosen() -> None:
        for row, _ in st.session_state["ranking"].selection.cells:
            open_subject(table.index[row])

    with ranks:
        three_digits = st.column_config.NumberColumn(format="%.3g")
        st.dataframe(
            table,
            height=_HEIGHT,
            column_config={"depth": three_digits, "score": three_digits},
            key="ranking",
            on_select=chosen,
            selection_mode="single-cell",
        )
        st.caption("Click a row, or a point in the chart, to see that subject's curves.")


def show_curves(result: Result) -> None:
    for column, residual in zip(st.columns(2, gap="medium"), (False, True), strict=True):
        with column:
            show_chart(flagged_curves_chart(result, residual=residual, height=_HEIGHT))
