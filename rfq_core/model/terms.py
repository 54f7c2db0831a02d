"""The terms of a model: main effects, squares and interactions."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any

from rfq_core.errors import InputError
from rfq_core.model.sample import Predictor, Term


def resolve_terms(terms: Any, predictors: Mapping[str, Predictor]) -> tuple[Term, ...]:
    """The terms that `terms=` asks for. For "select", these are the candidates."""
    names = list(predictors)
    mains: tuple[Term, ...] = tuple((name,) for name in names)
    if isinstance(terms, str) and terms == "main":
        return mains
    if isinstance(terms, str) and terms in ("full", "select"):
        pairs = combinations_with_replacement(names, 2)
        return mains + tuple((a, b) for a, b in pairs if a != b or predictors[a].has_square)
    if isinstance(terms, str) or not isinstance(terms, Iterable):
        raise InputError(
            f'terms={terms!r} is not known. Use "select", "main", "full", or a list such as '
            f"[{names[0]!r}, ({names[0]!r}, {names[-1]!r})]."
        )
    return in_order((_checked(term, predictors) for term in terms), names)


def in_order(terms: Iterable[Term], names: Sequence[str]) -> tuple[Term, ...]:
    """Each term once: main effects, then pairs, both in the order of `names`."""
    places = {tuple(sorted(map(names.index, term))) for term in terms}
    ordered = sorted(places, key=lambda place: (len(place), place))
    return tuple(tuple(names[index] for index in place) for place in ordered)


def _checked(given: Any, predictors: Mapping[str, Predictor]) -> Term:
    term = tuple(given) if isinstance(given, tuple | list) else (given,)
    if len(term) not in (1, 2):
        raise InputError(f"The term {given!r} must be one predictor's name, or a pair of names.")
    for name in term:
        if name not in predictors:
            raise InputError(
                f"The term {given!r} names {name!r}, which is not a predictor. "
                f"Choose from {', '.join(map(repr, predictors))}."
            )
    if term == (term[0], term[0]) and not predictors[term[0]].has_square:
        raise InputError(
            f"{term[0]!r} is a category or has only two values, so its square says nothing new. "
            "Leave that term out."
        )
    return term


def term_label(term: Sequence[str]) -> str:
    """
    >>> [term_label(term) for term in [("cases",), ("cases", "cases"), ("cases", "tests")]]
    ['cases', 'cases²', 'cases × tests']
    """
    return f"{term[0]}²" if len(term) == 2 and term[0] == term[1] else " × ".join(term)
