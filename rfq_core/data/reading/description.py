"""Plain sentences on what was read, and on what in it deserves a second look."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from rfq_core.data.reading import words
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
        "header": "none" * (table.header_row == 0),
    }
    stated = "".join(f"; {role}: {names}" for role, names in roles.items() if names)
    return f"{LAYOUTS[table.layout]}{stated}."


def describe_curves(variables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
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
    spellings = defaultdict(list)
    for name in longest.index:
        spellings[words.loose(name)].append(name)
    if twins := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
        yield f"Kept apart, though spelled nearly alike: {listing(twins)}."
    if totals := [name for name in longest.index if words.is_one_of(name, words.TOTAL)]:
        yield f"{totals[0]} is kept as a subject. Leave it out if it sums the others."
