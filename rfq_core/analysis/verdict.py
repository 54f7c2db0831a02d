"""Who wins a comparison, if anyone does."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfq_core.arrays import Array, Indices

TRIMMED_SHARE = 0.2
_RESAMPLES = 1000
_NEGLIGIBLE = 0.01


def trimmed_mean(errors: ArrayLike) -> Array:
    """The mean along the last axis without the worst fifth, which outliers would otherwise rule.

    >>> float(trimmed_mean([1.0, 2.0, 3.0, 2.0, 900.0]))
    2.0
    """
    values = np.asarray(errors, float)
    kept = values.shape[-1] - int(TRIMMED_SHARE * values.shape[-1])
    return np.partition(values, kept - 1)[..., :kept].mean(axis=-1)


def tied_with_best(by_subject: pd.DataFrame, groups: Indices | None = None) -> list[str]:
    """The column with the lowest trimmed error, then those that it does not clearly beat.

    A clear win is by more than 1%, in 97.5% of paired bootstrap samples of the subjects, or of
    their `groups`, which are numbered from 0.
    """
    ranked = by_subject.apply(trimmed_mean).sort_values(kind="stable").index
    groups = np.arange(len(by_subject)) if groups is None else groups
    errors, count = by_subject[ranked].to_numpy().T, groups.max() + 1
    draws = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    copies = (np.bincount(draw, minlength=count)[groups] for draw in draws)
    resampled = np.array([trimmed_mean(errors.repeat(times, axis=1)) for times in copies])
    beaten = resampled > (1 + _NEGLIGIBLE) * resampled[:, :1]
    return list(ranked[beaten.mean(axis=0) < 0.975])


def verdict(by_subject: pd.DataFrame, tied: list[str]) -> str:
    """One line. It also says when the plain mean error would choose otherwise."""
    trimmed, means = by_subject.apply(trimmed_mean).sort_values(kind="stable"), by_subject.mean()
    best = tied[0]
    lowest = f"trimmed error {trimmed[best]:.3g}"
    if len(trimmed) == 1:
        return f"Only “{best}” has a result ({lowest}), so there is nothing to rank."
    if len(tied) == 1:
        line = f"“{best}” predicts best: {lowest}, against {trimmed.iloc[1]:.3g} for the next."
    else:
        others = " or ".join(f"“{label}”" for label in tied[1:3])
        more = f", or from {len(tied) - 3} more" if len(tied) > 3 else ""
        line = f"A tie: “{best}” leads ({lowest}) but cannot be told from {others}{more}."
    if means.idxmin() not in tied:
        line += f" By mean error, which the worst subjects rule, “{means.idxmin()}” leads."
    return line
