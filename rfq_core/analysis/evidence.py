"""The terms' tests, and which predictors are too alike to tell apart."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array, thin
from rfq_core.model.contrast import levels_of
from rfq_core.model.terms import Main, Pair, Term, typed
from rfq_core.progress import Progress, silent

NEARLY_COLLINEAR = 0.9
_MOST_SUBJECTS, _MOST_POINTS = 500, 200


@dataclass(frozen=True)
class Evidence:
    """A candidate term. `share` is None if it is not in the model.

    It is `tied_with` the terms that can stand in for it: they are clear together, but none alone.
    """

    term: Main | Pair
    share: float | None
    p_value: float = np.nan
    is_clear: bool = False
    tied_with: tuple[Term, ...] = ()

    @property
    def is_fitted(self) -> bool:
        return self.share is not None


@once_per_fit
def evidence(result: Result, /, *, progress: Progress = silent) -> dict[Term, Evidence]:
    """Every candidate term: those of the model by their shares, then the rest by their tests."""
    tests, shares = result.model.term_tests(progress=progress), result.term_shares
    verdicts = {row.term: (row.p_value, row.clear, row.tied_with) for row in tests.itertuples()}
    found = [
        Evidence(typed(term), shares.get(term), *verdicts.get(term, ()))
        for term in dict.fromkeys([*shares, *verdicts])
    ]
    found.sort(key=lambda one: (-(one.share or 0), not one.is_fitted, np.nan_to_num(one.p_value)))
    return {one.term: one for one in found}


def tied_predictors(result: Result) -> list[str]:
    """Lookalikes that matter together by their tests, though none does alone."""
    if not lookalikes(result):
        return []
    tied = (one for one in evidence(result).values() if one.tied_with and not one.term.is_pair)
    return next(([term[0] for term in (one.term, *one.tied_with)] for one in tied), [])


@once_per_fit
def lookalikes(result: Result) -> list[tuple[str, str, float]]:
    """Pairs of predictors that vary alike, with that correlation, the highest first."""
    trained = result.model._require_trained()
    numeric = [
        n
        for n in result.settings.predictors
        if not any(isinstance(level, str) for level in levels_of(trained, n))
    ]
    unit = {n: v / np.linalg.norm(v) for n in numeric if (v := _variation(result, n)).any()}
    pairs = [
        (a, b, abs(float(np.vdot(unit[a], unit[b]))))
        for a, b in combinations(unit, 2)
        if unit[a].shape == unit[b].shape
    ]
    return sorted((pair for pair in pairs if pair[2] > NEARLY_COLLINEAR), key=lambda p: -p[2])


def _variation(result: Result, name: str) -> Array:
    """What an effect rests on: changes within subjects with lags, and else their mean levels."""
    trained = result.model._require_trained()
    values = trained.sample.predictors[name].values[trained.fit.trust > 0]
    values = values[np.ix_(*map(thin, values.shape, (_MOST_SUBJECTS, _MOST_POINTS)))]
    values = values - values.mean(axis=0)
    means = values.mean(axis=1, keepdims=True)
    return values - means if trained.fit.has_lag_model and values.shape[1] > 1 else means
