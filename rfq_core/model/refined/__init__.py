"""The refined estimator: shrinkage in place of truncation, on subjects that earn their place."""

from rfq_core.model.refined.fitting import fit_refined
from rfq_core.model.refined.lags import Lagged
from rfq_core.model.refined.past_effects import PastEffects, PastMap, PastPosterior, PastTerm
from rfq_core.model.refined.posterior import Posterior, Scatter

# The classes that a saved file may hold, under names that never change.
STORED: dict[str, type] = {
    "refined.lagged": Lagged,
    "refined.past_effects": PastEffects,
    "refined.past_map": PastMap,
    "refined.past_posterior": PastPosterior,
    "refined.past_term": PastTerm,
    "refined.posterior": Posterior,
    "refined.scatter": Scatter,
}

__all__ = ["STORED", "fit_refined"]
