"""Past-only effects, fitted as one regression over all subjects and times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from scipy.fft import dct

from rfq_core.arrays import Array, Mask
from rfq_core.model.effects import Effects
from rfq_core.model.refined.evidence import solve_ridge
from rfq_core.model.refined.past_features import Bins, History, PastBlock, PastBlocks, Prior
from rfq_core.model.refined.pooled import Pooled, precisions
from rfq_core.model.refined.posterior import N_DRAWS, Scatter
from rfq_core.model.refined.response import Smoother
from rfq_core.model.refined.screening import HeldOut
from rfq_core.model.refined.selection import choose_terms
from rfq_core.model.sample import Options, Term
from rfq_core.model.version1.past import PastPosterior
from rfq_core.progress import Progress

# Only the slowest frequencies get a weight of their own, which keeps products cheap.
_SLOW_FREQUENCIES = 8
_N_FOLDS = 10
_CACHED_BLOCKS = 16


class PastOnly:
    """Chooses its features and terms once. `reweight` then refits them."""

    def __init__(
        self,
        histories: Mapping[str, History],
        bins: Bins,
        smoother: Smoother,
        options: Options,
        response: Array,
        weights: Array,
        thorough: bool,
        progress: Progress,
    ) -> None:
        self._bins, self._smoother, self._options = bins, smoother, options
        self._values = {name: history.predictor.values for name, history in histories.items()}
        self._response = response
        binned = (response @ bins.averager).T
        self._scale = float(np.sqrt(binned[:, weights > 0].var(axis=1).mean())) or 1.0
        blocks = PastBlocks(histories, bins, weights)
        capacity = _CACHED_BLOCKS + (0 if options.select else len(options.terms))
        self._problem = _PastProblem(blocks, binned / self._scale, weights, capacity)
        self._model = Pooled(self._problem, int(np.count_nonzero(weights)))
        self.path = choose_terms(self._model, options.terms, options.select, thorough, progress)
        self._model.refit(4)

    def reweight(self, weights: Array) -> None:
        self._problem.reweight(weights)
        self._model.refit()

    def held_out(self) -> HeldOut:
        """From ten-fold cross-validation, in which subjects are dealt by the size of response."""
        model, problem = self._model, self._problem
        shares = problem.weights / problem.weights.sum()
        residuals = self._unexplained()
        residuals = (residuals - shares @ residuals) / (1.0 - shares[:, None])
        kept = np.flatnonzero(shares)
        folds = np.argsort(np.argsort(self._response[kept].mean(axis=1))) % _N_FOLDS
        for fold in np.unique(folds) if model.blocks else ():
            inside = folds == fold
            gram = model.gram - problem.gram(model.blocks, model.blocks, inside)
            moments = model.moments - problem.moments(model.blocks, inside)
            without = solve_ridge(gram, moments, model.column_ratios).coefficients
            change = problem.fitted(model.blocks, model.ridge.coefficients - without, inside)
            change *= self._scale / np.sqrt(problem.weights[kept[inside]])
            residuals[kept[inside]] += change.T[:, self._bins.of_time]
        return HeldOut(residuals, residuals[:, :0], np.zeros((residuals.shape[1], 0)))

    def effective_df(self) -> dict[Term, float]:
        parts = self._model.by_term(self._model.ridge.effective_df)
        return {term: float(part.sum()) for term, part in parts.items()}

    def finish(self, scatter: Scatter) -> tuple[Effects, PastPosterior]:
        model = self._model
        intercept = self._smoother.mean(self._unexplained(), self._problem.weights)
        effects = replace(self._effects(), intercept=intercept)
        # A variance fitted as zero means "too small to see", so bands allow for that much.
        least = 1.0 / max(model.gram.diagonal().max(initial=0.0), 1.0)
        root = solve_ridge(model.gram, model.moments, np.maximum(model.column_ratios, least)).root
        rng = np.random.default_rng(self._options.seed)
        drawn = model.by_term(rng.normal(0, self._scale, (N_DRAWS, len(root))) @ root)
        errors = [
            drawn[part.term].reshape(N_DRAWS, *part.coefficients.shape) for part in effects.parts
        ]
        return effects, PastPosterior(effects, errors, scatter.variance, scatter.table)

    def _effects(self) -> Effects:
        """The effects, still without their intercept."""
        model = self._model
        coefficients = model.by_term(self._scale * model.ridge.coefficients)
        fitted = {block.term: block.fitted(coefficients[block.term]) for block in model.blocks}
        parts = tuple(fitted[term] for term in self._options.terms if term in fitted)
        return Effects(np.zeros(self._response.shape[1]), parts)

    def _unexplained(self) -> Array:
        return self._response - self._effects().predict(self._values)


@dataclass(frozen=True, eq=False)
class _Weighted:
    """A block on the kept subjects, centred and weighted.

    `features` is bins × subjects × products, and `slow` is the design's part at the slowest
    frequencies, as frequencies × subjects × columns.
    """

    features: Array
    basis: Array
    slow: Array


_EVERYONE = slice(None)


class _PastProblem:
    """A design column is a feature times a function of t, so products need no design matrix."""

    def __init__(self, blocks: PastBlocks, response: Array, weights: Array, capacity: int) -> None:
        self._blocks, self._response, self._capacity = blocks, response, capacity
        self._cosines = dct(np.eye(len(response)), axis=0, norm="ortho")[:_SLOW_FREQUENCIES]
        self._precision, self._rebates = 1.0, np.zeros(len(self._cosines))
        self.reweight(weights)

    def reweight(self, weights: Array) -> None:
        self.weights = weights
        self._weighted = lru_cache(self._capacity)(partial(_weigh, self._cosines, weights))
        self._target = self._residuals = _centred(self._response[:, :, None], weights)[:, :, 0]

    def block(self, term: Term) -> PastBlock:
        return self._blocks.block(term, Prior())

    def variants(self, term: Term) -> list[PastBlock]:
        return [self._blocks.block(term, prior) for prior in self._blocks.priors(term)]

    def gram(
        self, left: Sequence[PastBlock], right: Sequence[PastBlock], rows: Mask | slice = _EVERYONE
    ) -> Array:
        lefts = [self._weighted(block) for block in left]
        rights = [self._weighted(block) for block in right]
        return np.block([[self._product(a, b, rows) for b in rights] for a in lefts])

    def moments(self, blocks: Sequence[PastBlock], rows: Mask | slice = _EVERYONE) -> Array:
        target = self._target[:, rows]
        slow = self._cosines.T @ (self._rebates[:, None] * (self._cosines @ target))
        whitened = (self._precision * target - slow)[:, None, :]
        parts = map(self._weighted, blocks)
        return np.concatenate(
            [((whitened @ part.features[:, rows])[:, 0].T @ part.basis).ravel() for part in parts]
        )

    def fitted(
        self, blocks: Sequence[PastBlock], coefficients: Array, rows: Mask | slice = _EVERYONE
    ) -> Array:
        """Bins × kept subjects, centred and weighted."""
        total = np.zeros_like(self._target[:, rows])
        for part in map(self._weighted, blocks):
            own, coefficients = np.split(coefficients, [part.slow.shape[2]])
            curves = part.basis @ own.reshape(-1, part.basis.shape[1]).T
            total += (part.features[:, rows] @ curves[:, :, None])[:, :, 0]
        return total

    def promise(self, block: PastBlock) -> float:
        """What the features explain of the residuals, one by one and bin by bin, beyond chance."""
        features = _centred(block.features, self.weights)
        products = (self._residuals[:, None, :] @ features)[:, 0]
        sizes = np.einsum("bij,bij->bj", features, features) + 1e-200
        return float(np.sum(products**2 / sizes - np.mean(self._residuals**2, axis=1)[:, None]))

    def measure_noise(self, blocks: Sequence[PastBlock], coefficients: Array) -> None:
        self._residuals = residuals = self._target - self.fitted(blocks, coefficients)
        power = np.mean(dct(residuals, axis=0, norm="ortho") ** 2, axis=1)
        count = len(self._cosines)
        # All faster frequencies share one weight, which must not flatter the noisiest of them.
        common = max(power.mean(), power[count : 2 * count].mean() if len(power) > count else 0.0)
        weights = precisions(np.append(power[:count], common), common)
        self._precision, self._rebates = weights[-1], weights[-1] - weights[:-1]

    def _product(self, a: _Weighted, b: _Weighted, rows: Mask | slice) -> Array:
        by_bin = a.features[:, rows].swapaxes(1, 2) @ b.features[:, rows]
        plain = np.tensordot(by_bin, a.basis[:, :, None] * b.basis[:, None, :], axes=(0, 0))
        slow = np.tensordot(self._rebates, a.slow[:, rows].swapaxes(1, 2) @ b.slow[:, rows], axes=1)
        return self._precision * plain.swapaxes(1, 2).reshape(slow.shape) - slow


def _centred(values: Array, weights: Array) -> Array:
    """Bins × kept subjects × columns, about their weighted means and times the weights' roots."""
    rows, weights = values.compress(weights > 0, axis=1), weights[weights > 0]
    return (rows - (weights @ rows / weights.sum())[:, None]) * np.sqrt(weights)[:, None]


def _weigh(cosines: Array, weights: Array, block: PastBlock) -> _Weighted:
    features, basis = _centred(block.features, weights), block.binned_basis
    slow = np.tensordot(cosines[:, :, None] * basis, features, axes=(1, 0))
    slow = slow.transpose(0, 2, 3, 1).reshape(len(slow), features.shape[1], -1)
    return _Weighted(features, basis, slow)
