"""What a large fit can show before its terms are tested and its episodes found."""

import streamlit as st

from rfq_core.analysis.run import Result
from rfq_core.dashboard.heading import about
from rfq_core.dashboard.result_charts import show_result_chart
from rfq_core.dashboard.text import escape
from rfq_core.figures.gallery import COMPACT_HEIGHT
from rfq_core.figures.scores import score_chart
from rfq_core.figures.truncation import rbic_chart
from rfq_core.listing import listed
from rfq_core.model.registry import method_label
from rfq_core.text import wording


def show_first_look(result: Result) -> None:
    names = [wording.term_name(result, term) for term in result.model.terms_]
    method = method_label(result.settings.model.method)
    st.markdown(about(result.dataset, result.settings, result.y))
    st.markdown(
        escape(
            f"{method} is fitted, with {listed(names, 8) if names else 'no term'}. The answers "
            "follow once its terms are tested and its episodes found."
        )
    )
    draws = [rbic_chart] * (result.model.rbic_ is not None) + [score_chart]
    with st.grid(2, min_column_width=330, key="views"):
        for draw in draws:
            with st.container():
                show_result_chart(result, draw(result, height=COMPACT_HEIGHT), draw.__name__)
