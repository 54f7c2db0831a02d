"""Arrays, DataFrames and scikit-fda objects in and out, with subjects matched by name."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis

Kind = Literal["array", "frame", "grid", "irregular"]
# Irregular curves with more distinct times than this are put on a grid of this many points.
MAX_IRREGULAR_POINTS = 501


@dataclass(frozen=True, eq=False)
class Variable:
    """One entry of `X`, or `y`: subjects × `axis` floats, or with no axis one value a subject."""

    title: str
    values: np.ndarray
    axis: Axis | None
    subjects: pd.Index | None
    kind: Kind

    def subject(self, row: int) -> str:
        return f"row {row}" if self.subjects is None else f"subject {str(self.subjects[row])!r}"


def read_predictors(X: Any, needed: list[str] | None = None) -> dict[str, Variable]:
    if not isinstance(X, Mapping) or not X:
        raise InputError('X must map names to curves, as in {"cases": array_of_curves}.')
    for name in needed or ():
        if name not in X:
            raise InputError(f"X has no {name!r}, which the model uses. Add it to X.")
    for name in needed or X:
        if not isinstance(name, str):
            raise InputError(f"The predictor name {name!r} is not text. Use {str(name)!r}.")
    return {name: read_variable(X[name], f"predictor {name!r}") for name in needed or X}


def read_response(y: Any) -> Variable:
    response = read_variable(y, "response")
    if response.axis is None:
        raise InputError("The response must be curves: give a table of subjects × grid points.")
    return response


def read_variable(data: Any, title: str) -> Variable:
    if "skfda" in sys.modules and isinstance(data, sys.modules["skfda"].FData):
        return _checked_curves(_from_skfda(data, title))
    subjects = _names(data.index) if isinstance(data, pd.DataFrame | pd.Series) else None
    try:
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


def _names(index: pd.Index) -> pd.Index | None:
    return None if index.equals(pd.RangeIndex(len(index))) else index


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


def aligned(variables: list[Variable]) -> list[Variable]:
    """All in the order of the first that names its subjects; by position where there are none."""
    lead = next((each for each in variables if each.subjects is not None), variables[0])
    return [_aligned_with(lead, each) for each in variables]


def _aligned_with(lead: Variable, other: Variable) -> Variable:
    ours, theirs = lead.subjects, other.subjects
    if ours is not None and theirs is None and _numbers_rows(ours, other):
        theirs = pd.RangeIndex(len(other.values))
    if ours is None or theirs is None or ours.equals(theirs):
        if len(other.values) != len(lead.values):
            raise InputError(
                f"The {other.title} has {len(other.values)} subjects and the {lead.title} has "
                f"{len(lead.values)}. Give both the same subjects, one a row."
            )
        return replace(other, subjects=ours)
    odd = ours.symmetric_difference(theirs, sort=False)
    if len(odd) or not (ours.is_unique and theirs.is_unique):
        detail = ", ".join(map(repr, odd[:5].tolist())) + " is in only one"
        raise InputError(
            f"The {other.title} and the {lead.title} have different subjects: "
            f"{detail if len(odd) else 'a name is repeated'}. Give both the same subjects, "
            "each once."
        )
    return replace(other, values=other.values[theirs.get_indexer(ours)], subjects=ours)


def _numbers_rows(subjects: pd.Index, other: Variable) -> bool:
    """Whether `subjects` are the row numbers of a DataFrame, shuffled."""
    return other.kind == "frame" and set(subjects) == set(range(len(other.values)))


def as_kind(values: Array, axis: Axis, subjects: pd.Index | None, kind: Kind) -> Any:
    """Curves as the kind of object that the user gave."""
    if kind == "array":
        return values
    if kind == "frame":
        return pd.DataFrame(values, index=subjects, columns=axis.labels)
    from skfda.representation import FDataGrid, FDataIrregular  # slow to import

    names = None if subjects is None else [str(subject) for subject in subjects]
    grid = FDataGrid(values, axis.points, sample_names=names)
    return grid if kind == "grid" else FDataIrregular.from_fdatagrid(grid)
