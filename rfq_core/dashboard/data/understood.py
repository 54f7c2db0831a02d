"""What was understood of the files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st

from rfq_core.dashboard.data.overrides import ask_for_hints
from rfq_core.dashboard.data.sources import read
from rfq_core.dashboard.hint_labels import with_labels
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import bullets, escape
from rfq_core.dashboard.upload import Upload
from rfq_core.dashboard.widgets import short_table
from rfq_core.data.curves import Curves
from rfq_core.data.reading import Hints
from rfq_core.text.labels import span_label


def show_understood() -> None:
    space = workspace()
    curves = space.dataset.curves
    if curves.notes:
        st.markdown(bullets(map(with_labels, curves.notes)))
    if space.upload:
        _show_guesses(space.upload)
    st.subheader("Variables", anchor=False)
    percent = st.column_config.ProgressColumn(format="percent", min_value=0, max_value=1)
    st.dataframe(_overview(curves), hide_index=True, column_config={"Observed": percent})
    if len(curves.attributes.columns):
        st.subheader("Facts about the subjects", anchor=False)
        st.caption("These can be predictors, populations or groups.")
        short_table(curves.attributes)


def _show_guesses(upload: Upload) -> None:
    space = workspace()

    def read_again(hints: Hints) -> None:
        read(replace(upload, hints=hints), amends=True)

    st.subheader("Correct a guess", anchor=False)
    names = [table.name for table in space.tables]
    position = 0
    if len(names) > 1:
        position = names.index(st.selectbox("Table", names, key=space.key("table"), width=500))
    ask_for_hints(upload.hints, space.tables[position], read_again, space.key(f"hints-{position}"))
    if upload.hints != Hints():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(escape(f"You told the reader: {upload.hints.to_dict()}"), width="content")
            st.button("Forget this and guess again", on_click=read_again, args=(Hints(),))


def _overview(curves: Curves) -> pd.DataFrame:
    rows = []
    for name, table in curves.items():
        observed = ~np.isnan(table.to_numpy())
        rows.append(
            {
                "Variable": name,
                "Subjects": observed.any(axis=1).sum(),
                "Times": table.shape[1],
                "Range": span_label(table.columns),
                "Observed": observed.mean(),
            }
        )
    return pd.DataFrame(rows)
