"""Reading the files to predict from, and checking that they are of the training data's kind."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.analysis.run import Result
from rfq_core.analysis.suggest.steps import sample_of
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import looks_cumulative
from rfq_core.data.preparation.alignment import restamped
from rfq_core.data.preparation.subjects import unknown_name
from rfq_core.data.preparation.timeline import DAY, as_numbers, span_label, time_label, usual_step
from rfq_core.data.reading import Hints, Reading, ReadingQuestion, read_files
from rfq_core.data.reading.words import loose
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.listing import listing

# These hints are about what the columns mean. The others are about how one file was saved.
_LASTING_HINTS = (
    *("subject", "time", "variable_column", "value_column", "where", "duplicates", "weeks"),
    *("absent", "count_rows", "latest"),
)
_OTHER_STEP = 1.5  # times as long; months differ by less
_PERIODS = {1: "day", 7: "week", 14: "fortnight", **dict.fromkeys(range(28, 32), "month")}


class LaterDates(InputError):
    """The new data starts after the model's last date, so it calls for a forecast."""


def read_new(result: Result, files: Sequence[tuple[str, bytes]], hints: Hints) -> Curves:
    """Read files with the column roles of the training data, where those fit."""
    reading = _read(result, files, hints)
    lacking = {loose(name) for name in needed_curves(result) if name not in reading.curves}
    # The headers of one subject's table pass for subjects, unless one is named as a variable.
    for table in (table for table in reading.tables if table.layout == "transposed"):
        for column in (column for column in table.columns if loose(column) in lacking):
            return _read(result, files, hints.merged({"response": column})).curves
    return reading.curves


def _read(result: Result, files: Sequence[tuple[str, bytes]], hints: Hints) -> Reading:
    lasting = {key: value for key, value in result.dataset.hints.items() if key in _LASTING_HINTS}
    try:
        return read_files(files, Hints(**lasting).merged(hints.to_dict()))
    except InputError as error:
        if not lasting or isinstance(error, ReadingQuestion):
            raise
    return read_files(files, hints)


def needed_curves(result: Result) -> list[str]:
    return [name for name in result.settings.inputs if name in result.prepared.curves]


def with_model_names(
    result: Result, curves: Curves, rename: Mapping[str, str]
) -> tuple[Curves, list[str]]:
    """Wide files name a variable after the file, so `cases_new` is taken for `cases`."""
    for name in rename:
        if name not in curves:
            raise unknown_name("variable", name, curves)
    names, notes = {name: rename.get(name, name) for name in curves}, []
    needed = needed_curves(result)
    for name in (*needed, result.settings.response):
        spare = [new for new, known in names.items() if known not in result.dataset.curves]
        alike = [new for new in spare if name.casefold() in new.casefold()]
        alike = alike or (spare if [name] == needed and len(curves) == 1 else [])
        if name not in names.values() and len(alike) == 1:
            names[alike[0]] = name
            notes.append(f"{alike[0]} is taken to be {name}.")
    return replace(curves, variables={names[name]: curves[name] for name in curves}), notes


def check_new(result: Result, curves: Curves) -> list[str]:
    """Refuse curves that cannot be predicted from, and return a sentence for each doubt."""
    _check_period(result, curves)
    if lacking := [name for name in needed_curves(result) if name not in curves]:
        raise InputError(
            f"The model needs {lacking[0]}, and the new data has only {listing(curves)}. Add that "
            "variable, or give its column (or its wide file) that name."
        )
    doubts = [doubt for name in needed_curves(result) for doubt in _doubts(result, curves, name)]
    if (last := last_later_date(result, curves)) is not None:
        doubts.append(
            f"The new data runs on to {time_label(last)}, and the model only to "
            f"{time_label(result.y.columns[-1])}. For later dates, make a forecast."
        )
    return doubts


def last_later_date(result: Result, curves: Curves) -> pd.Timestamp | None:
    """The last date of `curves`, if that lies after all the data that the model was given."""
    names, old = _dated(result, curves), result.dataset.curves
    if not names:
        return None
    last, known = (max(each[name].columns[-1] for name in names) for each in (curves, old))
    step = min(usual_step(old[name].columns) for name in names)
    return last if (last - known) / DAY > step / 2 else None


def with_later_dates(result: Result, curves: Curves, files: Sequence[str]) -> Dataset:
    """The model's data, continued by `curves`. Where both have a value, the newer stands."""
    old = result.dataset.curves
    subjects = old.subjects.union(curves.subjects, sort=False)
    tables = dict(old)
    for name in _dated(result, curves):
        if doubt := next(_doubts(result, curves, name), None):
            raise InputError(f"{doubt} To forecast from it alone, open it on the Data page.")
        later = curves[name].set_axis(restamped(curves[name].columns, old[name].columns), axis=1)
        tables[name] = later.combine_first(old[name]).sort_index(axis=1)
    attributes = old.attributes.combine_first(curves.attributes).reindex(subjects)
    joined = Curves({name: table.reindex(subjects) for name, table in tables.items()}, attributes)
    return replace(result.dataset.with_files(joined, files, Hints()), truth=None)


