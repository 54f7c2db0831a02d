"""Which terms the data support, each beside the others.

The tests use a working model of their own and every candidate, so it does not matter which
terms a method chose. docs/uncertainty.md gives the reasons for each step.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from rfq_core.arrays import Array
from rfq_core.model.inference.columns import Columns, binned, predictor_columns
from rfq_core.model.inference.flips import SignFlips, adjusted_p_values
from rfq_core.model.inference.working_model import NullFit, Whitening, WorkingModel
from rfq_core.model.sample import Sample
from rfq_core.model.terms import Term, typed
from rfq_core.progress import Progress, silent

CLEAR = 0.05
# A term with a p-value below this may matter, so the others are tested beside it.
_SUSPECT = 0.3
_ROUNDS = 3
# So many main effects are always in the working model, and so many terms may join in a round.
_FEW_TERMS = 8
# Terms whose columns correlate less than this are not said to stand in for each other.
_ALIKE = 0.5
# A subject counts less once its residual is this many times the median one.
_HUBER = 1.5
_N_BANDS = 12
_POWER_FLOOR = 0.02
_BINS = (16, 64)
_CELLS = 40_000
_BATCH_CELLS = 200_000


@dataclass(frozen=True)
class TermTests:
    """`p_values` are adjusted for the number of candidates.

    Each entry of `inseparable` holds terms that are clear together, though none is clear alone.
    """

    p_values: dict[Term, float]
    inseparable: tuple[tuple[Term, ...], ...] = ()

    @property
    def clear(self) -> tuple[Term, ...]:
        return tuple(term for term, p_value in self.p_values.items() if p_value <= CLEAR)


def significance(
    sample: Sample,
    candidates: Sequence[Term],
    *,
    past_only: bool = False,
    seed: int = 0,
    progress: Progress = silent,
) -> TermTests:
    """Test each candidate, beside all main effects and the pairs that may matter."""
    if not candidates:
        return TermTests({})
    mains = [term for term in candidates if not typed(term).is_pair]
    pairs = [term for term in candidates if typed(term).is_pair]
    families = [family for family in (mains, pairs) if family]
    tester = _Tester(sample, candidates, past_only, seed, len(families))

    given = mains if len(mains) <= _FEW_TERMS else []
    for _ in range(2):
        tester.learn_errors(given)
    for number, family in enumerate(families):
        for _ in range(_ROUNDS):
            progress(0.3 * number, "Looking for terms that may matter")
            found = tester.p_values([term for term in family if term not in given], given)
            suspects = [term for term, p_value in found.items() if p_value <= _SUSPECT]
            if not suspects:
                break
            given = [*given, *suspects[:_FEW_TERMS]]
            tester.learn_errors(given)

    progress(0.7, "Testing each term beside the others")
    found = {t: p for family in families for t, p in tester.p_values(family, given).items()}
    tests = TermTests({term: found[term] for term in candidates})
    inseparable = []
    for family in families:
        unclear = [term for term in given if term in family and term not in tests.clear]
        if len(unclear) > 1:
            alone = tester.p_values(family, [t for t in given if t not in unclear])
            inseparable += tester.stand_ins({term: alone[term] for term in unclear})
    progress(1.0, "Tested every term")
    return replace(tests, inseparable=tuple(inseparable))


class _Tester:
    def __init__(
        self, sample: Sample, terms: Sequence[Term], past_only: bool, seed: int, n_families: int
    ) -> None:
        names = dict.fromkeys(name for term in terms for name in term)
        affordable = np.clip(_CELLS // (len(sample) * max(len(names), len(terms) // 4, 1)), *_BINS)
        self._response = binned(sample.response, int(affordable))
        n, n_bins = self._response.shape
        self._units = sample.units
        self._weights = np.ones(n) if sample.weights is None else sample.weights
        self._predictors = {
            name: predictor_columns(
                sample.predictors[name], sample.axis, n_bins, self._weights, past_only
            )
            for name in names
        }
        self._whitening = Whitening(np.sqrt(self._weights), np.ones(n_bins))
        self._flips = SignFlips(self._units, np.random.default_rng(seed))
        self._n_families = n_families

    def columns(self, term: Term) -> Columns:
        first, *others = (self._predictors[name] for name in term)
        return first.paired(*others) if others else first.main

    def learn_errors(self, given: Iterable[Term]) -> None:
        """Weight frequencies by their residual power, and subjects down if they fit badly."""
        fit, old = self._model(given).without(), self._whitening
        residuals = fit.residuals / np.sqrt(1.0 - fit.leverage)[:, None]
        power = np.mean((residuals / old.frequencies) ** 2, axis=0)
        bands = (_N_BANDS * np.log1p(np.arange(len(power))) / np.log1p(len(power))).astype(int)
        power = np.bincount(bands, power)[bands] / np.bincount(bands)[bands]
        frequencies = (power / (power.mean() + 1e-200) + _POWER_FLOOR) ** -0.5
        sizes = np.linalg.norm(residuals * frequencies / old.frequencies, axis=1) / old.subjects
        limit = _HUBER * np.median(sizes) + 1e-200
        subjects = np.sqrt(self._weights) * limit / np.maximum(sizes, limit)
        self._whitening = Whitening(subjects, frequencies)

    def p_values(self, terms: Sequence[Term], given: Sequence[Term]) -> dict[Term, float]:
        """Each term beside the others of `given`, the strongest first.

        Main effects and pairs share the error rate equally, however many there are of each.
        """
        if not terms:
            return {}
        model = self._model(given)
        statistics: dict[Term, Array] = {}
        for term in terms:
            if term in given:
                statistics |= self._statistics(model.without(term), [term])
        whole = model.without()
        others = [term for term in terms if term not in given]
        size = max(_BATCH_CELLS // self._response.size, 1)
        for start in range(0, len(others), size):
            statistics |= self._statistics(whole, others[start : start + size])
        order = sorted(terms, key=lambda term: -statistics[term][0])
        p_values = adjusted_p_values(np.array([statistics[term] for term in order]))
        return dict(zip(order, np.minimum(self._n_families * p_values, 1.0).tolist(), strict=True))

    def stand_ins(self, alone: dict[Term, float]) -> list[tuple[Term, ...]]:
        """Sets of like terms, from the p-values that they have in each other's absence."""
        terms = list(alone)
        likeness = np.array([[self._likeness(a, b) for b in terms] for a in terms])
        np.fill_diagonal(likeness, 0.0)
        clear = np.array([alone[term] <= CLEAR for term in terms])
        links = np.outer(clear, clear) & (likeness > _ALIKE)
        # A term that is clear with no such partner lost its place to the one most like it.
        for row in np.flatnonzero(clear & ~links.any(axis=1)):
            links[row, likeness[row].argmax()] = likeness[row].max() > _ALIKE
        labels = connected_components(links, directed=False)[1]
        sets = (np.flatnonzero(labels == label) for label in np.unique(labels))
        return [tuple(terms[row] for row in rows) for rows in sets if len(rows) > 1]

    def _likeness(self, first: Term, second: Term) -> float:
        """The RV coefficient of two terms' columns, a correlation of tables."""
        a, b = (self._table(self.columns(term)) for term in (first, second))
        sizes = np.linalg.norm(a.T @ a) * np.linalg.norm(b.T @ b)
        return float(np.sum((a.T @ b) ** 2) / (sizes + 1e-200))

    @staticmethod
    def _table(columns: Columns) -> Array:
        table = columns.surface if columns.surface.size else np.hstack([*binned(columns.delays, 8)])
        return table - table.mean(axis=0)

    def _model(self, terms: Iterable[Term]) -> WorkingModel:
        columns = {term: self.columns(term) for term in terms}
        return WorkingModel(self._response, columns, self._whitening, self._units)

    def _statistics(self, fit: NullFit, terms: Sequence[Term]) -> dict[Term, Array]:
        """For each term, the larger of the statistics of its surface and of its delays."""
        leverage = fit.leverage
        scores = fit.scores([self.columns(term) for term in terms])
        return {
            term: np.maximum(*(self._flips.statistics(part, leverage) for part in parts))
            for term, parts in zip(terms, scores, strict=True)
        }
