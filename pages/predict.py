import rfq_core.dashboard.preload
from rfq_core.dashboard.choices import control_row
from rfq_core.dashboard.fitting import require_result
from rfq_core.dashboard.navigation import page
from rfq_core.dashboard.predict.source import choose_prediction
from rfq_core.dashboard.predict.views import show_prediction

with page("predict"):
    result = require_result()
    controls = control_row()
    if prediction := choose_prediction(result, controls):
        show_prediction(prediction, controls)
