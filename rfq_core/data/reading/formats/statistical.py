"""Stata, SPSS and SAS files to a table."""

import io
import re
import warnings

import pandas as pd

from rfq_core.data.reading import limits
from rfq_core.data.reading.formats.archives import damaged
from rfq_core.data.reading.formats.frames import read_frame
from rfq_core.data.reading.table import Table
from rfq_core.errors import InputError

# How each file starts, and what it is called. The keys are pyreadstat's.
_PACKAGES = {
    "dta": (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00", "a Stata file"),
    "sav": (rb"\$FL[23]@\(#\)", "an SPSS file"),
    "sas7bdat": (rb"\x00{12}\xc2\xea\x81\x60", "a SAS file"),
    "xport": (rb"HEADER RECORD\*{7}LIB", "a SAS transport file"),
}
_STATA_PERIODS = {"m": (12, "M"), "q": (4, "Q"), "w": (52, " week ")}


def package_of(content: bytes) -> str | None:
    return next((key for key, (start, _) in _PACKAGES.items() if re.match(start, content)), None)


def read_statistical(name: str, label: str, content: bytes, package: str) -> Table:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{package}")
    mend = "Keep only the rows and columns you need, or save the table as CSV or Parquet."
    try:
        with warnings.catch_warnings(action="ignore"):
            about = read(io.BytesIO(content), metadataonly=True)[1]
            # Compressed rows may be far longer than they are stored.
            width = max(sum(about.variable_storage_width.values()), 1)
            n_rows = about.number_rows or len(content) // width
            limits.check_table(name, n_rows, about.number_columns)
            limits.check_bytes(name, n_rows * width, unpacked=True)
            cells = n_rows * about.number_columns
            limits.check_count(name, cells, limits.MAX_PARSED_CELLS, "cells", mend)
            most = limits.MAX_PARSED_CELLS // max(about.number_columns, 1)
            frame = read(io.BytesIO(content), row_limit=0 if about.number_rows else most + 1)[0]
            limits.check_count(name, frame.size, limits.MAX_PARSED_CELLS, "cells or more", mend)
    except InputError:
        raise
    except Exception as error:  # The parser fails in many ways on broken bytes.
        raise damaged(name, _PACKAGES[package][1]) from error
    for column in frame:
        style = re.match(r"%-?t([mqw])", about.original_variable_types.get(column) or "")
        labels = about.variable_value_labels.get(column, {})
        if style and frame[column].dtype.kind in "if":
            frame[column] = _stata_periods(frame[column], *_STATA_PERIODS[style[1]])
        elif labels and frame[column].dropna().isin(list(labels)).all():
            frame[column] = frame[column].map(labels)
    return read_frame(name, label, frame)


def _stata_periods(counts: pd.Series, a_year: int, mark: str) -> pd.Series:
    """Stata counts months, quarters and weeks from 1960."""
    spelled = {n: f"{1960 + n // a_year:.0f}{mark}{n % a_year + 1:.0f}" for n in counts.dropna()}
    return counts.map(spelled)
