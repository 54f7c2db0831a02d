"""Which columns tell curves apart: those that name the subject, and the one naming a variable."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rfq_core.arrays import Indices
from rfq_core.data.reading import words
from rfq_core.data.reading.guesses import Candidate, Guess
from rfq_core.data.reading.table import Column, first_rows

_AGE_BAND = re.compile(r"[a-z]?_?\d+\s?(-|–|to)\s?[a-z]?\d+.*|[a-z]?\d+\+|[<>]=?\s?\d+")


@dataclass(frozen=True)
class Key:
    subject: tuple[Column, ...] = ()
    variable: Column | None = None
    guesses: tuple[Guess, ...] = ()
    version: Column | None = None  # Given with the key that a search starts from.

    @property
    def codes(self) -> list[Indices]:
        """Those of each of its columns. Together they tell the curves apart."""
        return [column.codes for column in (*self.subject, self.variable) if column]


def combined(*codes: Indices) -> Indices:
    """Number the distinct combinations of some codes, from 0."""
    together = codes[0]
    for more in codes[1:]:
        together = pd.factorize(together.astype(np.int64) * (more.max() + 1) + more)[0]
    return together


def n_distinct(*codes: Indices) -> int:
    return int(combined(*codes).max()) + 1


def is_variable_name(name: str) -> bool:
    return words.says(name, words.VARIABLE - {"key"}) or words.is_one_of(name, words.VARIABLE)


def is_subject_name(name: str) -> bool:
    return words.says(name, words.SUBJECT) and not is_variable_name(name)


def are_measures(names: Sequence[str]) -> bool:
    some = names[:50]
    return 2 * sum(not words.OUTCOME.isdisjoint(words.tokens(n)) for n in some) >= len(some)


def is_stratum(column: Column) -> bool:
    """Whether a column splits a subject into parts, such as sexes or age groups."""
    if words.says(column.name, words.STRATUM) or words.is_identifier(column.name):
        return not words.is_identifier(column.name)
    if column.is_numeric or len(column.labels) > 30:
        return False
    labels = [words.fold(label) for label in column.labels]
    return sum(label in words.SEXES or bool(_AGE_BAND.fullmatch(label)) for label in labels) >= 2


def find_key(
    labels: Sequence[Column],
    times: Indices,
    measures: Sequence[Column] | None,
    given: Key,
    before_time: Sequence[Column] = (),
) -> Key:
    """Choose among `labels` so that no curve has two rows for one of the `times`.

    `measures` is None for a wide table. What `given` states is kept. Columns that split a
    subject in a way that has no safe reading are left for the question about duplicates.
    """
    free = [c for c in labels if c not in given.subject and c is not given.variable]
    ranked = {} if given.subject else _as_subjects(free, times)
    subject = list(given.subject) or list(ranked)[:1]
    if not subject:
        return given
    free = [column for column in free if column not in subject]
    variable = given.variable or _named_variable(free, subject, times, measures)

    while True:
        curve = combined(*Key((*subject,), variable).codes, times)
        n_cells = curve.max() + 1
        gains = {c: n_distinct(curve, c.codes) for c in free} if n_cells < len(times) else {}
        extra = max(gains, key=lambda c: (gains[c], not c.is_numeric), default=None)
        if extra is None or gains[extra] == n_cells:
            break
        if not given.subject and _completes_name(subject, extra):
            subject.append(extra)
        elif variable is None and _names_variables(subject, extra, measures):
            variable = extra
            if (
                not given.subject
                and len(subject) == 1
                and _better_swapped(subject[0], extra, before_time)
            ):
                subject, variable = [extra], subject[0]
        else:
            break
    chosen = given.subject or _tidied(_spelled_out(subject, labels), labels)
    rivals = [candidate for column, candidate in ranked.items() if column is not variable]
    if len(rivals) < 2:
        return Key(chosen, variable)
    names = [column.name for column in chosen]
    taken = replace(rivals[0], label=" + ".join(names), hints={"subject": names})
    others = (candidate for candidate in rivals if candidate.label != taken.label)
    return Key(chosen, variable, (Guess("Subject", (taken, *others)),))


def _as_subjects(labels: Sequence[Column], times: Indices) -> dict[Column, Candidate]:
    """Each column as the subject, the likeliest first."""
    sparse = 2 * (times.max() + 1) > len(times)

    def weighed(column: Column) -> Candidate:
        named, several = is_subject_name(column.name), len(column.labels) > 1
        other = is_variable_name(column.name) or is_stratum(column) or _are_all_measures(column)
        fit = not other and (named or several)
        return Candidate.weighed(
            column.name,
            {"subject": [column.name]},
            (32, fit, ""),
            (16, several, ""),
            (8, named, "its header is a word for subjects"),
            (4, not _is_generic(column), ""),
            (2, named and not column.is_numeric, "it holds names"),
            (1, round(n_distinct(column.codes, times) / len(times), 2), "it tells rows apart"),
        )

    def rank(column: Column) -> tuple[float, ...]:
        return (
            round(candidates[column].score, 9),
            -column.blank.mean().round(1),
            # Where subjects share no times, even a coarse column has no duplicates.
            len(column.labels) * (1 if sparse else -1),
            not column.is_numeric,
            _is_worded(column),
        )

    candidates = {column: weighed(column) for column in labels}
    return {column: candidates[column] for column in sorted(labels, key=rank, reverse=True)}


def _is_worded(column: Column) -> bool:
    return any(label != label.upper() for label in column.labels[:50])


def _named_variable(
    labels: Sequence[Column],
    subject: Sequence[Column],
    times: Indices,
    measures: Sequence[Column] | None,
) -> Column | None:
    who = combined(*(column.codes for column in subject))
    for column in sorted(labels, key=lambda c: (c.is_numeric, words.says(c.name, words.CODE))):
        if not is_variable_name(column.name):
            continue
        if column.is_numeric:
            if n_distinct(who, times) < 0.6 * n_distinct(who, times, column.codes):
                return column
        elif len(column.labels) == 1:
            if measures is None or _has_value_column(measures):
                return column
        elif n_distinct(who, column.codes) > who.max() + 1 or _has_value_column(measures or ()):
            return column
    return None


def _is_generic(column: Column) -> bool:
    """A bare `name` may as well hold variables, as it does after tidyr's pivot_longer."""
    return column.name.lower() == "name"


