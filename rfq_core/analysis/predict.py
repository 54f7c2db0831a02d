"""Predict new subjects, prepared as the training data was."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rfq_core.analysis.cross_validation import observed_values
from rfq_core.analysis.families import for_the_mean
from rfq_core.analysis.new_data import check_new, read_new, with_model_names
from rfq_core.analysis.run import Inputs, Result, inputs_of
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Preparation, Prepared, prepare
from rfq_core.data.preparation.alignment import restamped
from rfq_core.data.preparation.populations import at_times
from rfq_core.data.preparation.subjects import group_names, populations, unknown_name
from rfq_core.data.preparation.timeline import span_label, time_label
from rfq_core.data.preparation.variable import undo_steps
from rfq_core.data.tidy import time_texts
from rfq_core.errors import InputError, hushed, warn
from rfq_core.listing import listing
from rfq_core.model.axis import Axis
from rfq_core.model.grids import locate
from rfq_core.model.settings import Term

__all__ = ["UNUSUAL_SCORE", "Prediction", "one_subject", "predict", "read_new", "unfamiliar"]

UNUSUAL_SCORE = 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """Subjects × times tables on the prepared scale; `original` takes any of them back.

    `observed` is the response where the data holds it. `dropped` gives the reason for each
    subject that could not be predicted, and `notes` are about the data as a whole. `doubts` are
    those of the notes that say why the predictions may be wrong.
    """

    result: Result
    X: Inputs
    level: float
    predicted: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    observed: pd.DataFrame | None
    population: pd.Series | None
    dropped: Mapping[str, str]
    notes: tuple[str, ...]
    doubts: tuple[str, ...] = ()
    populations: pd.DataFrame | None = None  # at each time, where they change

    @property
    def subjects(self) -> pd.Index:
        return self.predicted.index

    def __repr__(self) -> str:
        return f"Prediction({len(self.subjects)} subjects × {self.predicted.shape[1]} times)"

    @cached_property
    def mean(self) -> pd.DataFrame:
        """The expected response in the units of the file. `original(predicted)` is lower."""
        return self.original(for_the_mean(self.result, self.predicted))

    @cached_property
    def warnings(self) -> dict[str, str]:
        """A sentence for each subject that lies outside what the model has seen."""
        return unfamiliar(self.result, self.X)

    @property
    def has_original_scale(self) -> bool:
        """Whether the response has steps to undo, and all that undoing them needs."""
        steps = self.result.settings.preparation.steps_for(self.result.settings.response)
        return self._has_population if steps.per_100k else steps.transform != "none"

    @property
    def _has_population(self) -> bool:
        return self.population is not None or self.populations is not None

    def original(self, table: pd.DataFrame) -> pd.DataFrame:
        """Undo the response's transform and rate. A prediction becomes a typical value, not a mean.

        Counts and rates stop at 0, if the training response was never negative.
        """
        steps = self.result.settings.preparation.steps_for(self.result.settings.response)
        if steps.per_100k and not self._has_population:
            raise InputError(
                "The original scale needs each subject's population. Add a table with the "
                f"column {self.result.settings.preparation.population}."
            )
        sizes: pd.Series | pd.DataFrame | None = self.population
        if self.populations is not None:
            timed = table.columns.isin(self.populations.columns).all()
            sizes = self.populations[table.columns] if timed else self.populations.mean(axis=1)
        undone = undo_steps(table, steps, sizes)
        floored = self.has_original_scale and not (self.result.y.to_numpy() < 0).any()
        return undone.clip(lower=0) if floored else undone

    def terms(self, subject: str) -> dict[Term, pd.Series]:
        """One subject's prediction as parts that add up. The empty term is the intercept."""
        model = self.result.model
        parts = {(): model.intercept_, **model.predict_terms(one_subject(self.X, subject))}
        return {
            term: pd.Series(np.asarray(part).ravel(), self.predicted.columns)
            for term, part in parts.items()
        }

    def table(self, original: bool = False, mean: bool = False) -> pd.DataFrame:
        """The columns subject, time (as text), predicted, lower and upper.

        With `mean`, they are in the units of the file, and `predicted` is the mean.
        """
        times = time_texts(self.predicted.columns)
        columns = {
            "subject": self.subjects.repeat(len(times)),
            "time": np.tile(times, len(self.subjects)),
        }
        for name in ("predicted", "lower", "upper"):
            values = getattr(self, name)
            columns[name] = (
                (self.original(values) if original or mean else values).to_numpy().ravel()
            )
        if mean:
            columns["predicted"] = self.mean.to_numpy().ravel()
        return pd.DataFrame(columns)


