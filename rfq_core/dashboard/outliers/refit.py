"""Fit again without chosen subjects or the episodes, beside the fit with them."""

from functools import partial

import streamlit as st

from rfq_core.analysis import moves
from rfq_core.analysis.diagnose import ranking
from rfq_core.analysis.episodes import find_episodes
from rfq_core.analysis.run import Result
from rfq_core.dashboard.background import background
from rfq_core.dashboard.choices import labelled, pick, toggle
from rfq_core.dashboard.fitting import keep
from rfq_core.dashboard.result_charts import show_result_chart
from rfq_core.dashboard.state import result_key, workspace
from rfq_core.dashboard.text import bullets, escape
from rfq_core.figures.response import refit_chart
from rfq_core.listing import counted
from rfq_core.text import wording
from rfq_core.text.refit import Refit, refit_without

_MAX_LISTED = 30


def show_refit(result: Result) -> None:
    flagged, n_episodes = result.flagged, len(find_episodes(result))
    blank = n_episodes and toggle(
        f"Treat the {counted(n_episodes, 'episode')} as gaps", "blank", not flagged
    )
    many = len(flagged) > _MAX_LISTED
    chosen = (
        flagged if many and toggle(f"Leave out all {len(flagged):,} flagged", "all", True) else []
    )
    chosen = chosen + st.multiselect(
        "Subjects to leave out",
        list(ranking(result).index),
        [] if many else flagged,
        format_func=labelled(list(result.subjects), partial(wording.subject_name, result)),
        key=workspace().key(f"without-{hash(result.settings)}"),
        persist_state="session",
    )
    if not chosen and not blank:
        st.caption("Choose what to leave out, to see how much of the fit rests on it.")
        return
    work = partial(refit_without, result, chosen, episodes=bool(blank))
    key = (result_key(result), frozenset(chosen), bool(blank))
    if refit := background("refit", key, work, label="Refitting", button="Refit without them"):
        _show_changes(result, refit)


def _show_changes(result: Result, refit: Refit) -> None:
    words, figure = st.columns([3, 2], gap="medium")
    with words:
        st.markdown(bullets(refit.sentences))
        table = refit.table.set_index("finding")
        st.table(
            table.drop(columns="changed")
            .map(escape)
            .rename(
                lambda label: f"**{escape(label)}**" if table["changed"][label] else escape(label)
            )
        )
        st.button("Keep this fit", on_click=keep, args=(refit.result,))
    names = [one.name for one in moves.ranked(result) if not moves.levels(result, one.name)]
    if names:
        with figure:
            name = pick("Predictor", names, "moved-term", format_func=result.name)
            show_result_chart(result, refit_chart(result, refit.result, name), "moved")
