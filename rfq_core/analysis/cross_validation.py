"""Cross-validation by subject, by group or by rolling origin, for any kind of model.

Preparation treats each subject alone, so folds of subjects share one preparation. Pieces of one
split series share the few values that a moving mean carries over their ends, unless they are kept
together. Along time preparation looks ahead: centred means, interpolation, values that are spread
back, and the choice of who has too many gaps. So a fold by time is prepared from its past alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

import pandas as pd

from rfq_core.analysis.folds import groups_of
from rfq_core.arrays import Indices
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Prepared
from rfq_core.data.preparation.gaps import OBSERVED
from rfq_core.errors import InputError, hushed
from rfq_core.parallel import Batch, Submit, single_thread
from rfq_core.progress import Progress, silent

T = TypeVar("T")
FOLDS = 5


@dataclass(frozen=True, eq=False)
class Fold:
    """Fit to the `train` subjects, and predict the `test` subjects.

    `groups` numbers the training subjects, if some belong together. A fold by time knows nothing
    after its `origin`, and predicts the later `times`.
    """

    train: pd.Index
    test: pd.Index
    groups: Indices | None = None
    origin: Any = None
    times: pd.Index | None = None


class Splitter(Protocol):
    def split(self, prepared: Prepared) -> list[Fold]: ...


@dataclass(frozen=True, eq=False)
class BySubject:
    """Subject i is in fold i mod `n_folds`, so every model is scored on the same subjects.

    Subjects that share a value of the attribute `together` count as one. Only those `among` take
    part, and only the first `n_scored` folds are run; by default, all.
    """

    n_folds: int = FOLDS
    together: str | None = None
    among: pd.Index | None = None
    n_scored: int | None = None

    def groups(self, prepared: Prepared) -> pd.Series:
        """Each subject's group, numbered in order of appearance."""
        subjects = prepared.subjects if self.among is None else self.among
        attributes = prepared.curves.attributes.reindex(subjects)
        return pd.Series(groups_of(attributes, self.together, self.n_folds), subjects)

    def split(self, prepared: Prepared) -> list[Fold]:
        groups = self.groups(prepared)
        subjects, numbers = groups.index, groups.to_numpy()
        tested = (numbers % self.n_folds == fold for fold in range(self.n_scored or self.n_folds))
        return [
            Fold(subjects[~test], subjects[test], numbers[~test] if self.together else None)
            for test in tested
        ]


@dataclass(frozen=True, eq=False)
class ByTime:
    """A rolling origin on the `response`'s prepared times: each fold predicts the next `horizon`.

    The `origins` are those given. By default they go back from the last time but one, `step` times
    apart, while `least_history` times are known, and there are at most `most_origins`.
    """

    response: str
    horizon: int = 1
    origins: Sequence[Any] | None = None
    step: int = 1
    least_history: int = 2
    most_origins: int | None = None

    def split(self, prepared: Prepared) -> list[Fold]:
        if prepared.clock is not None:
            raise InputError(
                "Time counts from each subject's own threshold or split, so the subjects share no "
                "past to predict from. Do without that step."
            )
        times, subjects = prepared.curves[self.response].columns, prepared.subjects
        usual = times[self.least_history - 1 : -1][:: -self.step][: self.most_origins][::-1]
        return [
            Fold(subjects, subjects, origin=origin, times=times[times > origin][: self.horizon])
            for origin in (usual if self.origins is None else self.origins)
        ]


@dataclass(frozen=True, eq=False)
class Trial(Generic[T]):
    """One model to cross-validate. `evaluate` gets the curves that its fold may know.

    `prepared` are all the curves. For folds by time, `prepare_until(origin)` prepares them anew
    from what was known then, as `prepare(known_at(curves, origin), ...)` does.
    """

    evaluate: Callable[[Prepared, Fold], T]
    prepared: Prepared
    prepare_until: Callable[[Any], Prepared] | None = None


def cross_validate(
    trials: Sequence[Trial[T]], splitter: Splitter, progress: Progress = silent, message: str = ""
) -> list[list[T]]:
    """Each trial's outcome in each fold. All get the folds of the first trial's curves."""
    outcomes = start_folds(trials, splitter).outcomes(progress, message)
    n_folds = len(outcomes) // len(trials)
    return [outcomes[place * n_folds : (place + 1) * n_folds] for place in range(len(trials))]


def start_folds(
    trials: Sequence[Trial[T]], splitter: Splitter, submit: Submit | None = None
) -> Batch[T]:
    """The first trial's folds, then the next's. With an executor's `submit` they begin now."""
    folds = splitter.split(trials[0].prepared)
    return Batch([partial(_evaluate, trial, fold) for trial in trials for fold in folds], submit)


def _evaluate(trial: Trial[T], fold: Fold) -> T:
    with single_thread(), hushed():  # a fold's warnings repeat those of the fit to all the data
        if fold.origin is None:
            return trial.evaluate(trial.prepared, fold)
        if trial.prepare_until is None:
            raise TypeError("A fold by time needs the trial's `prepare_until`.")
        return trial.evaluate(trial.prepare_until(fold.origin), fold)


def known_at(curves: Curves, origin: Any) -> Curves:
    """The curves as read, up to and including `origin`."""
    past = {name: table.loc[:, table.columns <= origin] for name, table in curves.items()}
    return replace(curves, variables=past)


def observed_values(prepared: Prepared, name: str) -> pd.DataFrame:
    """What may be scored: a prepared variable, with NaN at gaps, interpolated ones included."""
    table = prepared.curves[name]
    return table.where(prepared.gaps[name].reindex_like(table) == OBSERVED)