def forecast_command(result: Result, files: Sequence[str]) -> str:
    response, preparation = result.settings.response, result.settings.preparation
    earlier = [name for name in result.dataset.files if name not in files]
    words = ["rfq", "forecast", *earlier, *files, "--response", response]
    if preparation.steps_for(response).daily:
        words.append("--daily")
    if preparation.group_by is not None:
        words += ["--group-by", preparation.group_by]
    return shlex.join(words)


def _dated(result: Result, curves: Curves) -> list[str]:
    """The model's variables that have dates in both, unless each subject has its own clock."""
    old = result.dataset.curves
    return [
        name
        for name in result.settings.names
        if result.prepared.clock is None and name in curves and name in old
        if all(isinstance(each[name].columns, pd.DatetimeIndex) for each in (curves, old))
    ]


def _check_period(result: Result, curves: Curves) -> None:
    for name in _dated(result, curves):
        known, times = result.prepared.curves[name].columns, curves[name].columns
        if times[0] > known[-1] and (name != result.settings.response or len(curves) == 1):
            raise LaterDates(
                f"The model knows {name} from {span_label(known)}, and the new data runs from "
                f"{span_label(times)}. It predicts new subjects over the same period, not new "
                "periods. For later dates, make a forecast."
            )


def _doubts(result: Result, curves: Curves, name: str) -> Iterator[str]:
    new, old = (sample_of(each[name].dropna(how="all")) for each in (curves, result.dataset.curves))
    differenced = result.settings.preparation.steps_for(name).daily
    if new.size and name not in result.prepared.sparse:
        yield from _step_doubts(name, new, old, differenced)
        yield from _value_doubts(name, new, old, differenced)


def _step_doubts(
    name: str, new: pd.DataFrame, old: pd.DataFrame, differenced: bool
) -> Iterator[str]:
    """A count is an amount per period, so it changes with the period where a level does not."""
    dated = [isinstance(table.columns, pd.DatetimeIndex) for table in (new, old)]
    amounts = differenced or (_is_counts(old) and not looks_cumulative(old))
    if dated[0] != dated[1] or not (dated[0] or amounts):
        return
    for observed in (False, True):
        ours, theirs = _step(old, observed), _step(new, observed)
        if not max(ours / theirs, theirs / ours) > _OTHER_STEP or (observed and differenced):
            continue
        given, trained = (_period(step, dated[0]) for step in (theirs, ours))
        fact = f"{name} has a value every {given}, and the model was fitted on one every {trained}."
        if amounts and dated[0] and not observed:
            raise InputError(
                f"{fact} Counts over such different periods differ about "
                f"{max(ours / theirs, theirs / ours):.0f}-fold. Give {name} for every {trained}, "
                f"or fit the model to data for every {given}."
            )
        yield f"{fact} If its values are totals over that period, the predictions are wrong."
        return


def _value_doubts(
    name: str, new: pd.DataFrame, old: pd.DataFrame, differenced: bool
) -> Iterator[str]:
    if looks_cumulative(old):
        changes = np.diff(new.to_numpy(), axis=1)
        if (changes < 0).sum() > max(0.5 * (changes > 0).sum(), 2):
            fact = f"{name} often falls, and the model was fitted on its running totals."
            if differenced:
                raise InputError(f"{fact} Give running totals here too.")
            yield f"{fact} If these are new counts, the predictions are wrong."
    elif (rising := _rising(new)) and len(_rising(old)) < len(old) / 10:
        yield (
            f"{name} next to never falls for {listing(rising, 4)}, unlike in the model's data. "
            "If these are running totals, the predictions are wrong: give their increases."
        )
    if _is_counts(old) and np.nanmean(new.to_numpy() % 1 > 0) > 0.5:
        yield (
            f"{name} has fractions, and the model was fitted on whole counts. If these are rates "
            "or are prepared already, the predictions are wrong: give the counts as reported."
        )


def _rising(table: pd.DataFrame) -> list[str]:
    """The subjects whose curves look like running totals. A few steps up are no evidence."""
    rises = (np.diff(table.to_numpy(), axis=1) > 0).sum(axis=1)
    return [name for name in table.index[rises >= 7] if looks_cumulative(table.loc[[name]])]


def _is_counts(table: pd.DataFrame) -> bool:
    values = table.to_numpy()
    return not np.nansum(values % 1) and (values < 0).mean() < 0.05 and np.nanmax(values) > 5


def _step(table: pd.DataFrame, observed: bool) -> float:
    """The usual time between columns, or between a subject's `observed` values. NaN if none."""
    times = as_numbers(table.columns)
    rows = ~np.isnan(table.to_numpy()) if observed else [np.ones(len(times), bool)]
    steps = np.concatenate([np.diff(times[row]) for row in rows])
    return float(np.median(steps)) if len(steps) else np.nan


def _period(step: float, dated: bool) -> str:
    if not dated:
        return f"{step:g} units of time"
    if step < 1:
        return "hour" if round(24 * step, 3) == 1 else f"{24 * step:.3g} hours"
    return _PERIODS.get(round(step), f"{step:.3g} days")
