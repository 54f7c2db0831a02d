"""Refusals of data from which no sound fit can come."""

from collections.abc import Iterable
from itertools import combinations
from numbers import Real

import numpy as np
import pandas as pd

from rfq_core.errors import InputError
from rfq_core.listing import counted
from rfq_core.model.inputs import Variable
from rfq_core.model.parameters import ModelSettings

MIN_SUBJECTS = 8
MIN_POINTS = 2
MAX_PREDICTORS = 40


def check_predictor_count(count: int) -> None:
    if count > MAX_PREDICTORS:
        raise InputError(
            f"There are {count} predictors, and the limit is {MAX_PREDICTORS}. "
            "Keep those that matter most."
        )


def check_data(response: Variable, predictors: Iterable[Variable], settings: ModelSettings) -> None:
    n = len(response.values)
    if n < MIN_SUBJECTS:
        raise InputError(
            f"The data has only {counted(n, 'subject')}, and a fit needs at least {MIN_SUBJECTS} "
            "(40 or more is better). Add subjects, or leave fewer out."
        )
    variables = [response, *predictors]
    for variable in variables:
        if variable.axis is not None and len(variable.axis) < MIN_POINTS:
            raise InputError(
                f"The {variable.title} has fewer than {MIN_POINTS} grid points. Widen the "
                "window, or give a scalar as one value a subject."
            )
    signatures = [_signature(variable) for variable in variables]
    for variable, signature in zip(variables, signatures, strict=True):
        most = int(pd.Series(signature).value_counts(dropna=False).iloc[0])
        if most == n:
            raise InputError(
                f"The {variable.title} is the same for every subject, so it says nothing about "
                "how they differ. Leave it out, or choose another window."
            )
        if settings.offers.robust and variable.axis is not None and 2 * most >= n:
            same = f"{most} of the {n} subjects have the same curve for the {variable.title}"
            # Rare counts are all zero for most subjects, and their scale is no estimate.
            if variable is response and not settings.counts:
                raise InputError(
                    f"{same}, so its robust scale is zero. Leave those subjects out, choose "
                    'another window, or use the classical method, or for counts family="count".'
                )
            if settings.offers.criterion is not None:
                raise InputError(
                    f"{same}, so its robust scale is zero, and τ has no components for it. "
                    'Use method="auto", which needs none.'
                )
    for (first, ours), (second, theirs) in combinations(zip(variables, signatures, strict=True), 2):
        if np.array_equal(ours, theirs) and first.values.shape == second.values.shape:
            raise InputError(
                f"The {first.title} and the {second.title} are identical, so their parts cannot "
                "be told apart. Use only one of them."
            )


def _signature(variable: Variable) -> np.ndarray:
    """One value a subject that is equal only where the subjects' values are."""
    if variable.axis is None:
        return variable.values
    values = variable.values
    if np.isnan(values).any():
        observed = values[~np.isnan(values)]
        # Gaps must not make equal curves look different.
        values = np.nan_to_num(values - np.median(observed))
    bits = np.ascontiguousarray(values + 0.0).view(np.uint64)
    mixers = np.random.default_rng(0).integers(2**63, size=bits.shape[1], dtype=np.uint64)
    return (bits ^ (bits >> np.uint64(32))) @ (mixers | np.uint64(1))


def check_counts(response: Variable) -> None:
    assert response.axis is not None
    values = response.values
    for wrong, mend in (
        (
            values < 0,
            "Set negative corrections to 0 (--clip-negative), or spread them over the "
            "earlier days (--spread-negative).",
        ),
        (
            np.abs(values - np.rint(values)) > 1e-6,
            "Give the counts as they were reported, with no "
            "moving mean, rate or transform; a population goes in as the exposure.",
        ),
    ):
        for row, column in np.argwhere(wrong)[:1]:
            raise InputError(
                f"The {response.title} is {values[row, column]:g} for {response.subject(row)} at "
                f"{response.axis.labels.astype(str)[column]}, which is no count. {mend}"
            )


def check_level(level: float) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"level={level!r} must lie between 0 and 1. Use 0.95 for 95%.")
