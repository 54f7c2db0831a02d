"""Component-wise boosting of main effects, after Brockhaus, Scheipl, Hothorn and Greven."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq

from rfq_core.arrays import Array
from rfq_core.model.baselines.blocks import SplineScores

_STEP_LENGTH = 0.1
_DEGREES_OF_FREEDOM = 16


def fit_boosting(
    blocks: Sequence[SplineScores], response: SplineScores, n_steps: int = 100
) -> Array:
    """The blocks' stacked coefficients (their functions × the response's) after `n_steps`.

    A step fits every block's learner to the residuals and adds a tenth of the best fit. Only
    the residuals' products with the design are kept, so a step costs nothing per subject.
    """
    design = np.hstack([block.values for block in blocks])
    gram, cross = design.T @ design, response.values.T @ design
    ends = np.cumsum([len(block.roughness) for block in blocks])
    places = [slice(end - len(b.roughness), end) for end, b in zip(ends, blocks, strict=True)]
    learners = [equal_freedom_learner(block, response.roughness) for block in blocks]
    coefficients = np.zeros_like(cross)
    for _ in range(n_steps):
        fits = [
            np.einsum("kij,kj->ki", learner, cross[:, place])
            for learner, place in zip(learners, places, strict=True)
        ]
        gains = [
            np.sum(fit * (2 * cross[:, place] - fit @ gram[place, place]))
            for fit, place in zip(fits, places, strict=True)
        ]
        best = int(np.argmax(gains))
        coefficients[:, places[best]] += _STEP_LENGTH * fits[best]
        cross -= _STEP_LENGTH * fits[best] @ gram[places[best]]
    return coefficients.T


def equal_freedom_learner(block: SplineScores, response_roughness: Array) -> Array:
    """(Gram + λ · penalty)⁻¹ for each response function, with λ set by the degrees of freedom.

    These are tr(2H − H²) for the hat matrix H. Were they unequal, boosting would favour the
    most flexible learner whether or not its predictor mattered.
    """
    gram = block.values.T @ block.values
    # The small constant keeps the penalty invertible and leaves constants all but free.
    scales = (block.roughness + response_roughness[:, None] + 1e-4) ** -0.5
    strengths, vectors = np.linalg.eigh(scales[:, :, None] * gram * scales[:, None, :])
    strengths = np.where(strengths > 1e-13 * strengths.max(), strengths, 0)
    if not strengths.any():
        return np.zeros_like(vectors)
    target = min(_DEGREES_OF_FREEDOM, 0.9 * np.count_nonzero(strengths))

    def surplus(log_penalty: float) -> float:
        shrinkage = strengths / (strengths + np.exp(log_penalty))
        return float(np.sum(shrinkage * (2 - shrinkage)) - target)

    largest = np.log(strengths.max())
    penalty = np.exp(brentq(surplus, largest - 40, largest + 10))
    vectors = scales[:, :, None] * vectors
    return (vectors / (strengths + penalty)[:, None, :]) @ vectors.transpose(0, 2, 1)
