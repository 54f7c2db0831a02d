"""Starting the fit, and getting its result on any page."""

from functools import partial

import streamlit as st

from rfq_core.analysis.run import Result, run
from rfq_core.dashboard.background import follow, forget, start, ticket_for
from rfq_core.dashboard.data.sources import follow_loading
from rfq_core.dashboard.navigation import link_to
from rfq_core.dashboard.state import FITTING, analysis_key, is_loading, workspace
from rfq_core.dashboard.text import escape
from rfq_core.model.settings import Settings


def fit(settings: Settings | None = None) -> None:
    """Fit in the background, after adopting `settings` if given. Suits `on_click`."""
    space = workspace()
    if settings is not None:
        space.settings = settings
    key = analysis_key(space.dataset, space.settings)
    start(FITTING, key, partial(run, space.dataset, space.settings))


def require_result() -> Result:
    """Return the last result, with a notice if it is out of date. With none, end the page."""
    # One container whatever it holds, so that the page below keeps its place and its state.
    with st.container():
        _await_data()
        if not follow_fit():
            _offer_fit()
    result = workspace().result
    if result is None:
        st.stop()
    return result


def _await_data() -> None:
    """An upload may still be on its way when its user turns to another page."""
    before = workspace()
    follow_loading()
    if workspace() is not before:
        st.rerun()
    if is_loading():
        st.stop()


def follow_fit() -> bool:
    """Take the result of a fit that has ended, or show how it stands. True while it runs."""
    space, ticket = workspace(), ticket_for(FITTING)
    if ticket is None:
        return False
    failed = ticket.cancelled or ticket.job.error is not None
    if failed and ticket.key != (FITTING, analysis_key(space.dataset, space.settings)):
        forget(FITTING)
        return False
    running = ticket.running
    if (result := follow(FITTING, ticket, "Fitting")) is not None:
        space.result = result
        forget(FITTING)
        return False
    return running


def _offer_fit() -> None:
    space = workspace()
    if space.result is None:
        settings = space.settings
        question = f"{settings.response} from {', '.join(settings.predictors) or 'no predictor'}"
        st.info(
            escape(f"Nothing is fitted yet. Ready to explain {question} ({space.dataset.title}).")
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Fit the model", type="primary", on_click=fit)
            link_to("data", "Choose other data")
    elif space.result.settings != space.settings:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning("The settings have changed since this result was fitted.")
            st.button("Fit again", type="primary", on_click=fit)
            st.button("Undo the changes", on_click=_restore_settings)


def _restore_settings() -> None:
    space = workspace()
    if space.result is not None:
        space.settings = space.result.settings
