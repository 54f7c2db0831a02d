"""Curves as one long table of subject, time, variable and value."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.safe_csv import safe_csv

_CELLS_A_CHUNK = 500_000


def time_texts(times: pd.Index) -> list[str]:
    """Spell times exactly: ISO dates, with the hour only if one has it, or plain numbers."""
    if not isinstance(times, pd.DatetimeIndex):
        return _number_texts(times.to_numpy(float))
    if (times == times.normalize()).all():
        return list(times.strftime("%Y-%m-%d"))
    return [time.isoformat() for time in times]


def tidy_csv(curves: Curves) -> Iterator[str]:
    """Yield CSV sorted by subject, time and variable, in pieces so that memory stays small."""
    names = sorted(curves)
    grids = [curves[name].columns for name in names]
    times = _all_times(grids)
    places = [times.get_indexer(grid) for grid in grids]
    spelled = np.empty(len(times), object)
    dated = np.array([isinstance(time, pd.Timestamp) for time in times], bool)
    spelled[dated] = time_texts(pd.DatetimeIndex(times[dated]))
    spelled[~dated] = time_texts(times[~dated].astype(float)) if not dated.all() else []

    yield "subject,time,variable,value\n"
    order = curves.subjects.argsort()
    step = max(1, _CELLS_A_CHUNK // (len(times) * len(names)))
    for start in range(0, len(order), step):
        rows = order[start : start + step]
        cube = np.full((len(rows), len(times), len(names)), np.nan)
        for layer, (name, place) in enumerate(zip(names, places, strict=True)):
            cube[:, place, layer] = curves[name].iloc[rows].to_numpy()
        seen = ~np.isnan(cube)
        subject, time, variable = np.nonzero(seen)
        chunk = {
            "subject": pd.Categorical.from_codes(subject, curves.subjects[rows]),
            "time": pd.Categorical.from_codes(time, spelled),
            "variable": pd.Categorical.from_codes(variable, names),
        }
        value_codes, values = pd.factorize(cube[seen] + 0.0)
        chunk["value"] = pd.Categorical.from_codes(value_codes, _number_texts(values))
        yield safe_csv(pd.DataFrame(chunk), header=False)


def _all_times(grids: list[pd.Index]) -> pd.Index:
    """The union of some grids, numbers before dates."""
    times = {time for grid in grids for time in grid}
    return pd.Index(sorted(times, key=lambda time: (isinstance(time, pd.Timestamp), time)), object)


def _number_texts(numbers: np.ndarray) -> list[str]:
    return [repr(number).removesuffix(".0") for number in numbers.tolist()]
