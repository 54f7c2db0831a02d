"""From files to curves."""

import io
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.understood import Reading, TableReading
from rfq_core.errors import InputError


def read_curves(*paths: str | os.PathLike[str], **hints: Any) -> Curves:
    """Read curves from files. The keywords are the fields of `Hints`."""
    files = [(Path(path).name, Path(path).read_bytes()) for path in paths]
    return read_files(files, Hints(**hints)).curves


def read_files(files: Sequence[tuple[str, bytes]], hints: Hints | None = None) -> Reading:
    """Read curves from long or wide CSV files, given as names and contents."""
    hints = hints or Hints()
    variables, tables, attributes = {}, [], pd.DataFrame()
    stems = [Path(name).stem.split("_") for name, _ in files]
    common = set.intersection(*map(set, stems)) if len(files) > 1 else set()
    for (name, content), stem in zip(files, stems, strict=True):
        try:
            frame = pd.read_csv(io.BytesIO(content))
            text = [column for column in frame if frame[column].dtype == "str"]
            times = pd.to_datetime(frame.columns, format="mixed", errors="coerce")
            if times.notna().sum() > 2:
                subject, time = list(hints.subject) or text[::-1], None
                frame.index = frame[subject].apply(lambda row: " / ".join(row.dropna()), axis=1)
                table = frame.loc[:, times.notna()].set_axis(times.dropna(), axis=1)
                own = {"_".join(word for word in stem if word not in common): table}
                attributes = frame.loc[:, times.isna()]
            else:
                time = hints.time or text[0]
                subject = list(hints.subject) or [c for c in text if c != time][:1]
                frame[time] = pd.to_datetime(frame[time])
                wide = frame.pivot(index=subject[0], columns=time)
                own = {column: wide[column] for column in wide.columns.unique(0)}
        except (ValueError, LookupError) as error:
            raise InputError(f"{name} is no long or wide CSV table: {error}") from error
        variables |= {key: table.astype(float).sort_index() for key, table in own.items()}
        layout = "long" if time else "wide"
        columns = tuple(frame.columns)
        tables.append(
            TableReading(name, layout, columns, len(frame), tuple(subject), time, variables=(*own,))
        )
    variables = {key: variables[key] for key in hints.variables or variables}
    subjects = next(iter(variables.values())).index
    return Reading(Curves(variables, attributes.reindex(subjects)), tuple(tables))
