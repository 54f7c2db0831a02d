from functools import partial

import rfq_core.dashboard.preload
from rfq_core.dashboard.data.gaps import show_gaps
from rfq_core.dashboard.data.names import show_names
from rfq_core.dashboard.data.preview import show_curves
from rfq_core.dashboard.data.sources import show_sources
from rfq_core.dashboard.data.steps import show_steps
from rfq_core.dashboard.data.subjects import show_subjects_and_window
from rfq_core.dashboard.data.understood import show_understood
from rfq_core.dashboard.data.variables import show_variables
from rfq_core.dashboard.navigation import page
from rfq_core.dashboard.widgets import lazy_tabs

with page(
    "data", "See which curves drive which, how they interact, and which subjects do not fit."
):
    show_sources()
    prepared = show_variables()
    lazy_tabs(
        "data-view",
        {
            "Curves": partial(show_curves, prepared),
            "Prepare": partial(show_steps, prepared),
            "Subjects and window": partial(show_subjects_and_window, prepared),
            "Gaps": partial(show_gaps, prepared),
            "Names": show_names,
            "How it was read": show_understood,
        },
    )
