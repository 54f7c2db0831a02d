"""Names and counts in a sentence, however many there are."""

from collections.abc import Iterable

_LONGEST = 80


def listing(items: Iterable[object], at_most: int = 8, last: str = ", ") -> str:
    """The first few items, with `last` before the final one, and how many more there are.

    >>> listing("abc"), listing("abc", last=" and "), listing("abcde", at_most=2)
    ('a, b, c', 'a, b and c', 'a, b and 3 more')
    """
    texts = [str(item) for item in items]
    shown = [text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..." for text in texts]
    if len(shown) > at_most:
        return f"{', '.join(shown[:at_most])} and {len(shown) - at_most:,} more"
    return last.join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def listed(items: Iterable[object], at_most: int = 8) -> str:
    """A listing for prose: "a, b and c"."""
    return listing(items, at_most, " and ")


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
