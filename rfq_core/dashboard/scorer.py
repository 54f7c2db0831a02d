"""Held-out scores for the fits of one press of Fit, begun early in the worker processes."""

from collections.abc import Hashable, Mapping

import pandas as pd

from rfq_core.analysis.held_out import HeldOut, PendingScore, held_out, known_held_out
from rfq_core.analysis.run import Result
from rfq_core.analysis.verdict import tied_with_best
from rfq_core.dashboard.workers import WORKERS
from rfq_core.model.settings import Settings
from rfq_core.progress import Progress


def preparing(settings: Settings) -> Hashable:
    """All that the prepared curves depend on."""
    return settings.names, settings.applied().preparation, settings.model.counts


class Scorer:
    """`counts` says whether the plan has a count model, beside which all are scored on counts."""

    def __init__(self, counts: bool) -> None:
        self._counts = counts
        self._begun: dict[Result, PendingScore] = {}

    def begin(self, result: Result) -> None:
        if known_held_out(result, self._counts) is None:
            self._begun[result] = PendingScore(result, self._counts, WORKERS.submit)

    def score(self, result: Result, counts: bool, progress: Progress) -> HeldOut | None:
        """If the count model was refused, the folds that began on counts are of no use."""
        if counts == self._counts and result in self._begun:
            return self._begun[result].finish(progress)
        return held_out(result, progress, counts)

    def close(self) -> None:
        for pending in self._begun.values():
            pending.cancel()


def leaders(scores: Mapping[str, HeldOut]) -> tuple[str, ...]:
    """The methods that cannot be told from the best, the best first."""
    errors = pd.DataFrame({method: s.by_subject for method, s in scores.items()}).dropna()
    first = next(iter(scores.values()))
    groups = pd.Series(first.groups, first.by_subject.index)[errors.index]
    return tuple(tied_with_best(errors, pd.factorize(groups)[0]))
