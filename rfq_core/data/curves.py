"""Curves as they were read: one subjects × times table a variable."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd


def group_fact(name: str, by: str) -> str:
    """The attribute in which each subject holds a fact of its whole group, such as its country."""
    return f"{name} (whole {by})"


@dataclass(frozen=True, eq=False, repr=False)
class Curves(Mapping[str, pd.DataFrame]):
    """A mapping from variable names to tables, ready to be the `X` of an estimator.

    Attributes
    ----------
    variables : mapping of str to DataFrame
        Every table has the same index of subject names (text) and holds floats, with NaN for
        a gap. Its columns are its own rising grid: dates or numbers.
    attributes : DataFrame
        The same index, and a column for each fact that does not vary with time.
    notes : tuple of str
        What the reader guessed or left out.
    versions : mapping of str to DataFrame
        For a variable read from an archive of revisions, every version: its rows are indexed by
        version and subject, with NaN where that version has no value.

    Examples
    --------
    >>> cases = pd.DataFrame([[1.0, 2.0], [3.0, 5.0]], ["Ohio", "Utah"], [2020.0, 2021.0])
    >>> curves = Curves({"cases": cases})
    >>> list(curves), list(curves.subjects)
    (['cases'], ['Ohio', 'Utah'])
    """

    variables: Mapping[str, pd.DataFrame]
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: tuple[str, ...] = ()
    versions: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.variables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.variables)

    def __repr__(self) -> str:
        return f"Curves({len(self.subjects)} subjects, variables={list(self)})"

    @property
    def subjects(self) -> pd.Index:
        return next(iter(self.variables.values())).index

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the content, for caches."""
        digest = hashlib.sha256(repr(self.subjects.tolist()).encode())
        for name, table in self.items():
            digest.update(repr((name, table.columns.astype(str).tolist())).encode())
            digest.update(np.ascontiguousarray(table.to_numpy(float)).data)
        for table in self.versions.values():
            digest.update(pd.util.hash_pandas_object(table).to_numpy().tobytes())
        digest.update(self.attributes.to_csv().encode())
        return digest.hexdigest()
