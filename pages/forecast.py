import streamlit as st

import rfq_core.dashboard.preload
from rfq_core.dashboard.data.sources import follow_loading
from rfq_core.dashboard.forecast.controls import choose_forecast
from rfq_core.dashboard.forecast.views import show_forecast
from rfq_core.dashboard.navigation import page
from rfq_core.dashboard.state import is_awaiting_answer, is_loading, workspace

with page("forecast", "What comes next, and is anything odd in the newest values?") as actions:
    with st.container(key="notices"):
        follow_loading()
    if not (is_loading() or is_awaiting_answer()):
        show_forecast(workspace(), choose_forecast(workspace()), actions)
