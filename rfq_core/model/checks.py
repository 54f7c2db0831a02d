"""Refusals of data and parameters from which no sound fit can come."""

from collections.abc import Iterable, Mapping
from itertools import combinations
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from rfq_core.errors import InputError
from rfq_core.listing import counted
from rfq_core.model.inputs import Variable
from rfq_core.model.sample import Options, Predictor
from rfq_core.model.terms import resolve_terms

METHODS = ("tau", "classical", "refined")
MIN_SUBJECTS = 8
MIN_POINTS = 2
MAX_PREDICTORS = 40


def check_predictor_count(count: int) -> None:
    if count > MAX_PREDICTORS:
        raise InputError(
            f"There are {count} predictors, and the limit is {MAX_PREDICTORS}. "
            "Keep those that matter most."
        )


def check_data(response: Variable, predictors: Iterable[Variable], robust: bool) -> None:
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
        if robust and variable.axis is not None and 2 * most >= n:
            raise InputError(
                f"{most} of the {n} subjects have the same curve for the {variable.title}, so its "
                "robust scale is zero. Leave those subjects out, choose another window, or use "
                "the classical method."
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


def check_parameters(parameters: Mapping[str, Any]) -> None:
    method = parameters["method"]
    if method not in METHODS:
        raise InputError(f"method={method!r} is not known. Use {', '.join(map(repr, METHODS))}.")
    if method != "refined" and (parameters["lags"] is not None or parameters["past_only"]):
        raise InputError('Lags and past-only effects need method="refined". Choose that method.')
    for name, least in (("k_y", 1), ("k_x", 1), ("n_basis", 4)):
        value = parameters[name]
        unset = value is None and name != "n_basis"
        if not unset and not (isinstance(value, Integral) and least <= int(value) <= 200):
            raise InputError(f"{name}={value!r} must be a whole number from {least} to 200.")
    alpha = parameters["alpha"]
    if not (isinstance(alpha, Real) and 0.5 <= float(alpha) <= 1):
        raise InputError(f"alpha={alpha!r} is the share of subjects kept. Use 0.5 to 1.")


def check_level(level: float) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"level={level!r} must lie between 0 and 1. Use 0.95 for 95%.")


def options_from(parameters: Mapping[str, Any], predictors: Mapping[str, Predictor]) -> Options:
    terms = parameters["terms"]
    return Options(
        terms=resolve_terms(terms, predictors),
        select=isinstance(terms, str) and terms == "select",
        seed=_seed(parameters["random_state"]),
        lags=_lags(parameters["lags"]),
        past_only=bool(parameters["past_only"]),
        k_y=parameters["k_y"],
        k_x=parameters["k_x"],
        n_basis=parameters["n_basis"],
        alpha=parameters["alpha"],
    )


def _seed(random_state: Any) -> int:
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    try:
        return int(check_random_state(random_state).randint(2**31 - 1))
    except ValueError:
        raise InputError(
            f"random_state={random_state!r} is no seed. Use a whole number from 0 up, or None."
        ) from None


def _lags(lags: Any) -> Literal["auto"] | tuple[int, ...] | None:
    if lags is None or (isinstance(lags, str) and lags == "auto"):
        return None if lags is None else "auto"
    steps = list(lags) if isinstance(lags, Iterable) else []
    if not steps or not all(isinstance(step, Integral) and int(step) >= 0 for step in steps):
        raise InputError(
            f'lags={lags!r} is not known. Use None, "auto", or grid steps such as [0, 7, 14].'
        )
    return tuple(sorted(set(map(int, steps))))
