"""Who takes part, and over which stretch of time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from rfq_core.analysis.edit import subject_names, with_grouping, with_split
from rfq_core.analysis.suggest import with_own_trends
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.choices import radio
from rfq_core.dashboard.data.preview import variable_chart
from rfq_core.dashboard.state import KEEP_ONLY, workspace
from rfq_core.dashboard.widgets import bound, short_table
from rfq_core.data.preparation import Prepared, Threshold
from rfq_core.data.preparation.timeline import usual_step
from rfq_core.model.parameters import SETTINGS
from rfq_core.model.registry import AUTO
from rfq_core.model.settings import Settings
from rfq_core.text.labels import span_label, time_unit

_DAYS = {"year": 365, "season": 365, "week": 7, "day": 1}
_PIECES = {
    "": "No pieces",
    "year": "Years",
    "season": "Seasons, July to June",
    "week": "Weeks",
    "day": "Days",
    "points": "Pieces of equal length",
}


def show_subjects_and_window(prepared: Prepared | None) -> None:
    settings = workspace().settings
    controls, picture = st.columns([2, 3], gap="medium")
    with controls:
        _window()
        _grouping()
        _split()
        _threshold()
        _exclusions(prepared)
    if prepared is not None:
        with picture:
            show_chart(variable_chart(prepared, settings.response), key="window")
            show_dropped(prepared)


def show_dropped(prepared: Prepared) -> None:
    if prepared.dropped:
        st.markdown(f"**Not in the analysis: {len(prepared.dropped):,}**")
        table = pd.DataFrame(list(prepared.dropped.items()), columns=["Subject", "Reason"])
        short_table(table, hide_index=True)


def _window() -> None:
    space = workspace()
    grid = space.dataset.curves[space.settings.response].columns
    with st.container(horizontal=True):
        _window_end("From", "start", grid, grid[0])
        _window_end("To", "end", grid, grid[-1])


def _window_end(label: str, field: str, grid: pd.Index, edge: Any) -> None:
    """The data's own edge stands for "no limit"."""
    value = getattr(workspace().settings.preparation, field)
    widget: Callable[..., Any]
    if isinstance(grid, pd.DatetimeIndex):
        widget, edge = st.date_input, edge.date()
        value = pd.Timestamp(value).date() if isinstance(value, str) else edge
        options = {
            "min_value": min(grid[0].date(), value),
            "max_value": max(grid[-1].date(), value),
            "format": "YYYY-MM-DD",
        }
    else:
        widget, edge = st.number_input, float(edge)
        value = value if isinstance(value, float) else edge
        options = {"format": "%g", "step": float(grid[-1] - grid[0]) / max(len(grid) - 1, 1) or 1.0}

    def change(settings: Settings, entered: Any) -> Settings:
        return settings.with_preparation(**{field: None if entered == edge else entered})

    runs = f"The response runs from {span_label(grid)}."
    bound(widget, label, value, change, key=f"{field}-{grid.dtype}", help=runs, **options)


