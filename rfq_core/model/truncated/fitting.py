"""From a sample to a fit: components, terms, truncation, flags."""

from dataclasses import replace

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.features import feature_parts
from rfq_core.model.fit import Fit, Truncation
from rfq_core.model.sample import Options, Sample
from rfq_core.model.truncated.components import (
    MAX_COMPONENTS,
    decompose,
    expand_curves,
    expand_predictor,
    undecomposed,
)
from rfq_core.model.truncated.notes import residual_notes, truncation_notes
from rfq_core.model.truncated.problem import RESOLUTION, ScoreProblem, used
from rfq_core.model.truncated.rbic import search
from rfq_core.model.truncated.selection import screen, select_terms
from rfq_core.model.truncated.stepwise import Selection
from rfq_core.model.truncated.uncertainty import TruncatedUncertainty, held_out_residuals
from rfq_core.progress import Progress, portion
from rfq_core.robust.depth import depth_and_cutoff


def fit_truncated(sample: Sample, options: Options, progress: Progress, *, robust: bool) -> Fit:
    """The paper's estimator, or with `robust=False` the classical one."""
    rng = np.random.default_rng(options.seed)
    progress(0.0, "Finding principal components")
    problem = _score_problem(sample, options, robust)

    progress(0.3, "Choosing terms")
    selection = Selection(options.terms)
    regular = screen(problem, options.terms, rng)
    if options.select:
        selection, regular = select_terms(problem, options.terms, regular)
    terms = selection.terms

    unexplainable = _unexplainable(sample, problem)
    choice = search(
        problem, terms, regular, unexplainable, options, rng, portion(progress, 0.45, 0.85)
    )
    effects = problem.effects(terms, choice.k_x, choice.solution.coefficients)

    progress(0.9, "Looking for outliers")
    residuals = sample.response - effects.predict(sample.values)
    weights = choice.solution.weights * sample.given_weights
    held_out = held_out_residuals(
        sample,
        problem.design(terms, choice.k_x),
        weights,
        residuals,
        problem.response.functions(choice.k_y),
    )
    relative = residuals * np.sqrt(sample.axis.weights) / problem.response.expansion.unit
    depth, cutoff = depth_and_cutoff(relative, rng, RESOLUTION)

    in_terms = replace(problem, predictors={name: problem.predictors[name] for name in used(terms)})
    return Fit(
        effects=effects,
        uncertainty=TruncatedUncertainty(effects, in_terms, weights, choice.k_x, options.seed),
        scores=-depth,
        cutoff=-cutoff,
        effective_df={part.term: float(part.coefficients.size) for part in feature_parts(effects)},
        path=selection.path,
        ineligible=selection.ineligible,
        weights=choice.solution.weights,
        held_out=held_out,
        warnings=(
            *truncation_notes(choice, options, problem.counted_units),
            *residual_notes(relative, regular, options.alpha),
        ),
        truncation=Truncation(
            choice.k_y,
            choice.k_x,
            choice.table,
            problem.response.components(choice.k_y),
            {
                name: part.components(choice.k_x)
                for name, part in problem.curves(problem.predictors).items()
            },
        ),
    )


def _score_problem(sample: Sample, options: Options, robust: bool) -> ScoreProblem:
    expansions = {
        name: expand_predictor(predictor, options.n_basis, robust)
        for name, predictor in sample.predictors.items()
    }
    scalars = tuple(name for name in expansions if sample.predictors[name].axis is None)
    curves = [expansion for name, expansion in expansions.items() if name not in scalars]
    response, *parts = decompose(
        [expand_curves(sample.response, sample.axis, options.n_basis, robust), *curves],
        robust,
        max(MAX_COMPONENTS, options.k_y or 0, options.k_x or 0),
    )
    predictors = {
        name: undecomposed(expansion) if name in scalars else parts.pop(0)
        for name, expansion in expansions.items()
    }
    return ScoreProblem(response, predictors, scalars, robust, sample.weights, sample.groups)


def _unexplainable(sample: Sample, problem: ScoreProblem) -> Array:
    """Each response's mean square about its spline, over the points that were observed."""
    source = problem.response.expansion
    smooth = source.centre + source.unit * source.coordinates @ source.basis.T
    observed_share = 1.0 if sample.observed is None else sample.observed @ source.weights
    return (sample.response - smooth) ** 2 @ source.weights / observed_share
