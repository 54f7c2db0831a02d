"""The dashboard's entry point: `rfq`, or `streamlit run app.py`."""

import rfq_core.dashboard.preload
from rfq_core.dashboard.navigation import run_current_page

run_current_page()