def _has_value_column(measures: Sequence[Column]) -> bool:
    return any(words.says(column.name, words.VALUE) for column in measures)


def _completes_name(subject: Sequence[Column], extra: Column) -> bool:
    """Provinces lie within countries, where sexes or variables recur in nearly every subject."""
    who = combined(*(column.codes for column in subject))
    parts = combined(who, extra.codes)
    n_subjects, n_parts, n_levels = who.max() + 1, parts.max() + 1, len(extra.labels)
    sizes = np.bincount(parts)
    split = (np.bincount(who[first_rows(parts)]) > 1)[who]
    if is_stratum(extra) or np.median(sizes[np.unique(parts[split])]) < 0.2 * np.median(sizes):
        return False
    if _are_all_measures(extra):
        return False
    if all(
        is_subject_name(column.name) and not _is_generic(column) for column in (*subject, extra)
    ):
        return True
    if n_subjects > 1 and n_parts == n_levels:
        return True
    if _recurs(who, extra):
        return False
    filled = len(np.unique(parts[~extra.blank]))
    n_names = n_levels - extra.blank.any()
    return bool(n_names > 1 and n_levels > 2 and filled <= 0.55 * n_subjects * n_names)


def _recurs(who: Indices, extra: Column) -> bool:
    """Whether there are a few kinds, one of which nearly every subject has."""
    n_subjects = who.max() + 1
    spread = np.bincount(extra.codes[first_rows(combined(who, extra.codes))])
    few = len(extra.labels) <= n_subjects / 2 or words.says(extra.name, words.KIND)
    return bool(few and not extra.blank.any() and spread.max() >= max(3, 0.8 * n_subjects))


