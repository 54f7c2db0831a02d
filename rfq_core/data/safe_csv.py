"""CSV in which users' text cannot run as a formula, while numbers stay numbers."""

import re

import pandas as pd

# Spreadsheets skip white space before a formula. Apostrophes already there count too, so that
# `restore` can tell them from the one that `inert` adds.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def inert(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run.

    >>> inert("=1+1"), inert("-3.5"), inert("Ohio")
    ("'=1+1", '-3.5', 'Ohio')
    """
    return "'" + text if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def restore(text: str) -> str:
    """Undo `inert`."""
    return text[1:] if text.startswith("'") and inert(text[1:]) == text else text


def safe_csv(table: pd.DataFrame, *, index: bool = False, header: bool = True) -> str:
    """Write a table as CSV with its cells, headers and index made inert."""
    if index:
        table = table.reset_index(allow_duplicates=True)
    safe = table.set_axis(range(table.shape[1]), axis=1)
    for position in safe.columns[[dtype.kind not in "biufM" for dtype in safe.dtypes]]:
        safe[position] = safe[position].map(lambda cell: inert(str(cell)), na_action="ignore")
    names = [inert(str(name)) for name in table.columns]
    return safe.to_csv(index=False, header=header and names, lineterminator="\n")
