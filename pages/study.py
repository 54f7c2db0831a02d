from rfq_core.dashboard.navigation import page

with page("study"):
    pass
