"""How the coefficients move when a subject, or a group, is left out."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.model.refined import constants as c
from rfq_core.model.sample import Sample
from rfq_core.model.timed.blocks import Block
from rfq_core.model.timed.design import places
from rfq_core.model.timed.regression import PooledRegression
from rfq_core.progress import Progress
from rfq_core.robust.ridge import solve_ridge


@dataclass(frozen=True, eq=False)
class Jackknife:
    """For each of the `folds` of subjects, a row of `changes` in the coefficients of `blocks`.

    Those are the regression's `columns`. Their `covariance` includes the error of shrinkage.
    """

    blocks: list[Block]
    columns: Indices
    folds: list[Indices]
    changes: Array
    covariance: Array

    def errors(self, seed: int) -> Array:
        """Draws × columns, widened so that a normal 95% band is Student's for so few folds."""
        variances = np.maximum(self.covariance.diagonal(), 1e-300)
        sizes, directions = np.linalg.eigh(
            self.covariance / np.outer(variances**0.5, variances**0.5)
        )
        root = (directions * np.sqrt(np.maximum(sizes, 0.0))).T[::-1] * variances**0.5
        noise = np.random.default_rng(seed).normal(size=(c.N_DRAWS, len(root)))
        # Orthogonal draws have the leading covariances exactly, free of sampling error.
        noise[:, : c.N_DRAWS] = np.linalg.qr(noise[:, : c.N_DRAWS])[0] * np.sqrt(c.N_DRAWS)
        return noise @ root * (stdtrit(max(len(self.folds) - 1, 1), 0.975) / ndtri(0.975))


def jackknife(model: PooledRegression, sample: Sample, kept: Mask, progress: Progress) -> Jackknife:
    """Delete each fold from the normal equations. The prior variances stay as they are."""
    blocks = [
        block
        for block in model.chosen
        if block.role in ("delay", "surface", "product") or model.variances_of(block).any()
    ]
    columns = model.columns_of(blocks)
    folds = _folds(sample, kept, c.MOST_FOLDS // (4 if len(columns) > c.USUAL_COLUMNS else 1))
    fitted = model.variances[columns]
    # A variance fitted as zero means "too small to see", so bands allow for that much.
    wide = c.PRIOR_WIDENING * fitted
    for block, place in zip(blocks, places(blocks), strict=True):
        if not wide[place].any():
            wide[place] = model.variances_explaining(block, 1.0)
    changes = np.zeros((len(folds), len(columns)))
    for number, fold in enumerate(folds):
        progress(number / len(folds), "Leaving out each subject in turn")
        changes[number] = _solved(*model.equations.without(fold, columns), fitted)
    changes -= model.ridge.coefficients[columns]
    scatter = changes - changes.mean(axis=0)
    gram = model.equations.gram[np.ix_(columns, columns)]
    ridge = solve_ridge(gram, np.zeros(len(columns)), wide)
    shrinkage = np.zeros((len(ridge.used), len(columns)))
    shrinkage[:, ridge.used] = ridge.root.T @ ridge.root / np.sqrt(wide[ridge.used])[:, None]
    covariance = scatter.T @ scatter * (1 - 1 / len(folds)) + shrinkage.T @ shrinkage
    return Jackknife(blocks, columns, folds, changes, covariance)


def _folds(sample: Sample, kept: Mask, most: int) -> list[Indices]:
    """A fold for each unit, up to `most`. They are dealt by size, so row order does not matter."""
    units = np.unique(sample.units[kept], return_inverse=True)[1]
    sizes = np.bincount(units, sample.response[kept].mean(axis=1)) / np.bincount(units)
    fold = (np.argsort(np.argsort(sizes, kind="stable")) % most)[units]
    return [np.flatnonzero(kept)[fold == number] for number in range(fold.max() + 1)]


def _solved(gram: Array, moments: Array, variances: Array) -> Array:
    """The ridge coefficients. Where weights vary over time, `gram` may be slightly indefinite."""
    spread = np.sqrt(variances)
    system = gram * spread * spread[:, None] + np.eye(len(spread))
    return spread * np.linalg.solve(system, spread * moments)
