"""Who does not fit and when: the curves, the map of departures, the episodes and the scores."""

from functools import partial

import pandas as pd
import streamlit as st

from rfq_core.analysis.diagnose import ranking
from rfq_core.analysis.episodes import KINDS, departures
from rfq_core.analysis.run import Result
from rfq_core.dashboard.choices import toggle
from rfq_core.dashboard.outliers.subject import diagnosing, open_subject, show_clickable
from rfq_core.dashboard.stability import offer_stability
from rfq_core.dashboard.text import bullets, escape
from rfq_core.figures.outliers import curves_chart, departure_map
from rfq_core.figures.scores import score_chart
from rfq_core.text import wording
from rfq_core.text.answers import misfits
from rfq_core.text.misfits import shown_episodes

_HEIGHT = 430
_MAX_ROWS = 2000


def show_headline(result: Result) -> None:
    answer = misfits(result)
    advice = " Each is a reason to look, not proof of an error." * answer.clear
    st.markdown(f"**{escape(answer.headline)}.** {escape(answer.detail + advice)}")


def show_curves(result: Result) -> None:
    above = st.container()
    residual = toggle("Subtract the fitted curves", "residual")
    with above:
        show_clickable(result, curves_chart(result, residual=residual, height=380), "curves")
    show_clickable(result, departure_map(result), "departures")
    st.caption(escape(f"Click a row of the map to see that {wording.one_subject(result)}."))


def show_episodes(result: Result) -> None:
    found = departures(result)
    if found.episodes.empty:
        st.info("No stretch of time stands out.")
        return
    table = shown_episodes(result).head(_MAX_ROWS)
    formats = dict(zip(table.columns[-3:], ("%.1f", "%.4g", "%.4g"), strict=True))
    _clickable_table(result, table.set_index("subject"), "episodes", formats)
    st.caption("The worst first, in the units of the file. Click a row to see its curves.")
    kinds = [f"{kind}: {KINDS[kind]}" for kind in KINDS if kind in set(table["kind"])]
    st.caption(bullets(kinds))


def show_scores(result: Result) -> None:
    scores, ranks = st.columns(2, gap="medium")
    with scores:
        show_clickable(result, score_chart(result, height=_HEIGHT - 60), "scores")
    with ranks, diagnosing():
        above, table = st.container(), ranking(result)
        if stability := offer_stability(result, "How often would each be flagged?"):
            often = stability.subjects.set_axis(result.subjects).rename("flagged in resamples")
            table = pd.concat(
                [table.iloc[:, :1], often.loc[table.index], table.iloc[:, 1:]], axis=1
            )
        formats = {"depth": "%.2g", "score": "%.3g", "flagged in resamples": "percent"}
        with above:
            _clickable_table(result, table, "ranking", formats)
            st.caption("Click a row, or a point in the chart, to see its curves.")


def _clickable_table(
    result: Result, table: pd.DataFrame, key: str, formats: dict[str, str]
) -> None:
    """A table whose index holds subjects, which a click opens."""
    subjects = table.index

    def chosen() -> None:
        for row, _ in st.session_state[key].selection.cells:
            open_subject(subjects[row])

    columns = {name: st.column_config.NumberColumn(format=f) for name, f in formats.items()}
    st.dataframe(
        table.rename(index=partial(wording.subject_name, result)),
        height=_HEIGHT if len(table) > 11 else "auto",
        column_config=columns
        | {"_index": st.column_config.Column(wording.one_subject(result), width=130)},
        key=key,
        on_select=chosen,
        selection_mode="single-cell",
    )
