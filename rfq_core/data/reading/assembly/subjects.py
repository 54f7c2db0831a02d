"""Subjects' names, and the facts about them that a table repeats on each of their rows."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rfq_core.arrays import Indices
from rfq_core.data.reading import words
from rfq_core.data.reading.layout.keys import combined
from rfq_core.data.reading.numbers import MISSING
from rfq_core.data.reading.table import Column, first_rows
from rfq_core.data.reading.values import ValueReader


def name_rows(key: Sequence[Column]) -> tuple[Indices, pd.Index]:
    """Each row's subject as a position among the names. The parts of a key join with a slash."""
    codes = combined(*(column.codes for column in key))
    rows = first_rows(codes)
    parts = [[column.labels[code] for code in column.codes[rows]] for column in key]
    if len(key) > 1 and len(key[0].labels) == 1 and key[1].blank.any():
        # The one country of a file only names its own rows, which have no region.
        parts[0] = ["" if any(rest) else whole for whole, *rest in zip(*parts, strict=True)]
    if len(key) > 1 and words.says(key[0].name, words.KIND):
        # "city" or "county" is worth saying only for the few names that are both.
        rests = list(zip(*parts[1:], strict=True))
        uses = Counter(rests)
        if len(uses) > 0.9 * len(rests) and all(map(any, rests)):
            parts[0] = [kind * (uses[rest] > 1) for kind, rest in zip(parts[0], rests, strict=True)]
    names = [" / ".join(filter(None, own)) for own in zip(*parts, strict=True)]
    merged, distinct = pd.factorize(np.array(names, object))
    return merged[codes], pd.Index(distinct, dtype="str")


def row_numbers(count: int) -> pd.Index:
    return pd.Index([str(number) for number in range(1, count + 1)], dtype="str")


def in_natural_order(names: pd.Index) -> pd.Index:
    """Sort so that S2 comes before S10."""

    def key(name: str) -> tuple[str, str]:
        return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name.casefold()), name

    return pd.Index(sorted(names.tolist(), key=key), dtype="str")


def grouping_attributes(attributes: pd.DataFrame) -> list[str]:
    """The first few attributes that hold names which several subjects share."""
    texts = (name for name, values in attributes.items() if values.dtype.kind not in "fiub")
    return [str(name) for name in texts if attributes[name].dropna().duplicated().any()][:6]


def fact_values(column: Column, reader: ValueReader, *, as_text: bool = False) -> pd.Series:
    """A column as numbers, or as text if it holds words or codes such as 01."""
    if column.is_numeric and not (as_text or column.is_padded or _holds_codes(column)):
        return pd.Series(reader.block([column])[:, 0])
    # NA is Namibia or North America among codes in capitals, and a gap among words.
    codes = all(label == label.upper() for label in column.labels) and not column.is_numeric
    gaps = {""} if as_text else MISSING - {"none", "nil", "nd", "nat", "nan", *["na"] * codes}
    labels = [None if label.lower() in gaps else label for label in column.labels]
    return pd.Series(pd.array(labels, dtype="str").take(column.codes))


def _holds_codes(column: Column) -> bool:
    """Whether the cells that are no numbers are codes such as 2A, rather than remarks."""
    odd = [column.text(row) for row in np.flatnonzero(column.numbers.bad)[:20]]
    return bool(odd) and all(re.fullmatch(r"\d+[A-Z]\w*", text) for text in odd)


def per_subject(values: pd.Series, who: Indices, names: pd.Index) -> tuple[pd.Series, int]:
    """Each subject's one value, and how many subjects have several and so get none."""
    groups = values.groupby(who)
    varies = groups.nunique() > 1
    return groups.first().mask(varies).set_axis(names), int(varies.sum())
