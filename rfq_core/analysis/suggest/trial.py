"""Trying settings out before they are suggested."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.analysis.suggest.kinship import Measure
from rfq_core.analysis.suggest.people import counts_of_people
from rfq_core.analysis.suggest.steps import (
    SAMPLED_SUBJECTS,
    sample_of,
    suggest_steps,
)
from rfq_core.analysis.suggest.timing import Timing, timing
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Preparation, Steps, prepare
from rfq_core.data.preparation.gaps import is_sparse
from rfq_core.data.preparation.timeline import time_label
from rfq_core.errors import InputError
from rfq_core.model.checks import MIN_SUBJECTS
from rfq_core.model.settings import Settings

# A robust fit has no scale once half of the curves are equal.
_MOST_ALIKE = 0.45
_TIMED_SUBJECTS = 60
_VALUES_KEPT = 2 / 3  # of a variable, inside the dates on which most subjects report it


class Trial:
    """Settings for one response, tried out on a sample of the subjects that have it."""

    def __init__(self, curves: Curves, response: str, base: Preparation) -> None:
        table = curves[response].drop(index=list(base.exclude))
        highest, lowest = table.max(axis=1).dropna(), table.min(axis=1).dropna()
        reporting, idle = highest.index, (highest == 0) & (lowest == 0)
        if idle.mean() >= _MOST_ALIKE - 0.1 and (~idle).sum() >= MIN_SUBJECTS:
            base = replace(base, exclude=(*base.exclude, *reporting[idle]))
            reporting = reporting[~idle]
        self.curves, self.response, self._base = curves, response, base
        self._subjects = reporting[:: len(reporting) // SAMPLED_SUBJECTS + 1]
        self._measures: dict[str, Measure] = {}
        self._known_steps: dict[str, Steps] = {}
        self._prepared: dict[str, pd.DataFrame | None] = {}
        self._timings: dict[str, Timing] = {}

    def measure(self, name: str) -> Measure:
        if name not in self._measures:
            self._measures[name] = Measure(name, sample_of(self.curves[name].loc[self._subjects]))
        return self._measures[name]

    def other_measures(self, names: Iterable[str]) -> Iterator[str]:
        """Those that are no form of the response."""
        response = self.measure(self.response)
        for name in dict.fromkeys(names):
            if name != self.response and not self.measure(name).restates(response):
                yield name

    def _steps(self, name: str) -> Steps:
        if name not in self._known_steps:
            beside = None if name == self.response else self._steps(self.response)
            steps = suggest_steps(self.measure(name).table, name, beside)
            people = self._base.population, self._base.group_by
            rates = steps != Steps() and bool(counts_of_people(self.curves, [name], *people))
            self._known_steps[name] = replace(steps, per_100k=rates)
        return self._known_steps[name]

    def timing(self, name: str) -> Timing:
        """What the response does when this variable moves."""
        if name not in self._timings:
            self._timings[name] = timing(self._alone(name), self._alone(self.response))
        return self._timings[name]

    def _alone(self, name: str) -> pd.DataFrame | None:
        if name not in self._prepared:
            steps = {name: replace(self._steps(name), per_100k=False)}
            preparation = Preparation(steps, max_missing=1, split=self._base.split)
            table = self.measure(name).table
            sample = Curves({name: table.iloc[:: len(table) // _TIMED_SUBJECTS + 1]})
            try:
                self._prepared[name] = prepare(sample, preparation).curves[name]
            except InputError:
                self._prepared[name] = None
        return self._prepared[name]

    def window(self, predictors: Sequence[str]) -> tuple[str | None, str | None]:
        names = (self.response, *predictors)
        return _window([self.measure(n).table for n in names], [self._steps(n) for n in names])

    def settings(self, predictors: Sequence[str]) -> Settings:
        start, end = self.window(predictors)
        steps = {name: self._steps(name) for name in (self.response, *predictors)}
        preparation = replace(self._base, steps=steps, start=start, end=end)
        return Settings(self.response, tuple(predictors), preparation)

    def n_times(self, predictors: Sequence[str]) -> int:
        """At how many of the response's times the predictors have values too."""
        grid = self.curves[self.response].columns
        if not isinstance(grid, pd.DatetimeIndex):
            return len(grid)
        inside = np.ones(len(grid), bool)
        for name in (self.response, *predictors):
            if (span := _span(self.measure(name).table)) is None:
                return 0
            inside &= (grid >= span[0]) & (grid <= span[1])
        return int(inside.sum())

    def n_subjects(self, predictors: Sequence[str]) -> int:
        """How many subjects a fit would have, or 0 if the curves leave nothing to fit."""
        settings = self.settings(predictors)
        tables = {name: self.measure(name).table for name in settings.names}
        if (population := self._base.population or "") in self.curves:
            tables.setdefault(population, self.curves[population].loc[self._subjects])
        sample = Curves(tables, self.curves.attributes.reindex(self._subjects))
        try:
            prepared = prepare(sample, replace(settings.preparation, exclude=()), settings.names)
        except InputError:
            return 0
        kept = len(prepared.subjects)
        for table in prepared.curves.values():
            rows = np.nan_to_num(table.to_numpy() - np.nanmedian(table)) + 0.0
            most_alike = max(Counter(row.tobytes() for row in rows).values())
            if table.shape[1] < 2 or most_alike >= max(_MOST_ALIKE * kept, 2):
                return 0
        return kept


def _span(table: pd.DataFrame) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """The first and the last date on which most subjects report, if the times are dates."""
    values = table.to_numpy(float)
    reporting = (~np.isnan(values)).sum(axis=0)
    if not isinstance(table.columns, pd.DatetimeIndex) or not reporting.any():
        return None
    # The fewer subjects are asked for, the more of the file lies inside.
    for share in (0,) if is_sparse(values) else (0.9, 0.75, 0.5, 0.25):
        first, last = np.flatnonzero(reporting >= max(share * reporting.max(), 1))[[0, -1]]
        if reporting[first : last + 1].sum() >= _VALUES_KEPT * reporting.sum():
            break
    return table.columns[first], table.columns[last]


def _window(tables: list[pd.DataFrame], steps: list[Steps]) -> tuple[str | None, str | None]:
    """The dates on which most subjects report every variable, unless they are too few."""
    spans = [span for span in map(_span, tables) if span]
    if len(spans) < len(tables):
        return None, None
    start, end = max(first for first, _ in spans), min(last for _, last in spans)
    grids = [table.columns for table in tables]
    if any(((grid >= start) & (grid <= end)).sum() < min(10, len(grid) / 2) for grid in grids):
        return None, None
    # Weeks that start a day apart need no window.
    early = any(len(grid) > 1 and grid[1] <= start for grid in grids)
    late = any(len(grid) > 1 and grid[-2] >= end for grid in grids)
    for grid, own, (first, _) in zip(grids, steps, spans, strict=True):
        if own.daily and first == start:  # a running total has no increase at its first time
            start = grid[min(grid.get_loc(first) + 1, len(grid) - 1)]
    return time_label(start) if early else None, time_label(end) if late else None
