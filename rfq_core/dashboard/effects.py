"""The Effects page: one term at a time, with its band on request."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.analysis.effects import Effect, effect_of, has_surface, is_scalar, known_truth
from rfq_core.analysis.run import Result
from rfq_core.dashboard.background import background, forget
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.choices import control_row, pick, switch, toggle
from rfq_core.dashboard.lasting_chart import show_lasting_chart
from rfq_core.dashboard.navigation import link_to
from rfq_core.dashboard.state import result_key
from rfq_core.dashboard.text import bullets, escape
from rfq_core.figures.effects import VIEWS, cut_chart, effect_chart, intercept_chart, lag_chart
from rfq_core.listing import listed
from rfq_core.model.settings import Term
from rfq_core.progress import Progress
from rfq_core.text.labels import term_label, time_label
from rfq_core.text.phrases import percent
from rfq_core.text.summary import lag_reading, no_effect_reading
from rfq_core.text.timing import timing_cautions

LEVEL = 0.95
_NO_3D = "This browser cannot draw the surface in 3-D. The Heatmap view shows the same."
_NO_LAGS = (
    "This predictor's lags added too little to its surface to be selected. To see them all the "
    "same, set Terms to **Main effects** or **By hand** on the Model page."
)


def show_effects(result: Result) -> None:
    shares = result.term_shares
    if not shares:
        st.info(escape(no_effect_reading(result)))
        show_chart(intercept_chart(result))
        link_to("model", "Choose the terms by hand, or another method")
        return
    labels = {
        term: f"{term_label(term)} ({percent(shares[term])} of the fit)"
        for term in sorted(shares, key=lambda term: -shares[term])
    } | {(): "Intercept"}
    controls = control_row()
    with controls:
        term = pick("Term", list(labels), "term", format_func=labels.get, width=430)
    if not term:
        show_chart(intercept_chart(result))
        return
    if len(term) == 1 and term[0] in result.model.lagged_:
        st.markdown(f"**Lagged effect.** {escape(lag_reading(result, term[0]))}")
        show_chart(lag_chart(result, term[0], LEVEL))
        if has_surface(result, term):
            st.markdown("**The rest of its effect,** which the lags do not carry:")
            _show_term(result, term, control_row())
    else:
        if _lags_were_passed_over(result, term):
            st.info(_NO_LAGS)
        _show_term(result, term, controls)
    st.caption(bullets([*_truth_notes(result), *timing_cautions(result)]))


def _lags_were_passed_over(result: Result, term: Term) -> bool:
    model, curves = result.settings.model, result.prepared.curves.get(term[0])
    on_the_same_times = curves is not None and curves.columns.equals(result.y.columns)
    return model.lags is not None and len(term) == 1 and on_the_same_times


def _show_term(result: Result, term: Term, controls: DeltaGenerator) -> None:
    curves = [name for name in term if not is_scalar(result, name)]
    view, fixed = "Heatmap", "t"
    with controls:
        if curves:
            views = list(VIEWS)[1:] if known_truth(result) else list(VIEWS)
            view = switch("View", views, "view")
        if len(curves) == 2:
            meanings = zip("rst", (*term, result.settings.response), strict=True)
            explanation = ", ".join(f"{letter} is the time of {name}" for letter, name in meanings)
            fixed = switch(
                "Slide along", ["r", "s", "t"], "fixed", default="t", help=escape(explanation)
            )
        banded = toggle(
            f"{LEVEL:.0%} band",
            "band",
            help="Pointwise, and for the terms as they were chosen. It comes from a bootstrap over "
            "subjects, or from the posterior for the refined method.",
        )
        fade = bool(curves) and banded and toggle("Fade where it holds 0", "fade", True)
    with st.container():
        effect = _with_band(result, term, fixed) if banded else None
    if not banded:
        forget("band")
    effect = effect or effect_of(result, term, fixed)
    chart = effect_chart(result, effect, view, fade=fade)
    if any(VIEWS[view]):
        show_lasting_chart(chart, "effect", _NO_3D)
    else:
        show_chart(chart)
    if effect.band and len(curves) == len(term) == 1:
        _show_cut(result, effect)


def _with_band(result: Result, term: Term, fixed: str) -> Effect | None:
    def work(progress: Progress) -> Effect:
        return effect_of(result, term, fixed, level=LEVEL, progress=progress)

    return background("band", (result_key(result), term, fixed), work, label="Band")


def _show_cut(result: Result, effect: Effect) -> None:
    times = [time_label(time) for time in effect.columns]
    time = st.select_slider(
        escape(f"Cut the surface at {effect.columns.name}"), times, times[len(times) // 2]
    )
    show_chart(cut_chart(result, effect, times.index(time)))


def _truth_notes(result: Result) -> list[str]:
    if (truth := known_truth(result)) is None:
        return []
    fitted = {tuple(sorted(term)) for term in result.model.terms_}
    missed = [term_label(term) for term in truth.terms if term not in fitted]
    return [
        "The data is simulated. The true β is taken about the same centre curves as the estimate."
        + (f" True terms that this fit lacks: {listed(missed)}." if missed else "")
    ]
