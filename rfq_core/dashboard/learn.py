"""The Learn page: controls that start from the link, and a link that follows the controls."""

from dataclasses import replace
from typing import Any

import streamlit as st

from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.syllabus import LESSON, LESSONS, Control

_WORDS = """
Each subject, such as a state, has a **response curve** *Y* and some **predictor curves** *X*.
The response at time *t* is a curve that all subjects share, plus three things:

- **Main effects.** The surface β(*s*, *t*) says how much a predictor's value at time *s* counts.
- **Squares and interactions.** γ(*r*, *s*, *t*) lets that depend on a second value, of the same
  predictor or of another: cases may cost more lives where hospitals are full.
- **An error** ε. For a few subjects it may be huge, and a robust fit is not led by them.
"""
_EQUATION = r"""
\begin{aligned}
Y(t) = \alpha(t) &+ \sum_j \int X_j(s)\, \beta_j(s, t)\, ds \\
&+ \sum_{j \le k} \iint X_j(r)\, X_k(s)\, \gamma_{jk}(r, s, t)\, dr\, ds \\
&+ \varepsilon(t)
\end{aligned}
"""


def show_model() -> None:
    words, equation = st.columns([4, 3], gap="medium", vertical_alignment="center")
    words.markdown(_WORDS)
    with equation, st.container(key="equation"):
        st.latex(_EQUATION)


def show_lesson() -> None:
    unread = _start_from_link(LESSON, "lesson")
    st.segmented_control(
        LESSON.label,
        list(LESSONS),
        format_func=LESSON.options.__getitem__,
        key="lesson",
        required=True,
        label_visibility="collapsed",
    )
    name = st.session_state["lesson"]
    lesson = LESSONS[name]
    st.markdown(lesson.text)
    values = {}
    columns = st.columns(max(len(lesson.controls), 2), gap="large")
    for column, control in zip(columns, lesson.controls, strict=False):
        key = f"lesson-{name}-{control.name}"
        unread += _start_from_link(control, key, st.query_params.get("lesson", name) == name)
        with column:
            values[control.name] = _draw(control, key)
    if unread:
        st.info(
            f"The link's value for “{'” and “'.join(unread)}” is not on offer, so it was reset."
        )
    link = {"lesson": name, **values}
    st.query_params.from_dict([(key, str(value)) for key, value in link.items()])
    with st.spinner("Fitting"):
        chart = lesson.chart(*values.values())
    show_chart(replace(chart, credit=lesson.data), key=f"lesson-chart-{name}")
    st.caption("The address in your browser links to exactly this view.")


def _start_from_link(control: Control, key: str, linked: bool = True) -> list[str]:
    """Give a new widget its first value. Return its label if the link's value was no use."""
    if key in st.session_state:
        return []
    text = st.query_params.get(control.name) if linked else None
    value = control.default if text is None else control.read(text)
    st.session_state[key] = control.default if value is None else value
    return [control.label] if value is None else []


def _draw(control: Control, key: str) -> Any:
    widget: Any = st.selectbox if isinstance(control.default, str) else st.select_slider
    labels = control.options
    return widget(control.label, list(labels), format_func=labels.__getitem__, key=key)
