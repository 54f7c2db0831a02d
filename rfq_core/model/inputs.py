"""Arrays, DataFrames and scikit-fda objects in and out, one variable at a time."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis
from rfq_core.model.containers import is_functional, unwrapped
from rfq_core.model.lead_in import before, is_lead_in

Kind = Literal["array", "frame", "grid", "irregular"]
# Irregular curves with more distinct times than this are put on a grid of this many points.
MAX_IRREGULAR_POINTS = 501


@dataclass(frozen=True, eq=False)
class Variable:
    """One entry of `X`, or `y`: subjects × `axis` floats, or with no axis one value a subject.

    `earlier` are a predictor's values at the steps before its axis, if any were given.
    """

    title: str
    values: np.ndarray
    axis: Axis | None
    subjects: pd.Index | None
    kind: Kind
    earlier: Array | None = None

    def subject(self, row: int) -> str:
        return f"row {row}" if self.subjects is None else f"subject {str(self.subjects[row])!r}"

    def take(self, rows: Indices) -> Self:
        if np.array_equal(rows, np.arange(len(self.values))):
            return self
        subjects = pd.Index(rows) if self.subjects is None else self.subjects[rows]
        earlier = None if self.earlier is None else self.earlier[rows]
        return replace(self, values=self.values[rows], subjects=subjects, earlier=earlier)

    def known(self) -> np.ndarray:
        """A scalar's values, of which none may be missing."""
        values = self.values
        unknown = pd.isna(values) if values.dtype == object else ~np.isfinite(values)
        for row in np.flatnonzero(unknown)[:1]:
            raise InputError(
                f"The {self.title} is missing or infinite for {self.subject(row)}. "
                "Give its value, or leave that subject out."
            )
        return values


def read_predictors(X: Mapping[str, Any], needed: list[str] | None = None) -> dict[str, Variable]:
    for name in needed or ():
        if name not in X:
            raise InputError(f"X has no {name!r}, which the model uses. Add it to X.")
    for name in needed or X:
        if not isinstance(name, str):
            raise InputError(f"The predictor name {name!r} is not text. Use {str(name)!r}.")
    names = needed or [name for name in X if not is_lead_in(name, X)]
    variables = {name: read_variable(X[name], f"predictor {name!r}") for name in names}
    return {name: _with_earlier(one, X.get(before(name))) for name, one in variables.items()}


def _with_earlier(variable: Variable, earlier: Any) -> Variable:
    if earlier is None or variable.axis is None:
        return variable
    try:
        subjects = variable.subjects
        if isinstance(earlier, pd.DataFrame) and subjects is not None:
            earlier = earlier if earlier.index.equals(subjects) else earlier.reindex(subjects)
        values = np.asarray(earlier, float).reshape(len(variable.values), np.shape(earlier)[1])
    except (TypeError, ValueError, IndexError):
        raise InputError(
            f"The earlier values of the {variable.title} are no table of numbers with a row for "
            "each subject. Give them so, oldest first, or leave them out."
        ) from None
    return replace(variable, earlier=np.where(np.isfinite(values), values, np.nan))


def read_response(y: Any) -> Variable:
    if y is None:
        raise InputError("A fit requires y to be passed, but the target y is None. Give curves.")
    response = read_variable(y, "response")
    if response.axis is None:
        raise InputError("The response must be curves: give a table of subjects × grid points.")
    return response


def read_scalars(data: Any, title: str) -> Variable:
    variable = read_variable(data, title)
    if variable.axis is not None:
        raise InputError(f"The {title} is a table. Give one value a subject.")
    return variable


