"""Estimates for the terms that a fit did not choose, from a regression on what it left."""

from dataclasses import replace

from rfq_core.model.fit import Fit
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import Main, in_order
from rfq_core.model.timed.effects import TimedEffect
from rfq_core.model.timed.engine import Stage
from rfq_core.model.timed.fitting import Problem, timed_names
from rfq_core.model.timed.lags import LagRange

_MOST_PAIRS = 15
# What an effect of two standard errors, and one of twenty, adds to the sum of squares.
_FAINT, _STRONG = 4.0, 400.0
_ROLES = ("delay", "onset", "surface", "history", "product")


def omitted_effects(sample: Sample, options: Options, fit: Fit) -> list[TimedEffect]:
    """Each is adjusted for the chosen terms.

    It showed little, so its estimate is shrunk as a faint effect's is. Its errors are those under
    a wide prior, so that its interval holds what the data cannot rule out.
    """
    names = list(sample.predictors)
    chosen = {part.term for part in fit.effects.parts if part.estimates_term}
    pairs = [term for term in options.terms if term.is_pair and not term.is_square]
    pairs = pairs if len(pairs) <= _MOST_PAIRS else []
    terms = in_order([*(Main([name]) for name in names), *pairs], names)
    if chosen >= set(terms):
        return []
    options = replace(options, terms=terms, select=True)
    problem = Problem(sample, options)
    timed = timed_names(sample, options) if fit.has_lag_model else []
    trust = (fit.trust * sample.given_weights)[problem.rows]
    problem.take_range_from(trust, timed)
    offset = fit.effects.predict(sample.take(problem.rows).values)[:, problem.times]
    offset -= fit.effects.intercept[problem.times]
    lags = dict.fromkeys(timed, LagRange.usual(sample.axis))
    within = problem.blocks.within(terms, lags) if timed else []
    stages = [
        ([b for b in within if b.role != "surface"], problem.own_cosines),
        (problem.blocks.between(terms), 0),
    ]
    found: list[TimedEffect] = []
    for blocks, own_cosines in stages:
        wanted = [b for b in blocks if b.term not in chosen and b.role in _ROLES]
        if wanted:
            stage = Stage(problem.family, problem.times, blocks, own_cosines, offset)
            observed = problem.sample.is_observed
            stage.solve_once(
                problem.family.working(offset, trust, observed, own_cosines > 0), trust
            )
            stage.model.widen(_FAINT)
            found += stage.as_it_is(wanted, {}, _STRONG).parts
    return found
