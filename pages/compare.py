import rfq_core.dashboard.preload
from rfq_core.dashboard.comparison import run_comparison, show_comparison
from rfq_core.dashboard.navigation import page

with page("compare", "How well does each method predict subjects that it has not seen?"):
    if (comparison := run_comparison()) is not None:
        show_comparison(comparison)
