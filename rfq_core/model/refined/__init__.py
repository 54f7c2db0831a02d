"""The refined estimator: shrinkage in place of truncation, on subjects that earn their place."""

from rfq_core.model.refined.fitting import fit_surfaces

__all__ = ["fit_surfaces"]
