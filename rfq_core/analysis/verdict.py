"""Who wins a comparison, if anyone does."""

from collections.abc import Sequence

import pandas as pd

from rfq_core.arrays import Indices
from rfq_core.robust.scores import best_models, trimmed_mean


def tied_with_best(by_subject: pd.DataFrame, groups: Indices | None = None) -> list[str]:
    """The best column of errors, then those that cannot be told from it."""
    return list(by_subject.columns[best_models(by_subject.to_numpy().T, groups)])


def verdict(by_subject: pd.DataFrame, tied: list[str], twins: Sequence[str] = ()) -> str:
    """One line. `twins` are other names of the best fit, and have no column."""
    names = " and ".join(f"“{label}”" for label in twins)
    if twins and by_subject.shape[1] == 1:
        return f"“{tied[0]}” and {names} came to the same fit, so there is nothing to rank."
    line = _ranking(by_subject, tied)
    return f"{line} {names} came to the same fit as “{tied[0]}”." if twins else line


def _ranking(by_subject: pd.DataFrame, tied: list[str]) -> str:
    """It also says when the plain mean error would choose otherwise."""
    trimmed, means = by_subject.apply(trimmed_mean), by_subject.mean()
    best = tied[0]
    lowest = f"trimmed error {trimmed[best]:.3g}"
    if len(trimmed) == 1:
        return f"Only “{best}” has a result ({lowest}), so there is nothing to rank."
    rival = trimmed.drop(best).idxmin()
    if len(tied) > 1:
        others = " or ".join(f"“{label}”" for label in tied[1:3])
        more = f", or from {len(tied) - 3} more" if len(tied) > 3 else ""
        line = f"A tie: “{best}” leads ({lowest}) but cannot be told from {others}{more}."
    elif trimmed[rival] > trimmed[best]:
        line = f"“{best}” predicts best: {lowest}, against {trimmed[rival]:.3g} for the next."
    else:
        line = (
            f"“{best}” predicts best: level with “{rival}” on trimmed error, and with a mean "
            f"error of {means[best]:.3g} against {means[rival]:.3g}."
        )
    if means.idxmin() not in tied:
        line += f" By mean error, which the worst subjects rule, “{means.idxmin()}” leads."
    return line
