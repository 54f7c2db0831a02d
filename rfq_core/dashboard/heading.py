"""The head of every result page: the data, the variables, and the switch between the models."""

from collections.abc import Callable

import streamlit as st

from rfq_core.analysis.run import Result
from rfq_core.dashboard.fits import Fits
from rfq_core.dashboard.state import Workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import bound
from rfq_core.listing import listing
from rfq_core.model.registry import METHODS, PAPERS, method_label
from rfq_core.model.settings import Settings
from rfq_core.text.labels import span_label
from rfq_core.text.phrases import percent

_HELP = (
    "The error is the mean squared error, or for counts the Poisson deviance, on subjects that "
    "the fit has not seen. The pages open on the model that clearly predicts best, leaving out "
    "the worst fifth of the subjects; in a tie, on the paper's."
)


def show_heading(space: Workspace, show_progress: Callable[[], None] | None) -> None:
    """While other fits or the scores are on their way, their progress stands beside the switch."""
    result = space.result
    assert result is not None
    with st.container(gap="xsmall"):
        st.markdown(_about(result))
        with st.container(horizontal=True, vertical_alignment="center", key="models"):
            _switch(space, result.settings.model.method)
            with st.container():
                if show_progress is not None:
                    show_progress()
                else:
                    st.caption(escape(_standing(space.fits, result)), help=_HELP)


def _about(result: Result) -> str:
    dataset, settings, grid = result.dataset, result.settings, result.y.columns
    badge = " :orange-badge[simulated]" if dataset.simulated else ""
    predictors = listing([settings.name(name) for name in settings.predictors], 6)
    question = f"{settings.name(settings.response)} on {predictors}"
    size = f"{len(result.subjects):,} {settings.subject_noun} × {len(grid):,} times"
    return (
        f"**{escape(dataset.title)}**{badge} · {escape(f'{question} · {size}, {span_label(grid)}')}"
    )


def _switch(space: Workspace, shown: str) -> None:
    def turn_to(_: Settings, method: str) -> Settings:
        space.pinned = True
        space.show(method)
        return space.settings

    labels = {name: _label(space.fits, name) for name in METHODS if name in space.fits.results}
    bound(
        st.segmented_control,
        "Model",
        shown,
        turn_to,
        options=labels,
        format_func=labels.get,
        required=True,
        label_visibility="collapsed",
        wrap=True,
    )


def _label(fits: Fits, method: str) -> str:
    name = "The paper's τ" if method == PAPERS.name else method_label(method)
    if (score := fits.scores.get(method)) is None:
        return escape(name)
    counts = any(result.settings.model.counts for result in fits.results.values())
    if counts:
        name += " on counts" if fits.results[method].settings.model.counts else " on logs"
    return escape(f"{name} · {'deviance' if counts else 'error'} {score.error:.3g}")


def _standing(fits: Fits, result: Result) -> str:
    method, noun = result.settings.model.method, result.settings.subject_noun
    if (score := fits.scores.get(method)) is None:
        return f"There are too few {noun} to hold any out." if fits.leaders else "Not scored."
    shares = (
        f"On held-out {noun} it explains {_share(score.explained)} of the variation, and "
        f"{_share(score.explained_within)} beyond each one's own level."
    )
    if len(fits.scores) == 1:
        return shares
    if method not in fits.leaders:
        verdict = "Not the best"
    else:
        verdict = "The best" if len(fits.leaders) == 1 else "Tied for the best"
    if min(fits.scores, key=lambda name: fits.scores[name].error) not in fits.leaders:
        verdict += ", outliers aside"
    return f"{verdict}. {shares}"


def _share(share: float) -> str:
    return percent(share) if share > 0 else "none"
