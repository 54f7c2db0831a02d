"""The outcome of a what-if question in one sentence."""

import numpy as np

from rfq_core.analysis.predict import Prediction
from rfq_core.analysis.what_if import WhatIf
from rfq_core.text import wording
from rfq_core.text.phrases import number


def movement_reading(prediction: Prediction, scenario: WhatIf, original: bool) -> str:
    """How far the predicted response moves, on the prepared or the `original` scale."""
    result = prediction.result
    tables = (scenario.before, scenario.after)
    before, after = (t.iloc[0] for t in (map(prediction.original, tables) if original else tables))
    label, change = result.label(result.settings.response, original), after - before
    if np.abs(change).max() <= 1e-9 * np.abs(before).max():
        return f"The predicted {label} does not move."
    time = change.abs().idxmax()
    return (
        f"The predicted {label} {'rises' if change.mean() > 0 else 'falls'} by "
        f"{number(abs(change.mean()))} on average, and moves most "
        f"{wording.during(time, time, result.y.columns)}: from "
        f"{number(before[time])} to {number(after[time])}."
    )
