"""One regression over all subjects and times, for effects that are functions of the lag.

A subject's errors are correlated in time. Each frequency of the cosine transform is therefore
weighted by the inverse of the residuals' power there.
"""

from collections.abc import Sequence
from typing import Generic, Protocol

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.refined.evidence import Ridge, block_gain, solve_ridge, updated_ratios
from rfq_core.model.refined.selection import Candidate, Columns
from rfq_core.model.sample import Term

# The response is scaled to variance 1, and this much of it always counts as noise.
_NOISE_FLOOR = 1e-5
# The noise is measured apart from the gains, as if from this many observations.
_KNOWN_NOISE = 1e12


def precisions(power: Array, least_power: float) -> Array:
    """Weights of frequencies: the inverse of their power, or of `least_power` if that is more.

    Full whitening would rest the fit on day-to-day changes, which are mostly reporting noise.
    """
    return 1.0 / np.maximum(power, max(least_power, _NOISE_FLOOR))


class Problem(Protocol[Columns]):
    """Products of blocks of columns and the response, weighted so that the noise is 1."""

    def block(self, term: Term) -> Columns: ...

    def variants(self, term: Term) -> Sequence[Columns]: ...

    def gram(self, left: Sequence[Columns], right: Sequence[Columns]) -> Array: ...

    def moments(self, blocks: Sequence[Columns]) -> Array: ...

    def promise(self, block: Columns) -> float:
        """Any quick measure by which to rank blocks that are not in the model."""

    def measure_noise(self, blocks: Sequence[Columns], coefficients: Array) -> None:
        """Weight all later products by the residuals of this fit."""


class Pooled(Generic[Columns]):
    """A ridge regression on the blocks of a `Problem`, with one prior variance a block."""

    ridge: Ridge

    def __init__(self, problem: Problem[Columns], n_kept: int) -> None:
        self._problem = problem
        self.n_kept = n_kept
        self._entries: list[Candidate[Columns]] = []
        self._sizes = np.zeros(0, dtype=np.intp)
        self._ratios = np.zeros(0)
        self.refit()

    @property
    def terms(self) -> list[Term]:
        return [entry.term for entry in self._entries]

    @property
    def blocks(self) -> list[Columns]:
        return [entry.block for entry in self._entries]

    @property
    def owners(self) -> Indices:
        """The number of each column's block."""
        return np.repeat(np.arange(len(self._sizes)), self._sizes)

    @property
    def column_ratios(self) -> Array:
        return self._ratios[self.owners]

    def by_term(self, values: Array) -> dict[Term, Array]:
        """Split an array along its last axis, which runs over the columns."""
        owners = self.owners
        return {term: values[..., owners == place] for place, term in enumerate(self.terms)}

    def refit(self, steps: int = 0) -> None:
        """Solve, measure the noise, and solve after `steps` updates of the prior variances."""
        blocks, owners = self.blocks, self.owners
        self._solve()
        self._problem.measure_noise(blocks, self.ridge.coefficients)
        self._solve()
        for _ in range(steps):
            squares = np.bincount(owners, self.ridge.coefficients**2).astype(float)
            effective_df = np.bincount(owners, self.ridge.effective_df).astype(float)
            self._ratios = updated_ratios(squares, effective_df, 1.0)
            self.ridge = solve_ridge(self.gram, self.moments, self.column_ratios)

    def rough_gains(self, terms: list[Term]) -> Array:
        return np.array([self._problem.promise(self._problem.block(term)) for term in terms])

    def candidate(self, term: Term) -> Candidate[Columns]:
        return self._assess(term, self._problem.block(term))

    def best_candidate(self, term: Term) -> Candidate[Columns]:
        entrants = (self._assess(term, block) for block in self._problem.variants(term))
        return max(entrants, key=lambda candidate: candidate.gain)

    def add(self, *entrants: Candidate[Columns]) -> None:
        sizes = [len(self._problem.moments([candidate.block])) for candidate in entrants]
        self._entries += entrants
        self._sizes = np.append(self._sizes, np.array(sizes, dtype=np.intp))
        self._ratios = np.append(self._ratios, [candidate.ratios for candidate in entrants])
        self.refit(2)

    def remove(self, term: Term) -> None:
        """The noise stays as it was with the term, so that its priors are told apart sharply."""
        place = self.terms.index(term)
        del self._entries[place]
        self._sizes, self._ratios = np.delete(self._sizes, place), np.delete(self._ratios, place)
        self._solve()

    def _solve(self) -> None:
        blocks = self.blocks
        self.gram = self._problem.gram(blocks, blocks) if blocks else np.zeros((0, 0))
        self.moments = self._problem.moments(blocks) if blocks else np.zeros(0)
        self.ridge = solve_ridge(self.gram, self.moments, self.column_ratios)

    def _assess(self, term: Term, block: Columns) -> Candidate[Columns]:
        products = self._problem.gram([*self.blocks, block], [block])
        cross, own = np.split(products, [len(self.moments)])
        overlap = self.ridge.root @ cross[self.ridge.used]
        moments = self._problem.moments([block]) - self.ridge.coefficients @ cross
        gain, ratio = block_gain(own - overlap.T @ overlap, moments, _KNOWN_NOISE)
        return Candidate(term, block, float(gain), ratio)
