"""The cards, the figures and the downloads of a forecast."""

from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.analysis.forecast.backtest import Backtest, usual_backtest
from rfq_core.analysis.forecast.outlook import Outlook, hub_table, make_outlook
from rfq_core.analysis.forecast.settings import ForecastSettings
from rfq_core.analysis.forecast.surface import sources
from rfq_core.dashboard.background import background, forget, start, ticket_for
from rfq_core.dashboard.charts import show_chart
from rfq_core.dashboard.choices import pick, switch
from rfq_core.dashboard.navigation import guard
from rfq_core.dashboard.state import Workspace, workspace
from rfq_core.dashboard.text import bullets, escape
from rfq_core.dashboard.widgets import short_table
from rfq_core.figures import forecasts as figures
from rfq_core.figures.places import us_states
from rfq_core.report.forecasts import forecast_report, scores_table
from rfq_core.report.tables import csv_bytes
from rfq_core.text import forecasts as words
from rfq_core.text.answers import Answer

_FORECASTING, _TESTING, _SUBJECT = "forecast", "backtest", "forecast-subject"
_PATIENCE = 1.0  # seconds, which spares most forecasts a progress bar


def show_forecast(space: Workspace, settings: ForecastSettings, actions: DeltaGenerator) -> None:
    """The forecast shows first, and the backtest joins it when it is ready."""
    dataset = space.dataset
    names = (*sorted(settings.labels.items()), settings.subject_noun)
    key = dataset.fingerprint, dataset.title, dataset.credit, settings, names

    def work(_: object) -> Outlook:
        return make_outlook(dataset, settings)

    if (ticket := ticket_for(_FORECASTING)) is None or ticket.key != (_FORECASTING, key):
        forget(_TESTING)
        start(_FORECASTING, key, work, _PATIENCE)
    if (outlook := background(_FORECASTING, key, work, label="Forecasting")) is None:
        return
    badge = " :orange-badge[simulated]" if dataset.simulated else ""
    st.markdown(f"**{escape(dataset.title)}**{badge} · {escape(words.basis(outlook))}")
    with st.grid(4, min_column_width=230, border=True, gap="xsmall", key="cards"):
        for card in (words.heading(outlook), words.rising(outlook), words.oddities(outlook)):
            _card(card)
        last_card = st.container(gap="xsmall")
    with guard():
        subject = _show_fan(outlook)
        _show_all(outlook)
    with last_card:
        # A list, so that "nothing to test" differs from "not yet".
        ready = background(_TESTING, key, lambda p: [usual_backtest(outlook, p)], label="")
        tested = ready[0] if ready else None
        if ready:
            _card(words.record(outlook, tested))
    with st.container(), guard():
        if tested is not None:
            _show_record(tested, subject)
    with st.container(), guard():
        if not outlook.is_no_change:
            _show_surface(outlook)
    if cautions := list(words.cautions(outlook, tested)):
        st.markdown(f"**Keep in mind**\n{bullets(cautions)}")
    with actions:
        _offer_downloads(outlook, tested, ready is not None)


def _card(answer: Answer) -> None:
    headline = f"**{escape(answer.headline)}**"
    st.markdown(
        f":small[:gray[{escape(answer.topic)}]]\n\n"
        f"{headline if answer.clear else f':gray[{headline}]'}\n\n:small[{escape(answer.detail)}]"
    )


def _show_fan(outlook: Outlook) -> str:
    subjects = words.by_interest(outlook)
    subject = subjects[0]
    with st.container():
        if len(subjects) > 1:
            odd = set(outlook.surprising["subject"])
            subject = pick(
                "Show",
                sorted(subjects),
                _SUBJECT,
                default=subject,
                format_func=lambda name: f"{name} (a surprise)" if name in odd else name,
                width=320,
            )
        if warning := words.warning_for(outlook, subject):
            st.warning(escape(f"{subject}: {warning}"), icon=":material/warning:")
    show_chart(figures.fan_chart(outlook, subject), key="forecast-fan")
    return subject


def _show_all(outlook: Outlook) -> None:
    subjects, count = words.by_interest(outlook), figures.MOST_PANELS
    if len(subjects) == 1:
        return
    codes = us_states(outlook.subjects) if len(subjects) > count else None
    views = ["Largest", "Table"]
    if len(subjects) > count and not outlook.is_no_change:
        views.insert(1, "Likeliest to rise")
    if codes is not None:
        views.insert(0, "Map")
    view = switch("All of them", views, "forecast-all")
    if view == "Table":
        _show_tables(outlook)
    elif view == "Map" and codes is not None:
        show_chart(figures.rise_map_chart(outlook, codes), key="forecast-map", on_click=_turn_to)
    else:
        whom = words.first_subjects(outlook, count)
        if view != "Largest":
            subjects = list(outlook.directions["chance"].nlargest(count).index)
            whom = f"the {count} {outlook.settings.subject_noun} likeliest to rise"
        show_chart(figures.multiples_chart(outlook, subjects, whom), key="forecast-multiples")


def _turn_to(subject: str) -> None:
    st.session_state[workspace().key(_SUBJECT)] = subject


def _show_tables(outlook: Outlook) -> None:
    st.caption(f"In {words.steps(outlook)}, with 95% intervals")
    chance = {"chance of a rise": st.column_config.NumberColumn(format="percent", step=0.01)}
    short_table(words.intervals(outlook), hide_index=True, column_config=chance)
    if len(found := outlook.surprising):
        st.caption("Surprising newest values, with the range that would have passed")
        short_table(found.drop(columns="time"), hide_index=True)


def _show_record(tested: Backtest, subject: str) -> None:
    with guard():
        show_chart(figures.past_chart(tested, subject), key="forecast-past")
    st.markdown(f"**Past forecasts of all {escape(tested.outlook.settings.subject_noun)}**")
    table = scores_table(tested)
    three_figures = st.column_config.NumberColumn(format="%.3g")
    small = [name for name in table.select_dtypes(float) if table[name].max() < 1000]
    short_table(table, hide_index=True, column_config=dict.fromkeys(small, three_figures))
    st.caption(escape(words.SCORE))


def _show_surface(outlook: Outlook) -> None:
    names, settings = sources(outlook), outlook.settings
    name = names[0]
    if len(names) > 1:
        label = "How the past bears on the forecast"
        name = pick(label, names, "forecast-source", format_func=settings.name, width=320)
    space = workspace()
    drawn = space.choices.get("forecast-surface")
    if drawn is None or drawn[:2] != (outlook, name):
        drawn = outlook, name, figures.surface_chart(outlook, name)
    space.choices["forecast-surface"] = drawn
    show_chart(drawn[2], key="forecast-surface")


def _offer_downloads(outlook: Outlook, tested: Backtest | None, is_complete: bool) -> None:
    offer = partial(st.download_button, on_click="ignore", width="stretch")
    with st.popover("Download", icon=":material/download:"):
        offer("Quantiles (CSV)", lambda: csv_bytes(outlook.table()), "forecast.csv", "text/csv")
        if outlook.past.spacing.noun == "week":
            offer(
                "The forecast hubs' file (CSV)",
                lambda: csv_bytes(hub_table(outlook, None, None)),
                "submission.csv",
                "text/csv",
            )
        offer(
            "Report (HTML)",
            lambda: forecast_report(outlook, tested).encode(),
            "forecast.html",
            "text/html",
            disabled=not is_complete,
        )
