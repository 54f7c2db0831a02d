"""How well a fit predicts subjects that it has not seen."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import ceil

import numpy as np
import pandas as pd

from rfq_core.analysis.cross_validation import FOLDS, BySubject, Fold, Trial, start_folds
from rfq_core.analysis.run import Result
from rfq_core.analysis.scoring import DEVIANCE, LOSS, measure_of, predict_fold, scored_values
from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.preparation import Prepared
from rfq_core.errors import InputError
from rfq_core.model.estimator import estimator_for
from rfq_core.model.registry import AUTO
from rfq_core.model.settings import Settings
from rfq_core.model.terms import most_terms
from rfq_core.parallel import Submit
from rfq_core.progress import Progress, silent
from rfq_core.robust.depth import GROSS_Z
from rfq_core.robust.scale import distance_z_scores
from rfq_core.robust.scores import observed_mean, share_explained

# Once so many units are scored, more folds would cost a fit each and add little.
_ENOUGH = 300
# Long curves are slow to fit and each says much, so with this many values a few units will do.
_ENOUGH_VALUES, _FEWEST_UNITS = 300_000, 30
# More units than this hardly improve a fit, so an even sample of them stands for all.
_MOST_UNITS = 4000
# A fit with more candidate terms than this is so slow that one fold must do.
_MANY_TERMS = 250
LOSSES = ["model", "mean curve", "model within", "mean curve within"]


@dataclass(frozen=True)
class Scores:
    """The mean loss of `n_subjects`, and the share of the mean curve's loss that the model saves.

    `explained_within` is that share beyond each subject's own level: of shapes, and not of sizes.
    Either may be negative.
    """

    n_subjects: int
    error: float
    explained: float
    explained_within: float


@dataclass(frozen=True, eq=False)
class HeldOutCurves:
    """For the scored subjects: what was observed, and what each one's fold gave for it."""

    observed: pd.DataFrame
    predicted: Array
    mean_curve: Array

    def losses(self, measure: str) -> pd.DataFrame:
        observed, curves = self.observed.to_numpy(), [self.predicted, self.mean_curve]
        curves += [_at_own_level(values, observed, measure) for values in curves]
        means = [observed_mean(LOSS[measure](observed, values)) for values in curves]
        return pd.DataFrame(np.column_stack(means), self.observed.index, LOSSES)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each scored subject's mean loss under five-fold cross-validation of the whole fit.

    `losses` has those of the model and of the training mean curve, and of both again "within"
    subjects: moved to the subject's own level. `everyone` sums them up over all scored subjects,
    and `unflagged` over the `regular` ones. A saved file does not keep the `curves`.
    """

    losses: pd.DataFrame
    regular: Mask
    groups: Indices
    measure: str
    curves: HeldOutCurves | None = None

    @property
    def by_subject(self) -> pd.Series:
        return self.losses["model"]

    @property
    def everyone(self) -> Scores:
        return _scores(self.losses)

    @property
    def unflagged(self) -> Scores:
        return _scores(self.losses[self.regular])

    @property
    def error(self) -> float:
        """`everyone.error`."""
        return self.everyone.error

    @property
    def explained(self) -> float:
        """`unflagged.explained`."""
        return self.unflagged.explained

    @property
    def explained_within(self) -> float:
        """`unflagged.explained_within`."""
        return self.unflagged.explained_within


def _scores(losses: pd.DataFrame) -> Scores:
    model, mean_curve, model_within, mean_curve_within = losses[LOSSES].to_numpy().T
    return Scores(
        n_subjects=len(losses),
        error=float(observed_mean(model)),
        explained=share_explained(model, mean_curve),
        explained_within=share_explained(model_within, mean_curve_within),
    )


class PendingScore:
    """The folds of a fit's held-out score. With an executor's `submit` they begin at once."""

    def __init__(self, result: Result, counts: bool, submit: Submit | None = None) -> None:
        self._result, self._counts, self._folds = result, counts, None
        with suppress(InputError):
            settings, prepared = result.settings, result.prepared
            self._splitter = _splitter(settings, prepared)
            self._observed = scored_values(result.dataset.curves, settings, prepared, counts)
            refit = _fold_settings(result, self._splitter)
            lean = replace(prepared, as_read={}, as_reported={})  # it may go to another process
            trial = Trial(partial(_fold_curves, refit, self._observed, counts), lean)
            self._folds = start_folds([trial], self._splitter, submit)

    def finish(self, progress: Progress = silent) -> HeldOut | None:
        """Wait for the folds, or run them, and keep the score with the fit."""
        score = None
        with suppress(InputError):
            if self._folds is not None:
                score = self._score(self._folds.outcomes(progress, "Predicting held-out subjects"))
        _known(self._result)[self._counts] = score
        return score

    def cancel(self) -> None:
        if self._folds is not None:
            self._folds.cancel()

    def _score(self, folds: list[tuple[pd.DataFrame, pd.DataFrame]]) -> HeldOut | None:
        result = self._result
        predicted, mean_curve = (pd.concat(tables) for tables in zip(*folds, strict=True))
        scored = result.subjects.isin(predicted.index)
        subjects = result.subjects[scored]
        curves = HeldOutCurves(
            self._observed.loc[subjects],
            predicted.loc[subjects].to_numpy(),
            mean_curve.loc[subjects].to_numpy(),
        )
        groups = self._splitter.groups(result.prepared)[subjects].to_numpy()
        return _scored(curves, result.regular[scored], groups, measure_of(self._counts))


def held_out(
    result: Result,
    progress: Progress = silent,
    counts: bool = False,
    cells: pd.DataFrame | None = None,
) -> HeldOut | None:
    """Computed once for a fit. None where the subjects are too few to spare a fold.

    With `counts`, a fit on the log scale is scored as a count fit is: by deviance on raw counts.
    Only observed values are scored, and of those only the `cells` (subjects × times) that are true.
    """
    counts = counts or result.settings.model.counts
    known = _known(result)
    saved = (found := known.get(counts)) is not None and found.curves is None
    if counts not in known or (saved and cells is not None):
        PendingScore(result, counts).finish(progress)
    found = known[counts]
    return found if found is None or cells is None else _on_cells(found, cells)


def held_out_alike(
    first: Result, second: Result, progress: Progress = silent, counts: bool = False
) -> tuple[HeldOut, HeldOut] | None:
    """Two fits' scores on the same cells: those where both have the same observed value.

    A blanked backlog also changes its neighbours under a moving mean, so those are left out too.
    A subject that either fit flags is flagged in both.
    """
    pair = first, second
    counts = counts or any(result.settings.model.counts for result in pair)
    found = [held_out(r, progress, counts, cells=r.y.notna()) for r in pair]
    scores = [score for score in found if score is not None]
    observed = [score.curves.observed for score in scores if score.curves is not None]
    if len(observed) < len(pair):
        return None
    one, other = observed[0].align(observed[1], join="inner")
    cells = pd.DataFrame(np.isclose(one, other), one.index, one.columns)
    before, after = (_on_cells(score, cells) for score in scores)
    if before is None or after is None:
        return None
    regular = before.regular & after.regular
    return replace(before, regular=regular), replace(after, regular=regular)


def known_held_out(result: Result, counts: bool = False) -> HeldOut | None:
    """What `held_out` has computed already."""
    return _known(result).get(counts or result.settings.model.counts)


def remember(result: Result, scores: HeldOut) -> None:
    _known(result)[result.settings.model.counts] = scores


def _known(result: Result) -> dict[bool, HeldOut | None]:
    return result.model._require_trained().memo.setdefault("held out", {})


def _on_cells(score: HeldOut, cells: pd.DataFrame) -> HeldOut | None:
    assert score.curves is not None
    observed = score.curves.observed
    wanted = cells.reindex(index=observed.index, columns=observed.columns, fill_value=False)
    curves = replace(score.curves, observed=observed.where(wanted))
    return _scored(curves, score.regular, score.groups, score.measure)


def _scored(curves: HeldOutCurves, regular: Mask, groups: Indices, measure: str) -> HeldOut | None:
    """The scores of the subjects that have any value to score."""
    losses = curves.losses(measure)
    if not (kept := losses.notna().all(axis=1).to_numpy()).any():
        return None
    curves = HeldOutCurves(curves.observed[kept], curves.predicted[kept], curves.mean_curve[kept])
    return HeldOut(losses[kept], regular[kept], pd.factorize(groups[kept])[0], measure, curves)


def _splitter(settings: Settings, prepared: Prepared) -> BySubject:
    """Five folds, of which a large sample needs fewer."""
    groups = BySubject(together=settings.together).groups(prepared)
    used = groups[groups // FOLDS % ceil(groups.nunique() / _MOST_UNITS) == 0]
    n_values = len(used) * len(prepared.curves[settings.response].columns)
    slow = most_terms(settings.model.terms, len(settings.predictors)) > _MANY_TERMS
    n_scored = 1 if slow else _folds_needed(used.nunique(), n_values)
    return BySubject(together=settings.together, among=used.index, n_scored=n_scored)


def _fold_settings(result: Result, splitter: BySubject) -> Settings:
    """A fold learns everything anew, as terms or lags chosen on all subjects flatter the score.

    But a sample that needs fewer folds would settle lags against surfaces alike without any one
    of them, so there a choice of surfaces is kept, which spares the far slower fit of lags.
    """
    settings, choice = result.settings, result.model._fit.choice
    chose_surfaces = settings.model.method == AUTO.name and choice and choice.model == "surfaces"
    if chose_surfaces and splitter.n_scored != FOLDS and not settings.model.past_only:
        return settings.with_model(method="refined", lags=None, trend=False)
    return settings


def _folds_needed(n_units: int, n_values: int) -> int:
    """How many of the five folds are scored.

    >>> _folds_needed(51, 51 * 212), _folds_needed(500, 500 * 101), _folds_needed(60, 60 * 10_000)
    (5, 3, 3)
    >>> _folds_needed(300, 300 * 10_000), _folds_needed(10, 3000 * 1000)
    (1, 5)
    """
    enough = min(max(_ENOUGH_VALUES * n_units / n_values, _FEWEST_UNITS), _ENOUGH)
    return min(ceil(enough * FOLDS / n_units), FOLDS)


def _fold_curves(
    settings: Settings, observed: pd.DataFrame, counts: bool, prepared: Prepared, fold: Fold
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The model's predictions, and the training mean curve in the same shape."""
    predicted = predict_fold(estimator_for(settings.model), settings, prepared, fold, counts)
    others = observed.loc[fold.train]
    if not counts:
        # Outliers among the training subjects must not make the mean curve an easy one to beat.
        distances = observed_mean(np.abs(others.to_numpy() - others.median().to_numpy()))
        others = others[~(distance_z_scores(distances**2) > GROSS_Z)]
    mean = others.mean().interpolate(limit_direction="both")
    return predicted, pd.DataFrame(np.broadcast_to(mean, predicted.shape), fold.test)


def _at_own_level(predicted: Array, observed: Array, measure: str) -> Array:
    """The curves moved, or for counts scaled, to each subject's observed mean."""
    actual = observed_mean(observed)[:, None]
    expected = observed_mean(predicted, ~np.isnan(observed))[:, None]
    if measure == DEVIANCE:
        return predicted * actual / np.maximum(expected, 1e-12)
    return predicted + actual - expected
