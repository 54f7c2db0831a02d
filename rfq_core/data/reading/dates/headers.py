"""The times in the header of a wide table, and the variables that they belong to."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

from rfq_core.data.reading import words
from rfq_core.data.reading.dates.spellings import noted_year, numbered, parse_stamp
from rfq_core.data.reading.table import Table

_PLAIN = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_WORDS_FIRST = re.compile(r"(.*?[^\W\d_])[\s_.:-]*(\d+[-/._\d]\S*)")
_WORDS_LAST = re.compile(r"(\d+[-/._]\d[-/._\d]*\d)[\s_:-]+(\D+)")
_NO_NAME = words.TIME | {"x", "v", "w", "d", "y", "col", "column", "var", "visit", "wave", "nm"}


@dataclass(frozen=True)
class HeaderTimes:
    """`groups` maps a variable ("" if it has no name) to the time text of each column position.

    `evident` is false for headers such as 101 or S7, which might as well name subjects.
    """

    groups: dict[str, dict[int, str]]
    evident: bool = True

    @property
    def positions(self) -> set[int]:
        return {position for group in self.groups.values() for position in group}


def header_times(table: Table) -> HeaderTimes | None:
    stems: dict[str, dict[int, str]] = defaultdict(dict)
    spelled: dict[str, str] = {}
    bare = {name for name in table.names if len(name) == 4 and name.isdigit()}
    for position, name in enumerate(table.names):
        if bare and (year := noted_year(name)) and year not in bare:
            name = year
        if not re.fullmatch(r"column \d+", name) and (split := _split(name)):
            stems[spelled.setdefault(split[0].lower(), split[0])][position] = split[1]
    found = {stem: group for stem, group in stems.items() if _is_axis(table, stem, group)}
    evident = {stem: group for stem, group in found.items() if _is_evident(stem, group)}
    chosen = evident or ({"": found[""]} if "" in found else found)
    names = [_variable_name(stem) for stem in chosen]
    if len(set(names)) < len(names) or (len(names) > 1 and "" in names):
        names = list(chosen)
    return (
        HeaderTimes(dict(zip(names, chosen.values(), strict=True)), bool(evident))
        if chosen
        else None
    )


def _split(name: str) -> tuple[str, str] | None:
    """A header's words and its time.

    >>> _split("1/22/20"), _split("cases_2020-03-01"), _split("cca_12"), _split("Lat")
    (('', '1/22/20'), ('cases', '2020-03-01'), ('cca', '12'), None)
    """
    name = re.sub(r"(?<=\d)\s*(\[.*\]|\*+)$", "", name)
    if len(name) > 100:
        return None
    if _PLAIN.fullmatch(name) or parse_stamp(name):
        return "", name
    if (found := _WORDS_FIRST.fullmatch(name)) and parse_stamp(found[2]):
        return found[1], found[2]
    if (found := _WORDS_LAST.fullmatch(name)) and parse_stamp(found[1]):
        return found[2], found[1]
    split = numbered(name)
    return split and (split[0], repr(split[1]).removesuffix(".0"))


def _is_axis(table: Table, stem: str, group: dict[int, str]) -> bool:
    if len(group) < (2 if not stem or _is_evident(stem, group) else 3):
        return False
    stamps = [parse_stamp(text) for text in list(group.values())[:24]]
    months = [stamp.parts[0] for stamp in stamps if stamp and stamp.form == "month"]
    if len(months) == len(stamps):  # MAR and AGO are also countries.
        return (
            len({(later - month) % 12 for month, later in pairwise(months)}) == 1 < len(months) - 1
        )
    tried = [table.columns[position] for position in list(group)[:: max(1, len(group) // 8)]]
    return any(c.is_numeric for c in tried) or all(column.is_empty for column in tried)


def _is_evident(stem: str, group: dict[int, str]) -> bool:
    texts = list(group.values())
    if 2 * sum(parse_stamp(text) is not None for text in texts[:50]) > len(texts[:50]):
        return True
    return len(group) > 2 and not words.TIME.isdisjoint(words.tokens(stem)[-1:])


def _variable_name(stem: str) -> str:
    """A stem without a word for time: `cases_day` is cases, and `t` is nothing."""
    last = re.search(r"[\s_.-]*([^\W\d_]+)$", stem)
    return stem[: last.start()] if last and words.fold(last[1]) in _NO_NAME else stem
