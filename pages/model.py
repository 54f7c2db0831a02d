import rfq_core.dashboard.preload
from rfq_core.dashboard.fitting import require_result
from rfq_core.dashboard.model.controls import show_controls
from rfq_core.dashboard.model.findings import show_findings
from rfq_core.dashboard.navigation import page

with page("model"):
    show_controls()
    show_findings(require_result())
