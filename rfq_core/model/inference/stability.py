"""How often a method chooses each term, and flags each subject, when units are left out.

Units are drawn without replacement. A bootstrap's copies would vouch for each other in held-out
errors and in depths, which brings in spurious terms and hides outliers.
"""

from dataclasses import dataclass
from functools import partial
from numbers import Integral

import numpy as np
import pandas as pd

from rfq_core.arrays import Indices, Mask
from rfq_core.errors import InputError
from rfq_core.model.gap_filling import fit_observed
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import Term
from rfq_core.model.training import Trained
from rfq_core.parallel import run_all, single_thread
from rfq_core.progress import Progress, silent

N_RESAMPLES = 30
# Each resample lacks one fold. Two thirds is about the share that a bootstrap sample holds.
_N_FOLDS = 3


@dataclass(frozen=True, eq=False)
class Stability:
    """What refits to resamples made of the terms and of the subjects.

    Attributes
    ----------
    terms : DataFrame
        A row for each candidate `term`, with the `share` of the refits that chose it.
    subjects : Series
        For each subject, the share that flagged it of the refits that it was in.
    n_resamples : int
        The number of refits.
    """

    terms: pd.DataFrame
    subjects: pd.Series
    n_resamples: int


def stability(trained: Trained, n_resamples: int, progress: Progress = silent) -> Stability:
    if not isinstance(n_resamples, Integral) or n_resamples < 2:
        raise InputError(f"n_resamples={n_resamples!r} must be a whole number from 2 up.")
    sample, options = trained.sample, trained.options
    resamples = subsamples(sample.units, n_resamples, np.random.default_rng(options.seed))
    refits = run_all(
        partial(_refit, sample, options),
        resamples,
        progress=progress,
        message="Refitting to resamples",
    )
    chosen = [np.mean([term in terms for terms, _ in refits]) for term in options.terms]
    flagged = np.sum([flags for _, flags in refits], axis=0) / np.sum(resamples, axis=0)
    return Stability(
        pd.DataFrame({"term": list(map(tuple, options.terms)), "share": np.array(chosen, float)}),
        pd.Series(trained.by_subject(flagged), trained.subjects, name="share"),
        n_resamples,
    )


def subsamples(units: Indices, count: int, rng: np.random.Generator) -> list[Mask]:
    """The training sets of repeated cross-validation, so that all units are in equally many."""
    masks: list[Mask] = []
    while len(masks) < count:
        folds = (rng.permutation(units.max() + 1) % _N_FOLDS)[units]
        masks += [folds != fold for fold in range(_N_FOLDS)]
    return masks[:count]


def _refit(sample: Sample, options: Options, rows: Mask) -> tuple[set[Term], Mask]:
    try:
        with single_thread():
            fit = fit_observed(sample.take(rows), options, silent)
    except InputError as error:
        raise InputError(
            f"The model cannot be refitted to two thirds of the data. {error}"
        ) from None
    flags = np.zeros(len(sample), bool)
    flags[rows] = fit.scores > fit.cutoff
    return set(fit.effects.terms), flags
