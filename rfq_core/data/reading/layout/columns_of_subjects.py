"""Tables with a column a subject, whose variables are named in a column or in the headers."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rfq_core.data import places
from rfq_core.data.reading import words
from rfq_core.data.reading.dates.columns import tells_time
from rfq_core.data.reading.guesses import Candidate, Guess
from rfq_core.data.reading.hints import HEADERS, Hints
from rfq_core.data.reading.layout.keys import Key, are_measures, is_subject_name, is_variable_name
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Column, Table
from rfq_core.errors import InputError
from rfq_core.listing import listing

_JOINT = re.compile(r"[\s_.:|/)\]-]+|\s*(?=[(\[])")


def turned_if_likelier(plan: Plan) -> Plan:
    """In `date, status, North, South`, the label names variables and the headers subjects."""
    if len(plan.key.subject) != 1 or plan.key.variable:
        return plan
    [label] = plan.key.subject
    if is_subject_name(label.name) or not 1 < len(label.labels) <= 50:
        return plan
    headers = [c.name for c in plan.others if c not in plan.table.inspected or c.is_numeric]
    if len(headers) < 2:
        return plan
    names_variables, lists_measures = is_variable_name(label.name), are_measures(label.labels)
    names_kinds = words.says(label.name, words.KIND)
    coded = len(headers) > 3 and all(re.fullmatch(r"[A-Z]{2,3}|\d+", name) for name in headers)
    suspect = names_variables or lists_measures or names_kinds or len(headers) >= 8
    evidence = [
        (2, "long", True, "it is the usual layout"),
        (3, "long", are_measures(headers), "the headers name measures"),
        (4, "transposed", lists_measures, f"{label.name} lists measures"),
        (4, "transposed", suspect and _are_places(headers), "the headers name places"),
        (3, "transposed", names_variables, f"{label.name} is a word for variables"),
        (1, "transposed", names_kinds, f"{label.name} is a word for kinds"),
        (1, "transposed", coded, "the headers look like codes"),
    ]
    by_rows = {"layout": "long", "subject": [label.name]}
    by_columns = {"layout": "transposed", "variable_column": label.name}
    readings: dict[str, tuple[str, Mapping[str, object]]] = {
        "long": (f"Subjects: {listing(label.labels, 3)}", by_rows),
        "transposed": (f"Subjects: {listing(headers, 3)}", by_columns),
    }
    question = f"{plan.table.name}: are the subjects in column {label.name}, or in the header?"
    guess = Guess.between("Layout", readings, evidence).settled(question)
    if guess.best.hints["layout"] == "long":
        return replace(plan, guesses=(*plan.guesses, guess)) if suspect else plan
    kept = tuple(other for other in plan.guesses if other.topic != "Subject")
    return replace(plan, layout="transposed", key=Key((), label), guesses=(*kept, guess))


def one_subject_if_likelier(plan: Plan, hints: Hints) -> Plan:
    """In `date, deaths, temperature`, the headers name the measures of one subject."""
    columns = [c for c in plan.others if c in plan.table.inspected and c.is_numeric]
    columns = [c for c in columns if not (c.is_index or tells_time(c))]
    headers = [column.name for column in columns]
    if plan.table.header_row == 0 or not columns or hints.headers:
        return plan
    named = [name for name in (hints.response, *hints.variables) if name and plan.table.find(name)]
    # Each of North_cases and South_cases has the same word, and deaths and cases have not.
    terms = Counter(words.OUTCOME.intersection(words.tokens(name)) for name in headers)
    bare = any(words.is_one_of(name, words.OUTCOME) for name in headers)
    varied = len(terms.keys() - {frozenset()}) > 1 and are_measures(headers)
    crossed = _crossed(plan.table, headers, earliest=True)
    sides = [set(side) for side in zip(*crossed, strict=True)]
    qualified = any(all(words.is_one_of(n, words.DERIVED) for n in side) for side in sides)
    worded = (bare or varied) and (qualified or not crossed)
    unlike = not crossed and _are_unlike(columns)
    places_named = _are_places(headers)
    evidence = [
        (2, "transposed", True, "it is the usual layout"),
        (2, "transposed", len(plan.others) > 40, "there are many columns"),
        (5, "transposed", places_named, "the headers name places"),
        (3, "long", worded, "the headers name measures"),
        (3, "long", unlike, "some columns hold counts and others measurements"),
        (20, "long", bool(named), f"{listing(named)} is asked for as a variable"),
    ]
    readings: dict[str, tuple[str, Mapping[str, object]]] = {
        "transposed": (f"Subjects: {listing(headers, 3)}", {"layout": "transposed"}),
        "long": (f"One subject, with the measures {listing(headers, 3)}", {"layout": "long"}),
    }
    guess = Guess.between("Layout", readings, evidence)
    layout = guess.best.hints["layout"]
    if layout == "transposed" and (places_named or crossed or len(plan.others) > 40):
        return plan
    return replace(plan, layout=layout, guesses=(*plan.guesses, guess))


def _are_unlike(columns: Sequence[Column]) -> bool:
    """Subjects share one measure, so that either all of them or none have whole numbers."""
    columns = [column for column in columns if not words.is_one_of(column.name, words.DERIVED)]
    whole = sum(column.is_whole and column.n_distinct > 10 for column in columns)
    fractional = sum((c.numbers.with_point % 1 > 0).mean() > 0.5 for c in columns)
    return min(whole, fractional) >= max(1, len(columns) / 12)


def split_headers(
    table: Table, headers: Sequence[str], hints: Hints
) -> tuple[list[tuple[str, str]], Guess | None]:
    """The subject and the variable of each header. The variable is "" if there is none."""
    readings = {"subject": [(header, "") for header in headers]}
    if hints.headers != "subject":
        if pairs := _crossed(table, headers, earliest=True):
            readings["subject+variable"] = pairs
        if pairs := _crossed(table, headers, earliest=False):
            readings["variable+subject"] = [(subject, variable) for variable, subject in pairs]
    if hints.headers:
        if hints.headers not in readings:
            raise InputError(
                f"{table.name}: the headers ({listing(headers, 3)}) do not all have two parts that "
                "recur. Write them as North_cases, North_deaths, South_cases and so on."
            )
        return readings[hints.headers], None
    if len(readings) == 1:
        return readings["subject"], None
    bracketed = all(re.search(r"^[(\[]|[)\]]$", header) for header in headers)
    guess = Guess.among("Headers", (_weighed(*item, bracketed) for item in readings.items()))
    guess = guess.settled(f"{table.name}: what does a header such as {headers[0]!r} name?")
    return readings[guess.best.hints["headers"]], guess


def _weighed(reading: str, pairs: Sequence[tuple[str, str]], bracketed: bool) -> Candidate:
    subjects, variables = (list(dict.fromkeys(side)) for side in zip(*pairs, strict=True))
    qualifiers = 2 * sum(words.is_one_of(n, words.DERIVED) for n in subjects) >= len(subjects)
    split = reading != "subject" and not (qualifiers or are_measures(subjects))
    worded = split and all(len(part) > 1 and not part.isdigit() for part in variables)
    named = split and not any(len(part) == 1 or part.isdigit() for part in subjects)
    return Candidate.weighed(
        f"{HEADERS[reading]} (subjects: {listing(subjects, 3)})",
        {"headers": reading},
        (2, reading == "subject", "it is the usual layout"),
        (3, split and are_measures(variables), "one part names measures"),
        (3, worded and _are_places(subjects), "one part names places"),
        (2, worded and bracketed, "one part is in brackets"),
        (1, worded and named and len(pairs) >= 6, "each part goes with each other"),
        (1, worded and len(subjects) > len(variables), "there are more subjects than variables"),
    )


def _crossed(table: Table, headers: Sequence[str], earliest: bool) -> list[tuple[str, str]]:
    """Each header cut where both of its parts recur most, if the parts then form a grid."""
    cuts = [
        [table.name_parts[header]]
        if header in table.name_parts
        else [
            (_bare(header[: joint.start()], joint[0]), _bare(header[joint.end() :]))
            for joint in _JOINT.finditer(header[:200])
            if joint.start() > 0 and joint.end() < len(header)
        ][:: 1 if earliest else -1]
        for header in headers
    ]
    if not all(cuts):
        return []
    starts, ends = (Counter(part for own in cuts for part in {c[at] for c in own}) for at in (0, 1))
    pairs = [max(own, key=lambda cut: sorted((starts[cut[0]], ends[cut[1]]))) for own in cuts]
    n_starts, n_ends = (len(set(side)) for side in zip(*pairs, strict=True))
    full = len(set(pairs)) == len(pairs) >= 0.7 * n_starts * n_ends
    return pairs if full and min(n_starts, n_ends) > 1 else []


def _bare(part: str, joint: str = "") -> str:
    part += "".join(re.findall(r"[)\]]", joint))
    return re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", part)


def _are_places(names: Sequence[str]) -> bool:
    return len(names) > 2 and (any(places.us_states(names)) or any(places.countries(names)))
