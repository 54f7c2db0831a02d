"""Unrestricted surfaces: from weighted subjects to terms, held-out errors and effects."""

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.features import feature_effects
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.features import Reduced, TermDesigns
from rfq_core.model.refined.posterior import Posterior
from rfq_core.model.refined.regression import Regression
from rfq_core.model.refined.response import Smoother
from rfq_core.model.refined.rough import rough_components
from rfq_core.model.refined.screening import HeldOut
from rfq_core.model.refined.selection import choose_terms
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import Term, typed
from rfq_core.progress import Progress


class SurfaceProblem:
    """Does once the work that depends neither on the response nor on the weights."""

    def __init__(self, sample: Sample, options: Options) -> None:
        self.sample, self.options = sample, options
        used = {name for term in options.terms for name in term}
        self.reduced = {n: Reduced.of(item) for n, item in sample.predictors.items() if n in used}
        self.smoother = Smoother.on(sample.axis)

    def fit(
        self, response: Array, weights: Array, thorough: bool, progress: Progress
    ) -> "Surfaces":
        return Surfaces(self, response, weights, thorough, progress)


class Surfaces:
    """Chooses its features, components and terms once. `reweight` then refits them cheaply.

    Its weights are those of robustness. The user's own multiply them.
    """

    def __init__(
        self,
        problem: SurfaceProblem,
        response: Array,
        weights: Array,
        thorough: bool,
        progress: Progress,
    ) -> None:
        options, smoother = problem.options, problem.smoother
        self._smoother, self._response, self._options = smoother, response, options
        self._given = problem.sample.given_weights
        weights = weights * self._given
        n_pairs = 1 if options.select else max(sum(term.is_pair for term in options.terms), 1)
        pair_columns = int(np.clip(c.USUAL_COLUMNS // n_pairs, 1, c.PAIR_COLUMNS))
        self._blocks = TermDesigns(problem.reduced, weights, pair_columns)
        self._smooth = smoother.components(response, weights)
        features = [self._blocks.features(name, c.USUAL_LENGTH).values for name in problem.reduced]
        rough = rough_components(response, weights, smoother.weights, self._smooth, features)
        self._basis = np.hstack([self._smooth, rough])
        self._scores = response @ (smoother.weights[:, None] * self._basis)
        self._model = Regression(self._blocks, self._scores, weights, problem.sample.groups)
        self.path = choose_terms(self._model, options.terms, options.select, thorough, progress)
        self._model.refit(c.MACKAY_STEPS if thorough else 1)

    def reweight(self, weights: Array) -> None:
        self._model.reweight(weights * self._given)

    def held_out(self) -> HeldOut:
        predicted, variances = self._model.held_out()
        shares = self._model.weights / self._model.weights.sum()
        outside = self._response - self._scores @ self._basis.T
        residuals = (outside - shares @ outside) / (1.0 - shares[:, None])
        residuals += (self._scores - predicted) @ self._basis.T
        return HeldOut(residuals, variances, self._basis)

    def effective_df(self) -> dict[Term, float]:
        sums = self._model.effective_df.sum(axis=1).tolist()
        found = dict(zip(self._model.terms, sums, strict=True))
        return {term: found[term] for term in self._options.terms if term in found}

    def finish(self) -> tuple[Effects, Posterior]:
        model = self._model
        order = sorted(model.blocks, key=lambda block: self._options.terms.index(block.term))
        owners = model.owners
        places = [np.flatnonzero(owners == model.blocks.index(block)) for block in order]
        maps, columns = self._blocks.feature_maps(order)
        coefficients = {
            block.term: model.coefficients[place] * block.factors[:, None]
            for block, place in zip(order, places, strict=True)
        }
        kept = model.weights > 0
        errors = (self._response - model.fitted() @ self._basis.T)[kept]
        precisions = kept.sum() * self._scores[kept].var(axis=0) + 1e-200
        count = len(self._smooth.T)
        smooth = self._smoother.denoised(
            self._smooth, errors - errors.mean(axis=0), precisions[:count]
        )
        basis = np.hstack([smooth, self._basis[:, count:]])
        unexplained = self._response - model.fitted() @ basis.T
        intercept = self._smoother.mean(unexplained, model.weights)
        effects = feature_effects(intercept, maps, columns, coefficients, basis)

        # The effects multiply plain products of features, so the factors move into the prior.
        sequence = np.concatenate([owners[:0], *places])
        factors = np.concatenate([np.zeros(0), *(block.factors for block in order)])
        mains = (block for block in order if not typed(block.term).is_pair)
        return effects, Posterior(
            effects,
            basis,
            gram=model.gram[np.ix_(sequence, sequence)] / np.outer(factors, factors),
            means=model.design_means()[sequence] / factors,
            ratios=model.ratios[owners[sequence]] * factors[:, None] ** 2,
            noise=model.noise,
            total_weight=float(model.weights.sum()),
            unseen={main.term[0]: self._blocks.unseen(main.term[0], main.length) for main in mains},
            seed=self._options.seed,
        )
