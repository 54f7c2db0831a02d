"""The steps that prepare each variable, with before and after."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from rfq_core.analysis.edit import with_steps
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.data.preview import pick_subject
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import adopt, bound, short_table
from rfq_core.data.preparation import ORDER, Prepared, backlog_spikes, looks_cumulative
from rfq_core.figures.data import before_after_chart
from rfq_core.model.settings import Settings
from rfq_core.text.labels import scale_label, time_label

_NEGATIVES = {"keep": "Keep", "zero": "Set to 0", "spread": "Spread back"}
_TRANSFORMS = {"none": "None", "log": "log(1 + x)", "sqrt": "Square root"}


def show_steps(prepared: Prepared | None) -> None:
    space = workspace()
    settings = space.settings
    names = [name for name in settings.names if name in space.dataset.curves]
    controls, picture = st.columns([1, 3], gap="medium")
    with controls:
        name = st.selectbox("Variable", names, key=space.key("prepared"), persist_state="session")
        steps = settings.preparation.steps_for(name)
        _controls(name)
        everywhere = with_steps(settings, dict.fromkeys(names, steps))
        st.button(
            "Use for all variables",
            on_click=adopt,
            args=(everywhere,),
            disabled=everywhere == settings,
        )
    with picture:
        if prepared is not None:
            before = prepared.before(name)
            with st.container():
                _suggest(name, before)
            chart = st.container()
            subject = pick_subject(prepared)
            with chart:
                labels = (name, scale_label(name, steps))
                after = prepared.curves[name]
                show_chart(before_after_chart(before, after, labels, subject), key="before-after")
        st.caption(f"The order is fixed: {', '.join(ORDER)}.")


def _controls(name: str) -> None:
    steps = workspace().settings.preparation.steps_for(name)

    def step(widget: Callable[..., Any], label: str, field: str, **options: Any) -> None:
        def change(settings: Settings, value: Any) -> Settings:
            old = settings.preparation.steps_for(name)
            return with_steps(settings, {name: replace(old, **{field: value})})

        bound(widget, label, getattr(steps, field), change, key=f"{field}-{name}", **options)

    step(st.toggle, "Cumulative to daily", "daily", help="Turn a running total into increases.")
    step(
        st.selectbox,
        "Negative values",
        "negatives",
        options=_NEGATIVES,
        format_func=_NEGATIVES.get,
        help="A negative count corrects earlier ones. Spreading it back keeps the total.",
    )
    step(
        st.toggle,
        "Spread backlogs back",
        "spread_spikes",
        help="Move the excess of a sudden spike onto the times before it, keeping the total.",
    )
    step(st.toggle, "Per 100,000", "per_100k", help="Divide by each subject's population.")
    if steps.per_100k:
        _population()
    step(
        st.number_input,
        "Moving mean, in time points",
        "smooth",
        min_value=1,
        step=1,
        help="7 removes the weekday pattern from daily data. 1 leaves the values as they are.",
    )
    if steps.smooth > 1:
        step(
            st.toggle,
            "Trailing mean",
            "trailing",
            help="A centred mean looks ahead. A trailing one uses only the past, as a forecast "
            "must, but shifts the curve later.",
        )
    step(st.toggle, "Weekly totals", "weekly", help="Sum whole weeks, Monday to Sunday.")
    step(
        st.selectbox,
        "Transform",
        "transform",
        options=_TRANSFORMS,
        format_func=_TRANSFORMS.get,
        help="Both put large and small subjects on a like scale.",
    )


def _population() -> None:
    space = workspace()
    numeric = list(space.dataset.curves.attributes.select_dtypes("number"))
    if not numeric:
        st.info(
            "No column holds a population. Upload a table with a row a subject and its "
            "population, and add it to the loaded files."
        )
        return
    bound(
        st.selectbox,
        "Population column",
        space.settings.preparation.population,
        lambda settings, name: settings.with_preparation(population=name),
        options=numeric,
    )


def _suggest(name: str, before: pd.DataFrame) -> None:
    settings = workspace().settings
    steps = settings.preparation.steps_for(name)

    def offer(message: str, action: str, **changes: Any) -> None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(escape(message), icon=":material/lightbulb:")
            changed = with_steps(settings, {name: replace(steps, **changes)})
            st.button(action, on_click=adopt, args=(changed,))

    cumulative = steps.daily or looks_cumulative(before)
    if cumulative and not steps.daily:
        offer(f"{name} looks cumulative: it next to never falls.", "Make it daily", daily=True)
    spikes = backlog_spikes(before, cumulative)
    if spikes.empty:
        return
    if not steps.spread_spikes and cumulative == steps.daily:
        top = spikes.iloc[0]
        offer(
            f"{len(spikes):,} of the values look like backlogs. The largest is {top['value']:,.6g} "
            f"for {top['subject']} at {time_label(top['time'])}, where about "
            f"{top['usual']:,.0f} is usual.",
            "Spread them back",
            spread_spikes=True,
        )
    with st.expander("List the backlog spikes", type="compact"):
        short_table(spikes.assign(time=spikes["time"].map(time_label)), hide_index=True)
