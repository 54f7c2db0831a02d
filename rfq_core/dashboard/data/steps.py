"""The steps that prepare each variable, with before and after."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from rfq_core.analysis.edit import with_steps, with_steps_of
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.data.preview import pick_subject
from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.widgets import adopt, bound
from rfq_core.data.preparation import ORDER, Prepared, looks_cumulative
from rfq_core.data.preparation.populations import is_by_year
from rfq_core.figures.data import before_after_chart
from rfq_core.model.settings import Settings
from rfq_core.text.labels import scale_label

_NEGATIVES = {"keep": "Keep", "zero": "Set to 0", "spread": "Spread back"}
_BATCHES = {
    "auto": "As its size suggests",
    "spread": "Holds the gap's counts",
    "gaps": "Holds its own time alone",
}
_TRANSFORMS = {"none": "None", "log": "log(1 + x)", "sqrt": "Square root"}


def show_steps(prepared: Prepared | None) -> None:
    space = workspace()
    settings = space.settings
    names = [name for name in settings.names if name in space.dataset.curves]
    controls, picture = st.columns([1, 3], gap="medium")
    with controls:
        name = st.selectbox("Variable", names, key=space.key("prepared"), persist_state="session")
        steps = settings.preparation.steps_for(name)
        done = settings.applied().preparation.steps_for(name)
        _controls(name)
        everywhere = with_steps_of(space.dataset.curves, settings, name)
        st.button(
            "Use for all variables",
            help="Each keeps its own “Cumulative to daily”. Only counts become rates, and a "
            "variable with negative values, such as a temperature, is only smoothed.",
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
                labels = (settings.name(name), scale_label(settings.name(name), done))
                after = prepared.curves[name]
                show_chart(before_after_chart(before, after, labels, subject), key="before-after")
        if done != steps:
            st.caption("The count model takes it raw. The other steps serve the paper's fit.")
        st.caption(f"The order is fixed: {', '.join(ORDER)}.")


def _controls(name: str) -> None:
    steps = workspace().settings.preparation.steps_for(name)

    def step(widget: Callable[..., Any], label: str, field: str, **options: Any) -> None:
        def change(settings: Settings, value: Any) -> Settings:
            old = settings.preparation.steps_for(name)
            # Growth took the place of the logarithm, which comes back when it goes.
            back: dict[str, Any] = {"transform": "log"} if field == "growth" and not value else {}
            return with_steps(settings, {name: replace(old, **{field: value}, **back)})

        bound(widget, label, getattr(steps, field), change, key=f"{field}-{name}", **options)

    if steps.batches != "auto" or workspace().dataset.curves[name].isna().to_numpy().any():
        step(
            st.selectbox,
            "A value after a gap",
            "batches",
            options=_BATCHES,
            format_func=_BATCHES.get,
            help="A Monday may hold the blank weekend's counts too. It is then spread over those "
            "days, which keeps the total.",
        )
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
    step(
        st.toggle,
        "Per 100,000",
        "per_100k",
        help="Divide by each subject's population.",
        disabled=steps.growth,
    )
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
        disabled=steps.growth,
    )
    step(
        st.toggle,
        "Growth over a week",
        "growth",
        help="The change in log(1 + x), in place of a transform and a rate. A policy acts on how "
        "fast an epidemic grows, more than on its level.",
    )


def _population() -> None:
    space = workspace()
    curves, population = space.dataset.curves, space.settings.preparation.population
    yearly = [name for name in curves if is_by_year(curves[name].columns) or name == population]
    numeric = list(curves.attributes.select_dtypes("number"))
    numeric += [name for name in yearly if name not in space.settings.names]
    if not numeric:
        st.info(
            "No column holds a population. Upload a table with a row a subject and its "
            "population, and add it to the loaded data."
        )
        return
    bound(
        st.selectbox,
        "Population column",
        population,
        lambda settings, name: settings.with_preparation(population=name),
        options=numeric,
    )


def _suggest(name: str, before: pd.DataFrame) -> None:
    settings = workspace().settings
    steps = settings.preparation.steps_for(name)
    if not steps.daily and looks_cumulative(before):
        with st.container(horizontal=True, vertical_alignment="center"):
            message = f"{settings.name(name)} looks cumulative: it next to never falls."
            st.info(escape(message), icon=":material/lightbulb:")
            daily = with_steps(settings, {name: replace(steps, daily=True)})
            st.button("Make it daily", on_click=adopt, args=(daily,))
