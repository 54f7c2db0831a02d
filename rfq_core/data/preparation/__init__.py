"""From curves as they were read to curves that can be fitted."""

from rfq_core.data.preparation.choices import ORDER, Blank, Preparation, Steps, Threshold
from rfq_core.data.preparation.count_check import require_counts
from rfq_core.data.preparation.gaps import INTERPOLATED, MISSING, OBSERVED
from rfq_core.data.preparation.pieces import suggest_split
from rfq_core.data.preparation.pipeline import prepare
from rfq_core.data.preparation.prepared import Prepared
from rfq_core.data.preparation.suggestions import backlog_spikes, looks_cumulative

__all__ = [
    "INTERPOLATED",
    "MISSING",
    "OBSERVED",
    "ORDER",
    "Blank",
    "Preparation",
    "Prepared",
    "Steps",
    "Threshold",
    "backlog_spikes",
    "looks_cumulative",
    "prepare",
    "require_counts",
    "suggest_split",
]
