"""Stepwise choice of terms by their gain in marginal likelihood."""

from collections.abc import Sequence

import numpy as np

from rfq_core.model.fit import SelectionStep
from rfq_core.model.refined.regression import Offer, Regression
from rfq_core.model.sample import Term
from rfq_core.progress import Progress

# So many candidates, the best by a rough gain, have their exact gain worked out at each step.
_SHORTLIST = 3
_LAST_SHORTLIST = 12
_MOST_TERMS = 40


class Path:
    """The moves of a search. The criterion is minus the sum of the gains, each less its price."""

    def __init__(self, n_subjects: int, n_candidates: int) -> None:
        self.price = float(np.log(n_subjects) + np.log(max(n_candidates, 1)))
        self.steps = [SelectionStep("start", (), 0.0)]

    def added(self, term: Term, gain: float) -> None:
        self.steps.append(SelectionStep("add", term, self.steps[-1].criterion - gain + self.price))

    def dropped(self, term: Term, gain: float) -> None:
        self.steps.append(SelectionStep("drop", term, self.steps[-1].criterion + gain - self.price))


def choose_terms(
    model: Regression, candidates: Sequence[Term], select: bool, thorough: bool, progress: Progress
) -> tuple[SelectionStep, ...]:
    """Fill `model` with the candidates that earn their price or, without `select`, with all.

    A search that is not `thorough` only goes forward: enough to tell who the outliers are.
    """
    path = Path(model.n_kept, len(candidates))
    _forward(model, candidates, path, progress)
    if not thorough:
        return ()
    if not select:
        strong = model.terms
        model.add(*(model.offer(term) for term in candidates if term not in strong))
        _backward(model, strong, None, progress)
        return ()
    _backward(model, model.terms, path, progress)
    # Better length scales leave less noise, in which a weak term may now show.
    settled = model.terms
    _forward(model, candidates, path, progress)
    _backward(model, [term for term in model.terms if term not in settled], path, progress)
    return _without_detours(path.steps)


def _forward(model: Regression, candidates: Sequence[Term], path: Path, progress: Progress) -> None:
    """Terms enter at half price, since those still missing make the noise look larger."""
    while len(model.blocks) < _MOST_TERMS:
        progress(0.6 * len(model.blocks) / (len(model.blocks) + 4), "Choosing terms")
        present = set(model.terms)
        offer = _best_entry(model, [t for t in candidates if t not in present], path.price / 2)
        if offer is None:
            return
        model.add(offer)
        path.added(offer.block.term, offer.gain)


def _best_entry(model: Regression, terms: list[Term], least: float) -> Offer | None:
    if not terms:
        return None
    ranked = [terms[place] for place in np.argsort(-model.rough_gains(terms), kind="stable")]
    # A rough gain is far too low for a predictor that resembles one in the model.
    mains = [term for term in ranked[_LAST_SHORTLIST:] if len(term) == 1]
    for shortlist in (ranked[:_SHORTLIST], ranked[_SHORTLIST:_LAST_SHORTLIST] + mains):
        best = max(map(model.offer, shortlist), key=lambda offer: offer.gain, default=None)
        if best is not None and best.gain > least:
            return best
    return None


def _backward(model: Regression, terms: list[Term], path: Path | None, progress: Progress) -> None:
    """Take each term out, and put it back at its best length scale if it earns its price."""
    for done, term in enumerate(reversed(terms)):
        progress(0.6 + 0.4 * done / len(terms), "Choosing the smoothness of each term")
        model.remove(term)
        offer = model.best_offer(term)
        if path is None or offer.gain > path.price:
            model.add(offer)
        else:
            path.dropped(term, offer.gain)


def _without_detours(steps: list[SelectionStep]) -> tuple[SelectionStep, ...]:
    """The path less any closing moves that only add a term and drop it again."""
    while len(steps) > 2 and steps[-1].action == "drop" and steps[-1].term == steps[-2].term:
        steps = steps[:-2]
    return tuple(steps)
