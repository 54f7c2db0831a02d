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
    """The widgets start from the link by their defaults, which a run cut short cannot lose."""
    unread: list[str] = []
    name = st.segmented_control(
        LESSON.label,
        list(LESSONS),
        default=_linked(LESSON, unread),
        format_func=LESSON.options.__getitem__,
        key="lesson",
        required=True,
        label_visibility="collapsed",
    )
    lesson = LESSONS[name]
    st.markdown(lesson.text)
    values, is_linked = {}, st.query_params.get("lesson", name) == name
    columns = st.columns(max(len(lesson.controls), 2), gap="large")
    for column, control in zip(columns, lesson.controls, strict=False):
        start = _linked(control, unread) if is_linked else control.default
        with column:
            values[control.name] = _draw(control, f"lesson-{name}-{control.name}", start)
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


def _linked(control: Control, unread: list[str]) -> Any:
    """The link's value. If that is no use, the default, and the label is added to `unread`."""
    text = st.query_params.get(control.name)
    value = control.default if text is None else control.read(text)
    if value is None:
        unread.append(control.label)
    return control.default if value is None else value


def _draw(control: Control, key: str, start: Any) -> Any:
    options, label = list(control.options), control.options.__getitem__
    if isinstance(control.default, str):
        return st.selectbox(control.label, options, options.index(start), label, key)
    return st.select_slider(control.label, options, start, label, key)