def read_variable(data: Any, title: str) -> Variable:
    subjects = data.index if isinstance(data, pd.DataFrame | pd.Series) else None
    if is_functional(curves := unwrapped(data)):
        variable = _checked_curves(_from_skfda(curves, title))
        return variable if subjects is None else replace(variable, subjects=subjects)
    try:
        if subjects is None and not isinstance(data, list | tuple | pd.Categorical):
            data = np.asanyarray(data)
        if isinstance(data, np.ndarray) and data.dtype.kind == "c":
            raise ValueError("Complex data not supported")
        if np.ndim(data) == 1:
            return Variable(title, _scalars(data), None, subjects, "array")
        if isinstance(data, pd.DataFrame):
            values = data.to_numpy(float, na_value=np.nan)
        else:
            values = np.ma.filled(np.ma.asarray(data, float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The {title} is not a table of numbers ({error}). Give one row a subject, all of "
            "one length, with NaN for a gap."
        ) from None
    if values.ndim != 2:
        raise InputError(
            f"The {title} has shape {values.shape}. Give curves as subjects × grid points, or a "
            "scalar as one value a subject."
        )
    if isinstance(data, pd.DataFrame):
        variable = Variable(title, values, Axis.from_labels(data.columns), subjects, "frame")
    else:
        variable = Variable(title, values, Axis.unit(values.shape[1]), None, "array")
    return _checked_curves(variable)


def _scalars(data: Any) -> np.ndarray:
    """Floats for a number; text, or None where it is missing, for a category."""
    series = pd.Series(data).infer_objects()
    if pd.api.types.is_numeric_dtype(series) and not pd.api.types.is_bool_dtype(series):
        return series.to_numpy(float, na_value=np.nan)
    return np.array([None if pd.isna(value) else str(value) for value in series], object)


def _from_skfda(data: Any, title: str) -> Variable:
    if data.dim_domain != 1 or data.dim_codomain != 1:
        raise InputError(f"The {title} has several dimensions. Give each coordinate on its own.")
    subjects = None if None in data.sample_names else pd.Index(data.sample_names)
    if not isinstance(data, sys.modules["skfda"].representation.FDataIrregular):
        grid = data.to_grid() if not hasattr(data, "data_matrix") else data
        axis = Axis.from_labels(pd.Index(grid.grid_points[0]))
        return Variable(title, grid.data_matrix[..., 0].astype(float), axis, subjects, "grid")

    times = data.points[:, 0]
    points, columns = np.unique(times, return_inverse=True)
    if len(points) > MAX_IRREGULAR_POINTS:
        points = np.linspace(points[0], points[-1], MAX_IRREGULAR_POINTS)
        columns = np.rint(np.interp(times, points, np.arange(len(points)))).astype(int)
    rows = np.searchsorted(data.start_indices, np.arange(len(times)), side="right") - 1
    means = pd.Series(data.values[:, 0]).groupby([rows, columns]).mean().unstack()
    values = means.reindex(index=range(len(data)), columns=range(len(points))).to_numpy(float)
    return Variable(title, values, Axis.from_labels(pd.Index(points)), subjects, "irregular")


def _checked_curves(variable: Variable) -> Variable:
    """Curves with their grid in rising order, and a finite value or NaN in each cell."""
    axis, title = variable.axis, variable.title
    assert axis is not None
    if not np.isfinite(axis.points).all() or len(np.unique(axis.points)) < len(axis):
        raise InputError(f"The grid of the {title} repeats or lacks a time. Give each time once.")
    if (np.diff(axis.points) < 0).any():
        order = np.argsort(axis.points)
        axis = Axis(axis.labels[order], axis.points[order], axis.dated)
        variable = replace(variable, values=variable.values[:, order], axis=axis)
    if not np.isfinite(variable.values).all():
        for row, column in np.argwhere(np.isinf(variable.values))[:1]:
            raise InputError(
                f"The {title} is infinite for {variable.subject(row)} at {axis.labels[column]}. "
                "Correct that value, or make it a gap (NaN)."
            )
        for row in np.flatnonzero(np.isnan(variable.values).all(axis=1))[:1]:
            raise InputError(
                f"The {title} has no value at all for {variable.subject(row)}. "
                "Leave that subject out."
            )
    return variable


def as_kind(values: Array, axis: Axis, subjects: pd.Index | None, kind: Kind) -> Any:
    """Curves as the kind of object that the user gave."""
    if kind == "array":
        return values
    if kind == "frame":
        return pd.DataFrame(values, index=subjects, columns=axis.labels)
    from skfda.representation import FDataGrid, FDataIrregular  # slow to import

    unnamed = subjects is None or subjects.equals(pd.RangeIndex(len(values)))
    names = None if subjects is None or unnamed else [str(subject) for subject in subjects]
    grid = FDataGrid(values, axis.points, sample_names=names)
    return grid if kind == "grid" else FDataIrregular.from_fdatagrid(grid)
