"""Sheets that hold a summary or notes, which must not block the tables beside them."""

from collections.abc import Collection, Sequence

from rfq_core.data.reading.guesses import ReadingQuestion
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Piece
from rfq_core.errors import InputError


def why_aside(plan: Plan, error: InputError, read: Sequence[Plan]) -> str | None:
    """What to say of a sheet that cannot be read, if it is small and unlike those that were."""
    # A question that a column can answer shows a real table, unless that is tiny.
    share = 0.1 if type(error) is ReadingQuestion else 1
    if _size(plan) >= share * sum(map(_size, read)) or _form(plan) in map(_form, read):
        return None
    return error.question if isinstance(error, ReadingQuestion) else str(error)


def _size(plan: Plan) -> int:
    return len(plan.table) * len(plan.table.columns)


def _form(plan: Plan) -> list[str]:
    return [column.name for column in (*plan.key.subject, *plan.others)]


def without_strangers(
    pieces: Sequence[Piece], chosen: Collection[str], skipped: list[str]
) -> list[Piece]:
    """Pass over the sheets that have neither a subject nor a time of their workbook's largest."""
    main, kept = max(pieces, key=lambda piece: piece.values.size, default=None), []
    for piece in pieces:
        if (
            main
            and piece.source not in (*chosen, main.source)
            and piece.source.partition("[")[0] == main.source.partition("[")[0]
            and not piece.subjects.isin(main.subjects).any()
            and set(piece.times).isdisjoint(main.times)
        ):
            skipped.append(f"{piece.source} has other subjects and times than {main.source}.")
        else:
            kept.append(piece)
    return kept
