"""Stepwise choice of terms by their gain in marginal likelihood."""

from collections.abc import Sequence

import numpy as np

from rfq_core.model.fit import SelectionStep
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.regression import Candidate, Regression
from rfq_core.model.terms import Term, typed
from rfq_core.progress import Progress


class _Path:
    """The moves of a search. The criterion is the terms' penalties less their gains."""

    def __init__(self, n_subjects: float, candidates: Sequence[Term]) -> None:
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
        mains = set(_mains(present))
        if not typed(term).is_pair:
            rivals = len(_mains(self._candidates))
        elif mains.issuperset(typed(term).parents):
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
    model: Regression, candidates: Sequence[Term], select: bool, thorough: bool, progress: Progress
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
    model: Regression, candidates: Sequence[Term], path: _Path, progress: Progress
) -> None:
    """Terms enter at half penalty, since those still missing make the noise look larger."""
    while len(present := set(model.terms)) < c.MOST_TERMS:
        progress(0.6 * len(present) / (len(present) + 4), "Choosing terms")
        candidate = _best_entry(model, [t for t in candidates if t not in present], path)
        if candidate is None:
            return
        model.add(candidate)
        path.added(candidate, model.terms)


def _best_entry(model: Regression, terms: list[Term], path: _Path) -> Candidate | None:
    def surplus(candidate: Candidate) -> float:
        return candidate.gain - path.penalty(candidate.term, model.terms) / 2

    if not terms:
        return None
    ranked = [terms[place] for place in np.argsort(-model.rough_gains(terms), kind="stable")]
    # A rough gain is far too low for a predictor that resembles one in the model.
    first, last = c.SHORTLISTS
    for shortlist in (ranked[:first], ranked[first:last] + _mains(ranked[last:])):
        best = max(map(model.candidate, shortlist), key=surplus, default=None)
        if best is not None and surplus(best) > 0:
            return best
    return None


def _backward(model: Regression, terms: list[Term], path: _Path | None, progress: Progress) -> None:
    """Take each term out, and put it back under its best prior if it earns its penalty."""
    for done, term in enumerate(reversed(terms)):
        progress(0.6 + 0.4 * done / len(terms), "Choosing the smoothness of each term")
        model.remove(term)
        candidate = model.best_candidate(term)
        if path is None or candidate.gain > path.penalty(term, model.terms):
            model.add(candidate)
        else:
            path.dropped(candidate, model.terms)


def _mains(terms: Sequence[Term]) -> list[Term]:
    return [term for term in terms if not typed(term).is_pair]
