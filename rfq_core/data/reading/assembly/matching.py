"""Which rows of two tables are the same subjects, by the columns whose values match best."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

from rfq_core.data import places
from rfq_core.data.reading import words
from rfq_core.data.reading.guesses import Candidate, Guess

Pairs = dict[int, int]
_BEYOND_CHANCE = 20  # so many equal words are no accident, however long the tables


@dataclass(frozen=True, eq=False)
class Spelling:
    """What one column calls subjects, by their positions: all of them, or those `among` a kind."""

    column: str
    texts: Mapping[int, str]
    among: str = ""

    @property
    def label(self) -> str:
        return (self.column or "name") + f" ({self.among})" * bool(self.among)

    @cached_property
    def exact(self) -> dict[str, int]:
        return self._lookup(list(self.texts.values()))

    @cached_property
    def plain(self) -> dict[str, int]:
        return self._lookup([words.plain(text) for text in self.texts.values()])

    @cached_property
    def states(self) -> dict[str, int]:
        return self._lookup(places.us_states(list(self.texts.values()), self.column))

    @cached_property
    def countries(self) -> dict[str, int]:
        return self._lookup(places.countries(list(self.texts.values()), self.column))

    @cached_property
    def is_numbers(self) -> bool:
        return sum(map(str.isdigit, self.exact)) > len(self.exact) / 2

    @cached_property
    def readability(self) -> int:
        """0 for numbers, 1 for codes such as OH, and 2 for names."""
        codes = sum(
            re.fullmatch(r"[A-Z]{1,3}|[a-z]{2,3}|\S*[\d_-]\S*", t) is not None for t in self.exact
        )
        return 0 if self.is_numbers else 1 if codes > len(self.exact) / 2 else 2

    def _lookup(self, texts: Sequence[str]) -> dict[str, int]:
        """A text that stands for several subjects names none."""
        counts = Counter(texts)
        return {t: at for at, t in zip(self.texts, texts, strict=True) if t and counts[t] == 1}


@dataclass(frozen=True)
class Match:
    """`pairs` maps their positions to ours. `kind` says as what places were recognised."""

    ours: Spelling
    theirs: Spelling
    pairs: Pairs
    kind: str = ""
    guess: Guess = field(default_factory=lambda: Guess("Join", ()))

    @property
    def label(self) -> str:
        kind = f", as {self.kind}" if self.kind else ""
        return " = ".join(dict.fromkeys([self.theirs.label, self.ours.label])) + kind

    @property
    def is_worded(self) -> bool:
        return not (self.ours.is_numbers or self.theirs.is_numbers)

    def agrees_with(self, pairs: Pairs) -> bool:
        taken = {ours: theirs for theirs, ours in pairs.items()}
        return all(
            pairs.get(theirs, ours) == ours and taken.get(ours, theirs) == theirs
            for theirs, ours in self.pairs.items()
        )


def best_match(ours: Sequence[Spelling], theirs: Sequence[Spelling]) -> Match | None:
    """The pair of columns that matches most subjects, filled up from the pairs that agree.

    The first spelling on each side is the subjects' own names.
    """
    if not theirs:
        return None
    n_possible = min(len(ours[0].texts), max(len(spelling.texts) for spelling in theirs))
    enough = min(n_possible / 2, _BEYOND_CHANCE)
    matches = [Match(a, b, pair_names(a, b)) for a, b in product(ours, theirs)]
    if max(len(match.pairs) for match in matches) < n_possible:
        matches += [m for a, b in product(ours, theirs) for m in _as_places(a, b)]
    # A few equal cells in columns that are not the names are chance.
    matches = [
        match
        for match in matches
        if len(match.pairs) >= (enough if match.is_worded else n_possible / 2) > 1
        or (
            len(match.pairs) >= (1 if match.ours is ours[0] else max(2, n_possible / 2))
            and (match.theirs is theirs[0] or match.kind or 2 * len(match.pairs) >= n_possible)
        )
    ] or [match for match in matches if match.ours is ours[0] and len(match.pairs) > 1]
    # Numbers match by chance too, so words overrule them.
    worded = [match for match in matches if match.is_worded]
    if surest := max(worded, key=lambda match: len(match.pairs), default=None):
        most = 10 * len(surest.pairs)  # A stray namesake does not overrule a column of codes.
        matches = [
            m for m in matches if m in worded or m.agrees_with(surest.pairs) or len(m.pairs) > most
        ]
    if not matches:
        return None
    matches.sort(key=lambda match: -len(match.pairs))
    best, pairs = matches[0], dict(matches[0].pairs)
    for match in matches[1:]:
        if match.agrees_with(pairs) and not pairs.keys().isdisjoint(match.pairs):
            pairs |= match.pairs
    candidates: dict[str, Candidate] = {}
    for match in matches:
        hints = {"key": [match.theirs.column]} if match.theirs.column else {}
        reasons = (f"{len(match.pairs):,} of {n_possible:,} subjects match",)
        score = min(len(match.pairs) / n_possible, 1.0)
        candidates.setdefault(match.theirs.column, Candidate(match.label, hints, score, reasons))
    return Match(best.ours, best.theirs, pairs, best.kind, Guess("Join", (*candidates.values(),)))


def pair_names(ours: Spelling, theirs: Spelling) -> Pairs:
    """Equal texts, then those that differ in case, accents, punctuation or leading zeros."""
    pairs = _common(ours.exact, theirs.exact)
    if len(pairs) == min(len(ours.exact), len(theirs.exact)):
        return pairs
    taken = set(pairs.values())
    similar = _common(ours.plain, theirs.plain)
    return {position: at for position, at in similar.items() if at not in taken} | pairs


def _as_places(ours: Spelling, theirs: Spelling) -> Iterator[Match]:
    if ours.states and theirs.states:
        yield Match(ours, theirs, _common(ours.states, theirs.states), "US states")
    # Among the names of states, Georgia is no country.
    states = any(s.readability == 2 and 2 * len(s.states) > len(s.texts) for s in (ours, theirs))
    if not states and ours.countries and theirs.countries:
        yield Match(ours, theirs, _common(ours.countries, theirs.countries), "countries")


def _common(ours: Mapping[str, int], theirs: Mapping[str, int]) -> Pairs:
    return {position: ours[text] for text, position in theirs.items() if text in ours}
