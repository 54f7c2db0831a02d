"""The terms of a model: main effects, and pairs (interactions and squares).

Users give and get plain tuples of names. A typed term equals its tuple, so either finds the
same entry of a dict.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import Any, ClassVar, Protocol

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError

Term = tuple[str, ...]


class HasSquare(Protocol):
    @property
    def has_square(self) -> bool: ...


class Main(Term):
    """One predictor on its own. Its effect is a function of (s, t)."""

    is_pair: ClassVar[bool] = False
    is_square: ClassVar[bool] = False
    arguments: ClassVar[str] = "st"

    @property
    def label(self) -> str:
        return self[0]

    @property
    def parents(self) -> tuple["Main", ...]:
        """The main effects that this term builds on."""
        return ()

    def columns(self, sizes: Mapping[str, int]) -> Indices:
        """Every design column, as a row with the number of its feature."""
        return np.arange(sizes[self[0]])[:, None]

    def design(self, columns: Indices, features: Mapping[str, Array]) -> Array:
        return features[self[0]][:, columns[:, 0]]


class Pair(Term):
    """The product of two predictors, or the square of one. Its effect is one of (r, s, t)."""

    is_pair: ClassVar[bool] = True
    arguments: ClassVar[str] = "rst"

    @property
    def is_square(self) -> bool:
        return self[0] == self[1]

    @property
    def label(self) -> str:
        return f"{self[0]}²" if self.is_square else " × ".join(self)

    @property
    def parents(self) -> tuple[Main, ...]:
        return tuple(Main([name]) for name in dict.fromkeys(self))

    def columns(self, sizes: Mapping[str, int]) -> Indices:
        """Every design column, as a row with the numbers of its two features."""
        if self.is_square:
            return np.column_stack(np.triu_indices(sizes[self[0]]))
        return np.indices([sizes[name] for name in self]).reshape(2, -1).T

    def design(self, columns: Indices, features: Mapping[str, Array]) -> Array:
        return features[self[0]][:, columns[:, 0]] * features[self[1]][:, columns[:, 1]]


def typed(term: Sequence[str]) -> Main | Pair:
    """
    >>> [typed(term).label for term in [("cases",), ("cases", "cases"), ("cases", "tests")]]
    ['cases', 'cases²', 'cases × tests']
    """
    return term if isinstance(term, Main | Pair) else (Pair if len(term) == 2 else Main)(term)


def term_label(term: Sequence[str]) -> str:
    return typed(term).label if term else ""


def resolve_terms(terms: Any, predictors: Mapping[str, HasSquare]) -> tuple[Main | Pair, ...]:
    """The terms that `terms=` asks for. For "select", these are the candidates."""
    names = list(predictors)
    mains = tuple(Main([name]) for name in names)
    if isinstance(terms, str) and terms == "main":
        return mains
    if isinstance(terms, str) and terms in ("full", "select"):
        pairs = map(Pair, combinations_with_replacement(names, 2))
        return (*mains, *(p for p in pairs if not p.is_square or predictors[p[0]].has_square))
    if isinstance(terms, str) or not isinstance(terms, Iterable):
        raise InputError(
            f'terms={terms!r} is not known. Use "select", "main", "full", or a list such as '
            f"[{names[0]!r}, ({names[0]!r}, {names[-1]!r})]."
        )
    return in_order((_checked(term, predictors) for term in terms), names)


def most_terms(terms: Any, n_predictors: int) -> int:
    """A bound on the number that `resolve_terms` gives, before the predictors are read."""
    if not isinstance(terms, str):
        return len(terms)
    return n_predictors if terms == "main" else n_predictors * (n_predictors + 3) // 2


def in_order(terms: Iterable[Term], names: Sequence[str]) -> tuple[Main | Pair, ...]:
    """Each term once: main effects, then pairs, both in the order of `names`."""
    places = {tuple(sorted(map(names.index, term))) for term in terms}
    ordered = sorted(places, key=lambda place: (len(place), place))
    return tuple(typed([names[index] for index in place]) for place in ordered)


def _checked(given: Any, predictors: Mapping[str, HasSquare]) -> Term:
    term = tuple(given) if isinstance(given, tuple | list) else (given,)
    if len(term) not in (1, 2):
        raise InputError(f"The term {given!r} must be one predictor's name, or a pair of names.")
    for name in term:
        if name not in predictors:
            raise InputError(
                f"The term {given!r} names {name!r}, which is not a predictor. "
                f"Choose from {', '.join(map(repr, predictors))}."
            )
    if typed(term).is_square and not predictors[term[0]].has_square:
        raise InputError(
            f"{term[0]!r} is a category or has only two values, so its square says nothing new. "
            "Leave that term out."
        )
    return term