def predict(
    result: Result,
    curves: Curves | None = None,
    level: float = 0.95,
    rename: Mapping[str, str] | None = None,
) -> Prediction:
    """Predict the subjects in `curves`, or else the training subjects.

    `rename` maps variables of `curves` to the model's names for them. Subjects that were left
    out of the fit are predicted like any other.
    """
    if not 0 < level < 1:
        raise InputError(f"The level is {level}. Give a number between 0 and 1, such as 0.95.")
    settings = result.settings
    notes: list[str] = []
    doubts: list[str] = []
    seen: Prepared | None
    if curves is None:
        prepared, X, seen = result.prepared, result.X, result.prepared
    else:
        curves, notes = with_model_names(result, curves, rename or {})
        doubts = check_new(result, curves)
        for doubt in doubts:
            warn(doubt)
        preparation = _for_new_subjects(result, curves)
        seen = _observed(result, curves, preparation)
        # Scalars alone give no curve to prepare, so an empty one carries the subjects.
        if not any(name in curves for name in settings.inputs):
            curves, preparation = _placeholder(result, curves, preparation)
            prepared = prepare(curves, preparation, settings.names)
        else:
            prepared = _prepared_alike(result, curves, preparation, settings.inputs)
        X = {name: _on_training_grid(result, name, prepared[name]) for name in settings.inputs}
        X |= _lead_ins(result, prepared)
        for name, note in _grid_notes(result, prepared):
            (notes if _covers(result, prepared, name) else doubts).append(f"{name} {note}")
        if preparation.group_by != settings.preparation.group_by:
            notes.append(
                f"There is no {settings.preparation.group_by}, so each subject is a group."
            )
        notes += [*prepared.notes, *doubts]
    subjects, attributes = prepared.subjects, prepared.curves.attributes
    with hushed():  # the notes and the warnings of the prediction say it all
        curve_sets = (result.model.predict(X), *result.model.predict_interval(X, level))
    predicted, lower, upper = (
        pd.DataFrame(np.asarray(values), subjects, result.y.columns) for values in curve_sets
    )
    observed = None if seen is None else observed_values(seen, settings.response)
    yearly = [*(seen.populations.values() if seen else ()), *prepared.populations.values()]
    has_population = settings.preparation.population in attributes
    return Prediction(
        result,
        X,
        level,
        predicted,
        lower,
        upper,
        None if observed is None else observed.reindex(index=subjects, columns=result.y.columns),
        populations(attributes, settings.preparation) if has_population else None,
        {} if curves is None else prepared.dropped,
        tuple(notes),
        tuple(doubts),
        at_times(yearly[0].reindex(subjects), result.y.columns, "population") if yearly else None,
    )


def one_subject(X: Inputs, subject: str) -> Inputs:
    subjects = next(iter(X.values())).index
    if subject not in subjects:
        raise unknown_name("subject", subject, subjects)
    return {name: values.loc[[subject]] for name, values in X.items()}


def unfamiliar(result: Result, X: Inputs) -> dict[str, str]:
    """Warn of subjects with a predictor in the model far from the training subjects'."""
    in_model = {name for term in result.model.terms_ for name in term}
    with hushed():
        scores = result.model.predictor_outlyingness(X).set_axis(next(iter(X.values())).index)
    scores = scores[[name for name in scores if name in in_model]]
    warnings = {}
    for subject, row in scores[(scores > UNUSUAL_SCORE).any(axis=1)].iterrows():
        names = listing(row.index[row > UNUSUAL_SCORE])
        warnings[str(subject)] = (
            f"{subject} lies outside what the model has seen in {names} (robust z-score "
            f"{row.max():.1f}). Its prediction is an extrapolation, and its interval too narrow."
        )
    for name in (name for name in X if name in in_model):
        if X[name].ndim == 1 and not pd.api.types.is_numeric_dtype(X[name]):
            for subject, level in X[name][~X[name].isin(result.X[name])].items():
                warnings[str(subject)] = (
                    f"{subject} has the {name} {level}, which the model has not seen. "
                    f"It is predicted as if it had the commonest {name}."
                )
    return warnings


