"""Fit again without chosen subjects, beside the fit with all of them."""

from functools import partial

import streamlit as st

from rfq_core.analysis.diagnose import ranking
from rfq_core.analysis.effects import effect_of, has_surface
from rfq_core.analysis.run import Result
from rfq_core.dashboard.background import background
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.choices import pick, toggle
from rfq_core.dashboard.fitting import keep
from rfq_core.dashboard.state import result_key, workspace
from rfq_core.dashboard.text import bullets
from rfq_core.figures.effects import moved_chart
from rfq_core.text.labels import term_label
from rfq_core.text.refit import Refit, refit_without

_MAX_LISTED = 30


def show_refit(result: Result) -> None:
    flagged = result.flagged
    many = len(flagged) > _MAX_LISTED
    chosen = (
        flagged if many and toggle(f"Leave out all {len(flagged):,} flagged", "all", True) else []
    )
    chosen = chosen + st.multiselect(
        "Subjects to leave out",
        list(ranking(result).index),
        [] if many else flagged,
        key=workspace().key(f"without-{hash(result.settings)}"),
        persist_state="session",
    )
    if not chosen:
        st.caption("Choose subjects, to see how much of the fit rests on them.")
        return
    work = partial(refit_without, result, chosen)
    key = (result_key(result), frozenset(chosen))
    if refit := background("refit", key, work, label="Refitting", button="Refit without them"):
        _show_changes(result, refit)


def _show_changes(result: Result, refit: Refit) -> None:
    words, figure = st.columns([2, 3], gap="medium")
    with words:
        st.markdown(bullets(refit.sentences))
        as_percent = st.column_config.NumberColumn(format="%.0f%%")
        st.dataframe(
            100 * refit.terms, column_config=dict.fromkeys(refit.terms, as_percent), placeholder="–"
        )
        st.caption("“Moved” is the change in a term's part of the fitted curves, over its size.")
        st.button("Keep this fit", on_click=keep, args=(refit.result,))
    after = refit.result
    shared = [t for t in refit.comparable if has_surface(result, t) or has_surface(after, t)]
    if shared:
        with figure:
            term = pick("Term", shared, "moved-term", format_func=term_label)
            show_chart(moved_chart(effect_of(result, term), effect_of(after, term)))
