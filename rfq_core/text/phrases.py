"""Small pieces of English for the sentences that are made from a result."""

import re

import pandas as pd

_SINGULARS = (
    *(("people", "person"), ("children", "child"), ("ies", "y")),
    *(("ches", "ch"), ("shes", "sh"), ("sses", "ss"), ("xes", "x"), ("s", "")),
)


def percent(share: float) -> str:
    """A share that rounding never turns into nothing or everything.

    >>> [percent(share) for share in (0, 0.001, 0.42, 0.999, 1)]
    ['0%', 'under 1%', '42%', 'over 99%', '100%']
    """
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def number(value: float) -> str:
    """
    >>> [number(value) for value in (2559.0, 0.012345, -12.34)]
    ['2,559', '0.0123', '-12.3']
    """
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def rough(value: float) -> str:
    """Two figures, for an estimate.

    >>> [rough(value) for value in (8.73, 9.97, 123.4, 0.0412)]
    ['8.7', '10', '120', '0.041']
    """
    return number(float(f"{value:.2g}"))


def capital(sentence: str) -> str:
    """A capital first letter, unless the sentence opens with a column's name.

    >>> capital("daily deaths rise"), capital("deathIncrease rises"), capital("x_1 rises")
    ('Daily deaths rise', 'deathIncrease rises', 'x_1 rises')
    """
    word = sentence.partition(" ")[0].rstrip(",:²")
    is_english = word.isalpha() and word.islower() and (len(word) > 1 or word == "a")
    return sentence[0].upper() + sentence[1:] if is_english else sentence


def is_plural(name: str) -> bool:
    """A guess from the word that the name is about.

    >>> [is_plural(name) for name in ("deaths", "patients in hospital", "illness", "income")]
    [True, True, False, False]
    """
    head = re.split(r" (?:in|of|per|a|on|under|with|from) | ?[(,]", name.lower())[0]
    return head.endswith(("people", "children")) or bool(re.search(r"[^sui]s$", head))


def singular(plural: str) -> str:
    """
    >>> [singular(noun) for noun in ("states", "countries", "people", "batches")]
    ['state', 'country', 'person', 'batch']
    """
    for ending, single in _SINGULARS:
        if plural.endswith(ending):
            return plural.removesuffix(ending) + single
    return plural


def p_value(value: float) -> str:
    """
    >>> p_value(0.0002), p_value(0.0312), p_value(float("nan"))
    ('p ≤ 0.001', 'p = 0.031', 'not tested')
    """
    return "not tested" if pd.isna(value) else "p ≤ 0.001" if value < 0.0015 else f"p = {value:.2g}"
