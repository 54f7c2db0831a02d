"""One subject: why it is flagged, and the way here from every other view."""

import streamlit as st

from rfq_core.analysis.diagnose import diagnose, ranking
from rfq_core.analysis.run import Result
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.choices import pick
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import bullets
from rfq_core.figures.outliers import predictor_chart, subject_chart
from rfq_core.figures.style import Chart
from rfq_core.text.explain import explain
from rfq_core.text.labels import time_label

TABS_KEY = "outliers-tab"
SUBJECT_TAB = "Why flagged"


def open_subject(subject: str) -> None:
    st.session_state[workspace().key("outlier")] = subject
    st.session_state[TABS_KEY] = SUBJECT_TAB


def show_clickable(result: Result, chart: Chart, key: str) -> None:
    """Show a chart whose points carry subjects' positions, so that a click opens a subject."""
    show_chart(
        chart, key=key, on_click=lambda point: open_subject(result.subjects[point["customdata"]])
    )


def show_subject(result: Result) -> None:
    flagged = set(result.flagged)
    words, figure = st.columns([2, 3], gap="medium")
    with words:
        subject = pick(
            "Subject, the most outlying first",
            list(ranking(result).index),
            "outlier",
            format_func=lambda name: f"{name} (flagged)" if name in flagged else name,
        )
        explanation = explain(result, subject)
        st.markdown(bullets(explanation.sentences))
    with figure:
        show_chart(subject_chart(result, explanation))

    values, predictors = st.columns([2, 3], gap="medium")
    with values:
        st.subheader("Its values as read", anchor=False)
        st.dataframe(explanation.raw_values.rename(index=time_label), height=390, placeholder="")
        st.caption("Around the times when it departs most, before any preparation.")
    scores = diagnose(result).predictor_scores.loc[subject].sort_values(ascending=False)
    if curves := [name for name in scores.index if name in result.prepared.curves]:
        with predictors:
            st.subheader("Its predictors", anchor=False)
            name = st.selectbox(
                "Predictor, the most unusual first",
                curves,
                format_func=lambda name: f"{name} (robust z = {scores[name]:.1f})",
            )
            show_chart(predictor_chart(result, subject, name))
