"""One subject's prediction with its parts."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.analysis.predict import Prediction
from rfq_core.dashboard.choices import pick, toggle
from rfq_core.dashboard.result_charts import show_result_chart
from rfq_core.dashboard.scenario import show_what_if
from rfq_core.dashboard.text import bullets, escape
from rfq_core.dashboard.widgets import lazy_tabs
from rfq_core.figures.prediction import (
    parts_chart,
    prediction_chart,
)
from rfq_core.listing import listed
from rfq_core.report.tables import csv_bytes
from rfq_core.text import wording
from rfq_core.text.cautions import undone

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
        for doubt in prediction.doubts:
            st.warning(escape(doubt), icon=":material/warning:")
        if subject in warnings:
            st.warning(escape(warnings[subject]), icon=":material/warning:")
    lazy_tabs(
        "predict-tab",
        {
            "Prediction": lambda: _show_curves(prediction, subject, original, mean),
            "What if": lambda: show_what_if(prediction, subject),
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
    notes = [note for note in prediction.notes if note not in prediction.doubts]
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
