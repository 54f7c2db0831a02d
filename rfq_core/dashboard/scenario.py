"""The what-if question: one predictor changes, and the response moves."""

from functools import partial

import pandas as pd
import streamlit as st

from rfq_core.analysis import moves
from rfq_core.analysis.episodes import departures
from rfq_core.analysis.predict import Prediction
from rfq_core.analysis.run import Result
from rfq_core.analysis.units import is_logged, plain_label, step_of
from rfq_core.analysis.what_if import attributable, can_change, least_harmful, what_if
from rfq_core.arrays import thin
from rfq_core.dashboard.background import background
from rfq_core.dashboard.choices import control_row, pick, switch, toggle
from rfq_core.dashboard.result_charts import chart_grid
from rfq_core.dashboard.state import result_key, workspace
from rfq_core.dashboard.text import escape
from rfq_core.figures.scenario import imagined_chart, outcome_chart
from rfq_core.report.tables import csv_bytes
from rfq_core.text.labels import axis_label, time_label
from rfq_core.text.scenario import ASSOCIATION, attributable_reading, scenario_reading

_MOST_STOPS = 400


def show_what_if(prediction: Prediction, subject: str) -> None:
    result = prediction.result
    names = [one.name for one in moves.ranked(result) if can_change(result, one.name)]
    if not names:
        st.info("Every predictor is a category, so there is no amount to change.")
        return
    first, second, third = st.columns(3, gap="medium")
    with first:
        name = pick("Predictor", names, "scaled", format_func=result.name)
        everyone = toggle(f"All {result.settings.subject_noun}", "scenario-all")
    with second:
        add, times = _change(result, name)
    with third:
        start, end = _window(result.prepared[name])
    subjects = None if everyone else [subject]
    is_new = not prediction.predicted.equals(result.fitted)
    X, source = (prediction.X, _contents(prediction)) if is_new else (None, None)
    work = partial(what_if, result, name, add, times, start, end, subjects, X)
    key = result_key(result), source, name, add, times, start, end, everyone or subject
    if (scenario := background("scenario", key, work, label="Scenario")) is not None:
        st.markdown(f"**{escape(scenario_reading(result, scenario))}.** {ASSOCIATION}")
        with st.container():
            for note in scenario.notes:
                st.warning(escape(note), icon=":material/warning:")
        is_curve = name in result.prepared.curves
        charts = {"imagined": imagined_chart(result, scenario)} if is_curve else {}
        chart_grid(result, charts | {"moved": outcome_chart(result, scenario)})
        st.download_button(
            "The scenario as CSV",
            lambda: csv_bytes(scenario.table()),
            "scenario.csv",
            "text/csv",
            icon=":material/download:",
            on_click="ignore",
        )
    if not is_new and departures(result).counts:
        _show_attributable(result, name)


def _contents(prediction: Prediction) -> tuple[int, ...]:
    return tuple(int(pd.util.hash_pandas_object(x).sum()) for x in prediction.X.values())


def _change(result: Result, name: str) -> tuple[float, float]:
    """What to add, and what to multiply by."""
    kinds, key = ["By a share", "By an amount"], workspace().key
    usual = kinds[0] if is_logged(result, name) else kinds[1]
    above = st.container()
    kind = switch("Kind", kinds, f"change-kind-{name}", default=usual, label_visibility="collapsed")
    if kind == kinds[0]:
        share = above.slider(
            "Change", -100, 200, -50, 5, "%+d%%", key=key("change"), persist_state="session"
        )
        return 0.0, 1 + share / 100
    step = float(f"{step_of(result, name).amount:.2g}")
    label = escape(f"Add to {plain_label(result, name)}")
    return above.number_input(
        label, value=step, step=step, format="%g", key=key(f"add-{name}"), persist_state="session"
    ), 1.0


def _window(values: pd.DataFrame | pd.Series) -> tuple[str | float | None, str | float | None]:
    if isinstance(values, pd.Series):
        return None, None
    dated = isinstance(values.columns, pd.DatetimeIndex)
    times = values.columns[thin(values.shape[1], _MOST_STOPS)]
    stops = [time_label(t) if dated else float(t) for t in times]
    middle_third = stops[len(stops) // 3], stops[2 * len(stops) // 3]
    label = "From and to" if dated else escape(f"From and to, in {axis_label(values.columns)}")
    return st.select_slider(label, stops, middle_third, format_func=time_label)


def _show_attributable(result: Result, name: str) -> None:
    if not moves.is_telling(result, moves.effect_finding(result, name)):
        return
    st.subheader(escape(f"Attributable to {result.name(name)}"), anchor=False)
    with control_row():
        reference = st.number_input(
            "Reference",
            value=float(f"{least_harmful(result, name):.3g}"),
            step=float(f"{step_of(result, name).amount:.1g}"),
            format="%g",
            key=workspace().key(f"attribute-{name}-{hash(result.settings)}"),
            help="It starts at a U's minimum, or else at the better end of the usual values.",
            width=200,
        )
        work = partial(attributable, result, name, reference, None)
        key = result_key(result), name, reference
        with st.container():
            if (table := background("attributable", key, work, label="Attributing")) is not None:
                st.markdown(escape(attributable_reading(result, name, reference, table)))
