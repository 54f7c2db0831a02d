"""Names and counts in a sentence, however many there are."""

import re
from collections.abc import Iterable

_LONGEST = 80
_WORD_END = re.compile(r"(?<=[^\W_])(?=[\W_])|(?<=[a-z])(?=[A-Z])")


def listing(items: Iterable[object], at_most: int = 8, last: str = ", ") -> str:
    """The first few items, with `last` before the final one, and how many more there are.

    >>> listing("abc"), listing("abc", last=" and "), listing("abcde", at_most=2)
    ('a, b, c', 'a, b and c', 'a, b and 3 more')
    """
    shown = [abridged(str(item), _LONGEST) for item in items]
    if len(shown) > at_most:
        return f"{', '.join(shown[:at_most])} and {len(shown) - at_most:,} more"
    return last.join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def abridged(text: str, at_most: int, mark: str = "...") -> str:
    """Text that is too long ends after a whole word, if that keeps a third of it, with `mark`.

    >>> abridged("surface_positiveIncrease_by_tests", 20, ""), abridged("abcdefgh", 6)
    ('surface_positive', 'abc...')
    """
    if len(text) <= at_most:
        return text
    room = at_most - len(mark)
    ends = (end.start() for end in _WORD_END.finditer(text[: room + 1]))
    return text[: max((end for end in ends if 3 * end >= room), default=room)] + mark


def listed(items: Iterable[object], at_most: int = 8) -> str:
    """A listing for prose: "a, b and c"."""
    return listing(items, at_most, " and ")


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
