"""Whom to predict: the fitted subjects, those left out of the fit, or an upload."""

from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.analysis import new_data
from rfq_core.analysis.predict import Prediction, predict
from rfq_core.analysis.run import Result
from rfq_core.dashboard.background import background, follow, forget, start, ticket_for
from rfq_core.dashboard.choices import pick, switch
from rfq_core.dashboard.data.overrides import ask_for_hints
from rfq_core.dashboard.data.sources import amend
from rfq_core.dashboard.hint_labels import with_labels
from rfq_core.dashboard.navigation import go_to
from rfq_core.dashboard.state import result_key, workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.upload import Upload
from rfq_core.dashboard.uploader import list_files, uploader
from rfq_core.data.curves import Curves
from rfq_core.data.reading import Hints, ReadingQuestion
from rfq_core.errors import InputError, hushed
from rfq_core.progress import Progress

FITTED, LOADED, NEW = "Fitted subjects", "Left-out too", "New subjects"
_PREDICTING, _READING, _UPLOAD = "predict", "read-new", "new-upload"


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
        named = new_data.with_model_names(result, curves, rename)[0]
        try:
            new_data.check_new(result, named)
        except new_data.LaterDates as error:
            st.info(escape(error), icon=":material/event:")
            _offer_forecast(result, named)
            return None
        if new_data.last_later_date(result, named) is not None:
            _offer_forecast(result, named)

    def work(progress: Progress) -> Prediction:
        with hushed():  # the page shows the doubts
            prediction = predict(result, curves, level, rename)
        _ = prediction.warnings  # worked out here, off the page's thread
        return prediction

    key = (result_key(result), curves and curves.fingerprint, level, tuple(rename.items()))
    with st.container():
        return background(_PREDICTING, key, work, label="Predicting")


def _offer_forecast(result: Result, curves: Curves) -> None:
    label = "Add these dates to the data, and forecast"
    if st.button(label, type="primary", icon=":material/trending_up:"):
        amend(new_data.with_later_dates(result, curves, workspace().choices[_UPLOAD].names))
        go_to("forecast")


def _uploaded_curves(result: Result) -> Curves | None:
    space = workspace()

    def take(upload: Upload) -> None:
        earlier = space.choices.get(_UPLOAD)
        if earlier and st.session_state.get(space.key("add-new")):
            upload = earlier.plus(upload)
        space.choices[_UPLOAD] = upload

    def read_with(hints: Hints) -> None:
        space.choices[_UPLOAD] = replace(space.choices[_UPLOAD], hints=hints)

    label = (
        f"Files with {', '.join(result.settings.inputs)} for the new subjects, over the same "
        "period. They are prepared as the training data was."
    )
    uploader(escape(label), "new-files", take)
    if (upload := space.choices.get(_UPLOAD)) is None:
        return None
    with list_files(upload.names, _remove):
        st.checkbox("Add the next upload to these", key=space.key("add-new"))
    key = (upload.key, repr(result.dataset.hints), result.settings.inputs)
    ticket = ticket_for(_READING)
    if ticket is None or ticket.key != (_READING, key):
        ticket = start(
            _READING, key, lambda _: new_data.read_new(result, upload.files, upload.hints)
        )
    if isinstance(question := ticket.job.error, ReadingQuestion):
        st.warning(escape(question.question), icon=":material/help:")
        with st.container(horizontal=True):
            for label, changes in question.options.items():
                read_so = space.callback(label, partial(read_with, upload.hints.merged(changes)))
                st.button(escape(label), on_click=read_so)
        return None
    curves = follow(_READING, ticket, "Reading")
    if not ticket.running:
        with st.expander(escape(f"How {', '.join(upload.names)} is read")):
            st.text("\n".join(map(with_labels, curves.notes if curves else ())))
            ask_for_hints(upload.hints, None, read_with, f"new-{hash(upload.key)}")
    return curves


def _remove(name: str) -> None:
    choices = workspace().choices
    if (upload := choices.pop(_UPLOAD, None)) and (rest := upload.without([name], ())).files:
        choices[_UPLOAD] = rest
    forget(_READING)
    forget(_PREDICTING)


def _matched_names(result: Result, curves: Curves) -> dict[str, str]:
    """Ask which uploaded variable stands for each one that is needed and has another name."""
    needed = new_data.needed_curves(result)
    missing = [name for name in needed if name not in curves]
    spare = [name for name in curves if name not in needed]
    if not (missing and spare):
        return {}
    rename: dict[str, str] = {}
    with st.container(horizontal=True):
        for name in missing:
            label, options = escape(f"Which is {name}?"), ["", *spare]
            new = pick(label, options, f"which-{name}", format_func=lambda n: n or "Guess by name")
            rename[name] = new
    chosen = [new for new in rename.values() if new]
    if len(set(chosen)) < len(chosen):
        raise InputError("One column is chosen for two variables. Choose another for one of them.")
    return {new: name for name, new in rename.items() if new}
