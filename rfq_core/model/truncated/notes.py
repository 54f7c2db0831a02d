"""Cautions about a truncated fit."""

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.model.sample import Options
from rfq_core.model.truncated.rbic import Choice
from rfq_core.robust.location import squared_norms


def truncation_notes(choice: Choice, options: Options, units: str) -> list[str]:
    notes = [
        f"{symbol} = {wanted} is more than these curves and {units} allow, so {symbol} = "
        f"{taken} was used."
        for symbol, wanted, taken in (
            ("K_Y", options.k_y, choice.k_y),
            ("K_X", options.k_x, choice.k_x),
        )
        if wanted is not None and taken < wanted
    ]
    larger = choice.table[0, choice.k_x :]
    if not options.select and options.k_x is None and len(larger) and np.isnan(larger[0]):
        notes.append(
            f"With these terms, {units} allow at most K_X = {choice.k_x}, which may be too "
            "coarse. Fewer terms, or selected ones, leave room for more components."
        )
    return notes


def residual_notes(relative_residuals: Array, regular: Mask, alpha: float) -> list[str]:
    """`relative_residuals` have norms in units of the response's spread."""
    notes = []
    gross = 1.0 - regular.mean()
    if gross > 1.0 - alpha + 0.025:
        notes.append(
            f"{gross:.0%} of the subjects are far from the fit, but the RBIC trims only "
            f"{1 - alpha:.0%}, so they sway the numbers of components. Lower alpha, or use the "
            "refined method."
        )
    if np.median(squared_norms(relative_residuals)) < 1e-3:
        notes.append(
            "The response has almost no noise, so even a tiny departure can be flagged. Check "
            "that it was not computed from the predictors."
        )
    return notes
