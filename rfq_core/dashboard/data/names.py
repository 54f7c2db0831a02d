"""The user's own words for her variables and subjects."""

from dataclasses import replace
from functools import partial

import streamlit as st

from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import bound
from rfq_core.errors import InputError
from rfq_core.model.settings import Settings

_LONGEST = 60


def show_names() -> None:
    settings = workspace().settings
    st.caption("Sentences, figures and the report use these names. Changing them needs no new fit.")
    with st.grid(min_column_width=260):
        bound(
            st.text_input,
            "The subjects, in the plural",
            settings.subject_noun,
            lambda old, noun: replace(old, subject_noun=noun.strip() or Settings.subject_noun),
            placeholder="states, hospitals, patients",
            max_chars=_LONGEST,
        )
        for name in settings.names:
            bound(
                st.text_input,
                escape(f"Name for {name}"),
                settings.labels.get(name, ""),
                partial(_with_label, name),
                placeholder=name,
                max_chars=_LONGEST,
            )


def _with_label(name: str, settings: Settings, entered: str) -> Settings:
    label = " ".join(entered.split())
    if label in (settings.name(other) for other in settings.names if other != name):
        raise InputError(
            f"Another variable is called {label}. Choose a name that tells them apart."
        )
    labels = {**settings.labels, name: label}
    return replace(settings, labels={key: text for key, text in labels.items() if text})
