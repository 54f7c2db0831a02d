"""The multivariate τ-estimator of regression (García Ben, Martínez and Yohai, 2006).

It minimises det Σ subject to τ²(d₁, …, dₙ) = δ₁, where dᵢ is the Mahalanobis norm of
residual i. The M-scale inside τ divides by n − columns, as a variance does: with n, a small
sample has up to a third of its good subjects thrown out. Targets should be near 1 in size.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.robust.least_squares import steadied, weighted_least_squares
from rfq_core.robust.location import squared_norms
from rfq_core.robust.scale import squared_cutoff
from rfq_core.robust.tuning import tau_weights, tuning

N_SUBSAMPLES = 16
_TRIAL_STEPS = 3
_FINALISTS = 3
# Keeps Σ and the scale positive where the model fits exactly.
_VARIANCE_FLOOR = 1e-12


@dataclass(frozen=True, eq=False)
class TauFit:
    """Coefficients (columns × q), Σ (q × q), a weight a subject (at most 1), and log det Σ."""

    coefficients: Array
    scatter: Array
    weights: Array
    objective: float


def tau_regression(
    design: Array,
    targets: Array,
    starts: Sequence[Array | Mask],
    rng: np.random.Generator,
    tolerance: float = 1e-7,
    case_weights: Array | None = None,
) -> TauFit:
    """The best τ-fit from the `starts` (weights on the subjects) and from random subsamples.

    `case_weights`, of mean 1, say how much each subject counts in every sum.
    """
    iterate = partial(reweight, design, targets, case_weights=case_weights)
    q = targets.shape[1]
    given = np.array(starts, float)
    trials = np.vstack([given, _subsamples(given > 0, design.shape[1] + q, rng)])
    fits = iterate([q] * len(trials), trials, steps=_TRIAL_STEPS)
    for kept, precision in ((_FINALISTS, max(tolerance, 1e-2)), (1, tolerance)):
        best = sorted(fits, key=lambda fit: fit.objective)[:kept]
        weights = np.array([fit.weights for fit in best])
        fits = iterate([q] * len(best), weights, tolerance=precision)
    return fits[0]


def _subsamples(starts: Mask, size: int, rng: np.random.Generator) -> Array:
    """Small subsets, drawn from each start in turn: with many columns, few drawn from all
    subjects would be free of outliers."""
    pools = starts[np.arange(N_SUBSAMPLES) % len(starts)]
    order = np.argsort(rng.random(pools.shape) - pools, axis=1)
    subsets = np.zeros(pools.shape)
    np.put_along_axis(subsets, order[:, : size + 2], 1.0, axis=1)
    return subsets


def reweight(
    design: Array,
    targets: Array,
    n_responses: Sequence[int],
    weights: Array,
    *,
    steps: int = 1000,
    tolerance: float = 0.0,
    case_weights: Array | None = None,
) -> list[TauFit]:
    """Iterate the estimating equations for several fits at once, to their nearest solutions.

    Fit b regresses the first `n_responses[b]` targets and starts from `weights[b]`. Each stops
    when none of its weights moves by more than `tolerance`.
    """
    n, width = targets.shape
    q = np.array(n_responses)
    c0, c1, delta1 = np.array([tuning(count) for count in n_responses]).T
    used = np.arange(width) < q[:, None]
    # A target that a fit does not use is zero, with variance 1, and so has no part in it.
    padding = np.where(used, _VARIANCE_FLOOR, 1.0)[:, None, :] * np.eye(width)
    ratio = (c0 / c1)[:, None] ** 2
    cases = np.ones(n) if case_weights is None else case_weights
    mass = cases / n

    weights = weights.astype(float)
    coefficients = np.empty((len(q), design.shape[1], width))
    scatter = np.empty((len(q), width, width))
    cutoffs, mean_loss = np.empty((2, len(q)))
    live = np.arange(len(q))
    for step in range(steps):
        current = weights[live] * cases
        coefficients[live] = weighted_least_squares(design, targets, current)
        residuals = (targets - design @ coefficients[live]) * used[live, None, :]
        shares = current / current.sum(axis=1, keepdims=True)
        scatter[live] = steadied((residuals * shares[..., None]).mT @ residuals + padding[live])
        whitener = np.linalg.inv(np.linalg.cholesky(scatter[live]))
        squares = squared_norms(residuals @ whitener.mT) + _VARIANCE_FLOOR
        start = cutoffs[live] if step > 1 else None
        cutoffs[live] = squared_cutoff(squares, start, 1e-3, design.shape[1], case_weights)
        updated, mean_loss[live] = tau_weights(squares / cutoffs[live, None], ratio[live], mass)
        updated /= updated.max(axis=1, keepdims=True)
        moved = np.abs(updated - weights[live]).max(axis=1)
        weights[live] = updated
        live = live[moved > tolerance]
        if not len(live):
            break

    scatter *= (cutoffs / c0**2 * mean_loss / delta1)[:, None, None]
    fits = []
    for b, count in enumerate(q):
        own = scatter[b, :count, :count]
        objective = float(np.linalg.slogdet(own)[1])
        fits.append(TauFit(coefficients[b, :, :count], own, weights[b], objective))
    return fits
