"""The Compare page: choose methods, cross-validate them, and adopt one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st

from rfq_core.analysis.compare import (
    Candidate,
    Comparison,
    candidates_for,
    comparable_methods,
    compare,
)
from rfq_core.analysis.cross_validation import FOLDS
from rfq_core.analysis.folds import repeat_notes
from rfq_core.dashboard.background import background
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.fitting import fit
from rfq_core.dashboard.heading import about
from rfq_core.dashboard.kept_widgets import kept_widget
from rfq_core.dashboard.model.controls import show_groups
from rfq_core.dashboard.navigation import go_to
from rfq_core.dashboard.state import COMPARING, analysis_key, data_choices, workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import lazy_tabs
from rfq_core.figures.comparison import by_subject_chart, by_time_chart, ranking_chart
from rfq_core.figures.gallery import credited
from rfq_core.figures.style import Chart
from rfq_core.listing import counted
from rfq_core.text.labels import method_label


def run_comparison() -> Comparison | None:
    """Offer a comparison, and return the last one made on the current data."""
    space = workspace()
    dataset, settings = space.dataset, space.settings
    # Beside a count model all are scored on the counts, whichever is on show.
    counting = (model for model in map(space.model_for, space.models) if model.counts)
    if not settings.model.counts:
        settings = replace(settings, model=next(counting, settings.model))
    with st.container(border=True):
        st.markdown(about(dataset, settings, space.prepared().curves[settings.response]))
        methods, folds = _choose()
        candidates = tuple(candidates_for(dataset, settings, methods))
        if not candidates:
            st.info("Choose at least one method.")
            return None
        choices = data_choices(settings), space.counts
        last = space.comparisons.get(choices)
        same_folds = last is not None and last.folds == folds
        if last is not None and same_folds and set(candidates) <= set(last.candidates):
            if (chosen := last.among(candidates)) is None:
                _show_failures(last, candidates)
            return chosen
        comparison = background(
            COMPARING,
            (analysis_key(dataset, settings), candidates, folds),
            lambda progress: compare(dataset, settings, candidates, folds=folds, progress=progress),
            label="Comparing",
            button=f"Compare {counted(len(candidates), 'model')}",
        )
    if comparison is not None:
        space.comparisons = {choices: comparison}
    return comparison or (last and last.among(candidates))


def _show_failures(comparison: Comparison, candidates: Sequence[Candidate]) -> None:
    for label in (candidate.label for candidate in candidates):
        if (reason := comparison.failures.get(label)) is not None:
            st.warning(escape(f"{label} could not be fitted. {reason}"))


def _choose() -> tuple[list[str], int]:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        methods = kept_widget(
            st.pills,
            "Methods",
            options=comparable_methods(),
            default=comparable_methods(),
            selection_mode="multi",
            format_func=method_label,
            key="compare-methods",
            wrap=True,
            help="The mean curve ignores the predictors, and is the one to beat. Classical, τ and "
            "refined are each tried with and without interactions. The last three are the "
            "paper's comparators, after pffr, FDboost, and Luo and Qi; none of them is robust.",
        )
        folds = kept_widget(
            st.number_input,
            "Folds",
            min_value=2,
            max_value=20,
            default=FOLDS,
            key="compare-folds",
            width=130,
            help="The subjects are split into this many groups, and each is predicted from the "
            "others. Everything is learned anew each time.",
        )
        show_groups(width=190)
    if workspace().settings.together is None:
        for note in repeat_notes(workspace().prepared().curves.attributes):
            st.warning(escape(note))
    return [method for method in comparable_methods() if method in methods], folds


def show_comparison(comparison: Comparison) -> None:
    adoptable = [
        label
        for label in comparison.table.index
        if label not in comparison.failures and comparison.adopt(label) is not None
    ]
    st.success(escape(f"{comparison.verdict} From {comparison.design}."), icon=":material/balance:")
    with st.container(horizontal=True, vertical_alignment="center"):
        if adoptable:
            st.markdown("Adopt a model:", width="content")
        for label in adoptable:
            leads = label == adoptable[0]
            if st.button(label, type="primary" if leads else "secondary", key=f"adopt-{label}"):
                fit(comparison.adopt(label))
                go_to("overview")
    views = {
        "Ranking": partial(_ranking, comparison),
        "Over time": partial(_detail, comparison, by_time_chart),
        "By subject": partial(_detail, comparison, by_subject_chart),
    }
    lazy_tabs("compare-view", views)


def _ranking(comparison: Comparison) -> None:
    show_chart(credited(workspace().dataset, ranking_chart(comparison)), key="ranking")
    number = partial(st.column_config.NumberColumn, format="%.3g")
    st.dataframe(
        comparison.table,
        height="content",
        column_config={name: number() for name in comparison.table.select_dtypes("number")},
    )
    _show_failures(comparison, comparison.candidates)


def _detail(comparison: Comparison, draw: Callable[[Comparison, Sequence[str]], Chart]) -> None:
    ranked = [label for label in comparison.table.index if label not in comparison.failures]
    method_of = {candidate.label: candidate.method for candidate in comparison.candidates}
    best_of_each: dict[str, str] = {}
    for label in ranked:
        best_of_each.setdefault(method_of[label], label)
    labels = st.multiselect(
        "Models to show",
        ranked,
        list(best_of_each.values())[:4],
        key=workspace().key(f"shown-{ranked}"),
        persist_state="session",
        wrap=True,
    )
    show_chart(credited(workspace().dataset, draw(comparison, labels or ranked)), key=draw.__name__)
