"""Starting the fits, and getting the result to show on any page."""

from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import streamlit as st

from rfq_core.analysis.counting import as_counts
from rfq_core.analysis.families import on_log_scale
from rfq_core.analysis.run import Result
from rfq_core.dashboard.background import follow, forget, show_progress, start, ticket_for
from rfq_core.dashboard.data.sources import follow_loading
from rfq_core.dashboard.first_look import show_first_look
from rfq_core.dashboard.fits import PAIR, Fits, fit_all
from rfq_core.dashboard.heading import show_heading
from rfq_core.dashboard.jobs import Work
from rfq_core.dashboard.navigation import link_to
from rfq_core.dashboard.state import (
    FITTING,
    Workspace,
    analysis_key,
    data_choices,
    is_loading,
    workspace,
)
from rfq_core.dashboard.text import escape
from rfq_core.model.axis import Axis
from rfq_core.model.parameters import DEFAULTS
from rfq_core.model.registry import AUTO, method_label
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.model.timed.lags import LagRange

# A page waits this long for a first fit, which spares the browser a page with only a progress bar.
_FIRST_FIT_SECONDS = 1.0


def fit(settings: Settings | None = None) -> None:
    """Fit in the background, after adopting `settings` if given. Suits `on_click`.

    Who has chosen a model is shown that one. Otherwise the pages open on the best.
    """
    space = workspace()
    space.settings = settings or space.settings
    same_data = _same_data(space.fits, space.settings)
    edited = space.settings.model != space.models.get(space.method)
    # The paper's fit has no trends, so who asks for them is shown her own model.
    chosen = edited or settings is not None or space.settings.model.trend
    space.pinned = same_data or chosen or space.method not in PAIR
    if not same_data:
        space.models = {method: space.models[method] for method in PAIR if method in space.models}
    _start(space)


def fit_counts(wanted: bool) -> None:
    """Turn the models that have a family to counts, or back, and fit."""
    space = workspace()
    methods = (space.method, *space.models, AUTO.name)
    able = [m for m in methods if space.model_for(m).takes("family")]
    counting = min(able, key=lambda method: not space.model_for(method).counts)
    settings = replace(space.settings, model=space.model_for(counting))
    space.models = {
        method: replace(model, family=DEFAULTS["family"], exposure=None)
        for method, model in space.models.items()
    }
    dataset = space.dataset
    fit(as_counts(dataset, settings) if wanted else on_log_scale(dataset.curves, settings))


def fit_lags() -> None:
    """Add the timed model that the automatic method tried. Lags that are named are kept."""
    space = workspace()
    assert space.result is not None
    steps = LagRange.usual(Axis.from_labels(space.result.y.columns)).steps
    refined = replace(space.settings, model=space.model_for(AUTO.name).with_method("refined"))
    fit(refined.with_model(lags=tuple(steps.tolist())))


def keep(result: Result) -> None:
    """Show a fit that was made elsewhere, and bring the other methods in step with it."""
    space = workspace()
    space.settings, space.result, space.fits = result.settings, result, Fits.of(result)
    fit(result.settings)


def _fit_unasked(space: Workspace) -> None:
    """An example fits itself, and a result from a file gets its companions and its score."""
    if ticket_for(FITTING) is not None:
        return
    if space.result is None:
        if space.dataset.example:
            fit()
    elif not (space.fits.leaders or _is_stale(space)):
        _start(space)


def _start(space: Workspace) -> None:
    plan, space.news = space.plan(), None
    space.models = {settings.model.method: settings.model for settings in plan}
    known = list(space.fits.named_as(space.settings).results.values())
    work: Work[Fits] = partial(
        fit_all, space.dataset, space.settings, plan, known, previews=dict(space.previews)
    )
    start(FITTING, _job_key(space), work, patience=0)


def _job_key(space: Workspace) -> Hashable:
    """The order of the fits plays no part, nor which of them is on show."""
    data = analysis_key(space.dataset, replace(space.settings, model=ModelSettings()))
    return data, frozenset(space.plan())