def _split() -> None:
    space = workspace()
    curves, split = space.dataset.curves, space.settings.preparation.split
    grid = curves[space.settings.response].columns
    options = [kind for kind, days in _DAYS.items() if kind == split or _holds_pieces(grid, days)]

    def change(settings: Settings, kind: Any) -> Settings:
        return with_split(
            curves, settings, max(len(grid) // 10, 2) if kind == "points" else kind or None
        )

    with st.container(horizontal=True):
        bound(
            st.selectbox,
            "Split each series into",
            "points" if isinstance(split, int) else split or "",
            change,
            options=["", *options, "points"],
            format_func=_PIECES.get,
            help="For a few long series. The pieces become the subjects, and keep the values "
            "before them for lagged effects.",
        )
        if isinstance(split, int):
            bound(st.number_input, "Points in a piece", split, change, min_value=2, width=140)
    trend = space.model_for(AUTO.name).trend
    if split or trend:
        bound(
            st.toggle,
            SETTINGS["trend"].label,
            trend,
            lambda old, on: with_own_trends(replace(old, model=space.model_for(AUTO.name)), on),
            help=f"{SETTINGS['trend'].help} The paper's τ fit has no such trend.",
        )


def _holds_pieces(grid: pd.Index, days: float) -> bool:
    if not isinstance(grid, pd.DatetimeIndex):
        return False
    return 2 * usual_step(grid) <= days < (grid[-1] - grid[0]).days


def _threshold() -> None:
    space = workspace()
    curves, threshold = space.dataset.curves, space.settings.preparation.threshold

    def switch(settings: Settings, on: bool) -> Settings:
        name = next((n for n in settings.predictors if n in curves), settings.response)
        is_total = settings.preparation.steps_for(name).daily
        first = Threshold(name, 100.0, running_total=not is_total)
        if on and settings.preparation.split:
            settings = with_split(curves, settings, None)
        return settings.with_preparation(threshold=first if on else None)

    bound(
        st.toggle,
        "Count time from a threshold",
        threshold is not None,
        switch,
        help="Lines up subjects that started at different times, such as by days since the "
        "100th case.",
    )
    if threshold is None:
        return

    def part(widget: Callable[..., Any], label: str, field: str, **options: Any) -> None:
        def change(settings: Settings, value: Any) -> Settings:
            changed = replace(settings.preparation.threshold or threshold, **{field: value})
            return settings.with_preparation(threshold=changed)

        bound(widget, label, getattr(threshold, field), change, **options)

    with st.container(border=True), st.grid(2, min_column_width=150, vertical_alignment="bottom"):
        part(st.selectbox, "Variable to watch", "variable", options=list(curves))
        part(st.number_input, "Threshold", "level", step=1.0, format="%g")
        part(
            st.toggle,
            "Its running total",
            "running_total",
            help="Watch the sum of the values so far. Switch this off if they are cumulative.",
        )
        unit = time_unit(curves[threshold.variable].columns)
        _length(f"How many {unit} to keep", threshold)


def _length(label: str, threshold: Threshold) -> None:
    bound(
        st.number_input,
        label,
        threshold.length or 0.0,
        lambda settings, length: settings.with_preparation(
            threshold=replace(settings.preparation.threshold or threshold, length=length or None)
        ),
        min_value=0.0,
        step=1.0,
        format="%g",
        help="0 keeps as many as three subjects in four have.",
    )


def _grouping() -> None:
    space = workspace()
    curves, preparation = space.dataset.curves, space.settings.preparation
    sizes = curves.attributes.nunique()
    options = [name for name, size in sizes.items() if 1 < size < len(curves.subjects)]
    options.sort(key=lambda name: pd.api.types.is_numeric_dtype(curves.attributes[name]))
    if not options and preparation.group_by is None:
        return
    with st.container(horizontal=True):
        bound(
            st.selectbox,
            "Group subjects by",
            preparation.group_by or "",
            lambda settings, name: with_grouping(curves, settings, name or None),
            options=list(dict.fromkeys(["", *options, preparation.group_by or ""])),
            format_func=lambda name: name or "No grouping",
            help="Join subjects that share a value, such as the provinces of a country.",
        )
        if preparation.group_by is not None:
            bound(
                st.selectbox,
                "Combine by",
                preparation.combine,
                lambda settings, combine: settings.with_preparation(combine=combine),
                options=["sum", "mean"],
                width=120,
            )


def _exclusions(prepared: Prepared | None) -> None:
    space = workspace()
    preparation = space.settings.preparation
    names = subject_names(space.dataset.curves, preparation.group_by)
    excluded = set(preparation.exclude)
    if preparation.split and prepared is not None:
        names = sorted({*prepared.subjects, *prepared.dropped} - set(names))
    mode = radio("Subjects", ["Leave some out", KEEP_ONLY], "subjects", horizontal=True)
    shared: dict[str, Any] = {
        "label_visibility": "collapsed",
        "placeholder": "All take part",
        "wrap": True,
    }
    if mode == "Leave some out":
        bound(
            st.multiselect,
            "Subjects to leave out",
            list(preparation.exclude),
            lambda settings, chosen: settings.with_preparation(exclude=chosen),
            options=sorted({*names, *excluded}),
            **shared,
        )
    else:
        bound(
            st.multiselect,
            "Subjects to keep",
            [name for name in names if name not in excluded] if excluded else [],
            lambda settings, chosen: settings.with_preparation(
                exclude={*names, *excluded} - set(chosen) if chosen else ()
            ),
            options=names,
            **shared,
        )
