"""The paper's estimator and its classical counterpart: regression on a few components."""

from functools import partial

from rfq_core.model.truncated.fitting import fit_truncated

__all__ = ["fit_classical", "fit_tau"]

fit_tau = partial(fit_truncated, robust=True)
fit_classical = partial(fit_truncated, robust=False)
