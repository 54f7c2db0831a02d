import rfq_core.dashboard.preload
from rfq_core.dashboard.fitting import require_result
from rfq_core.dashboard.navigation import page
from rfq_core.dashboard.outliers.maps import show_maps
from rfq_core.dashboard.outliers.overview import (
    show_curves,
    show_episodes,
    show_headline,
    show_scores,
)
from rfq_core.dashboard.outliers.refit import show_refit
from rfq_core.dashboard.outliers.subject import SUBJECT_TAB, TABS_KEY, show_subject
from rfq_core.dashboard.widgets import lazy_tabs

with page("outliers"):
    result = require_result()
    show_headline(result)
    lazy_tabs(
        TABS_KEY,
        {
            "Curves": lambda: show_curves(result),
            "Episodes": lambda: show_episodes(result),
            SUBJECT_TAB: lambda: show_subject(result),
            "Maps": lambda: show_maps(result),
            "Refit without": lambda: show_refit(result),
            "Scores": lambda: show_scores(result),
        },
    )
