"""The refined estimator: shrinkage in place of truncation, on subjects that earn their place."""

from rfq_core.model.refined.fitting import fit_refined
from rfq_core.model.refined.posterior import Posterior, Scatter

# The classes that a saved file may hold, under names that never change.
STORED: dict[str, type] = {
    "refined.posterior": Posterior,
    "refined.scatter": Scatter,
}

__all__ = ["STORED", "fit_refined"]
