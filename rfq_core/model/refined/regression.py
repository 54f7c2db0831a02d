"""One ridge regression for each response component, on blocks that come and go."""

from dataclasses import dataclass
from functools import partial
from operator import itemgetter

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.features import TermDesign, TermDesigns
from rfq_core.model.refined.groups import independent_shares, left_out
from rfq_core.model.terms import Term
from rfq_core.robust.ridge import (
    best_gain,
    block_gain,
    solve_ridge,
    solve_wide_ridge,
    updated_ratios,
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """What a term would gain with the columns `block`, at its best prior variances `ratios`."""

    term: Term
    block: TermDesign
    gain: float
    ratios: Array


class Regression:
    """Subjects × components `scores`, regressed with `weights`; weight 0 leaves a subject out."""

    def __init__(
        self, source: TermDesigns, scores: Array, weights: Array, groups: Indices | None = None
    ) -> None:
        self._source, self._scores, self._groups = source, scores, groups
        self.blocks: list[TermDesign] = []
        self.ratios = np.zeros((0, scores.shape[1]))
        self.reweight(weights)

    @property
    def terms(self) -> list[Term]:
        return [block.term for block in self.blocks]

    @property
    def owners(self) -> Indices:
        """The number of each design column's block."""
        sizes = np.array([len(block.columns) for block in self.blocks], dtype=np.intp)
        return np.repeat(np.arange(len(sizes)), sizes)

    def reweight(self, weights: Array) -> None:
        """Refit with other weights and the same prior variances."""
        shares = independent_shares(self._scores, self._groups, weights)
        self.weights = weights * shares
        self.n_kept = max(float(shares[weights > 0].sum()), 2.0)
        self._targets = self._weighted(self._scores)
        self._designs: dict[TermDesign, tuple[Array, Array]] = {}
        self._spectra: dict[Term, tuple[Array, Array]] = {}
        self._floor = max(c.NOISE_FLOOR * np.sum(self._targets**2) / self.n_kept, 1e-200)
        self._assemble()
        self.refit()

    def refit(self, steps: int = 0) -> None:
        """Solve, after `steps` updates of the prior variances."""
        owners = self.owners
        membership = np.arange(len(self.blocks))[:, None] == owners
        for remaining in range(steps, -1, -1):
            # Only the last solution needs a covariance.
            if remaining and len(owners) > max(c.USUAL_COLUMNS, 2 * len(self._design)):
                solve, sides = partial(solve_wide_ridge, self._design), self._targets
            else:
                solve, sides = partial(solve_ridge, self.gram), self._moments
            self._ridges = list(map(solve, sides.T, self.ratios[owners].T))
            self.coefficients = np.column_stack([ridge.coefficients for ridge in self._ridges])
            self.effective_df = membership @ np.column_stack(
                [ridge.effective_df for ridge in self._ridges]
            )
            self._residuals = self._targets - self._design @ self.coefficients
            # With the penalty added, this is the noise that maximises the marginal likelihood.
            penalised = np.vecdot(self._residuals.T, self._targets.T)
            self.noise = np.maximum(penalised / (self.n_kept - 1), self._floor)
            if remaining:
                squares = membership @ self.coefficients**2
                self.ratios = _drawn_together(
                    updated_ratios(squares, self.effective_df, self.noise), self.effective_df
                )

    def rough_gains(self, terms: list[Term]) -> Array:
        """Quick gains that ignore a term's overlap with the model, and so are too low."""
        spectra = [self._spectrum(term) for term in terms]
        width = max(len(information) for information, _ in spectra)
        information = np.zeros((len(terms), 1, width))
        score_contributions = np.zeros((len(terms), len(self.noise), width))
        standardised = (self._residuals / np.sqrt(self.noise)).T
        for row, (values, design) in enumerate(spectra):
            information[row, 0, : len(values)] = values
            score_contributions[row, :, : len(values)] = (standardised @ design) ** 2
        return _net(best_gain(information, score_contributions, self.n_kept - 1)[0], self.n_kept)

    def candidate(self, term: Term) -> Candidate:
        """The candidate under the usual prior."""
        return self._assess(self._source.block(term))[1]

    def best_candidate(self, term: Term) -> Candidate:
        """The candidate under the most probable prior."""
        return max(map(self._assess, self._source.variants(term)), key=itemgetter(0))[1]

    def add(self, *entrants: Candidate) -> None:
        self.blocks += [candidate.block for candidate in entrants]
        self.ratios = np.vstack([self.ratios, *(candidate.ratios for candidate in entrants)])
        self._assemble()
        self.refit(1)

    def remove(self, term: Term) -> None:
        place = self.terms.index(term)
        del self.blocks[place]
        self.ratios = np.delete(self.ratios, place, axis=0)
        self._assemble()
        self.refit()

    def held_out(self) -> tuple[Array, Array]:
        """Each subject's scores as a fit without its group predicts them, and their variances."""
        total = self.weights.sum()
        design = self._all_columns() - self.design_means()
        residuals = self._scores - self.weights @ self._scores / total - design @ self.coefficients
        leverage = np.empty_like(residuals)
        for k, ridge in enumerate(self._ridges):
            intercept = np.full((len(design), 1), total**-0.5)
            whitened = np.hstack([intercept, design[:, ridge.used] @ ridge.root.T])
            found = left_out(whitened, residuals[:, k], self.weights, self._groups)
            residuals[:, k], leverage[:, k] = found
        return self._scores - residuals, self.noise * leverage

    def design_means(self) -> Array:
        return self.weights @ self._all_columns() / self.weights.sum()

    def fitted(self) -> Array:
        """The terms' part of every subject's scores, without an intercept."""
        return self._all_columns() @ self.coefficients

    def _all_columns(self) -> Array:
        return np.hstack([self._scores[:, :0], *(block.design for block in self.blocks)])

    def _weighted(self, columns: Array) -> Array:
        kept = self.weights > 0
        weights, rows = self.weights[kept], columns[kept]
        return (rows - weights @ rows / weights.sum()) * np.sqrt(weights)[:, None]

    def _centred_design(self, block: TermDesign) -> tuple[Array, Array]:
        if block not in self._designs:
            design = self._weighted(block.design)
            self._designs[block] = design, design.T @ design
        return self._designs[block]

    def _spectrum(self, term: Term) -> tuple[Array, Array]:
        if term not in self._spectra:
            design = self._weighted(self._source.block(term).design)
            information, directions = np.linalg.eigh(design.T @ design)
            self._spectra[term] = information, design @ directions
        return self._spectra[term]

    def _assemble(self) -> None:
        designs = (self._centred_design(block)[0] for block in self.blocks)
        self._design = np.hstack([self._targets[:, :0], *designs])
        self.gram = self._design.T @ self._design
        self._moments = self._design.T @ self._targets

    def _assess(self, block: TermDesign) -> tuple[float, Candidate]:
        """The log posterior of the block's length scale, and its candidate."""
        design, gram = self._centred_design(block)
        cross = self._design.T @ design
        overlaps = (ridge.root @ cross[ridge.used] for ridge in self._ridges)
        unexplained = gram - np.array([overlap.T @ overlap for overlap in overlaps])
        moments = (design.T @ self._residuals / np.sqrt(self.noise)).T
        gains, ratios = block_gain(unexplained, moments, self.n_kept - 1)
        merit = gains.sum() - c.LENGTH_PRIOR * np.log(block.length / c.USUAL_LENGTH) ** 2
        return float(merit), Candidate(block.term, block, float(_net(gains, self.n_kept)), ratios)


def _drawn_together(ratios: Array, effective_df: Array) -> Array:
    """Shrink each term's ratios towards their geometric mean, as one alone rests on little."""
    active = effective_df * (ratios > 0)
    total = active.sum(axis=1, keepdims=True)
    logs = np.log(np.where(ratios > 0, ratios, 1.0))
    common = np.exp(np.vecdot(active, logs)[:, None] / np.maximum(total, 1e-9)) * (total > 0)
    return (active * ratios + c.POOLING * common) / (active + c.POOLING)


def _net(gains: Array, n_subjects: float) -> Array:
    return np.maximum(gains - c.COMPONENT_PENALTY * np.log(n_subjects), 0.0).sum(axis=-1)
