"""Small pieces of English for the sentences that are made from a result."""

import math
import re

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


def figures(estimate: float, lower: float, upper: float) -> list[str]:
    """An estimate and its interval to one place: two figures, or more to keep the ends apart.

    >>> figures(7.18, 7.0, 7.36), figures(2.18, -0.028, 4.43), figures(1.021e6, 1.003e6, 1.039e6)
    (['7.2', '7.0', '7.4'], ['2.2', '-0.03', '4.4'], ['1,020,000', '1,000,000', '1,040,000'])
    """
    values = estimate, lower, upper
    if not (all(map(math.isfinite, values)) and (size := abs(estimate) + (upper - lower) / 4)):
        return [rough(value) for value in values]
    places = 1 - math.floor(math.log10(size))
    places = min(max(places, -math.floor(math.log10((upper - lower) / 2 or size))), places + 2)

    def shown(value: float) -> str:
        # An end near zero keeps one figure, since its side is the verdict.
        own = max(places, min(-math.floor(math.log10(abs(value))), places + 2)) if value else places
        return f"{round(value, own) + 0.0:,.{max(own, 0)}f}"

    return [shown(value) for value in values]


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


def verb(name: str, plural: str) -> str:
    """
    >>> verb("deaths", "rise"), verb("income", "rise"), verb("income", "are"), verb("load", "go")
    ('rise', 'rises', 'is', 'goes')
    """
    return (
        plural
        if is_plural(name)
        else {"are": "is", "go": "goes", "do": "does"}.get(plural, f"{plural}s")
    )


def singular(plural: str) -> str:
    """
    >>> [singular(noun) for noun in ("states", "countries", "people", "batches")]
    ['state', 'country', 'person', 'batch']
    """
    for ending, single in _SINGULARS:
        if plural.endswith(ending):
            return plural.removesuffix(ending) + single
    return plural
