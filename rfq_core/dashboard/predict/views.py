"""One subject's prediction with its parts, and the what-if question."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.analysis.predict import Prediction
from rfq_core.analysis.what_if import ASSOCIATION, what_if
from rfq_core.arrays import thin
from rfq_core.dashboard.choices import pick, toggle
from rfq_core.dashboard.result_charts import show_result_chart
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
from rfq_core.text import wording
from rfq_core.text.cautions import undone
from rfq_core.text.labels import time_label
from rfq_core.text.scenario import movement_reading

_MOST_STOPS = 400
_MEAN_HELP = (
    "Raises the prediction from the typical value to the mean, by averaging over the residuals "
    "(Duan's smearing). The interval stays as it is."
)


def show_prediction(prediction: Prediction, controls: DeltaGenerator) -> None:
    result, warnings = prediction.result, prediction.warnings
    with controls:
        subject = pick(
            "Subject",
            list(prediction.subjects),
            "predicted",
            format_func=lambda name: (
                wording.subject_name(result, name) + " (unusual predictors)" * (name in warnings)
            ),
            width=260,
        )
        original = prediction.has_original_scale and toggle(
            "Original scale",
            "original",
            True,
            help="Undoes the log, the square root and the rate. A moving mean stays.",
        )
        mean = original and bool(undone(result)) and toggle("Mean", "mean", help=_MEAN_HELP)
        st.download_button(
            "All as CSV",
            lambda: csv_bytes(prediction.table(original, mean)),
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
            "Prediction": lambda: _show_curves(prediction, subject, original, mean),
            "What if": lambda: _show_what_if(prediction, subject, original),
        },
    )


def _show_curves(prediction: Prediction, subject: str, original: bool, mean: bool) -> None:
    result = prediction.result
    has_terms = bool(result.model.terms_)
    columns = st.columns(1 + has_terms, gap="medium")
    with columns[0]:
        show_result_chart(result, prediction_chart(prediction, subject, original, mean), "own")
    if has_terms:
        with columns[1]:
            show_result_chart(result, parts_chart(prediction, subject), "parts")
    notes = list(prediction.notes)
    if original and not mean and undone(result):
        notes.append(undone(result))
    if subject in result.subjects:
        notes.append(
            f"The model was fitted on {wording.subject_name(result, subject)}, so a close match is "
            "no test of it; the Compare page measures the error on unseen subjects."
        )
    if prediction.warnings:
        notes.append(f"Outside what the model has seen: {listed(prediction.warnings)}.")
    st.caption(bullets(notes))
    if prediction.dropped:
        with st.expander(f"Not predicted: {len(prediction.dropped):,}"):
            st.dataframe(pd.Series(prediction.dropped, name="reason").rename_axis("subject"))


def _show_what_if(prediction: Prediction, subject: str, original: bool) -> None:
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
