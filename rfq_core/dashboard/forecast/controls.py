"""What to forecast. It starts from the Data page's choices, and changes none of them."""

from dataclasses import replace

import streamlit as st

from rfq_core.analysis.forecast.calendar import Spacing
from rfq_core.analysis.forecast.settings import ForecastSettings
from rfq_core.analysis.suggest import suggest_steps
from rfq_core.analysis.suggest.steps import sample_of
from rfq_core.dashboard.choices import control_row, labelled, pick, switch
from rfq_core.dashboard.state import Workspace
from rfq_core.data.preparation import Preparation
from rfq_core.listing import counted

_HORIZONS = {"day": (7, 14, 21, 28), "hour": (6, 12, 24, 48)}
_STEPS, _WEEKS_FOR_WEEKLY = (1, 2, 3, 4, 6, 8, 12), 16


def choose_forecast(space: Workspace) -> ForecastSettings:
    curves, settings = space.dataset.curves, space.settings
    with control_row():
        # A new response on the Data page starts these choices anew.
        response = pick(
            "Forecast",
            list(curves),
            f"forecast-response-{settings.response}",
            default=settings.response if settings.response in curves else next(iter(curves)),
            format_func=settings.name,
            width=220,
        )
        predictors = _predictors(space, response)
        noun = Spacing.of(curves[response].columns).noun
        weekly = noun == "day" and _by_week(space, response)
        noun = "week" if weekly else noun
        horizon = pick(
            "How far",
            _HORIZONS.get(noun, _STEPS),
            f"forecast-{noun}s",
            default=_HORIZONS[noun][1] if noun in _HORIZONS else 4,
            format_func=lambda count: counted(count, noun),
            width=130,
        )
    return ForecastSettings(
        response,
        predictors,
        horizon,
        weekly=weekly,
        preparation=_preparation(space, (response, *predictors)),
        labels=settings.labels,
        subject_noun=settings.subject_noun,
    )


def _predictors(space: Workspace, response: str) -> tuple[str, ...]:
    settings = space.settings
    others = [name for name in space.dataset.curves if name != response]
    if not others:
        return ()
    usual = settings.predictors if response == settings.response else ()
    name = f"forecast-predictors-{response}-{usual}"
    space.choices[name] = st.multiselect(
        "From its own past, and from",
        others,
        [one for one in space.choices.get(name, usual) if one in others]
        if space.key(name) not in st.session_state
        else None,
        format_func=labelled(others, settings.name),
        key=space.key(name),
        placeholder="nothing else",
    )
    return tuple(space.choices[name])


def _by_week(space: Workspace, response: str) -> bool:
    """Counts open by week, where there are enough weeks."""
    table = sample_of(space.dataset.curves[response])
    usual = table.shape[1] >= 7 * _WEEKS_FOR_WEEKLY and not (table % 1 > 0).any(axis=None)
    options = ["Weekly totals", "Days"]
    return switch("By", options, f"forecast-by-{response}", default=options[not usual]) != "Days"


def _preparation(space: Workspace, names: tuple[str, ...]) -> Preparation:
    """A fit's window is not the forecast's, which goes on from the newest values."""
    curves, chosen = space.dataset.curves, space.settings.preparation
    steps = {
        name: replace(chosen.steps_for(name), weekly=False)
        if name in space.settings.names
        else replace(suggest_steps(curves[name], name), weekly=False)
        for name in names
    }
    exclude = chosen.exclude
    if chosen.split:  # pieces are no subjects here
        exclude = tuple(name for name in exclude if name in curves.subjects)
    return replace(chosen, steps=steps, start=None, end=None, exclude=exclude)