def _names_variables(
    subject: Sequence[Column], extra: Column, measures: Sequence[Column] | None
) -> bool:
    is_status = words.says(extra.name, words.KIND) and _lists_measures(extra)
    if extra.is_numeric or (is_stratum(extra) and not is_status):
        return False
    who = combined(*(column.codes for column in subject))
    dense = n_distinct(who, extra.codes) >= 0.7 * (who.max() + 1) * len(extra.labels)
    if not (dense or _recurs(who, extra)):
        return False
    if measures is None or _lists_measures(extra):
        return True
    varying = [m for m in measures if not is_constant_within(who, m.numbers.with_point)]
    if _has_value_column(varying):
        return True
    return len(varying) == 1 and not words.says(varying[0].name, words.MEASURE)


def _better_swapped(subject: Column, variable: Column, before_time: Sequence[Column]) -> bool:
    """Of two crossed columns with unknown names, the one with more levels is not always who."""
    if is_subject_name(subject.name) and not _is_generic(subject):
        return False
    if _lists_measures(subject) != _lists_measures(variable):
        return _lists_measures(subject)
    few = len(subject.labels) < 3 * len(variable.labels)
    return few and variable in before_time and subject not in before_time


def _lists_measures(column: Column) -> bool:
    return any(words.says(label, words.MEASURE) for label in column.labels[:50])


def _are_all_measures(column: Column) -> bool:
    """As `Births` and `Deaths` are, whatever the header. `Case 7` is somebody."""
    numbered = any(label[-1:].isdigit() for label in column.labels[:50])
    return not numbered and _lists_measures(column) and are_measures(column.labels)


def _spelled_out(subject: list[Column], labels: Sequence[Column]) -> list[Column]:
    """In place of a machine's key, the names of places, from the widest in, if they do as well."""
    if not any(map(_is_opaque, subject)):
        return subject
    worded = [c for c in labels if not c.is_numeric and _is_worded(c) and not _is_opaque(c)]
    who = combined(*(column.codes for column in subject))
    names = [
        c for c in worded if not is_stratum(c) and n_distinct(who, c.codes) < 1.1 * who.max() + 2
    ]
    if not names or n_distinct(*(column.codes for column in names)) <= who.max():
        return subject
    return names


def _is_opaque(column: Column) -> bool:
    """Whether it holds long keys of one length, such as Google's place IDs."""
    lengths = [len(label) * (" " not in label) for label in column.labels[:50] if label]
    return (
        len(lengths) > 2
        and lengths.count(usual := max(lengths)) > 0.8 * len(lengths)
        and usual > 15
    )


def _tidied(subject: list[Column], labels: Sequence[Column]) -> tuple[Column, ...]:
    """Drop a part that adds nothing, add the parent of a part left blank, and put coarse first."""
    for column in list(subject):
        others = [other for other in subject if other is not column]
        if others and not np.all([other.blank for other in others], axis=0).any():
            codes = [other.codes for other in others]
            if n_distinct(*codes) == n_distinct(*codes, column.codes):
                subject = others
    only = subject[0]
    if len(subject) == 1 and only.blank.sum() >= np.median(np.bincount(only.codes)) / 2:
        parents = (column for column in labels if column is not only)
        for parent in sorted(parents, key=lambda column: not _is_worded(column)):
            nested = n_distinct(only.codes[~only.blank], parent.codes[~only.blank])
            named = is_subject_name(parent.name) and not parent.is_numeric
            if named and nested < len(only.labels) and not parent.blank.any():
                subject = [parent] if len(parent.labels) == len(only.labels) else [parent, only]
                break
    return tuple(sorted(subject, key=lambda c: (c.blank.mean(), len(c.labels), labels.index(c))))


def is_constant_within(groups: Indices, values: np.ndarray) -> bool:
    """Whether each group has one value, gaps aside."""
    seen = ~np.isnan(values)
    groups, values = groups[seen], values[seen]
    one_each = np.empty(groups.max(initial=0) + 1)
    one_each[groups] = values
    return bool((one_each[groups] == values).all())
