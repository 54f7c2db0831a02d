"""The subjects of all tables, each under one readable name."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from rfq_core.data.reading import words
from rfq_core.data.reading.assembly.matching import Match, Spelling, best_match, pair_names
from rfq_core.data.reading.layout.keys import is_subject_name
from rfq_core.data.reading.numbers import number_text
from rfq_core.data.reading.table import Extract
from rfq_core.data.reading.understood import Join, TableReading
from rfq_core.errors import InputError
from rfq_core.listing import listing

_MOST_ALIASES = 12


class Roster:
    """`names` grows with each table. A name may change until the last table is in."""

    def __init__(self, keep_names: bool, joins: bool) -> None:
        self._joins = joins
        self.names: list[str] = []
        self.notes: list[str] = []
        self._keep_names = keep_names
        self._column = ""
        self._keyed: list[Spelling] = []
        self._aliases: list[Spelling] = []
        self._headers: set[tuple[str, ...]] = set()

    @property
    def spellings(self) -> list[Spelling]:
        own = Spelling(self._column, dict(enumerate(self.names)))
        return self._keyed or [own, *self._aliases[:_MOST_ALIASES]]

    def add(
        self, found: Extract, table: TableReading, key: Sequence[str]
    ) -> tuple[list[int], TableReading]:
        """The position in `names` of each of the table's subjects, and how it was joined."""
        if not (self._joins or key):
            self.names = found.subjects.tolist()
            return list(range(len(self.names))), table
        own, *aliases = spellings = _spellings(found, table)
        keyed = _keyed(spellings, table, key)
        match = None
        if not self.names:
            self._column, self._keyed = own.column, keyed
        else:
            known, offered = self.spellings, keyed or spellings
            if table.columns in self._headers and not keyed:
                # Parts of one table may use a code for different subjects, as states do counties'.
                known, offered = known[:1], offered[:1]
            match = best_match(known, offered) if found.pieces and found.pieces[0].named else None
        pairs = self._with_namesakes(match.pairs if match else {}, own)
        lacking = sorted(set(range(len(self.names))) - set(pairs.values()))
        if match:
            self._respell(match, own, table.name)
            join = Join(
                match.label,
                tuple((own.texts[theirs], self.names[at]) for theirs, at in sorted(pairs.items())),
                tuple(text for theirs, text in own.texts.items() if theirs not in pairs),
                tuple(self.names[at] for at in lacking),
            )
            table = replace(table, join=join, guesses=(*table.guesses, match.guess))
        taken = set(self.names)
        for theirs, text in own.texts.items():
            if theirs not in pairs:
                pairs[theirs] = len(self.names)
                self.names.append(f"{text} ({table.name})" if text in taken else text)
        if table.columns not in self._headers:
            self._headers.add(table.columns)
            self._aliases += [
                replace(alias, texts={pairs[at]: text for at, text in alias.texts.items()})
                for alias in ([own, *aliases] if match else aliases)
            ]
        used = tuple(spelling.column for spelling in keyed[:1])
        return [pairs[at] for at in own.texts], replace(table, key=used)

    def _with_namesakes(self, pairs: dict[int, int], own: Spelling) -> dict[int, int]:
        """Whatever the key, two subjects with one name and no other partner are the same."""
        if len(pairs) == len(own.texts):
            return dict(pairs)
        taken = set(pairs.values())
        by_name = pair_names(Spelling("", dict(enumerate(self.names))), own)
        return {theirs: at for theirs, at in by_name.items() if at not in taken} | pairs

    def _respell(self, match: Match, own: Spelling, table: str) -> None:
        ours = Spelling(self._column, dict(enumerate(self.names)))
        differing = {
            at: own.texts[theirs]
            for theirs, at in match.pairs.items()
            if own.texts[theirs] != self.names[at]
        }
        if not differing:
            return
        shown = listing((f"{text} = {self.names[at]}" for at, text in differing.items()), 5)
        by = "" if match.theirs is own and not match.kind else f", by {match.label}"
        self.notes.append(f"{table}: Taken as the same subjects{by}: {shown}.")
        renamed = [differing.get(at, name) for at, name in enumerate(self.names)]
        alike = all(
            words.plain(text) == words.plain(self.names[at]) for at, text in differing.items()
        )
        clearer = own.readability > ours.readability and not (alike or self._keep_names)
        if clearer and len(set(renamed)) == len(renamed):
            self._aliases.insert(0, ours)
            self.names, self._column = renamed, own.column


def _spellings(found: Extract, table: TableReading) -> list[Spelling]:
    """The subjects' names, and the facts that may name them too: texts, and codes by number."""
    subjects = found.subjects
    facts = found.attributes.reindex(subjects).reset_index(drop=True)
    spellings = [Spelling(" + ".join(table.subject), dict(enumerate(subjects)))]
    for name, values in facts.items():
        numeric = values.dtype.kind == "f"
        if not numeric or is_subject_name(str(name)):
            texts = values.dropna().map(number_text if numeric else str)
            spellings.append(Spelling(str(name), _without_members(texts, subjects)))
    if (
        len(table.subject) > 1
        and words.says(kind := table.subject[0], words.KIND)
        and kind in facts
    ):
        # Georgia is one subject among the countries, and another among the states.
        name = table.subject[1]
        groups = facts[name].groupby(facts[kind]) if name in facts else ()
        spellings[1:1] = [Spelling(name, texts.to_dict(), str(of)) for of, texts in groups][:6]
    return spellings


def _without_members(texts: pd.Series, subjects: pd.Index) -> dict[int, str]:
    """A country's code names the country's own row, and none of its regions or cities."""
    if texts.is_unique:
        return texts.to_dict()
    names, groups = list(subjects), defaultdict(list)
    for at, text in texts.items():
        groups[text].append(at)
    alone = {rows[0]: text for text, rows in groups.items() if len(rows) == 1}
    wholes = {}
    for text, rows in groups.items():
        whole = min(rows, key=lambda at: len(names[at]))
        if len(rows) > 1 and all(f"{names[at]} / ".startswith(f"{names[whole]} / ") for at in rows):
            wholes[whole] = text
    return alone | wholes if wholes or 2 * len(groups) > len(texts) else {}


def _keyed(spellings: list[Spelling], table: TableReading, key: Sequence[str]) -> list[Spelling]:
    """The spelling that the user chose to join this table by, if she chose one."""
    for name in map(words.loose, key):
        if chosen := [s for s in spellings if words.loose(s.column) == name and s.exact]:
            return chosen
        if column := next((c for c in table.columns if words.loose(c) == name), None):
            usable = (spelling.column for spelling in spellings if spelling.exact)
            raise InputError(
                f"{table.name} cannot be joined by {column}, which does not give each subject "
                f"one value of its own. Choose from {listing(dict.fromkeys(filter(None, usable)))}."
            )
    return []


def renamed(found: Extract, names: pd.Index) -> Extract:
    """`names` replaces the table's own subjects."""
    old = found.subjects
    if names.equals(old):
        return found
    new = dict(zip(old, names, strict=True))
    pieces = [
        replace(
            piece,
            subjects=names[old.get_indexer(piece.subjects)],
            versions=None if piece.versions is None else piece.versions.rename(new, level=1),
        )
        for piece in found.pieces
    ]
    return replace(found, pieces=pieces, attributes=found.attributes.reindex(old).set_axis(names))
