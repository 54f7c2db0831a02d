"""Whom to predict: the fitted subjects, those left out of the fit, or an upload."""

from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.analysis.predict import Prediction, predict, read_new
from rfq_core.analysis.run import Result
from rfq_core.dashboard.background import background, follow, start, ticket_for
from rfq_core.dashboard.choices import pick, switch
from rfq_core.dashboard.data.overrides import ask_for_hints
from rfq_core.dashboard.hint_labels import with_labels
from rfq_core.dashboard.state import result_key, workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.upload import Upload
from rfq_core.data.curves import Curves
from rfq_core.data.reading import Hints, ReadingQuestion
from rfq_core.progress import Progress

FITTED, LOADED, NEW = "Fitted subjects", "Left-out too", "New subjects"
_READING, _UPLOAD = "read-new", "new-upload"


def choose_prediction(result: Result, controls: DeltaGenerator) -> Prediction | None:
    sources = [FITTED, LOADED, NEW] if result.settings.preparation.exclude else [FITTED, NEW]
    with controls:
        source = switch("Predict", sources, "source")
        levels = (0.5, 0.8, 0.9, 0.95, 0.99)
        level = pick(
            "Interval", levels, "level", default=0.95, format_func="{:.0%}".format, width=100
        )
    curves, rename = result.dataset.curves if source == LOADED else None, {}
    if source == NEW:
        if (curves := _uploaded_curves(result)) is None:
            return None
        rename = _matched_names(result, curves)

    def work(progress: Progress) -> Prediction:
        prediction = predict(result, curves, level, rename)
        _ = prediction.warnings  # worked out here, off the page's thread
        return prediction

    key = (result_key(result), curves and curves.fingerprint, level, tuple(rename.items()))
    with st.container():
        return background("predict", key, work, label="Predicting")


def _uploaded_curves(result: Result) -> Curves | None:
    space = workspace()
    uploader = space.key("new-files")

    def keep(upload: Upload) -> None:
        space.choices[_UPLOAD] = upload

    def uploaded() -> None:
        if files := tuple((file.name, file.getvalue()) for file in st.session_state[uploader]):
            keep(Upload(files))

    def read_with(hints: Hints) -> None:
        keep(replace(space.choices[_UPLOAD], hints=hints))

    st.file_uploader(
        escape(
            f"Files with {', '.join(result.settings.predictors)} for the new subjects, over the "
            "same period. They are prepared as the training data was."
        ),
        accept_multiple_files=True,
        key=uploader,
        on_change=uploaded,
    )
    if (upload := space.choices.get(_UPLOAD)) is None:
        return None
    key, ticket = (upload.key, repr(result.dataset.hints)), ticket_for(_READING)
    if ticket is None or ticket.key != (_READING, key):
        ticket = start(_READING, key, lambda _: read_new(result, upload.files, upload.hints))
    if isinstance(question := ticket.job.error, ReadingQuestion):
        st.warning(escape(question.question), icon=":material/help:")
        with st.container(horizontal=True):
            for label, changes in question.options.items():
                st.button(escape(label), on_click=read_with, args=(upload.hints.merged(changes),))
        return None
    curves = follow(_READING, ticket, "Reading")
    if not ticket.running:
        with st.expander(escape(f"How {', '.join(upload.names)} is read")):
            st.text("\n".join(map(with_labels, curves.notes if curves else ())))
            ask_for_hints(upload.hints, None, read_with, "new")
    return curves


def _matched_names(result: Result, curves: Curves) -> dict[str, str]:
    """Ask which uploaded variable stands for each predictor whose name is missing."""
    predictors = result.settings.predictors
    missing = [name for name in predictors if name in result.prepared.curves and name not in curves]
    spare = [name for name in curves if name not in predictors]
    if not (missing and spare):
        return {}
    with st.container(horizontal=True):
        chosen = {
            name: st.selectbox(
                escape(f"Which is {name}?"), spare, None, placeholder="Guess by name"
            )
            for name in missing
        }
    return {new: name for name, new in chosen.items() if new is not None}
