"""Plain sentences on what was read, and on what in it deserves a second look."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.reading import words
from rfq_core.data.reading.assembly.totals import likely_totals
from rfq_core.data.reading.guesses import as_flags
from rfq_core.data.reading.hints import LAYOUTS
from rfq_core.data.reading.understood import TableReading
from rfq_core.data.tidy import time_texts
from rfq_core.listing import counted, listing


def describe_table(table: TableReading) -> str:
    roles = {
        "subject": " + ".join(table.subject),
        "time": table.time,
        "variables named in": table.variable_column,
        "attributes": listing(table.attributes, 10),
        "joined by": table.join and f"{table.join.by} ({len(table.join.matched):,} match)",
        "header": "none" * (table.header_row == 0),
    }
    stated = "".join(f"; {role}: {names}" for role, names in roles.items() if names)
    return f"{LAYOUTS[table.layout]}{stated}."


def describe_guesses(tables: Sequence[TableReading]) -> Iterator[str]:
    """Each guess with its rivals, and the flags that would choose them."""
    for table in tables:
        for guess in table.guesses:
            yield f"{table.name}: {guess.topic}"
            for candidate in guess.candidates:
                own = {"tables": {table.name: candidate.hints}}
                flags = as_flags(own if len(tables) > 1 else candidate.hints)
                why = f" ({'; '.join(candidate.reasons)})" if candidate.reasons else ""
                how = "taken" if candidate is guess.best else flags
                yield f"  {candidate.score:4.0%}  {candidate.label}{why}: {how}"


def describe_curves(variables: Curves) -> Iterator[str]:
    longest = max(variables.values(), key=lambda table: table.shape[1])
    first, last = time_texts(longest.columns[[0, -1]])
    gaps = sum(np.isnan(table.to_numpy()).sum() for table in variables.values())
    share = gaps / sum(table.size for table in variables.values())
    yield (
        f"Read {counted(len(longest), 'subject')} and "
        f"{counted(len(variables), 'variable')} ({listing(variables, 4)}), on "
        f"{counted(longest.shape[1], 'time point')} from {first} to {last}, with "
        + (f"{counted(gaps, 'gap')} ({share:.1%})." if gaps else "no gaps.")
    )
    if twins := [" and ".join(map(repr, names)) for names in _near_twins(longest)]:
        yield (
            f"Kept apart, though spelled nearly alike: {listing(twins)}. If they are one "
            "subject, correct the file."
        )
    if totals := likely_totals(variables):
        yield f"Likely to sum other subjects, and so best left out of a fit: {listing(totals)}."


def _near_twins(table: pd.DataFrame) -> Iterator[list[str]]:
    """Names that differ in punctuation, or by a slip where one fills the other's gaps."""
    spellings = defaultdict(list)
    for name in table.index.tolist():
        spellings[name if name.isdigit() else words.plain(name)].append(name)
    yield from (names for names in spellings.values() if len(names) > 1)
    seen = ~np.isnan(table.to_numpy())
    counts = seen.sum(axis=1)
    for row in np.flatnonzero((counts > 0) & (counts <= np.median(counts) / 2))[:10]:
        name = table.index[row]
        fitting = table.index[~seen[:, seen[row]].any(axis=1) & (counts > counts[row])]
        for other in get_close_matches(name, fitting[:200], 1, 0.8):
            same_number = re.findall(r"\d+", name) == re.findall(r"\d+", other)
            if same_number and words.plain(name) != words.plain(other):
                yield [other, name]
