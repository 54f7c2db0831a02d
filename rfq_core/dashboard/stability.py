"""How often resampled fits choose each term and flag each subject, on request."""

from typing import TYPE_CHECKING

from rfq_core.analysis.run import Result
from rfq_core.dashboard.background import background
from rfq_core.dashboard.state import result_key

if TYPE_CHECKING:
    from rfq_core.model.inference.stability import Stability


def offer_stability(result: Result, button: str) -> "Stability | None":
    """The button, the progress, or the value. One run serves every page."""
    return background(
        "stability",
        result_key(result),
        lambda progress: result.model.stability(progress=progress),
        label="Refitting to resamples",
        button=button,
    )
