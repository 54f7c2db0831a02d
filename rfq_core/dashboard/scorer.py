"""Held-out scores for the fits of one press of Fit, begun early on the spare cores."""

import os
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress

import pandas as pd
from joblib import cpu_count

from rfq_core.analysis.held_out import Folds, HeldOut, held_out, known_held_out
from rfq_core.analysis.run import Result
from rfq_core.analysis.verdict import tied_with_best
from rfq_core.data.preparation import Prepared
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.model.registry import PAPERS
from rfq_core.model.settings import Settings
from rfq_core.progress import Progress
from rfq_core.spare_cores import SpareCores

CORES = SpareCores(int(os.environ.get("RFQ_WORKERS", min(cpu_count() - 1, 3))))
_STILL_A_TIE = 1.25  # times the lowest mean error, among models that tie without their worst fifth


def preparing(settings: Settings) -> Hashable:
    """All that the prepared curves depend on."""
    return settings.names, settings.applied().preparation, settings.model.counts


class Scorer:
    """Starts the held-out folds of a plan on the spare cores, before its models are fitted."""

    def __init__(self, dataset: Dataset, plan: Sequence[Settings]) -> None:
        # The paper's folds are quick, so they are the ones to leave to this thread.
        self._waiting = sorted(plan, key=lambda settings: settings.model.method == PAPERS.name)
        self._curves, self._counts = dataset.curves, any(one.model.counts for one in plan)
        self._begun: dict[str, Folds] = {}

    def begin(self, prepared: Mapping[Hashable, Prepared], fitted: Mapping[str, Result]) -> None:
        """Those whose curves are `prepared`, unless they are `fitted` and scored already."""
        for settings in [one for one in self._waiting if preparing(one) in prepared]:
            self._waiting.remove(settings)
            result = fitted.get(method := settings.model.method)
            if result is None or known_held_out(result, self._counts) is None:
                with suppress(InputError):
                    curves = prepared[preparing(settings)]
                    folds = Folds.of(self._curves, settings.applied(), curves, self._counts)
                    self._begun[method] = folds.begun_on(CORES)

    def score(self, result: Result, counts: bool, progress: Progress) -> HeldOut | None:
        """If the plan's count model was refused, the folds that began on `counts` are of no use."""
        begun = self._begun.get(result.settings.model.method) if counts == self._counts else None
        return held_out(result, progress, counts, begun)

    def close(self) -> None:
        for folds in self._begun.values():
            folds.cancel()


def leaders(scores: Mapping[str, HeldOut]) -> tuple[str, ...]:
    """The methods that cannot be told from the best, the best first."""
    errors = pd.DataFrame({method: s.by_subject for method, s in scores.items()}).dropna()
    first = next(iter(scores.values()))
    groups = pd.Series(first.groups, first.by_subject.index)[errors.index]
    tied = errors[tied_with_best(errors, pd.factorize(groups)[0])].mean()
    return tuple(tied.index[tied <= _STILL_A_TIE * tied.min()])
