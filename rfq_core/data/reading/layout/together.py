"""Each table's plan, corrected by what the other tables show."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfq_core.data.reading import words
from rfq_core.data.reading.assembly.matching import Spelling, best_match
from rfq_core.data.reading.dates.columns import holds_stamps, tells_time
from rfq_core.data.reading.guesses import Guess
from rfq_core.data.reading.hints import LAYOUTS, Hints
from rfq_core.data.reading.layout.choice import guess_plan
from rfq_core.data.reading.layout.crossed_times import dated_by_names
from rfq_core.data.reading.layout.keys import n_distinct
from rfq_core.data.reading.layout.line_lists import is_panel
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Column, Table
from rfq_core.errors import InputError
from rfq_core.listing import listing


def plan_tables(tables: Sequence[Table], hints: Hints, known: Sequence[str] = ()) -> list[Plan]:
    """`known` holds the subjects of curves that were read earlier."""
    own = [hints.for_table(table.name) for table in tables]
    plans = list(map(_filtered_plan, tables, own))
    if len(plans) == 1 and not known:
        return plans
    for at, table in enumerate(tables if hints.count_rows else ()):
        # The hint for all tables is for the line lists among them.
        if is_panel(plain := _filtered_plan(table, replace(own[at], count_rows=False))):
            plans[at] = plain
    alike = Counter(plan.table.names for plan in plans)
    named = [_subjects_of(plan) for plan in plans]
    with_curves = [plan for plan in plans if plan.time or (plan.header and plan.header.evident)]
    dated = any(map(_is_dated, with_curves)) or bool(known)
    for at, plan in enumerate(plans):
        if own[at].layout or plan.version or plan.counted:
            continue
        n_alike = alike[plan.table.names]
        measured = any(words.says(name, words.MEASURE) for name in plan.table.names[:20])
        if plan.layout == "transposed" and n_alike > 1 and not plan.key.variable:
            # Many files with the same few columns are a file a subject, not a file a variable.
            if measured or n_alike >= max(6, 2 * len(plan.others)):
                plans[at] = replace(plan, layout="long")
        elif plan.header and n_alike == 1 and (with_curves or known):
            plans[at] = _facts_if_likelier(plan, dated)
        elif n_alike == 1 and _names_once(plan, set(known).union(*named[:at], *named[at + 1 :])):
            plans[at] = Plan(plan.table, "attributes")
    return dated_by_names(_as_one_subject(plans, own))


def _as_one_subject(plans: list[Plan], hints: Sequence[Hints]) -> list[Plan]:
    """Deaths in one table and the weather in another, with no subjects named, are one place's."""
    timed = [plan for plan in plans if plan.layout != "attributes"]
    if not any(plan.layout == "long" for plan in timed) or len(timed) < 2:
        return plans
    if any(plan.key.subject or plan.time is None for plan in timed):
        return plans
    headers = Counter(c.name for plan in timed for c in plan.others if not tells_time(c))
    if max(headers.values(), default=0) > 1:
        return plans
    first = timed[0].table.label
    return [
        replace(plan, layout=own.layout or "long", subject=first) if plan in timed else plan
        for plan, own in zip(plans, hints, strict=True)
    ]


def _filtered_plan(table: Table, hints: Hints) -> Plan:
    kept = _filtered(table, hints)
    plan = guess_plan(kept, hints)
    times = [column.codes for column in plan.time.columns] if plan.time else []
    if kept is table or hints.subject or not times or n_distinct(*times) < 0.9 * len(kept):
        return plan
    # One curve is left, in which nothing marks the subject. The whole table shows which it is.
    subject = [column.name for column in guess_plan(table, hints).key.subject]
    filters = {words.loose(name) for name, _ in hints.where}
    if filters.isdisjoint(map(words.loose, subject)):
        return plan
    return guess_plan(kept, hints.merged({"subject": subject}))


def _filtered(table: Table, hints: Hints) -> Table:
    for name, kept in hints.where:
        if column := table.find(name):
            exact = kept in column.labels
            fits = [
                label == kept if exact else words.loose(label) == words.loose(kept)
                for label in column.labels
            ]
            if not any(fits):
                raise InputError(
                    f"{table.name}: no row has {name} = {kept!r}. "
                    f"Choose from {listing(column.labels, 15)}."
                )
            note = f"Only rows with {column.name} = {kept or '(empty)'} were read."
            table = replace(table.keep(np.array(fits)[column.codes]), notes=(*table.notes, note))
    return table


def _subjects_of(plan: Plan) -> set[str]:
    if plan.layout == "transposed":
        return set(plan.table.names)
    return {label for column in plan.key.subject for label in column.labels}


def _is_dated(plan: Plan) -> bool:
    if plan.time is None:
        return True
    first: Column = plan.time.columns[0]
    return len(plan.time.columns) > 1 or holds_stamps(first)


def _facts_if_likelier(plan: Plan, others_dated: bool) -> Plan:
    """Beside curves, a few headers such as limit1, limit3 and limit4 are facts and no times."""
    assert plan.header is not None
    if plan.header.evident or "" in plan.header.groups or plan.key.variable:
        return plan
    few = max(map(len, plan.header.groups.values())) < 12
    known = any(words.says(column.name, words.FACTS) for column in plan.table.inspected)
    evidence = [
        (3, "wide", True, "its headers are numbered"),
        (2, "attributes", few, "few headers are numbered"),
        (2, "attributes", few and others_dated, "the other tables have dates"),
        (2, "attributes", few and known, "it holds facts such as a population"),
    ]
    readings = {name: (LAYOUTS[name], {"layout": name}) for name in ("wide", "attributes")}
    guess = Guess.between("Layout", readings, evidence)
    if guess.best.hints["layout"] == "wide":
        return replace(plan, guesses=(*plan.guesses, guess))
    return Plan(plan.table, "attributes", guesses=(guess,))


def _names_once(plan: Plan, subjects: set[str]) -> bool:
    """Whether a table has one row for each subject of other tables, and so holds no curves."""
    if plan.header or plan.time is None or len(plan.table) > 100_000:
        return False
    columns = [
        Spelling(column.name, dict(enumerate(column.labels)))
        for column in plan.table.inspected[:10]
        if not (plan.time.evident and column.is_numeric)
        and not column.is_index
        and column.n_distinct == len(plan.table)
    ]
    found = best_match([Spelling("", dict(enumerate(subjects)))], columns)
    return found is not None and len(found.pairs) > min(len(subjects), len(plan.table)) / 2
