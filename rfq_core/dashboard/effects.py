"""The Effects page: one predictor or pair at a time, the plainest figure first."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from rfq_core.analysis import moves
from rfq_core.analysis.effects import (
    Effect,
    is_scalar,
    known_truth,
    main_effect,
    over_lags,
    shares_time,
    variable_of,
)
from rfq_core.analysis.findings import Finding, correlogram
from rfq_core.analysis.run import Result
from rfq_core.analysis.slices import lagged_arguments, slices
from rfq_core.analysis.units import plain_values, prepared_values, round_below
from rfq_core.dashboard.background import background
from rfq_core.dashboard.choices import control_row, labelled, pick, switch, toggle
from rfq_core.dashboard.navigation import linked_view
from rfq_core.dashboard.result_charts import chart_grid, show_result_chart
from rfq_core.dashboard.state import result_key, workspace
from rfq_core.dashboard.text import escape
from rfq_core.figures.effects import VIEWS, intercept_chart, surface_chart, time_title
from rfq_core.figures.gallery import bending, lagged_predictors, leading_predictor
from rfq_core.figures.interactions import moderation_chart, slices_chart
from rfq_core.figures.lags import lag_chart, order_chart, over_time_chart
from rfq_core.figures.response import response_chart, value_lag_chart
from rfq_core.figures.style import Chart
from rfq_core.listing import listed
from rfq_core.model.terms import Term, typed
from rfq_core.progress import Progress
from rfq_core.text import effects, wording

_MAX_BUTTONS = 9
_PLANE_WIDTH = 820  # pixels; a surface's two axes are alike, and should look it
_SHARES_BELOW = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
_BY_VALUE = "By value and lag"


def show_effects(result: Result) -> None:
    pairs = {
        one.term: one
        for one in moves.interactions(result)
        if moves.is_telling(result, one) or one.term in result.term_shares
    }
    term = _choose_term(result, [(one.name,) for one in moves.ranked(result)], list(pairs))
    if not term:
        show_result_chart(result, intercept_chart(result), "baseline")
    elif term in pairs:
        _show_pair(result, pairs[term])
    else:
        _show_predictor(result, term[0])
    _show_truth_note(result)


def _choose_term(result: Result, mains: list[Term], pairs: list[Term]) -> Term:
    labels = {term: wording.term_name(result, term) for term in mains + pairs} | {(): "Baseline"}
    linked: dict[str, list[Term]] = {
        "surface": [(name,) for name in [leading_predictor(result)] if name],
        "response": [(one.name,) for one in bending(result)],
        "interaction": pairs,
        "lags": [(name,) for name in lagged_predictors(result)],
    }
    for term in linked.get(linked_view(), [])[:1]:
        st.session_state[workspace().key("term")] = tuple(term)
    if len(labels) > _MAX_BUTTONS:
        return pick("Term", list(labels), "term", format_func=labels.get, width=430)
    options = {"format_func": lambda term: escape(labels[term]), "label_visibility": "collapsed"}
    return switch("Term", list(labels), "term", **options)


def _show_predictor(result: Result, name: str) -> None:
    finding, lagged = moves.effect_finding(result, name), name in result.model.lagged_
    headline = effects.effect_headline(result, finding)
    st.markdown(f"**{escape(headline)}.** {escape(effects.predictor_reading(result, name))}")
    size, timing = st.columns(2, gap="medium")
    with size:
        reference = _choose_reference(result, name)
        show_result_chart(result, response_chart(result, name, reference, height=340), "response")
    with timing:
        if lagged:
            _show_lags(result, name, reference)
        elif correlogram(result, name) is not None:
            st.space(68)
            show_result_chart(result, order_chart(result, name), "order")
    if (name,) in result.term_shares:
        _show_surface(result, name, reference)
    below = {}
    if (
        not is_scalar(result, name)
        and (name,) in result.term_shares
        and moves.changes_with_time(result, finding)
    ):
        below["over-time"] = over_time_chart(result, name, height=260)
    if lagged and correlogram(result, name) is not None:
        below["order"] = order_chart(result, name, height=260)
    if below:
        with st.container(width="stretch" if len(below) > 1 else _PLANE_WIDTH):
            chart_grid(result, below)
    if (name, name) in result.term_shares and not lagged:
        _show_slices(result, (name, name))


def _round_values(result: Result, name: str) -> list[float]:
    """Prepared values that are round on the user's scale, and those of the finding."""
    finding = moves.effect_finding(result, name)
    own = [moves.usual_reference(result, name), *(arm.at for arm in finding.arms)]
    plain = plain_values(result, name, np.quantile(moves.seen_values(result, name), _SHARES_BELOW))
    rounded = prepared_values(result, name, [float(f"{value:.2g}") for value in plain])
    labelled = {wording.value(result, name, value): value for value in [*rounded.tolist(), *own]}
    return sorted(labelled.values())


