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


def jackknife(model: PenalisedRegression, sample: Sample, kept: Mask, least: float) -> Jackknife:
    """Delete each fold from the normal equations.

    Fitted priors would give bands that are too narrow, so all is worked out under wider and
    rougher ones. Each would add at `least` this much to the sum of squares.
    """
    equations, variances = model.equations, model.cautious_variances(least)
    ridge = solve_ridge(equations.gram, equations.moments, variances)
    used, by_subject = ridge.used, equations.by_subject(ridge.used)
    gram, moments = equations.gram[np.ix_(used, used)], equations.moments[used]
    folds = _folds(sample, kept, _MOST_FOLDS // (4 if len(used) > c.USUAL_COLUMNS else 1))
    changes = np.zeros((len(sample), len(variances)))
    for fold in folds:
        share = equations.share_of(fold, by_subject)[:-1]
        refitted = ridge_coefficients(gram - share[:, :-1], moments - share[:, -1], variances[used])
        changes[np.ix_(fold, used)] = refitted - ridge.coefficients[used]
    scatter = changes[[fold[0] for fold in folds]]
    scatter = (scatter - scatter.mean(axis=0)) * np.sqrt(1 - 1 / len(folds))
    # Draws are widened so that a normal 95% band is Student's for so few folds.
    scatter *= stdtrit(max(len(folds) - 1, 1), 0.975) / ndtri(0.975)
    # The bias of shrinkage: under the prior, as the coefficients show it, and between the priors.
    bias = np.zeros((len(used), len(variances)))
    bias[:, used] = ridge.root.T @ ridge.root / np.sqrt(variances[used])[:, None]
    shown = ridge.coefficients[used] / np.sqrt(variances[used]) @ bias
    apart = ridge.coefficients - model.ridge.coefficients
    return Jackknife(changes, _draws(np.vstack([scatter, bias, shown + apart])))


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
