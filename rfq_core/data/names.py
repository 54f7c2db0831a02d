"""Names without what differs between two typings of them."""

import re
import unicodedata
from functools import lru_cache


def fold(text: str) -> str:
    """Drop case and accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def loose(name: str) -> str:
    """A name without what differs between two typings of it."""
    return re.sub(r"[\s_]+", "", fold(name))


@lru_cache(maxsize=50_000)
def plain(name: str) -> str:
    """A subject's name without punctuation or leading zeros either."""
    name = loose(name)
    if re.search(r"[^\W\d]", name):
        return re.sub(r"(?<!\d)[.,'’*()-]|[.*]$", "", name)
    return re.sub(r"^0+(?=\d+$)", "", name)
