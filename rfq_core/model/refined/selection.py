"""Stepwise choice of terms by their gain in marginal likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.fit import SelectionStep
from rfq_core.model.refined import constants as c
from rfq_core.model.sample import Term
from rfq_core.progress import Progress

Columns = TypeVar("Columns")


@dataclass(frozen=True, eq=False)
class Candidate(Generic[Columns]):
    """What a term would gain with the columns `block`, at its best prior variances `ratios`."""

    term: Term
    block: Columns
    gain: float
    ratios: Array


class Searchable(Protocol[Columns]):
    """A regression that terms can enter and leave."""

    n_kept: int

    @property
    def terms(self) -> list[Term]: ...

    def rough_gains(self, terms: list[Term]) -> Array:
        """Quick gains that ignore a term's overlap with the model, and so are too low."""

    def candidate(self, term: Term) -> Candidate[Columns]:
        """The candidate under the usual prior."""

    def best_candidate(self, term: Term) -> Candidate[Columns]:
        """The candidate under the most probable prior."""

    def add(self, *entrants: Candidate[Columns]) -> None: ...

    def remove(self, term: Term) -> None: ...


class _Path:
    """The moves of a search. The criterion is the terms' penalties less their gains."""

    def __init__(self, n_subjects: int, candidates: Sequence[Term]) -> None:
        # Many subjects can afford a strict test, and very few fit anything by chance.
        growth, few, most = c.SURFACE_PENALTIES
        self._base = min(max(growth * n_subjects**0.5, few / n_subjects), most)
        self._candidates = candidates
        self.steps = [SelectionStep("start", (), 0.0)]

    def penalty(self, term: Term, present: list[Term]) -> float:
        """It grows with the number of like terms that could have fitted as well by chance.

        Main effects are one such class, pairs of chosen main effects another, and any other
        pair competes with every candidate.
        """
        mains = {other[0] for other in present if len(other) == 1}
        if len(term) == 1:
            rivals = sum(len(other) == 1 for other in self._candidates)
        elif mains.issuperset(term):
            rivals = len(mains) * (len(mains) + 1) // 2
        else:
            rivals = c.STRANGER_FACTOR * len(self._candidates)
        return self._base + float(np.log(max(rivals, 2)))

    def added(self, candidate: Candidate, present: list[Term]) -> None:
        criterion = (
            self.steps[-1].criterion - candidate.gain + self.penalty(candidate.term, present)
        )
        self.steps.append(SelectionStep("add", candidate.term, criterion))

    def dropped(self, candidate: Candidate, present: list[Term]) -> None:
        if self.steps[-1].term == candidate.term:
            # A term that only came and went leaves no trace.
            self.steps.pop()
        else:
            criterion = (
                self.steps[-1].criterion + candidate.gain - self.penalty(candidate.term, present)
            )
            self.steps.append(SelectionStep("drop", candidate.term, criterion))


def choose_terms(
    model: Searchable, candidates: Sequence[Term], select: bool, thorough: bool, progress: Progress
) -> tuple[SelectionStep, ...]:
    """Fill `model` with the candidates that earn their penalty or, without `select`, with all.

    A search that is not `thorough` only goes forward: enough to tell who the outliers are.
    """
    path = _Path(model.n_kept, candidates)
    _forward(model, candidates, path, progress)
    if not thorough:
        return ()
    if not select:
        strong = model.terms
        _backward(model, strong, None, progress)
        model.add(*(model.candidate(term) for term in candidates if term not in strong))
        return ()
    _backward(model, model.terms, path, progress)
    # Better length scales leave less noise, in which a weak term may now show.
    settled = model.terms
    _forward(model, candidates, path, lambda share, message: progress(1.0, message))
    newcomers = [term for term in model.terms if term not in settled]
    _backward(model, newcomers, path, lambda share, message: progress(1.0, message))
    return tuple(path.steps)


def _forward(
    model: Searchable, candidates: Sequence[Term], path: _Path, progress: Progress
) -> None:
    """Terms enter at half penalty, since those still missing make the noise look larger."""
    while len(present := set(model.terms)) < c.MOST_TERMS:
        progress(0.6 * len(present) / (len(present) + 4), "Choosing terms")
        candidate = _best_entry(model, [t for t in candidates if t not in present], path)
        if candidate is None:
            return
        model.add(candidate)
        path.added(candidate, model.terms)


def _best_entry(model: Searchable, terms: list[Term], path: _Path) -> Candidate | None:
    def surplus(candidate: Candidate) -> float:
        return candidate.gain - path.penalty(candidate.term, model.terms) / 2

    if not terms:
        return None
    ranked = [terms[place] for place in np.argsort(-model.rough_gains(terms), kind="stable")]
    # A rough gain is far too low for a predictor that resembles one in the model.
    first, last = c.SHORTLISTS
    mains = [term for term in ranked[last:] if len(term) == 1]
    for shortlist in (ranked[:first], ranked[first:last] + mains):
        best = max(map(model.candidate, shortlist), key=surplus, default=None)
        if best is not None and surplus(best) > 0:
            return best
    return None


def _backward(model: Searchable, terms: list[Term], path: _Path | None, progress: Progress) -> None:
    """Take each term out, and put it back under its best prior if it earns its penalty."""
    for done, term in enumerate(reversed(terms)):
        progress(0.6 + 0.4 * done / len(terms), "Choosing the smoothness of each term")
        model.remove(term)
        candidate = model.best_candidate(term)
        if path is None or candidate.gain > path.penalty(term, model.terms):
            model.add(candidate)
        else:
            path.dropped(candidate, model.terms)
