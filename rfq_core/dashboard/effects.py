"""The Effects page: one term at a time, the plainest figure first."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from rfq_core.analysis.contrasts import contrast_band, roles
from rfq_core.analysis.effects import (
    Effect,
    is_scalar,
    known_truth,
    main_effect,
    over_lags,
    shares_time,
    variable_of,
)
from rfq_core.analysis.evidence import delays, evidence, has_delay, ranked_pairs
from rfq_core.analysis.run import Result
from rfq_core.analysis.slices import lagged_arguments, slices
from rfq_core.dashboard.background import background
from rfq_core.dashboard.choices import control_row, pick, switch, toggle
from rfq_core.dashboard.navigation import link_to, linked_view
from rfq_core.dashboard.result_charts import chart_grid, show_result_chart
from rfq_core.dashboard.state import result_key, workspace
from rfq_core.dashboard.text import escape
from rfq_core.figures.effects import VIEWS, intercept_chart, surface_chart, time_title
from rfq_core.figures.gallery import leading_predictor
from rfq_core.figures.interactions import moderation_chart, slices_chart
from rfq_core.figures.lags import cumulative_chart, drift_chart, lag_chart, overall_chart
from rfq_core.figures.style import Chart
from rfq_core.listing import listed
from rfq_core.model.terms import Term, typed
from rfq_core.progress import Progress
from rfq_core.text import wording
from rfq_core.text.effects import (
    no_effect_reading,
    pair_reading,
    predictor_reading,
    verdict_and_p,
)
from rfq_core.text.phrases import capital, percent

_MAX_BUTTONS = 9
_PLANE_WIDTH = 820  # pixels; a surface's two axes are alike, and should look it


def show_effects(result: Result) -> None:
    terms = [tuple(term) for term, one in evidence(result).items() if one.is_fitted]
    if not terms:
        st.info(escape(no_effect_reading(result)))
        show_result_chart(result, intercept_chart(result), "baseline")
        link_to("model", "Choose the terms by hand, or another method")
        return
    term = _choose_term(result, terms)
    if not term:
        show_result_chart(result, intercept_chart(result), "baseline")
    elif typed(term).is_pair:
        _show_pair(result, term)
    else:
        _show_main(result, term[0])
    _show_truth_note(result)


def _choose_term(result: Result, terms: list[Term]) -> Term:
    labels = {term: wording.term_name(result, term) for term in terms} | {(): "Baseline"}
    first = (name,) if (name := leading_predictor(result)) else terms[0]
    linked: dict[str, list[Term]] = {
        "surface": [first],
        "interaction": ranked_pairs(result),
        "lags": [(delay.name,) for delay in delays(result)],
    }
    for term in linked.get(linked_view(), [])[:1]:
        st.session_state[workspace().key("term")] = tuple(term)
    if len(labels) > _MAX_BUTTONS:
        return pick("Term", list(labels), "term", default=first, format_func=labels.get, width=430)
    options = {"format_func": lambda term: escape(labels[term]), "label_visibility": "collapsed"}
    return switch("Term", list(labels), "term", default=first, **options)


def _show_reading(result: Result, term: Term, reading: str) -> None:
    one = evidence(result)[term]
    if one.tied_with:
        others = listed((wording.term_name(result, other) for other in one.tied_with), 4)
        reading = f"The data cannot tell it from {others}. In this fit: {reading}"
    standing = f"**{escape(capital(verdict_and_p(one)))}**"
    st.markdown(f"{standing}, with {percent(one.share or 0)} of the fit. {escape(reading)}")


def _show_main(result: Result, name: str) -> None:
    lagged = name in result.model.lagged_
    _show_reading(result, (name,), predictor_reading(result, name))
    if is_scalar(result, name):
        _show_surface(result, name)
        return
    surface, beside = st.container(), st.container()
    if lagged or known_truth(result) is None:  # the truth stands beside the surface
        surface, beside = st.columns([3, 2], gap="medium")
    with surface:
        banded = _show_surface(result, name)
    with beside:
        if not lagged:
            show_result_chart(result, overall_chart(result, name, banded=banded), "overall")
            return
        show_result_chart(result, lag_chart(result, name, height=230), "lags")
        show_result_chart(result, cumulative_chart(result, name, height=230), "cumulative")
    show_result_chart(result, drift_chart(result, name, height=260), "drift")


def _show_surface(result: Result, name: str) -> bool:
    """Returns whether the bands are ready."""
    view, by_lag, fade = "Heatmap", False, True
    if not is_scalar(result, name):
        with control_row():
            view = _switch("View", list(VIEWS), "view")
            if shares_time(result, name):
                lagged = has_delay(result, name)
                axes = ["By lag", "By time"][:: 1 if lagged else -1]
                by_lag = _switch("Axis", axes, f"axis-{lagged}") == "By lag"
            fade = _fade_toggle()
    effect = _banded(result, (name,), partial(main_effect, result, name), (name, None))
    effect = over_lags(result, effect) if by_lag else effect
    _show_plane(result, effect, surface_chart(result, effect, view, fade=fade))
    return effect.band is not None


def _show_pair(result: Result, pair: Term) -> None:
    _show_reading(result, pair, pair_reading(result, pair))
    name, other = roles(result, pair)
    ways = dict.fromkeys([(name, other), (other, name)])
    above = st.container()
    n_curves = sum(not is_scalar(result, one) for one in pair)
    view, fixed, fade = "Heatmap", "t", True
    with control_row():
        if n_curves:
            view = _switch("View", list(VIEWS)[::-1], "slice-view")
        if n_curves == 2 and not lagged_arguments(result, pair):
            letters = ["t", "r"] if typed(pair).is_square else ["t", "r", "s"]
            titles = {one: time_title(result, variable_of(result, pair, one)) for one in letters}
            fixed = _switch(
                "Slide along", letters, "fixed", lambda one: escape(f"Slide {titles[one]}")
            )
        if n_curves:
            fade = _fade_toggle()
    effect = _banded(result, (pair, fixed), partial(slices, result, pair, fixed), *ways)
    by_level = partial(moderation_chart, result, banded=effect.band is not None, height=300)
    with above:
        chart_grid(result, {f"by-{k}": by_level(*way) for k, way in enumerate(ways)})
    _show_plane(result, effect, slices_chart(result, effect, view, fade=fade))


def _show_plane(result: Result, effect: Effect, chart: Chart) -> None:
    with st.container(width=_PLANE_WIDTH if effect.truth is None else "stretch"):
        show_result_chart(result, chart, "effect")


def _switch(label: str, options: list[str], name: str, shown: Callable[[str], str] = str) -> str:
    return switch(label, options, name, format_func=shown, label_visibility="collapsed")


def _fade_toggle() -> bool:
    return toggle(
        "Fade what is uncertain",
        "fade",
        True,
        help="Colours pale where the 95% band holds zero. The band is pointwise, and takes the "
        "chosen terms as given.",
    )


def _banded(
    result: Result, key: tuple, effect: Callable[..., Effect], *contrasts: tuple[str, str | None]
) -> Effect:
    """The effect with its band, or without it for as long as that and the `contrasts`' take."""

    def work(progress: Progress) -> Effect:
        banded = effect(True, progress=progress)
        for name, across in contrasts:
            contrast_band(result, name, across)
        return banded

    with st.container():
        return background("band", (result_key(result), key), work, label="Band") or effect(False)


def _show_truth_note(result: Result) -> None:
    if (truth := known_truth(result)) is None:
        return
    fitted = {tuple(sorted(term)) for term in result.model.terms_}
    missed = [wording.term_name(result, term) for term in truth.terms if term not in fitted]
    note = "The data is simulated. The truth is taken about the same centre curves as the estimate."
    st.caption(escape(note + bool(missed) * f" True terms that this fit lacks: {listed(missed)}."))
