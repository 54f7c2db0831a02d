"""`read_curves`, the reader's front door, and the sources that it takes."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.limits import MAX_BYTES, check_bytes
from rfq_core.data.reading.pipeline import read_files
from rfq_core.errors import InputError

FilePath = str | os.PathLike[str]
Source: TypeAlias = FilePath | pd.DataFrame | Mapping[str, pd.DataFrame] | Curves


def read_curves(
    *paths: Source,
    variables: str | Sequence[str] | None = None,
    subject: str | Sequence[str] | None = None,
    time: str | None = None,
    layout: str | None = None,
    variable_column: str | None = None,
    value_column: str | None = None,
    headers: str | None = None,
    key: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    duplicates: str | None = None,
    date_order: str | None = None,
    weeks: str | None = None,
    decimal: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    header_row: int | None = None,
    tables: Mapping[str, Mapping[str, Any]] | None = None,
    response: str | None = None,
    absent: str | None = None,
    count_rows: bool = False,
    latest: str | None = None,
    stack: bool = False,
) -> Curves:
    """Read curves from files or DataFrames, and join them by subject.

    The format, the layout and the role of each column are guessed from the content. Each
    keyword overrides one guess, in every table that it fits.

    Parameters
    ----------
    *paths : path, DataFrame, dict of DataFrames, or Curves
        Text, JSON, Excel, Parquet, R, Stata, SPSS, SAS or NumPy files, and DataFrames. A
        dict names its DataFrames as a file's name would, so ``{"cases": wide}`` gives ``cases``.
    variables : str or list of str, optional
        Read only these.
    subject : str or list of str, optional
        The columns that name a subject.
    time : str, optional
        The time column, or several as ``"year+month+day"``.
    layout : {"long", "stacked", "wide", "transposed", "matrix", "attributes"}, optional
        A column a measure; variable and value columns; a row a subject; a column a subject;
        bare numbers; or facts about subjects, with no times.
    variable_column, value_column : str, optional
        The columns that hold each row's variable and its value.
    headers : {"subject", "subject+variable", "variable+subject"}, optional
        What headers such as ``North_cases`` name, where subjects are in columns.
    key : str or list of str, optional
        The columns to join tables by. Each table takes the first that it has.
    where : dict, optional
        Keep only the rows that have these values, as in ``{"sex": "all"}``.
    duplicates : {"sum", "mean"}, optional
        How to merge rows for one subject and time.
    date_order : {"dmy", "mdy", "ymd", "none"}, optional
        How to read 01/02/03. With "none", times stay plain numbers.
    weeks : {"iso", "cdc", "jan1"}, optional
        The calendar of numbered weeks: ISO, CDC (MMWR), or counted from 1 January.
    decimal : {".", ","}, optional
        The decimal mark.
    missing : str, float or list, optional
        More codes for a gap, such as -999.
    encoding, separator : str, optional
        Those of a text file.
    header_row : int, optional
        The header's row, counted from 1, or 0 if there is none.
    tables : dict, optional
        These same keywords for single tables, as in ``{"policy.csv": {"subject": "code"}}``.
    response : str, optional
        A column that holds a measure. If no column names subjects, its table is one subject's.
    absent : {"gap", "zero"}, optional
        What it means that a subject has no row for a time.
    count_rows : bool, default False
        Each row is a case. Count them by subject and time.
    latest : str, optional
        The column that dates or numbers the revisions of a value, of which the last is read.
    stack : bool, default False
        The tables hold the same measure for different subjects.

    Returns
    -------
    Curves
        A mapping from each variable to a subjects × times DataFrame. Its ``attributes`` hold
        the facts about subjects, and its ``notes`` say what was understood or left out.

    Raises
    ------
    InputError
        If a source is unreadable, ambiguous or too large. The message says what to do.

    Examples
    --------
    >>> import pandas as pd
    >>> tidy = pd.DataFrame(
    ...     {
    ...         "state": ["Ohio", "Ohio", "Utah", "Utah"],
    ...         "date": ["2021-03-01", "2021-03-02"] * 2,
    ...         "cases": [120, 135, 80, 95],
    ...     }
    ... )
    >>> read_curves(tidy)["cases"]
          2021-03-01  2021-03-02
    Ohio       120.0       135.0
    Utah        80.0        95.0
    """
    hints = {name: value for name, value in locals().items() if name != "paths"}
    return read_files(named_sources(paths), Hints(**hints)).curves


def load_files(paths: Iterable[FilePath]) -> list[tuple[str, bytes]]:
    """Load files for `read_files`.

    Parameters
    ----------
    paths : iterable of paths

    Returns
    -------
    list of (str, bytes)
        Each file's name and content. Namesakes are told apart by their folders.

    Examples
    --------
    >>> load_files([__file__])[0][0]
    'sources.py'
    """
    given = [Path(path) for path in paths]
    namesakes = Counter(path.name for path in given)
    files = []
    for path in given:
        try:
            check_bytes(path.name, path.stat().st_size)
            with path.open("rb") as file:
                content = file.read() if path.is_file() else file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
        name = path.name if namesakes[path.name] == 1 else f"{path.parent.name}_{path.name}"
        files.append((name, content))
    return files


def named_sources(sources: Sequence[Source]) -> list[tuple[str, Any]]:
    files = iter(load_files(path for path in sources if isinstance(path, str | os.PathLike)))
    several = sum(isinstance(source, pd.DataFrame | Curves) for source in sources) > 1
    named: list[tuple[str, Any]] = []
    for number, source in enumerate(sources, 1):
        if isinstance(source, str | os.PathLike):
            named.append(next(files))
        elif isinstance(source, pd.DataFrame | Curves):
            named.append((f"data{number}" if several else "data", source))
        elif isinstance(source, Mapping) and all(
            isinstance(frame, pd.DataFrame) for frame in source.values()
        ):
            named += [(str(name), frame) for name, frame in source.items()]
        else:
            raise InputError(
                f"Curves cannot be read from a {type(source).__name__}. Give paths, DataFrames "
                "or a dict of DataFrames, each as an argument of its own."
            )
    return named