def _choose_reference(result: Result, name: str) -> Any:
    usual, key = moves.usual_reference(result, name), f"reference-{name}-{hash(result.settings)}"
    if levels := moves.levels(result, name):
        shown = partial(wording.value, result, name)
        return pick("Reference", levels, key, default=usual, format_func=shown, width=200)
    seen = plain_values(result, name, moves.seen_values(result, name)[[0, -1]])
    start = float(wording.value(result, name, usual).replace(",", ""))
    chosen = st.number_input(
        "Reference",
        min(float(seen[0]), start),
        max(float(seen[1]), start),
        start,
        step=round_below(
            np.ptp(
                plain_values(result, name, np.quantile(moves.seen_values(result, name), [0.1, 0.9]))
            )
            / 10
        ),
        format="%g",
        key=workspace().key(key),
        persist_state="session",
        width=200,
    )
    return usual if chosen == start else float(prepared_values(result, name, chosen))


def _show_lags(result: Result, name: str, reference: float) -> None:
    finding, at = moves.effect_finding(result, name), []
    with control_row():
        if not moves.levels(result, name):
            values = _round_values(result, name)
            at = st.multiselect(
                "Lag curves at",
                values,
                [arm.at for arm in finding.arms if arm.at in values],
                format_func=labelled(values, partial(wording.value, result, name)),
                placeholder=wording.move_phrase(result, name, moves.move_of(finding)),
                max_selections=5,
                key=workspace().key(f"at-{name}-{hash(result.settings)}"),
                persist_state="session",
            )
        summed = toggle("Summed", "summed")
    show_result_chart(result, lag_chart(result, name, at, reference, summed=summed), "lags")


def _show_surface(result: Result, name: str, reference: Any) -> None:
    view, axis, fade = "Heatmap", "", True
    lagged = name in result.model.lagged_
    if not is_scalar(result, name):
        with control_row():
            view = _switch("View", list(VIEWS), "view")
            if shares_time(result, name):
                axes = ["By lag", "By time"] if lagged else ["By time", "By lag"]
                if lagged and not moves.levels(result, name):
                    axes.insert(0 if moves.is_bent(result, name) else 1, _BY_VALUE)
                axis = _switch("Axis", axes, f"axis-{axes[0]}")
            fade = _fade_toggle()
    if axis == _BY_VALUE:
        chart = value_lag_chart(result, name, reference, three_d=VIEWS[view][0], fade=fade)
        _show_plane(result, chart)
        return
    effect = _banded(result, (name,), partial(main_effect, result, name))
    effect = over_lags(result, effect) if axis == "By lag" else effect
    _show_plane(result, surface_chart(result, effect, view, fade=fade, height=480), effect)


def _show_pair(result: Result, finding: Finding) -> None:
    evidence = effects.interaction_evidence(result, finding)
    reading = f"{effects.interaction_reading(result, finding)} {evidence}"
    st.markdown(f"**{escape(effects.interaction_headline(result, finding))}.** {escape(reading)}")
    _show_plane(result, moderation_chart(result, finding, height=300), key="by-level")
    if finding.term in result.term_shares:
        _show_slices(result, finding.term)


def _show_slices(result: Result, pair: Term) -> None:
    n_curves = sum(not is_scalar(result, one) for one in pair)
    view, fixed, fade = "Heatmap", "t", True
    with control_row():
        if n_curves:
            view = _switch("View of the slices", list(VIEWS)[::-1], "slice-view")
        if n_curves == 2 and not lagged_arguments(result, pair):
            letters = ["t", "r"] if typed(pair).is_square else ["t", "r", "s"]
            titles = {one: time_title(result, variable_of(result, pair, one)) for one in letters}
            fixed = _switch(
                "Slide along", letters, "fixed", lambda one: escape(f"Slide {titles[one]}")
            )
        if n_curves:
            fade = _fade_toggle("fade-slices")
    effect = _banded(result, (pair, fixed), partial(slices, result, pair, fixed), "slices-band")
    _show_plane(result, slices_chart(result, effect, view, fade=fade), effect, "slices")


def _show_plane(
    result: Result, chart: Chart, effect: Effect | None = None, key: str = "effect"
) -> None:
    has_truth = effect is not None and effect.truth is not None
    with st.container(width="stretch" if has_truth else _PLANE_WIDTH):
        show_result_chart(result, chart, key)


def _switch(label: str, options: list[str], name: str, shown: Callable[[str], str] = str) -> str:
    return switch(label, options, name, format_func=shown, label_visibility="collapsed")


def _fade_toggle(name: str = "fade") -> bool:
    return toggle(
        "Fade what is uncertain",
        name,
        True,
        help="Colours pale where the 95% band holds zero. The band is pointwise, and takes the "
        "chosen terms as given.",
    )


def _banded(result: Result, key: tuple, effect: Callable[..., Effect], job: str = "band") -> Effect:
    """The effect with its band, or without it for as long as that takes."""

    def work(progress: Progress) -> Effect:
        return effect(True, progress=progress)

    with st.container():
        return background(job, (result_key(result), key), work, label="Band") or effect(False)


def _show_truth_note(result: Result) -> None:
    if (truth := known_truth(result)) is None:
        return
    fitted = {tuple(sorted(term)) for term in result.model.terms_}
    missed = [wording.term_name(result, term) for term in truth.terms if term not in fitted]
    note = "The data is simulated. The truth is taken about the same centre curves as the estimate."
    st.caption(escape(note + bool(missed) * f" True terms that this fit lacks: {listed(missed)}."))
