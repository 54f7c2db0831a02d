"""Names for variables that have only their file's, and the choice among variables."""

import re
from collections.abc import Sequence
from dataclasses import replace

from rfq_core.data.reading import words
from rfq_core.data.reading.table import Piece
from rfq_core.errors import InputError
from rfq_core.listing import listing


def short_labels(labels: Sequence[str]) -> dict[str, str]:
    """File names without the words that all of them start or end with.

    >>> list(short_labels(["covid_cases_global", "covid_deaths_global"]).values())
    ['cases', 'deaths']
    """
    split = [re.split(r"(?<=[\s_-])(?=[^\s_-])|(?<=[^\s_-])(?=[\s_-])", label) for label in labels]
    for end in (0, -1):
        while len(split) > 1 and all(len(p) > 1 and p[end] == split[0][end] for p in split):
            split = [parts[1:] if end == 0 else parts[:-1] for parts in split]
    short = ["".join(parts) for parts in split]
    telling = all(re.match(r"[^\W\d_]", name) and not name.startswith("part") for name in short)
    return dict(zip(labels, short if telling else labels, strict=True))


def named_by_table(pieces: Sequence[Piece]) -> list[Piece]:
    """Give its table's name to a variable that has none, or one as bland as `value`."""
    sources = [piece.source for piece in pieces]

    def is_nameless(piece: Piece) -> bool:
        bland = words.is_one_of(piece.variable, words.VALUE) and len(set(sources)) > 1
        return not piece.variable or (bland and sources.count(piece.source) == 1)

    return [replace(p, variable=p.label) if is_nameless(p) else p for p in pieces]


def choose(
    pieces: Sequence[Piece], asked: Sequence[str], offered: Sequence[str], notes: list[str]
) -> list[Piece]:
    """The variables asked for, as they were spelled there. A whole file's name counts too."""
    from_files = [piece for piece in pieces if piece.variable == piece.label]
    short = short_labels([piece.label for piece in from_files])
    pieces = [
        replace(piece, variable=short[piece.label]) if piece in from_files else piece
        for piece in pieces
    ]
    if not asked:
        return _told_apart(pieces)
    found = {name: _find(name, pieces) for name in asked}
    unknown = [name for name, piece in found.items() if piece is None]
    spare = [piece for piece in pieces if piece not in found.values()]
    # One new name for each file that has only its own name to go by: these rename the files.
    if unknown and len(found) == len(pieces) == len(from_files) and len(unknown) == len(spare):
        found |= dict(zip(unknown, spare, strict=True))
        notes += [
            f"{p.source}: its variable is called {n}." for n, p in zip(unknown, spare, strict=True)
        ]
    elif unknown:
        available = dict.fromkeys(
            [*(short.get(name, name) for name in offered), *(p.variable for p in pieces)]
        )
        others = (name for name in available if words.loose(name) != words.loose(unknown[0]))
        raise InputError(f"There is no variable {unknown[0]!r}. Choose from {listing(others, 50)}.")
    return [replace(piece, variable=name) for name, piece in found.items() if piece]


def _find(name: str, pieces: Sequence[Piece]) -> Piece | None:
    exact = [piece for piece in pieces if piece.variable == name]
    similar = [piece for piece in pieces if words.loose(piece.variable) == words.loose(name)]
    by_file = [piece for piece in pieces if words.loose(piece.label) == words.loose(name)]
    return next(iter(exact or similar or by_file * (len(by_file) == 1)), None)


def _told_apart(pieces: Sequence[Piece]) -> list[Piece]:
    taken: dict[str, Piece] = {}
    for piece in pieces:
        name, copy = piece.variable, 1
        while name in taken:
            copy += 1
            name = f"{piece.variable} ({copy})"
        taken[name] = replace(piece, variable=name)
    return list(taken.values())
