import rfq_core.dashboard.preload
from rfq_core.dashboard.fitting import require_result
from rfq_core.dashboard.navigation import page
from rfq_core.dashboard.overview import (
    finish_bands,
    offer_data,
    show_answers,
    show_cautions,
    show_views,
)

LEAD = "RFQ finds which curves drive which, after how long, and who does not fit."

with page("overview", LEAD) as actions:
    offer_data(actions)
    result = require_result()
    show_answers(result)
    show_views(result)
    finish_bands(result)
    show_cautions(result)
