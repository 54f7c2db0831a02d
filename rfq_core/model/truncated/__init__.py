"""The paper's estimator and its classical counterpart: regression on a few components."""

from rfq_core.model.truncated.fitting import fit_truncated
from rfq_core.model.truncated.uncertainty import STORED

__all__ = ["STORED", "fit_truncated"]
