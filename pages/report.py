import rfq_core.dashboard.preload
from rfq_core.dashboard.fitting import require_result
from rfq_core.dashboard.navigation import page
from rfq_core.dashboard.report import show_contents, show_downloads

with page("report"):
    result = require_result()
    show_downloads(result)
    show_contents(result)
