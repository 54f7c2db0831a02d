"""Cross-validate methods over subjects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from time import thread_time
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.cross_validation import (
    FOLDS,
    BySubject,
    Fold,
    Trial,
    cross_validate,
    observed_values,
)
from rfq_core.analysis.families import on_log_scale
from rfq_core.analysis.folds import repeat_notes
from rfq_core.analysis.run import prepare_for, require_predictors
from rfq_core.analysis.scoring import LOSS, measure_of, predict_fold
from rfq_core.analysis.verdict import tied_with_best, verdict
from rfq_core.arrays import Indices
from rfq_core.data.preparation import Prepared
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.listing import counted
from rfq_core.model.baselines import COMPARATORS
from rfq_core.model.baselines.mean import MeanCurve
from rfq_core.model.estimator import estimator_for
from rfq_core.model.registry import BASELINES, METHODS, method_label
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.progress import Progress, silent
from rfq_core.robust.scores import trimmed_mean

_SAME_ERRORS = 1e-6  # relative, for every subject


def comparable_methods() -> list[str]:
    """Every registered estimator, and the baselines."""
    return [*METHODS, *BASELINES]


@dataclass(frozen=True)
class Candidate:
    """A method to try. Only the estimators have `model` settings, which can be adopted."""

    label: str
    method: str
    model: ModelSettings | None = None

    @property
    def counts(self) -> bool:
        return self.model is not None and self.model.counts


def candidates_for(
    dataset: Dataset, settings: Settings, methods: Sequence[str] | None = None
) -> list[Candidate]:
    """Each method, the estimators with main effects only and with selected interactions.

    The user's own model joins them if it is none of these.
    """
    known = comparable_methods()
    methods = known if methods is None else methods
    if unknown := [method for method in methods if method not in known]:
        raise InputError(f"{unknown[0]!r} is no method. Choose from: {', '.join(known)}.")
    candidates = []
    for method in dict.fromkeys(methods):
        label = method_label(method)
        if method not in METHODS:
            candidates.append(Candidate(label, method))
            continue
        plain = replace(settings.model.with_method(method), k_y=None, k_x=None, lags=None)
        variants = {
            "main effects": replace(plain, terms="main"),
            "with interactions": replace(plain, terms="select"),
        }
        if plain.offers.chooses_timing:
            del variants["main effects"]
        elif plain.offers.has_lags and not plain.past_only and _can_lag(dataset, settings):
            variants["with interactions and lags"] = replace(plain, terms="select", lags="auto")
        if plain.counts:
            richest = list(variants.values())[-1]
            variants = {f"counts, {how}": variant for how, variant in variants.items()}
            variants["log scale"] = replace(richest, family="gaussian", exposure=None)
        if method == settings.model.method and settings.model not in variants.values():
            variants["your settings"] = settings.model
        candidates += [Candidate(f"{label}, {how}", method, v) for how, v in variants.items()]
    return candidates


def _can_lag(dataset: Dataset, settings: Settings) -> bool:
    """Lags are worth a try on dates, for a predictor at the response's own pace."""
    curves, steps = dataset.curves, settings.preparation.steps_for
    dated = [
        name
        for name in settings.names
        if name in curves
        and isinstance(curves[name].columns, pd.DatetimeIndex)
        and steps(name).weekly == steps(settings.response).weekly
    ]
    return settings.model.lags is not None or (settings.response in dated and len(dated) > 1)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Held-out errors, with a column for each candidate's label.

    They are squared errors on the prepared scale. For counts they are deviances on the raw counts,
    also for the methods that are fitted on the log scale, `without_counts`.
    `by_subject` has a row a subject and `by_time` a row a time. Candidates that could not be
    fitted in every fold have no column, and their reason is in `failures`. Subjects with the
    same value of the attribute `together` form one of the `groups`, and share a fold.
    """

    settings: Settings
    candidates: tuple[Candidate, ...]
    folds: int
    by_subject: pd.DataFrame
    by_time: pd.DataFrame
    seconds: Mapping[str, float]
    failures: Mapping[str, str]
    groups: Indices
    together: str | None = None
    notes: tuple[str, ...] = ()
    without_counts: Settings | None = None

    def __repr__(self) -> str:
        return f"{self.heading}\n{self.table.to_string()}\n{self.verdict}"

    @property
    def measure(self) -> str:
        return measure_of(self.settings.model.counts)

    @property
    def heading(self) -> str:
        return f"Held-out {self.measure}, {self.design}. Trimmed leaves out the worst fifth."

    @property
    def design(self) -> str:
        """Such as "382 subjects in 5 folds, kept together by ID"."""
        kept = "" if self.together is None else f", kept together by {self.together}"
        return f"{len(self.by_subject):,} {self.settings.subject_noun} in {self.folds} folds{kept}"

    @cached_property
    def same_as(self) -> dict[str, str]:
        """The candidates that came to an earlier one's very fit, each with that one's label."""
        errors, found = self.by_subject, dict[str, str]()
        for earlier, later in combinations(errors, 2):
            if np.allclose(errors[earlier], errors[later], rtol=_SAME_ERRORS, atol=0):
                found.setdefault(later, earlier)
        return found

    @cached_property
    def tied(self) -> list[str]:
        """The best label by trimmed error, then the other fits that cannot be told from it."""
        return tied_with_best(self._distinct, self.groups)

    @property
    def best(self) -> str:
        return self.tied[0]

    @property
    def verdict(self) -> str:
        twins = [label for label, first in self.same_as.items() if first == self.best]
        return verdict(self._distinct, self.tied, twins)

    @property
    def _distinct(self) -> pd.DataFrame:
        return self.by_subject.drop(columns=list(self.same_as))

    def among(self, candidates: Sequence[Candidate]) -> "Comparison | None":
        """The comparison of these candidates alone; None if none of them has a result."""
        kept = tuple(candidate for candidate in self.candidates if candidate in candidates)
        labels = [candidate.label for candidate in kept]
        if not (scored := [label for label in labels if label in self.by_subject]):
            return None
        return replace(
            self,
            candidates=kept,
            by_subject=self.by_subject[scored],
            by_time=self.by_time[scored],
            seconds={label: self.seconds[label] for label in scored},
            failures={label: why for label, why in self.failures.items() if label in labels},
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a candidate, the best first and the failed last."""
        status = dict.fromkeys(self.tied, "tied with the best") | {self.best: "best"}
        status |= {label: f"the same fit as {first}" for label, first in self.same_as.items()}
        status |= {label: f"failed: {reason}" for label, reason in self.failures.items()}
        columns = {
            "mean error": self.by_subject.mean(),
            "trimmed error": self.by_subject.apply(trimmed_mean),
            "seconds a fit": pd.Series(self.seconds),
            "status": pd.Series(status),
        }
        labels = pd.Index([candidate.label for candidate in self.candidates], name="method")
        table = pd.DataFrame(columns, labels).fillna({"status": ""})
        # A twin's error may differ in its last digits, and it stands after the fit that it repeats.
        ranks = table["trimmed error"][[self.same_as.get(label, label) for label in labels]]
        return table.iloc[np.argsort(ranks.to_numpy(), kind="stable")]

    def adopt(self, label: str) -> Settings | None:
        """The settings that fit this candidate; None for the mean curve and the comparators."""
        chosen = next(candidate for candidate in self.candidates if candidate.label == label)
        settings = self.settings if chosen.counts else self.without_counts or self.settings
        return None if chosen.model is None else replace(settings, model=chosen.model)


