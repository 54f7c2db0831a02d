"""Tables whose header has one part of the date, while the rest stands somewhere else."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfq_core.data.reading.dates.columns import TimeColumns
from rfq_core.data.reading.dates.headers import HeaderTimes, header_times
from rfq_core.data.reading.dates.parts import is_year, part_of
from rfq_core.data.reading.dates.spellings import part_spelled
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.keys import Key, combined, is_constant_within, n_distinct
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Column, joined
from rfq_core.listing import listing

# What a header counts, by its length and the number of columns that hold the rest of the date.
_COUNTED = {(12, 1): "month", (52, 1): "week", (53, 1): "week", (31, 2): "day"}


def unfolded(plan: Plan, hints: Hints) -> Plan:
    """A table of years by months, or the like, as a long one. Others stay as they are."""
    table, key = plan.table, plan.key
    told = (
        plan.counted
        or plan.version
        or hints.time
        or hints.layout not in (None, "wide")
        or any(map(table.find, hints.variables))
    )
    header = None if told or not key.subject else plan.header or header_times(table)
    if header is None or len(header.groups) > 1:
        return plan
    [(stem, texts)] = header.groups.items()
    if not plan.time and not _part(plan):
        return plan
    across = [table.columns[at] for at in texts]
    curve = combined(*key.codes)
    years = (c for c in plan.others if is_year(c) and n_distinct(curve, c.codes) > curve.max() + 1)
    down = list(plan.time.columns) if plan.time else [*years][:1]
    if not down or not (part := _missing_part(down, across, list(texts.values()))):
        return plan
    spare = [c for c in plan.others if c not in (*down, *across)]
    spare = [c for c in spare if not is_constant_within(curve, c.numbers.with_point)]
    if plan.time and len(spare) > 2:  # So many other measures leave the numbered ones in doubt.
        return plan

    values = joined(across).cells
    filled = np.flatnonzero(values.is_valid().to_numpy(zero_copy_only=False))
    which, rows = np.divmod(filled, len(table))
    long = {
        c: Column(c.name, c.cells.take(rows)) for c in table.columns if c not in (*across, *spare)
    }
    added = Column(part, Column.of(part, list(texts.values())).cells.take(which))
    time = (added, long[down[0]]) if part == "year" else (*map(long.__getitem__, down), added)
    notes = [f"The header was read as {part}s, which go with {listing(c.name for c in down)}."]
    notes += [
        f"Left out, as they belong to no one {part}: {listing(c.name for c in spare)}."
    ] * bool(spare)
    columns = (*long.values(), added, Column(stem or table.label, values.take(filled)))
    table = replace(table, columns=columns, rows=table.rows[rows], notes=(*table.notes, *notes))
    key = Key(tuple(long[column] for column in key.subject), key.variable and long[key.variable])
    return Plan(table, "long", key, TimeColumns(time))


def _missing_part(down: list[Column], across: list[Column], texts: list[str]) -> str | None:
    if len(down) == 1 and part_of(down[0]) in ("week", "month", "quarter"):
        counts = not down[0].is_numeric or down[0].is_within(1, 53)
        yearless = counts and not re.search(r"\d{4}", down[0].text(0))
        return "year" if yearless and Column.of("", texts).is_within(1900, 2100) else None
    if not is_year(down[0]):
        return None
    if len(down) == 1 and (part := part_spelled([column.name for column in across])):
        return part
    bare = all(re.fullmatch(r"(d|day|value)?[ _]?\d+", column.name, re.I) for column in across)
    counts = bare and [text.lstrip("0") for text in texts] == [*map(str, range(1, len(texts) + 1))]
    return _COUNTED.get((len(texts), len(down))) if counts else None


def dated_by_names(plans: Sequence[Plan]) -> list[Plan]:
    """Sheets or files that are each called after a year lend it to their headers."""
    years = {plan: re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", plan.table.label) for plan in plans}
    named = {plan: own[0] for plan, own in years.items() if len(own) == 1 and _part(plan)}
    if len(set(named.values())) < 2:
        return list(plans)

    def dated(plan: Plan) -> Plan:
        assert plan.header is not None
        texts = {
            at: f"{named[plan]} {plan.table.names[at]}" for at in sorted(plan.header.positions)
        }
        return replace(plan, header=HeaderTimes({"": texts}))

    return [dated(plan) if plan in named else plan for plan in plans]


def _part(plan: Plan) -> str | None:
    """The part of a year that the header of a wide table spells."""
    positions = sorted(plan.header.positions) if plan.header else []
    return part_spelled([plan.table.names[at] for at in positions[:12]])
