import rfq_core.dashboard.preload
from rfq_core.dashboard.navigation import page
from rfq_core.dashboard.study import choose_study, show_study

with page("study", "The paper's simulation study, run again and set beside its published figures."):
    if (cells := choose_study()) is not None:
        show_study(cells)
