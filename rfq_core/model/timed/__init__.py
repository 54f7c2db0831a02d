"""One regression over all subjects and times: delays, past-only effects and counts."""

from rfq_core.model.timed.choice import fit_auto, fit_refined

__all__ = ["fit_auto", "fit_refined"]