def _for_new_subjects(result: Result, curves: Curves) -> Preparation:
    preparation, clock = result.settings.preparation, result.prepared.clock
    if preparation.threshold and clock:
        threshold = replace(preparation.threshold, length=clock.length)
        preparation = replace(preparation, threshold=threshold)
    if preparation.split:  # any year is a new subject
        preparation = replace(preparation, start=None, end=None)
    if preparation.group_by not in curves.attributes:
        preparation = replace(preparation, group_by=None)
    members: set[str] = set()
    if preparation.group_by is not None:
        # A member left out of its group stays out, or the group's curve would be another.
        groups = group_names(result.dataset.curves.attributes, preparation.group_by)
        members = set(curves.subjects) - set(groups)
    # Blanks are about the training subjects' own values.
    return replace(preparation, blank=(), exclude=tuple(members.intersection(preparation.exclude)))


def _placeholder(
    result: Result, curves: Curves, preparation: Preparation
) -> tuple[Curves, Preparation]:
    zeros = pd.DataFrame(0.0, curves.subjects, [0.0, 1.0])
    bare = replace(preparation, steps={}, start=None, end=None, threshold=None, split=None)
    return replace(curves, variables={result.settings.response: zeros}), bare


def _observed(result: Result, curves: Curves, preparation: Preparation) -> Prepared | None:
    """The response is only for show here, so nothing about it may stop a prediction."""
    lenient = replace(preparation, max_missing=1)
    try:
        return _prepared_alike(result, curves, lenient, [result.settings.response])
    except InputError:
        return None


def _prepared_alike(
    result: Result, curves: Curves, preparation: Preparation, names: Sequence[str]
) -> Prepared:
    """Weeks that are dated otherwise are lined up with the training data's."""
    prepared = prepare(curves, preparation, names, line_up=False)
    grids = {name: table.columns for name, table in result.prepared.curves.items()}

    def lined_up(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        return {
            name: table.set_axis(restamped(table.columns, grids.get(name, table.columns)), axis=1)
            for name, table in tables.items()
        }

    tables = lined_up(prepared.curves)
    notes = [
        f"{name}: {time_label(own)} counts as {time_label(moved)}, and so on."
        for name in tables
        if (own := prepared.curves[name].columns[0]) != (moved := tables[name].columns[0])
    ]
    return replace(
        prepared,
        curves=replace(prepared.curves, variables=tables),
        notes=(*prepared.notes, *notes),
        gaps=lined_up(prepared.gaps),
        lead_in=lined_up(prepared.lead_in),
        populations=lined_up(prepared.populations),
    )


def _on_training_grid(
    result: Result, name: str, values: pd.DataFrame | pd.Series
) -> pd.DataFrame | pd.Series:
    trained = result.prepared[name]
    if values.ndim != trained.ndim:
        kind = "a curve" if trained.ndim == 2 else "one value a subject"
        raise InputError(f"The model needs {name} as {kind}. Give it as in the training data.")
    if values.ndim == 1:
        return values
    grid, times = trained.columns, values.columns
    same_kind = isinstance(grid, pd.DatetimeIndex) == isinstance(times, pd.DatetimeIndex)
    if not same_kind or times[-1] < grid[0] or times[0] > grid[-1]:
        raise InputError(
            f"The model knows {name} from {span_label(grid)}, and the new data runs from "
            f"{span_label(times)}. It predicts new subjects over the same period, not new "
            "periods: give data for those times."
        )
    inside = times[(times >= grid[0]) & (times <= grid[-1])]
    return values.reindex(columns=grid) if len(inside) and inside.isin(grid).all() else values


def _covers(result: Result, prepared: Prepared, name: str) -> bool:
    return bool(result.prepared.curves[name].columns.isin(prepared.curves[name].columns).all())


def _lead_ins(result: Result, prepared: Prepared) -> Inputs:
    """The values from before the model's first time, where they continue its grid backwards."""
    earlier: dict[str, pd.DataFrame] = {}
    for name in (name for name in result.settings.predictors if name in prepared.curves):
        table, grid = prepared.curves[name], result.prepared.curves[name].columns
        first = int((table.columns < grid[0]).sum())
        if table.columns[first : first + 2].equals(grid[:2]):
            values = pd.concat([prepared.lead_in.get(name), table.iloc[:, :first]], axis=1)
            earlier |= {name: values} if values.size else {}
    inputs = inputs_of(replace(prepared, lead_in=earlier), result.settings)
    return {name: inputs[name] for name in inputs if name not in result.settings.inputs}


def _grid_notes(result: Result, prepared: Prepared) -> Iterator[tuple[str, str]]:
    for name in result.settings.predictors:
        if name in prepared.curves:
            given, trained = (
                Axis.from_labels(p[name].columns) for p in (prepared, result.prepared)
            )
            if doubt := locate(given, trained, name in prepared.sparse)[1]:
                yield name, doubt
