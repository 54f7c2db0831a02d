import rfq_core.dashboard.preload
from rfq_core.dashboard.effects import show_effects
from rfq_core.dashboard.fitting import require_result
from rfq_core.dashboard.navigation import page

with page("effects"):
    show_effects(require_result())
