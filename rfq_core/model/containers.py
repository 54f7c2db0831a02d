"""Every form that `X` may take, as a mapping from names to single variables."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from rfq_core.errors import InputError

_FORMS = (
    'X must map names to curves, as in {"cases": array_of_curves}, or be an array of subjects × '
    "points × predictors, a DataFrame with (variable, time) columns, or scikit-fda's curves."
)


def is_functional(data: Any) -> bool:
    """Whether `data` is scikit-fda's. That is slow to import, and loaded already if it is."""
    module = sys.modules.get("skfda")
    return module is not None and isinstance(data, module.FData)


def unwrapped(data: Any) -> Any:
    """scikit-fda's curves, out of the one pandas column or the object array that holds them."""
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1 and _holds_curves(data):
        data = data.iloc[:, 0]
    if isinstance(data, pd.Series) and is_functional(data.array):
        return data.array
    if isinstance(data, np.ndarray) and data.ndim == 1 and len(data) and is_functional(data[0]):
        return data[0].concatenate(*data[1:])
    return data


def as_mapping(X: Any, known: Sequence[str] = ()) -> Mapping[str, Any]:
    """Predictors with no names are called X1, X2, …, or take the `known` names in order."""
    if issparse(X):  # first, as one sparse format is a mapping
        raise InputError("X is a sparse matrix, which is not supported. Give X.toarray().")
    if isinstance(X, Mapping):
        if not X:
            raise InputError(_FORMS)
        return X
    if isinstance(X, pd.DataFrame) and X.columns.nlevels == 2:
        return {name: _variable_of(X, name) for name in X.columns.unique(0)}
    if isinstance(X, pd.DataFrame) and _holds_curves(X):
        return {str(name): column for name, column in X.items()}
    parts, names = _unnamed(X)
    if None not in names and len(set(names)) == len(names) and set(known) <= set(names):
        return dict(zip(names, parts, strict=True))
    if known and len(known) != len(parts):
        raise InputError(
            f"X has {len(parts)} features, but FunctionOnFunctionRegression is expecting "
            f"{len(known)} features as input: the predictors {', '.join(known)}. Give them all in "
            "that order, or by name."
        )
    return dict(zip(known or [f"X{k + 1}" for k in range(len(parts))], parts, strict=True))


def _holds_curves(table: pd.DataFrame) -> bool:
    extended = (k for k, dtype in enumerate(table.dtypes) if not isinstance(dtype, np.dtype))
    return any(is_functional(table.iloc[:, k].array) for k in extended)


def _variable_of(table: pd.DataFrame, name: str) -> pd.DataFrame | pd.Series:
    """Its columns as curves, or a single column as a scalar."""
    own = table.loc[:, table.columns.get_level_values(0) == name]
    if own.shape[1] == 1:
        return own.iloc[:, 0]
    return own.set_axis(pd.Index(own.columns.get_level_values(1).tolist()), axis=1)


def _unnamed(X: Any) -> tuple[list[Any], Sequence[Any]]:
    curves = unwrapped(X)
    if is_functional(curves):
        if curves.dim_codomain == 1:
            return [X], curves.coordinate_names
        return list(curves.coordinates), curves.coordinate_names
    if isinstance(X, pd.DataFrame):
        return [X], [None]
    try:
        values = np.asanyarray(X)
    except ValueError:
        raise InputError(_FORMS) from None
    if values.ndim not in (2, 3) or not values.shape[-1]:
        raise InputError(f"{_FORMS} Reshape your data, which has the shape {values.shape}.")
    parts = [values] if values.ndim == 2 else list(np.moveaxis(values, 2, 0))
    return parts, [None] * len(parts)
