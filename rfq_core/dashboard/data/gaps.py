"""Where values are missing, how much may be, and what is done about it."""

import numpy as np
import streamlit as st

from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.data.subjects import show_dropped
from rfq_core.dashboard.fitting import fit, follow_fit
from rfq_core.dashboard.state import data_choices, workspace
from rfq_core.dashboard.text import bullets
from rfq_core.dashboard.widgets import bound
from rfq_core.data.preparation import OBSERVED, Prepared
from rfq_core.figures.gaps import completed_chart, gap_map
from rfq_core.text.labels import time_label


def show_gaps(prepared: Prepared | None) -> None:
    controls, picture = st.columns([1, 2], gap="medium")
    with controls:
        _limits()
    if prepared is None:
        return
    counts = {name: np.count_nonzero(states != OBSERVED) for name, states in prepared.gaps.items()}
    with controls:
        st.markdown(bullets(prepared.notes) or "Nothing is missing.")
        show_dropped(prepared)
        _list_interpolated(prepared)
    with picture:
        name = st.selectbox(
            "Gaps in",
            sorted(counts, key=lambda name: -counts[name]),
            key=workspace().key("gaps"),
            width=300,
        )
        show_chart(gap_map(prepared.gaps[name], prepared.dropped), key="gap-map")
        _show_completed(prepared, name)


def _limits() -> None:
    preparation = workspace().settings.preparation
    bound(
        st.number_input,
        "Interpolate gaps of up to this many points",
        preparation.max_gap,
        lambda settings, points: settings.with_preparation(max_gap=points),
        min_value=0,
        step=1,
        help="Longer gaps, and those at the ends of a curve, are estimated from all subjects.",
    )
    bound(
        st.slider,
        "Share of a curve that may be missing",
        round(100 * preparation.max_missing),
        lambda settings, percent: settings.with_preparation(max_missing=percent / 100),
        min_value=0,
        max_value=100,
        format="%d%%",
        help="A subject that lacks more of any variable is dropped, and listed here.",
    )


def _list_interpolated(prepared: Prepared) -> None:
    runs = prepared.interpolated()
    if len(runs):
        with st.expander(f"Interpolated gaps: {len(runs):,}"):
            ends = {end: runs[end].astype(object).map(time_label) for end in ("start", "end")}
            st.dataframe(runs.assign(**ends), hide_index=True)


def _show_completed(prepared: Prepared, name: str) -> None:
    missing = prepared.curves[name].isna().sum(axis=1)
    if not missing.any():
        return
    st.subheader("Completed curves", anchor=False)
    space = workspace()
    if follow_fit():
        return
    result = space.result
    if result is None or data_choices(result.settings) != data_choices(space.settings):
        st.caption("The fit estimates the missing stretches from the curves of all subjects.")
        st.button("Fit and show them", on_click=fit)
        return
    subject = st.selectbox(
        "Subject to complete",
        list(missing[missing > 0].sort_values(ascending=False, kind="stable").index),
        key=workspace().key("completed"),
        help="The subjects that lack most come first.",
        width=300,
    )
    if name == result.settings.response:
        completed = result.completed.loc[subject].to_numpy()
        grid = result.completed.columns
    else:
        own = {predictor: values.loc[[subject]] for predictor, values in result.X.items()}
        completed = np.asarray(result.model.complete(own)[name])[0]
        grid = result.model.grids_[name]
    observed = prepared.curves[name].loc[subject]
    show_chart(completed_chart(observed, grid, completed, result.label(name)), key="completed")