@dataclass(frozen=True, eq=False)
class _FoldErrors:
    subject_means: pd.Series
    time_sums: pd.Series
    seconds: float


def compare(
    dataset: Dataset,
    settings: Settings,
    candidates: Sequence[Candidate] | None = None,
    *,
    folds: int = FOLDS,
    together: str | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Hold out subject i in fold i mod `folds`, and fit every candidate anew on the others.

    Subjects that share a value of the attribute `together` count as one in that order.
    The preparation treats each subject alone, so it can come first. Centres, components,
    terms and the completion of gaps are all learned inside the fold.
    """
    require_predictors(settings)
    together = together or settings.together
    tried = tuple(candidates_for(dataset, settings) if candidates is None else candidates)
    if not tried:
        raise InputError("There is nothing to compare. Choose at least one method.")
    # Beside a count model, the others are fitted on the log scale and scored on the counts.
    counts, without_counts = settings.model.counts, on_log_scale(dataset.curves, settings)
    variants = {one.model.counts: one.applied() for one in (settings, without_counts)}
    prepared = {family: prepare_for(dataset, one) for family, one in variants.items()}
    own = prepared[counts]
    subjects = own.subjects.intersection(prepared[False].subjects, sort=False)
    observed = observed_values(own, settings.response).loc[subjects]
    splitter = BySubject(folds, together, subjects)
    trials = [
        Trial(partial(_fold_errors, c, variants[c.counts], observed, counts), prepared[c.counts])
        for c in tried
    ]
    message = f"Fitting {counted(len(tried), 'model')} on each of {folds} folds"
    outcomes = cross_validate(trials, splitter, progress, message)

    by_subject, by_time, seconds, failures = {}, {}, {}, {}
    for candidate, own_outcomes in zip(tried, outcomes, strict=True):
        label = candidate.label
        parts = [outcome for outcome in own_outcomes if isinstance(outcome, _FoldErrors)]
        if len(parts) < folds:
            failures[label] = next(reason for reason in own_outcomes if isinstance(reason, str))
            continue
        by_subject[label] = pd.concat([part.subject_means for part in parts])
        by_time[label] = sum(part.time_sums for part in parts) / observed.count()
        seconds[label] = float(np.mean([part.seconds for part in parts]))
    if not by_subject:
        raise InputError(f"No method could be fitted. {next(iter(failures.values()))}")
    errors = pd.DataFrame(by_subject, subjects).dropna()
    return Comparison(
        settings=settings,
        candidates=tried,
        folds=folds,
        by_subject=errors,
        by_time=pd.DataFrame(by_time),
        seconds=seconds,
        failures=failures,
        groups=pd.factorize(splitter.groups(own)[errors.index])[0],
        together=together,
        notes=(*own.notes, *(() if together else repeat_notes(own.curves.attributes))),
        without_counts=without_counts,
    )


def _fold_errors(
    candidate: Candidate,
    settings: Settings,
    observed: pd.DataFrame,
    counts: bool,
    prepared: Prepared,
    fold: Fold,
) -> _FoldErrors | str:
    """One fold's errors, or the reason why there are none."""
    started = thread_time()
    try:
        predicted = predict_fold(_build(candidate), settings, prepared, fold, counts)
    except InputError as error:
        return str(error)
    except Exception as error:  # one method's breakdown must not cost the others their results
        return f"The fit broke down ({type(error).__name__}: {error})."
    actual = observed.loc[fold.test]
    values = LOSS[measure_of(counts)](actual.to_numpy(), predicted.reindex_like(actual).to_numpy())
    losses = pd.DataFrame(values, actual.index, actual.columns)
    return _FoldErrors(losses.mean(axis=1), losses.sum(), thread_time() - started)


def _build(candidate: Candidate) -> Any:
    if candidate.model is not None:
        return estimator_for(candidate.model)
    return COMPARATORS.get(candidate.method, MeanCurve)()
