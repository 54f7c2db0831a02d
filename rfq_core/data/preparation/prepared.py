"""Curves after preparation, with an account of what happened to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.preparation.choices import Preparation
from rfq_core.data.preparation.frame import LEFT_OUT
from rfq_core.data.preparation.gaps import INTERPOLATED, runs
from rfq_core.data.preparation.timeline import Clock
from rfq_core.data.preparation.variable import undo_steps


@dataclass(frozen=True, eq=False, repr=False)
class Prepared:
    """What `prepare` returns: curves that are ready for an estimator, and how they got so.

    `prepared[name]` is a variable's table or an attribute's column. Every field is a table, a
    number or text, and no method runs a step again, so that a saved result stays as it was.

    Attributes
    ----------
    curves : Curves
        The prepared variables, and the attributes of the subjects that stayed.
    preparation : Preparation
        The choices that were applied.
    dropped : mapping of str to str
        The reason for each subject that is not in `curves`.
    gaps : mapping of str to DataFrame
        For each variable, 0 (observed), 1 (interpolated) or 2 (missing) at the prepared times.
        It includes the subjects that were dropped for their gaps.
    sparse : tuple of str
        The variables in which each subject has times of its own.
    notes : tuple of str
        What was bridged, left to the model, cut off or dropped.
    as_read : mapping of str to DataFrame
        What `before` gives, for each variable.
    as_reported : mapping of str to DataFrame
        What `reported` gives, for the variables in which that differs from `as_read`.
    population : Series or None
        Each subject's population, if a variable was made a rate.
    clock : Clock or None
        Each subject's time zero and the time kept after it, if there is a threshold or a split.
    lead_in : mapping of str to DataFrame
        A variable's prepared values at the times just before its first, oldest first, and at
        most half as many as it has. A variable with no earlier value is absent.
    populations : mapping of str to DataFrame
        For each rate, the population at the prepared times, if it changes with time.
        `population` then is its mean.

    Examples
    --------
    >>> from rfq_core.data.preparation import Steps, prepare
    >>> totals = pd.DataFrame([[0.0, 4.0, 13.0]], index=["north"], columns=[1, 2, 3])
    >>> roots = Preparation({"cases": Steps(daily=True, transform="sqrt")})
    >>> prepared = prepare(Curves({"cases": totals}), roots)
    >>> prepared["cases"]
             2    3
    north  2.0  3.0
    >>> prepared.reported("cases")
            1    2    3
    north NaN  4.0  9.0
    """

    curves: Curves
    preparation: Preparation
    dropped: Mapping[str, str]
    gaps: Mapping[str, pd.DataFrame]
    sparse: tuple[str, ...]
    notes: tuple[str, ...]
    as_read: Mapping[str, pd.DataFrame]
    as_reported: Mapping[str, pd.DataFrame]
    population: pd.Series | None = None
    clock: Clock | None = None
    lead_in: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    populations: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pd.DataFrame | pd.Series:
        return self.curves[name] if name in self.curves else self.curves.attributes[name]

    def __repr__(self) -> str:
        return f"Prepared({self.curves!r}, {len(self.dropped)} dropped)"

    @property
    def subjects(self) -> pd.Index:
        """The subjects that stayed."""
        return self.curves.subjects

    @property
    def lost(self) -> dict[str, str]:
        """The part of `dropped` that the user did not ask for."""
        return {name: reason for name, reason in self.dropped.items() if reason != LEFT_OUT}

    def before(self, name: str) -> pd.DataFrame:
        """A variable's values as they were read, for the same subjects and window."""
        return self.as_read[name]

    def reported(self, name: str) -> pd.DataFrame:
        """What was reported at each time: `before`, but the increases of a running total.

        Nothing is interpolated, corrected, smoothed or transformed. Batches are spread over the
        times that they cover, and blanked values are NaN.
        """
        return self.as_reported.get(name, self.as_read[name])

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

        Means, increases and growth stay what they are: a smoothed count comes back smoothed.
        """
        steps, sizes = self.preparation.steps_for(name), self.populations.get(name)
        if sizes is not None and table.columns.isin(sizes.columns).all():
            return undo_steps(table, steps, sizes[table.columns])
        return undo_steps(table, steps, self.population)
