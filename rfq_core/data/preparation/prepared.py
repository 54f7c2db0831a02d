"""Curves after preparation, with an account of what happened to them."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.preparation.gaps import INTERPOLATED, runs
from rfq_core.data.preparation.variable import Frame, undo_steps

LEFT_OUT = "left out by choice"


@dataclass(frozen=True, eq=False, repr=False)
class Prepared:
    """`prepared[name]` is a variable's table or an attribute's column, ready for an estimator.

    `dropped` gives the reason for each subject that is not in `curves`. `gaps` has, for each
    variable, a table of OBSERVED, INTERPOLATED and MISSING on the prepared times; it includes
    the subjects that were dropped for their gaps. `sparse` names the variables in which each
    subject has times of its own.
    """

    curves: Curves
    dropped: Mapping[str, str]
    gaps: Mapping[str, pd.DataFrame]
    sparse: tuple[str, ...]
    notes: tuple[str, ...]
    frame: Frame

    def __getitem__(self, name: str) -> pd.DataFrame | pd.Series:
        return self.curves[name] if name in self.curves else self.curves.attributes[name]

    def __repr__(self) -> str:
        return f"Prepared({self.curves!r}, {len(self.dropped)} dropped)"

    @property
    def subjects(self) -> pd.Index:
        return self.curves.subjects

    @property
    def lost(self) -> dict[str, str]:
        """The part of `dropped` that the user did not ask for."""
        return {name: reason for name, reason in self.dropped.items() if reason != LEFT_OUT}

    def before(self, name: str) -> pd.DataFrame:
        """A variable's values as they were read, for the same subjects and window."""
        table = self.frame.timed(self.frame.grouped(self.frame.read(name)), name)
        return table.loc[self.subjects]

    def interpolated(self) -> pd.DataFrame:
        """A row for each gap that was bridged: variable, subject, start, end and points."""
        found = []
        for name, states in self.gaps.items():
            rows, starts, ends = runs(states.loc[self.subjects].to_numpy() == INTERPOLATED)
            columns = {
                "variable": name,
                "subject": self.subjects[rows],
                "start": states.columns[starts],
                "end": states.columns[ends - 1],
                "points": ends - starts,
            }
            found.append(pd.DataFrame(columns))
        return pd.concat(found, ignore_index=True)

    def undo(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """Take values back to the units of the file, undoing the transform and the rate.

        Means, totals and increases stay what they are: a smoothed count comes back smoothed.
        """
        return undo_steps(table, self.frame.preparation.steps_for(name), self.frame.population)
