"""The head of every result page: the data, the variables, and the switch between the models."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from rfq_core.analysis.counting import is_countable, possible_populations, wants_counts
from rfq_core.analysis.run import Result
from rfq_core.dashboard.fits import Fits
from rfq_core.dashboard.navigation import link_to
from rfq_core.dashboard.state import Workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import bound
from rfq_core.datasets.dataset import Dataset
from rfq_core.listing import counted, listing
from rfq_core.model.registry import METHODS, PAPERS, method_label
from rfq_core.model.settings import Settings
from rfq_core.text import wording
from rfq_core.text.cautions import cautions, short_window
from rfq_core.text.labels import span_label, step_noun
from rfq_core.text.misfits import blanks_reading
from rfq_core.text.phrases import number
from rfq_core.text.summary import counts_phrase, explained_reading

_HELP = (
    "Each model is fitted five times, each time without a fifth of the subjects, and scored on "
    "those. The buttons give its mean squared error, or for counts its mean Poisson deviance, over "
    "all of them. The pages open on the model that clearly predicts best, leaving out the worst "
    "fifth of the subjects. In a tie they open on the paper's, unless its mean is more than a "
    "quarter above the other's."
)
_COUNTS_HELP = (
    "Fits the raw counts, with a log link, overdispersion and weekday effects, so that effects are "
    "rate ratios and totals add up. It matters most where counts are small. The paper's fit stays "
    "beside it on the log scale, and both are scored on the counts."
)


def show_heading(
    space: Workspace,
    show_progress: Callable[[], None] | None,
    count: Callable[[bool], None],
    refit: Callable[[Settings], None],
) -> None:
    """While other fits or the scores are on their way, their progress stands beside the switch.

    `count` fits again, with or without the count family, and `refit` with other settings.
    """
    result = space.result
    assert result is not None
    with st.container(gap="xsmall"):
        st.markdown(about(result.dataset, result.settings, result.y, wording.window(result)))
        _show_blanks(space, result, refit)
        with st.container(horizontal=True, vertical_alignment="center", key="models"):
            _switch(space, result.settings.model.method)
            with st.container():
                if show_progress is not None:
                    show_progress()
                else:
                    st.caption(escape(_standing(space.fits, result)), help=_HELP)
            if is_countable(result):
                _counts_toggle(space, result, count)
        if result.settings.model.counts and not result.settings.model.exposure:
            _ask_population(space, result, count)
        if warning := short_window(result):
            st.warning(escape(warning), icon=":material/warning:")


def other_cautions(result: Result) -> list[str]:
    """Those that the heading does not give."""
    return [caution for caution in cautions(result) if caution != short_window(result)]


def _counts_toggle(space: Workspace, result: Result, count: Callable[[bool], None]) -> None:
    def change(_: Settings, wanted: bool) -> Settings:
        count(wanted)
        return space.settings

    label = "As counts" + " :blue-badge[suggested]" * (wants_counts(result) and not space.counts)
    bound(st.toggle, label, space.counts, change, key="counts", help=_COUNTS_HELP)


def _show_blanks(space: Workspace, result: Result, refit: Callable[[Settings], None]) -> None:
    if not (reading := blanks_reading(result)):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(escape(reading), width="content", help=escape(blanks_reading(result, 100)))
        restored = space.settings.with_preparation(blank=())
        st.button("Put them back", type="tertiary", on_click=refit, args=(restored,))


def _ask_population(space: Workspace, result: Result, count: Callable[[bool], None]) -> None:
    def change(settings: Settings, name: str) -> Settings:
        space.settings = settings.with_preparation(population=name)
        count(True)
        return space.settings

    if names := possible_populations(result.dataset, result.settings):
        bound(
            st.selectbox,
            "Population",
            None,
            change,
            key="count-population",
            options=names,
            placeholder="Is one of these the population?",
            label_visibility="collapsed",
            width=320,
        )
    elif result.prepared.clock is None or result.prepared.clock.series is None:
        link_to("data", "Add a file of populations, to compare rates")


def about(dataset: Dataset, settings: Settings, response: pd.DataFrame, window: str = "") -> str:
    """The data and the variables, as Markdown."""
    grid = response.columns
    badge = " :orange-badge[simulated]" if dataset.simulated else ""
    predictors = listing([settings.name(name) for name in settings.predictors], 6)
    question = f"{settings.name(settings.response)}{counts_phrase(settings)} on {predictors}"
    size = f"{len(response):,} {settings.subject_noun} × {counted(len(grid), step_noun(grid))}"
    line = f"{question} · {size}, {window or span_label(grid)}"
    return f"**{escape(dataset.title)}**{badge} · {escape(line)}"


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
    if fits.counts:
        name += " on counts" if fits.results[method].settings.model.counts else " on logs"
    return escape(
        f"{name} · {'mean deviance' if fits.counts else 'error'} {_figures(score.everyone.error)}"
    )


def _figures(error: float) -> str:
    """Three, with their zeros, so that two errors can be compared digit by digit."""
    return f"{error:#.3g}" if error < 99 else number(error)


def _standing(fits: Fits, result: Result) -> str:
    method, noun = result.settings.model.method, result.settings.subject_noun
    if (score := fits.scores.get(method)) is None:
        return f"There are too few {noun} to hold any out." if fits.leaders else "Not scored."
    shares = explained_reading(result, score)
    if len(fits.scores) == 1:
        return shares
    if method not in fits.leaders:
        verdict = "Not the best"
    else:
        verdict = "The best" if len(fits.leaders) == 1 else "Tied for the best"
    if min(fits.scores, key=lambda name: fits.scores[name].error) not in fits.leaders:
        verdict += ", outliers aside"
    return f"{verdict}. {shares}"
