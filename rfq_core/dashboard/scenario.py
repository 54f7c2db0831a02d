"""The what-if question: one predictor is scaled, and the response moves."""

import pandas as pd
import streamlit as st

from rfq_core.analysis.predict import Prediction
from rfq_core.analysis.what_if import ASSOCIATION, what_if
from rfq_core.arrays import thin
from rfq_core.dashboard.choices import pick
from rfq_core.dashboard.result_charts import show_result_chart
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import escape
from rfq_core.figures.prediction import (
    moved_response_chart,
    scaled_predictor_chart,
)
from rfq_core.text.labels import time_label
from rfq_core.text.scenario import movement_reading

_MOST_STOPS = 400


def show_what_if(prediction: Prediction, subject: str, original: bool) -> None:
    result = prediction.result
    scalable = [
        name
        for name, values in result.X.items()
        if name in result.settings.predictors
        and (values.ndim == 2 or pd.api.types.is_numeric_dtype(values))
    ]
    if not scalable:
        st.info("Every predictor is a category, so there is nothing to scale.")
        return
    first, second, third = st.columns(3, gap="medium")
    with first:
        scalable.sort(key=lambda name: -result.term_shares.get((name,), 0))
        name = pick("Predictor", scalable, "scaled", format_func=result.name)
    with second:
        key = workspace().key("change")
        change = st.slider("Change", -100, 200, 50, 5, "%+d%%", key=key, persist_state="session")
    with third:
        start, end = _window(result.prepared[name])
    scenario = what_if(result, subject, name, 1 + change / 100, start, end, prediction.X)
    st.markdown(escape(f"{movement_reading(prediction, scenario, original)} {ASSOCIATION}"))
    with st.container():
        for note in scenario.notes:
            if note != prediction.warnings.get(subject):
                st.warning(escape(note), icon=":material/warning:")
    is_curve = scenario.predictor_before.ndim == 2
    columns = st.columns(1 + is_curve, gap="medium")
    if is_curve:
        with columns[0]:
            show_result_chart(result, scaled_predictor_chart(result, scenario, name), "imagined")
    with columns[-1]:
        show_result_chart(result, moved_response_chart(prediction, scenario, original), "moved")


def _window(values: pd.DataFrame | pd.Series) -> tuple[str | float | None, str | float | None]:
    if isinstance(values, pd.Series):
        return None, None
    dated = isinstance(values.columns, pd.DatetimeIndex)
    times = values.columns[thin(values.shape[1], _MOST_STOPS)]
    stops = [time_label(t) if dated else float(t) for t in times]
    middle_third = stops[len(stops) // 3], stops[2 * len(stops) // 3]
    return st.select_slider("From and to", stops, middle_third, format_func=time_label)
