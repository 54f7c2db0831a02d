"""The one place where the rows of different inputs are matched to subjects."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.arrays import Indices
from rfq_core.errors import InputError, warn
from rfq_core.model.inputs import Variable


def aligned(variables: Sequence[Variable], order: pd.Index | None = None) -> list[Variable]:
    """All in one order of subjects: `order` if given, and else that of `lead_order`.

    Labelled rows are matched by label, and bare arrays by position. A default index 0, 1, 2, …
    counts as labels beside a shuffle of those numbers, and as no labels beside names.
    """
    labels = [variable.subjects for variable in variables]
    order = lead_order(labels) if order is None else order
    lead = next((v for v in variables if v.subjects is order), variables[0])
    rows = [_rows(variable, lead, order) for variable in variables]
    unlabelled = [v for v, own in zip(variables, labels, strict=True) if not _matches(own, order)]
    moved = [v for v, own in zip(variables, rows, strict=True) if own is not None]
    if unlabelled and moved and not _is_default(order):
        warn(
            f"The {moved[0].title} lists the subjects in another order than the {lead.title}, and "
            f"the {unlabelled[0].title} does not name them. It is taken to be in the order of the "
            f"{lead.title}. Give it the same index to be sure."
        )
    return [
        replace(v if own is None else v.take(own), subjects=order)
        for v, own in zip(variables, rows, strict=True)
    ]


def lead_order(labels: Sequence[pd.Index | None]) -> pd.Index | None:
    """The order of the first input, with the names that the others give to its rows."""
    given = [index for index in labels if index is not None]
    named = next((index for index in given if not _is_default(index)), None)
    numbered = next((index for index in given if _is_default(index)), None)
    if named is None or (numbered is not None and labels[0] is not named and _is_shuffle(named)):
        return numbered
    return named


def by_name(subjects: pd.Index) -> Indices:
    """The rows in the order of their names, with digits read as numbers.

    >>> by_name(pd.Index(["s10", "s2", "r7"]))
    array([2, 1, 0])
    """
    if pd.api.types.is_numeric_dtype(subjects):
        return np.argsort(subjects.to_numpy(), kind="stable")
    keys = [(re.sub(r"[0-9]+", lambda m: m[0].zfill(20), str(s)), str(s)) for s in subjects]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.intp)


def subjects_of(data: Any) -> pd.Index | None:
    """The labels of the rows of a pandas object."""
    return data.index if isinstance(data, pd.DataFrame | pd.Series) else None


def same_subjects(ours: pd.Index | None, theirs: pd.Index | None) -> bool:
    if ours is None or theirs is None or len(ours) != len(theirs):
        return False
    return ours.equals(theirs) or (ours.is_unique and bool(ours.isin(theirs).all()))


def strangers(ours: pd.Index | None, theirs: pd.Index | None) -> bool:
    """Whether both have names of their own, and share none."""
    if ours is None or theirs is None or _is_default(ours) or _is_default(theirs):
        return False
    return not ours.map(str).isin(theirs.map(str)).any()


def _is_default(index: pd.Index | None) -> bool:
    return index is not None and index.equals(pd.RangeIndex(len(index)))


def _is_shuffle(index: pd.Index) -> bool:
    return pd.api.types.is_integer_dtype(index) and same_subjects(index, pd.RangeIndex(len(index)))


def _matches(own: pd.Index | None, order: pd.Index | None) -> bool:
    """Whether rows labelled `own` can be put in `order` by their labels."""
    return own is not None and order is not None and (not _is_default(own) or _is_shuffle(order))


def _rows(variable: Variable, lead: Variable, order: pd.Index | None) -> Indices | None:
    """The variable's row for each subject in `order`, or None if it is in that order already."""
    own, count = variable.subjects, len(lead.values)
    if own is None or order is None or not _matches(own, order) or own.equals(order):
        if len(variable.values) != count:
            raise InputError(
                f"The {variable.title} has {len(variable.values)} subjects and the {lead.title} "
                f"has {count}. Give both the same subjects, one a row."
            )
        return None
    if not own.isin(order).any():  # scikit-fda turns every name into text
        own, order = own.map(str), order.map(str)
    odd = order.symmetric_difference(own, sort=False)
    if len(odd) or not (order.is_unique and own.is_unique):
        detail = ", ".join(map(repr, odd[:5].tolist())) + " is in only one"
        raise InputError(
            f"The {variable.title} and the {lead.title} have different subjects: "
            f"{detail if len(odd) else 'a name is repeated'}. Give both the same subjects, "
            "each once."
        )
    return None if own.equals(order) else own.get_indexer(order)
