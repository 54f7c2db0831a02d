"""One subject: why it is flagged, and the way here from every other view."""

from contextlib import AbstractContextManager

import streamlit as st

from rfq_core.analysis.diagnose import diagnose, ranking
from rfq_core.analysis.episodes import departures
from rfq_core.analysis.run import Result
from rfq_core.dashboard.choices import labelled, pick
from rfq_core.dashboard.result_charts import chart_grid, show_result_chart
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import bullets
from rfq_core.figures.style import Chart
from rfq_core.figures.subject import predictor_chart, reports_chart, subject_chart
from rfq_core.text import wording
from rfq_core.text.explain import explain
from rfq_core.text.labels import time_label

TABS_KEY = "outliers-tab"
SUBJECT_TAB = "Why flagged"


def open_subject(subject: str) -> None:
    st.session_state[workspace().key("outlier")] = subject
    st.session_state[TABS_KEY] = SUBJECT_TAB


def show_clickable(result: Result, chart: Chart, key: str) -> None:
    """Show a chart whose points carry subjects' positions, so that a click opens a subject."""
    show_result_chart(result, chart, key, lambda place: open_subject(result.subjects[place]))


def diagnosing() -> AbstractContextManager[None]:
    """Around the first use of a diagnosis, which takes seconds for thousands of subjects."""
    return st.spinner("Comparing each curve with the others", show_time=True)


def show_subject(result: Result) -> None:
    flagged = set(result.flagged)

    def label(subject: str) -> str:
        name = wording.subject_name(result, subject)
        return name + f" ({subject})" * (name != subject) + " · flagged" * (subject in flagged)

    with diagnosing():
        ranked = list(ranking(result).index)
    subject = pick(
        "Subject, the most outlying first",
        ranked,
        "outlier",
        default=[*result.flagged, *departures(result).episodes["subject"], ranked[0]][0],
        format_func=label,
        width=430,
    )
    explanation = explain(result, subject)
    st.markdown(bullets(explanation.sentences))
    charts = {"own": subject_chart(result, explanation), "reports": reports_chart(result, subject)}
    chart_grid(result, charts)

    values, predictors = st.columns([2, 3], gap="medium")
    with values:
        st.subheader("Its values as read", anchor=False)
        raw = explanation.raw_values.rename(index=time_label)
        titles = {name: result.name(name) for name in raw}
        st.dataframe(
            raw, column_config=titles, height=390 if len(raw) > 10 else "auto", placeholder=""
        )
        st.caption("Around each time when it departs, the worst first, before any preparation.")
    scores = diagnose(result).predictor_scores.loc[subject].sort_values(ascending=False)
    if curves := [name for name in scores.index if name in result.prepared.curves]:
        with predictors:
            st.subheader("Its predictors", anchor=False)
            name = st.selectbox(
                "Predictor, the most unusual first",
                curves,
                format_func=labelled(
                    curves, lambda n: f"{result.name(n)} (robust z = {scores[n]:.1f})"
                ),
            )
            show_result_chart(result, predictor_chart(result, subject, name), "predictor")