def require_result() -> Result:
    """Return the result to show, under a heading that names it. With none, end the page."""
    # Containers whatever they hold, so that the page below keeps its place and its state.
    heading, notices = st.container(), st.container(key="notices")
    with notices:
        _await_data()
    space = workspace()
    _fit_unasked(space)
    if space.result is None and (ticket := ticket_for(FITTING)) is not None and ticket.running:
        ticket.job.has_value.wait(_FIRST_FIT_SECONDS)
    running = take_news(space)
    if space.result is not None:
        with heading:
            show_heading(
                space, partial(_show_progress, space) if running else None, fit_counts, fit
            )
    with notices:
        if not running:
            _offer_fit(space)
        else:
            _show_refusals(space.news or Fits())
            if space.result is None:
                _show_progress(space)
    if space.result is None:
        if running and space.news is not None and space.news.untested is not None:
            show_first_look(space.news.untested)
        st.stop()
    return space.result


def follow_fit() -> bool:
    """Take the fits that are ready, and show how the rest stand. True while they run."""
    space = workspace()
    if running := take_news(space):
        _show_progress(space)
    else:
        _show_failure(space)
    return running


def _await_data() -> None:
    """An upload may still be on its way when its user turns to another page."""
    before = workspace()
    follow_loading()
    if workspace() is not before:
        st.rerun()
    if is_loading():
        st.stop()


def take_news(space: Workspace) -> bool:
    """Take the fits that are ready. True while others are on their way."""
    ticket = ticket_for(FITTING)
    running = ticket is not None and ticket.running
    if ticket is not None:
        if (news := ticket.job.value) is not None and news is not space.news:
            space.news = news
            if news.results:
                _take(space, news)
        if not (running or ticket.cancelled or ticket.job.error):
            forget(FITTING)
    space.fits = space.fits.named_as(space.settings)
    if space.result is not None:
        space.result = space.fits.results.get(space.result.settings.model.method, space.result)
    return running


def _take(space: Workspace, fits: Fits) -> None:
    first = next(iter(fits.results.values()))
    untouched = _same_data(fits, space.settings)
    untouched &= space.settings.model == space.models.get(space.method)
    space.fits = fits
    space.result = fits.results.get(space.method, first)
    # A pinned method that is still being fitted keeps the controls; one that failed gives way.
    refused = space.method in fits.failures
    if untouched and (refused or not space.pinned):
        space.show(fits.preferred)


def _show_progress(space: Workspace) -> None:
    show_progress(FITTING, "", _has_news)


def _has_news() -> bool:
    ticket = ticket_for(FITTING)
    news = ticket and ticket.job.value
    return news is not None and news is not workspace().news


def _show_failure(space: Workspace) -> None:
    """A fit's error or cancellation stays until the settings change."""
    if (ticket := ticket_for(FITTING)) is not None:
        if ticket.key == (FITTING, _job_key(space)):
            follow(FITTING, ticket, "")
        else:
            forget(FITTING)


def _show_refusals(fits: Fits) -> None:
    for method, reason in fits.failures.items():
        st.warning(escape(f"{method_label(method)} could not be fitted. {reason}"))


def _offer_fit(space: Workspace) -> None:
    _show_failure(space)
    _show_refusals(space.fits)
    settings = space.settings
    if space.result is None:
        predictors = ", ".join(map(settings.name, settings.predictors)) or "no predictor"
        question = f"{settings.name(settings.response)} from {predictors}"
        st.info(
            escape(f"Nothing is fitted yet. Ready to explain {question} ({space.dataset.title}).")
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Fit the model", type="primary", on_click=fit)
            link_to("data", "Choose other data")
    elif _is_stale(space):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning("The settings have changed since this result was fitted.")
            st.button("Fit again", type="primary", on_click=fit)
            st.button("Undo the changes", on_click=_restore_settings)
    elif ticket_for(FITTING) is not None:
        st.button("Finish fitting and scoring", on_click=fit)


def _is_stale(space: Workspace) -> bool:
    return space.result is not None and not space.is_fitted


def _same_data(fits: Fits, settings: Settings) -> bool:
    return fits.asked is not None and data_choices(fits.asked) == data_choices(settings)


def _restore_settings() -> None:
    space = workspace()
    if space.result is not None and space.fits.asked is not None:
        space.settings = replace(
            space.fits.asked,
            model=space.result.settings.model,
            labels=space.settings.labels,
            subject_noun=space.settings.subject_noun,
        )
        space.models = {method: r.settings.model for method, r in space.fits.results.items()}
