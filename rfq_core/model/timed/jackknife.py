"""How the coefficients move when a subject, or a group, is left out."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtri, stdtrit

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.model.refined import constants as c
from rfq_core.model.sample import Sample
from rfq_core.model.timed.regression import PenalisedRegression
from rfq_core.robust.ridge import ridge_coefficients, solve_ridge

_MOST_FOLDS = 64


@dataclass(frozen=True, eq=False)
class Jackknife:
    """`changes` is subjects × columns: how the coefficients move without the subject's fold.

    `errors` are draws × columns of their error, that of shrinkage included.
    """

    changes: Array
    errors: Array


def jackknife(model: PenalisedRegression, sample: Sample, kept: Mask) -> Jackknife:
    """Delete each fold from the normal equations. The prior variances stay as they are."""
    used = model.ridge.used
    folds = _folds(sample, kept, _MOST_FOLDS // (4 if len(used) > c.USUAL_COLUMNS else 1))
    changes = np.zeros((len(sample), len(model.variances)))
    gram, moments = model.equations.gram[np.ix_(used, used)], model.equations.moments[used]
    by_subject = model.equations.by_subject(used)
    for fold in folds:
        share = model.equations.share_of(fold, by_subject)[:-1]
        left = gram - share[:, :-1], moments - share[:, -1]
        refitted = ridge_coefficients(*left, model.variances[used])
        changes[np.ix_(fold, used)] = refitted - model.ridge.coefficients[used]
    scatter = changes[[fold[0] for fold in folds]]
    scatter = (scatter - scatter.mean(axis=0)) * np.sqrt(1 - 1 / len(folds))
    # Draws are widened so that a normal 95% band is Student's for so few folds.
    widening = stdtrit(max(len(folds) - 1, 1), 0.975) / ndtri(0.975)
    return Jackknife(changes, widening * _draws(np.vstack([scatter, _shrinkage(model)])))


def _shrinkage(model: PenalisedRegression) -> Array:
    """A root of the covariance of the bias that the priors bring, were they somewhat wider."""
    wide = c.PRIOR_WIDENING * model.variances
    for block in model.chosen:
        # A variance fitted as zero means "too small to see", so bands allow for that much.
        if not wide[model.places[block]].any():
            wide[model.places[block]] = model.variances_explaining(block, 1.0)
    ridge = solve_ridge(model.equations.gram, np.zeros(len(wide)), wide)
    root = np.zeros((len(ridge.used), len(wide)))
    root[:, ridge.used] = ridge.root.T @ ridge.root / np.sqrt(wide[ridge.used])[:, None]
    return root


def _draws(root: Array) -> Array:
    """Draws with the covariance rootᵀ root. They are orthogonal, so no seed changes a band."""
    if len(root) > c.N_DRAWS:
        sizes = np.linalg.norm(root, axis=0) + 1e-300
        root = np.linalg.eigh((root / sizes) @ (root / sizes).T)[1][:, ::-1].T @ root
    return _orthogonal_noise()[:, np.arange(len(root)) % c.N_DRAWS] @ root


@cache
def _orthogonal_noise() -> Array:
    noise = np.random.default_rng(0).normal(size=(c.N_DRAWS, c.N_DRAWS))
    return np.linalg.qr(noise)[0] * np.sqrt(c.N_DRAWS)


def _folds(sample: Sample, kept: Mask, most: int) -> list[Indices]:
    """A fold for each unit, up to `most`. They are dealt by size, so row order does not matter."""
    units = np.unique(sample.units[kept], return_inverse=True)[1]
    sizes = np.bincount(units, sample.response[kept].mean(axis=1)) / np.bincount(units)
    fold = (np.argsort(np.argsort(sizes, kind="stable")) % most)[units]
    return [np.flatnonzero(kept)[fold == number] for number in range(fold.max() + 1)]
