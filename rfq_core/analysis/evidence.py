"""Which terms are clear, which predictors are too alike to tell apart, and which delays hold."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rfq_core.analysis.contrasts import is_category, main_pattern
from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result
from rfq_core.model.terms import Main, Pair, Term, typed
from rfq_core.progress import Progress, silent

NEARLY_COLLINEAR = 0.9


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

    @property
    def matters(self) -> bool:
        """Whether it is clear, alone or with others."""
        return self.is_clear or bool(self.tied_with)


@dataclass(frozen=True)
class Estimate:
    value: float
    lower: float
    upper: float

    @property
    def excludes_zero(self) -> bool:
        return self.lower > 0 or self.upper < 0


@dataclass(frozen=True)
class Delay:
    """The sum of a predictor's lagged effects, and the lag by which half of it has arrived."""

    name: str
    total: Estimate
    half: Estimate | None  # None where the total may be zero
    peak: float  # the lag with the most of the total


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


def fitted_terms(result: Result, *, pairs: bool) -> list[Evidence]:
    """The model's pairs or main effects: the clear ones first, and then by their shares."""
    found = [e for e in evidence(result).values() if e.is_fitted and e.term.is_pair == pairs]
    return sorted(found, key=lambda one: not one.is_clear)


def ranked_pairs(result: Result) -> list[Term]:
    """The model's pairs: the clear ones first, and of those the interactions before the squares."""
    pairs = fitted_terms(result, pairs=True)
    return [one.term for one in sorted(pairs, key=lambda e: (not e.is_clear, e.term.is_square))]


def is_clear(result: Result, term: Term) -> bool:
    return term in (found := evidence(result)) and found[term].is_clear


def evidence_of_pair(result: Result, name: str, other: str) -> Evidence:
    found = evidence(result)
    return found.get((name, other)) or found[other, name]


@once_per_fit
def lookalikes(result: Result) -> list[tuple[str, str, float]]:
    """Pairs of predictors that order the subjects alike, with that correlation, highest first."""
    numeric = [name for name in result.settings.predictors if not is_category(result, name)]
    scores = {name: main_pattern(result, name)[0] for name in numeric}
    unit = {name: s / np.linalg.norm(s) for name, s in scores.items() if len(s) > 2 and s.any()}
    pairs = [(a, b, abs(float(unit[a] @ unit[b]))) for a, b in combinations(unit, 2)]
    return sorted((pair for pair in pairs if pair[2] > NEARLY_COLLINEAR), key=lambda p: -p[2])


@once_per_fit
def delay_of(result: Result, name: str) -> Delay:
    table = result.model.lag_summary(name)[["estimate", "lower", "upper"]]
    total, half = (Estimate(*map(float, table.loc[row])) for row in ("total", "delay"))
    peak = float((np.sign(total.value) * result.model.lag_effect(name)["effect"]).idxmax())
    quoted = total.excludes_zero and np.isfinite(half.value)
    return Delay(name, total, half if quoted else None, peak)


def has_delay(result: Result, name: str) -> bool:
    return name in result.model.lagged_ and delay_of(result, name).half is not None


def delays(result: Result) -> list[Delay]:
    """Those that can be quoted first, then the clear ones, then by their shares."""
    names = [one.term[0] for one in fitted_terms(result, pairs=False)]
    found = [delay_of(result, name) for name in names if name in result.model.lagged_]
    return sorted(found, key=lambda delay: delay.half is None)
