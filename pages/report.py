from rfq_core.dashboard.navigation import page

with page("report"):
    pass
