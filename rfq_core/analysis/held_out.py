"""How well a fit predicts subjects that it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from operator import call
from typing import Self

import numpy as np
import pandas as pd

from rfq_core.analysis.folds import groups_of
from rfq_core.analysis.run import Result
from rfq_core.analysis.scoring import Scoring
from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Prepared
from rfq_core.errors import InputError
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.model.terms import most_terms
from rfq_core.parallel import run_all
from rfq_core.progress import Progress, silent
from rfq_core.robust.depth import GROSS_Z
from rfq_core.robust.scale import distance_z_scores
from rfq_core.spare_cores import Batch, SpareCores

FOLDS = 5
# Once so many units are scored, more folds would cost a fit each and add little.
_ENOUGH = 300
# Long curves are slow to fit and each says much, so with this many values a few units will do.
_ENOUGH_VALUES, _FEWEST_UNITS = 300_000, 30
# More units than this hardly improve a fit, so an even sample of them stands for all.
_MOST_UNITS = 4000
# A fit with more candidate terms than this is so slow that one fold must do.
_MANY_TERMS = 250
LOSSES = ["model", "mean curve", "model within", "mean curve within"]


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each scored subject's mean loss under five-fold cross-validation of the whole fit.

    `losses` has those of the model and of the training mean curve, and of both again "within"
    subjects: moved to the subject's own level. Subject (or group) i is in fold i mod 5, so every
    method is scored on the same subjects. Shares are over the `regular` ones, those not flagged.
    """

    losses: pd.DataFrame
    regular: Mask
    groups: Indices
    measure: str

    @property
    def by_subject(self) -> pd.Series:
        return self.losses["model"]

    @property
    def error(self) -> float:
        return float(self.by_subject.mean())

    @property
    def explained(self) -> float:
        """The share of the mean curve's loss that the model saves. It may be negative."""
        return self._share("model", "mean curve")

    @property
    def explained_within(self) -> float:
        """The same beyond each subject's own level: of the shapes, and not the sizes."""
        return self._share("model within", "mean curve within")

    def _share(self, left: str, total: str) -> float:
        sums = self.losses[self.regular].sum()
        return float(1 - sums[left] / sums[total]) if sums[total] > 0 else 0.0


@dataclass(frozen=True, eq=False)
class Folds:
    """The fits behind a held-out error. They need the prepared curves, and not the whole fit."""

    scoring: Scoring
    used: Mask
    groups: Indices
    held: list[Mask]
    tasks: list[Callable[[], Array]]
    batch: Batch[Array] | None = None

    @classmethod
    def of(cls, curves: Curves, settings: Settings, prepared: Prepared, counts: bool) -> Self:
        groups = groups_of(prepared.curves.attributes, settings.together, FOLDS)
        used = groups // FOLDS % ceil((groups.max() + 1) / _MOST_UNITS) == 0
        groups = pd.factorize(groups[used])[0]
        scoring = Scoring.of(curves, settings, prepared, prepared.subjects[used], counts)
        n_folds = _folds_needed(groups.max() + 1, scoring.y.size)
        if most_terms(settings.model.terms, len(settings.predictors)) > _MANY_TERMS:
            n_folds = 1
        held = [groups % FOLDS == fold for fold in range(n_folds)]
        score = partial(
            _fold_losses, scoring, settings.model, groups if settings.together else None
        )
        return cls(scoring, used, groups, held, [partial(score, fold) for fold in held])

    def begun_on(self, cores: SpareCores) -> Self:
        return replace(self, batch=Batch(self.tasks, cores))

    def cancel(self) -> None:
        if self.batch is not None:
            self.batch.cancel()

    def score(self, regular: Mask, progress: Progress) -> HeldOut:
        if self.batch is not None:
            parts = self.batch.outcomes(progress)
        else:
            message = "Predicting held-out subjects"
            parts = run_all(call, self.tasks, progress=progress, message=message)
        losses = np.full((len(self.groups), len(LOSSES)), np.nan)
        for held, part in zip(self.held, parts, strict=True):
            losses[held] = part
        scored = ~np.isnan(losses).any(axis=1)
        table = pd.DataFrame(losses[scored], self.scoring.y.index[scored], LOSSES)
        groups = pd.factorize(self.groups[scored])[0]
        return HeldOut(table, regular[self.used][scored], groups, self.scoring.measure)


def _folds_needed(n_units: int, n_values: int) -> int:
    """How many of the five folds are scored.

    >>> _folds_needed(51, 51 * 212), _folds_needed(500, 500 * 101), _folds_needed(60, 60 * 10_000)
    (5, 3, 3)
    >>> _folds_needed(300, 300 * 10_000), _folds_needed(10, 3000 * 1000)
    (1, 5)
    """
    enough = min(max(_ENOUGH_VALUES * n_units / n_values, _FEWEST_UNITS), _ENOUGH)
    return min(ceil(enough * FOLDS / n_units), FOLDS)


def held_out(
    result: Result, progress: Progress = silent, counts: bool = False, folds: Folds | None = None
) -> HeldOut | None:
    """Computed once for a fit. None where the subjects are too few to spare a fold.

    With `counts`, a fit on the log scale is scored as a count fit is: by deviance on raw counts.
    `folds` are those of the fit, if they have begun already.
    """
    known, key = _known(result), counts or result.settings.model.counts
    if key not in known:
        try:
            folds = folds or Folds.of(result.dataset.curves, result.settings, result.prepared, key)
            known[key] = folds.score(result.regular, progress)
        except InputError:
            known[key] = None
    return known[key]


def known_held_out(result: Result, counts: bool = False) -> HeldOut | None:
    """What `held_out` has computed already."""
    return _known(result).get(counts or result.settings.model.counts)


def _known(result: Result) -> dict[bool, HeldOut | None]:
    return result.model._require_trained().memo.setdefault("held out", {})


def remember(result: Result, scores: HeldOut) -> None:
    _known(result)[result.settings.model.counts] = scores


def _fold_losses(
    scoring: Scoring, model: ModelSettings, groups: Indices | None, held: Mask
) -> Array:
    predicted = scoring.predicted(model.build(), held, groups)
    others = pd.DataFrame(scoring.observed[~held])
    # Outliers among the training subjects must not make the mean curve an easy one to beat.
    distances = (others - others.median()).abs().mean(axis=1)
    ordinary = (
        others
        if scoring.counts
        else others[~(distance_z_scores(distances.to_numpy() ** 2) > GROSS_Z)]
    )
    mean = np.broadcast_to(ordinary.mean().interpolate(limit_direction="both"), predicted.shape)
    curves = [predicted, mean]
    curves += [scoring.at_own_level(values, held) for values in curves]
    return np.column_stack([pd.DataFrame(scoring.losses(c, held)).mean(axis=1) for c in curves])
