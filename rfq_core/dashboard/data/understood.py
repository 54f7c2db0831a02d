"""What was understood of the files."""

from collections.abc import Callable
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
from rfq_core.data.reading import Candidate, Guess, Hints
from rfq_core.data.reading.guesses import as_flags
from rfq_core.data.reading.understood import Join
from rfq_core.text.labels import span_label

_MOST_RIVALS, _MOST_JOINS = 5, 4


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

    joins = [(table.name, table.join) for table in space.tables if table.join]
    for name, join in sorted(joins, key=lambda pair: not pair[1].extra)[:_MOST_JOINS]:
        _show_join(name, join)
    st.subheader("Correct a guess", anchor=False)
    names = [table.name for table in space.tables]
    position = 0
    if len(names) > 1:
        position = names.index(st.selectbox("Table", names, key=space.key("table"), width=500))
    table = space.tables[position]

    def choose(candidate: Candidate) -> None:
        read_again(upload.hints.merged({"tables": {table.name: candidate.hints}}))

    with st.grid(min_column_width=380):
        for guess in (guess for guess in table.guesses if len(guess.candidates) > 1):
            _show_rivals(guess, choose, f"guess-{position}-{guess.topic}")
    ask_for_hints(upload.hints, table, read_again, space.key(f"hints-{position}"))
    if upload.hints != Hints():
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(
                escape(f"You told the reader: {as_flags(upload.hints.to_dict())}"), width="content"
            )
            st.button("Forget this and guess again", on_click=read_again, args=(Hints(),))


def _show_rivals(guess: Guess, choose: Callable[[Candidate], None], name: str) -> None:
    space, candidates = workspace(), guess.candidates[:_MOST_RIVALS]
    # Choosing reads the files again. Until that has worked, the reader's choice stands.
    key = space.key(f"{name}-{space.editions[name]}")

    def chosen() -> None:
        space.editions[name] += 1
        choose(candidates[st.session_state[key]])

    st.radio(
        guess.topic,
        range(len(candidates)),
        format_func=lambda at: escape(candidates[at].label),
        captions=[
            escape("; ".join([f"Score {candidate.score:.0%}", *candidate.reasons]))
            for candidate in candidates
        ],
        help="The score is the share of the possible evidence that speaks for a reading.",
        key=key,
        on_change=space.callback(name, chosen),
    )


def _show_join(name: str, join: Join) -> None:
    rows = [
        *((subject, "", "Only in the other data") for subject in join.lacking),
        *((subject, subject, "Only in this file") for subject in join.extra),
        *((ours, theirs, "Matched") for theirs, ours in join.matched),
    ]
    st.subheader(escape(f"Who matched in {name}"), anchor=False)
    st.caption(
        escape(
            f"Joined by {join.by}. Matched: {len(join.matched):,}. Only in this file: "
            f"{len(join.extra):,}. Only in the other data: {len(join.lacking):,}."
        )
    )
    short_table(pd.DataFrame(rows, columns=["Subject", "In this file", "Result"]), hide_index=True)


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
