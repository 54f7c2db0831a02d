"""One subject's prediction with its parts, and the what-if question."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.analysis.predict import Prediction
from rfq_core.analysis.what_if import ASSOCIATION, what_if
from rfq_core.arrays import thin
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.choices import pick, toggle
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import bullets, escape
from rfq_core.dashboard.widgets import lazy_tabs
from rfq_core.figures.prediction import (
    moved_response_chart,
    parts_chart,
    prediction_chart,
    scaled_predictor_chart,
)
from rfq_core.listing import listed
from rfq_core.report.tables import csv_bytes
from rfq_core.text.labels import time_label
from rfq_core.text.scenario import movement_reading

_MOST_STOPS = 400


def show_prediction(prediction: Prediction, controls: DeltaGenerator) -> None:
    warnings = prediction.warnings
    with controls:
        subject = pick(
            "Subject",
            list(prediction.subjects),
            "predicted",
            format_func=lambda name: f"{name} (unusual predictors)" if name in warnings else name,
            width=260,
        )
        original = prediction.has_original_scale and toggle(
            "Original scale",
            "original",
            True,
            help="Undoes the log, the square root and the rate. A moving mean stays.",
        )
        st.download_button(
            "All as CSV",
            lambda: csv_bytes(prediction.table(original)),
            "predictions.csv",
            "text/csv",
            icon=":material/download:",
            on_click="ignore",
        )
    with st.container():
        if subject in warnings:
            st.warning(escape(warnings[subject]), icon=":material/warning:")
    lazy_tabs(
        "predict-tab",
        {
            "Prediction": lambda: _show_curves(prediction, subject, original),
            "What if": lambda: _show_what_if(prediction, subject, original),
        },
    )


def _show_curves(prediction: Prediction, subject: str, original: bool) -> None:
    has_terms = bool(prediction.result.model.terms_)
    columns = st.columns(1 + has_terms, gap="medium")
    with columns[0]:
        show_chart(prediction_chart(prediction, subject, original))
    if has_terms:
        with columns[1]:
            show_chart(parts_chart(prediction, subject))
    notes = list(prediction.notes)
    if subject in prediction.result.subjects:
        notes.append(
            f"The model was fitted on a subject called {subject}, so a close match is no test of "
            "it; the Compare page measures the error on unseen subjects."
        )
    if prediction.warnings:
        notes.append(f"Outside what the model has seen: {listed(prediction.warnings)}.")
    st.caption(bullets(notes))
    if prediction.dropped:
        with st.expander(f"Not predicted: {len(prediction.dropped):,}"):
            st.dataframe(pd.Series(prediction.dropped, name="reason").rename_axis("subject"))


def _show_what_if(prediction: Prediction, subject: str, original: bool) -> None:
    result = prediction.result
    shares = {term[0]: share for term, share in result.term_shares.items() if len(term) == 1}
    scalable = [
        name
        for name, values in result.X.items()
        if values.ndim == 2 or pd.api.types.is_numeric_dtype(values)
    ]
    if not scalable:
        st.info("Every predictor is a category, so there is nothing to scale.")
        return
    first, second, third = st.columns(3, gap="medium")
    with first:
        name = pick("Predictor", sorted(scalable, key=lambda n: -shares.get(n, 0)), "scaled")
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
            show_chart(scaled_predictor_chart(result, scenario, name))
    with columns[-1]:
        show_chart(moved_response_chart(prediction, scenario, original))


def _window(values: pd.DataFrame | pd.Series) -> tuple[str | float | None, str | float | None]:
    if isinstance(values, pd.Series):
        return None, None
    dated = isinstance(values.columns, pd.DatetimeIndex)
    times = values.columns[thin(values.shape[1], _MOST_STOPS)]
    stops = [time_label(t) if dated else float(t) for t in times]
    middle_third = stops[len(stops) // 3], stops[2 * len(stops) // 3]
    return st.select_slider("From and to", stops, middle_third, format_func=time_label)
