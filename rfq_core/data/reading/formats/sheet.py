"""Finding the table in a grid of text: its header, and the titles and footnotes around it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.reading import words
from rfq_core.data.reading.dates.spellings import parse_stamp
from rfq_core.data.reading.formats.two_rows import as_groups, as_times, has_repeats, name_parts
from rfq_core.data.reading.numbers import parse_numbers
from rfq_core.data.reading.table import Column, NoTable, Table, clean_name, row_list
from rfq_core.errors import InputError

_EMPTY, _TEXT, _NUMBER, _DATE = range(4)
_ROWS_SEEN, _COLUMNS_SEEN = 120, 60
_SPLIT_NUMBER = re.compile(r"(?<![^,])-?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?(?![^,])")
_REMARK = re.compile(
    r"[*†#]|[^\W\d]+( \w+){0,2} ?:( |$)|(last )?(updated|retrieved|generated)", re.I
)


@dataclass(frozen=True)
class Sheet:
    """Columns of text. Delimited text also tells each row's length, and if the last one ended."""

    columns: list[pa.Array]
    lengths: Indices | None = None
    ended: bool = True
    separator: str = ""


class _Excerpt:
    """Some rows of the first columns, with the kind of each cell."""

    def __init__(self, columns: Sequence[pa.Array], rows: Indices) -> None:
        cells = pa.concat_arrays([column.take(rows) for column in columns[:_COLUMNS_SEEN]])
        parsed = parse_numbers(cells)
        kinds = np.where(np.isnan(parsed.with_point), _EMPTY, _NUMBER)
        texts = np.array(cells.fill_null("").to_pylist(), object)
        kinds[parsed.bad] = [_DATE if parse_stamp(text) else _TEXT for text in texts[parsed.bad]]
        numbers = parsed.with_comma if parsed.marks == {","} else parsed.with_point
        self.kinds, self.texts, self.numbers = (
            flat.reshape(-1, len(rows)).T for flat in (kinds, texts, numbers)
        )

    def usual_kinds(self, start: int) -> Indices:
        counts = [(self.kinds[start:] == kind).sum(axis=0) for kind in (_TEXT, _NUMBER, _DATE)]
        stray = len(self.kinds) - start > 3  # One cell of many may be a part of a footnote.
        return np.where(np.max(counts, axis=0) > stray, np.argmax(counts, axis=0) + 1, _EMPTY)


def table_in(name: str, label: str, sheet: Sheet, header_row: int | None) -> Table:
    """`header_row` counts from 1. With 0 there is no header, and with None it is guessed."""
    used = [at for at, column in enumerate(sheet.columns) if column.null_count < len(column)]
    columns = sheet.columns[used[0] : used[-1] + 1] if used else []
    filled = np.zeros(len(sheet.columns[0]) if sheet.columns else 0, int)
    for column in columns:
        filled += column.is_valid().to_numpy(zero_copy_only=False)
    rows = np.flatnonzero(filled)
    if len(columns) < 2 or len(rows) < 2:
        lone = "column" if len(rows) > 1 else "row"
        raise NoTable(f"{name} has only one {lone}, so it holds no curves. It may be cut off.")

    top = _Excerpt(columns, rows[:_ROWS_SEEN])
    if header_row and header_row > rows[-2] + 1:
        raise InputError(f"{name} has no data below row {header_row}. Choose another header.")
    start, below, headers = _header(sheet, columns, rows, top, header_row)
    header, body = int(rows[below - 1]) if below > start else None, rows[below:]
    if not len(body):
        raise NoTable(f"{name} has a header but no rows. It may be cut off.")

    usual = top.usual_kinds(min(below, len(top.kinds) - 1))
    is_note = _find_notes(columns, body, filled[body], usual)
    if header is not None:
        is_note |= _repeats_of(columns, header)[body]
    # A header that is shorter than most rows may have been taken for a title.
    worded = np.flatnonzero((top.kinds[:below] == _TEXT).sum(axis=1) > 1)
    if (above := below - 1 if header is not None else max(worded, default=None)) is not None:
        _refuse_split_numbers(name, sheet, rows[above], rows[above + 1 :])
    notes = _check_lengths(name, sheet, body, is_note, header)
    if left_out := [*rows[:start] + 1, *body[is_note] + 1]:
        notes.append(f"Left out as titles or footnotes: {row_list(left_out)}.")
    body = body[~is_note]
    if not len(body):
        raise NoTable(f"{name} holds text, but no table of numbers.")

    unbroken = body[-1] - body[0] + 1 == len(body)
    cells = [
        column[body[0] : body[-1] + 1] if unbroken else column.take(body) for column in columns
    ]
    kept = [
        part
        for position, (text, column) in enumerate(zip(headers, cells, strict=True), 1)
        if text or column.null_count < len(column) or header is None
        for part in _unpacked(Column(text or f"column {position}", column))
    ]
    for at in range(min(3, len(kept) - 2)):
        if not _is_written_once(kept[at], kept[at + 1 : at + 4]):
            break
        kept[at] = Column(kept[at].name, pc.fill_null_forward(kept[at].cells))
        notes.append(f"An empty cell of {kept[at].name} was taken to repeat the one above it.")
    header_row, title = 0 if header is None else header + 1, " ".join(top.texts[:start, 0])[:2000]
    parts = name_parts(headers, _texts(columns, rows[below - 1])) if below - start == 2 else {}
    return Table(
        name, label, (*kept,), body + 1, header_row, notes=(*notes,), title=title, name_parts=parts
    )


def _is_written_once(column: Column, later: Sequence[Column]) -> bool:
    """Whether a name or year stands only in the first of its rows, as in a pivot table."""
    cells = column.cells
    runner = next((other for other in later if not other.cells.null_count), None)
    if 2 * cells.null_count < len(cells) or not cells[0].is_valid or runner is None:
        return False
    starts = np.flatnonzero(~column.blank)
    if len(starts) < 2 or (np.diff(starts) == 1).mean() > 0.3:
        return False
    if column.is_within(1700, 2200) and set(np.diff(column.numbers.with_point[starts])) == {1}:
        return True
    # The next column, such as the dates, starts again in each of those rows.
    restarts = np.bincount(runner.codes[starts]).max() > max(1, 0.6 * len(starts))
    return bool(restarts and np.diff(runner.codes).all())


def _unpacked(column: Column) -> list[Column]:
    """Eurostat packs its keys into one column, under a header such as `sex,geo\\time`."""
    packed, slash, across = column.name.partition("\\")
    if not (slash and words.says(across, words.TIME)):
        return [column]
    names = packed.split(",")
    parts = [label.split(",") if label else [""] * len(names) for label in column.labels]
    if any(len(own) != len(names) for own in parts):
        return [column]
    return [
        Column(name, Column.of(name, texts).cells.take(column.codes))
        for name, texts in zip(names, zip(*parts, strict=True), strict=True)
    ]


def _first_row(top: _Excerpt, rows: Indices) -> int:
    """The first row that spans the columns in use. The corner cell of a header may be empty."""
    filled = top.texts != ""
    in_use = np.flatnonzero(filled[len(filled) // 3 :].mean(axis=0) >= 0.3)
    spans = filled[:, in_use[1:]].mean(axis=1) if len(in_use) > 1 else np.ones(len(filled))
    candidates = np.flatnonzero((spans > 0.7) & (filled.sum(axis=1) >= min(2, len(in_use) - 1)))
    for row in candidates[candidates < len(filled) - 1]:
        corner = top.texts[row, 0]
        set_off = rows[row + 1] > rows[row] + 1 or corner.startswith("#") or corner.endswith(":")
        if not (set_off and _header_follows(top, row, candidates)):
            return int(row)
    return 0


def _header_follows(top: _Excerpt, row: int, candidates: Indices) -> bool:
    for later in candidates[candidates > row][:15]:
        numeric = top.usual_kinds(later + 1) == _NUMBER
        if numeric.any() and np.isin(top.kinds[later, numeric], (_TEXT, _DATE)).all():
            return True
    return False


def _is_header(top: _Excerpt, row: int) -> bool:
    kinds, usual = top.kinds[row], top.usual_kinds(row + 1)
    named = (kinds == _TEXT) & (usual > _TEXT) | (kinds == _DATE) & (usual == _NUMBER)
    if not (kinds > _TEXT).any() or (kinds[usual == _DATE] == _TEXT).any():
        return True
    if _is_observed(top, row):
        return False
    if named.any():
        return True
    if ((kinds == _DATE) & (usual == _DATE)).any():
        return False
    corner, numeric = top.texts[row, 0], kinds == _NUMBER
    if not corner and (top.texts[row + 1 :, 0] != "").all():
        return True
    if (top.texts[row + 1 :, 0] == corner).any() and kinds[0] == _TEXT:
        return False
    if kinds[0] == _TEXT and words.is_one_of(corner, words.SUBJECT) and corner.isalpha():
        return True
    return _is_grid(top.numbers[row, numeric], top.numbers[row + 1 :, numeric])


def _is_observed(top: _Excerpt, row: int) -> bool:
    """Whether a row is mostly numbers in no order, as neither times nor subjects' codes are."""
    numbers = top.numbers[row, top.kinds[row] == _NUMBER]
    if 2 * len(numbers) <= np.count_nonzero(top.texts[row]) or _are_years(numbers):
        return False
    corner, below = top.texts[row, 0], top.numbers[row + 1 :, 0]
    is_word = corner[:1].isalpha() and not re.search(r"\d|^inf", corner, re.I)
    if words.is_one_of(corner, words.TIME | words.SUBJECT):
        return False
    if not (numbers % 1).any() and (is_word or _monotone(below)):
        return False
    run = numbers[: 2 + np.argmax(np.r_[numbers[2:] == numbers[0], True])]
    counts_rows = len(below) > 3 and _monotone(below)
    if not is_word and top.usual_kinds(row + 1)[0] == _NUMBER and not counts_rows:
        return not _is_grid(numbers, top.numbers[row + 1 :, top.kinds[row] == _NUMBER])
    return not _monotone(run)


def _monotone(numbers: Array) -> bool:
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (steps < 0).all())


def _is_grid(first: Array, others: Array) -> bool:
    """Whether a row of numbers is the grid of the curves below it, rather than one of them."""
    steps = np.diff(first)
    if len(steps) and first[0] in first[2:]:  # One grid after another, for several variables.
        end = 2 + int(np.argmax(first[2:] == first[0]))
        repeated = np.array_equal(first[end:], first[:-end]) and len(first) % end == 0
        return repeated and _is_grid(first[:end], others[:, :end])
    if not len(steps) or not _monotone(first):
        return False
    if _are_years(first) and not _are_years(others[~np.isnan(others)]):
        return True
    if len(steps) < 2:
        return False
    other_steps = np.diff(others, axis=1) * np.sign(steps[0])
    if _even(steps) and np.mean([_even(row) for row in other_steps]) < 0.5:
        return True
    if len(steps) >= 5 and (other_steps < 0).any(axis=1).mean() > 0.8:
        return True
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    return bool(np.mean((first < 2 * low - high) | (first > 2 * high - low)) > 0.7)


def _are_years(numbers: Array) -> bool:
    return bool(((numbers % 1 == 0) & (numbers >= 1800) & (numbers <= 2100)).all())


def _even(steps: Array) -> bool:
    return bool(np.allclose(steps, steps[0], rtol=0.02, atol=0))


def _lacks_corner(sheet: Sheet, rows: Indices, row: int) -> bool:
    """Whether a row is one cell short, as R's write.table leaves the header above row names."""
    if sheet.lengths is None or row < 0 or rows[row + 1] != rows[row] + 1:
        return False
    width, last = len(sheet.columns), sheet.columns[-1]
    full_below = (sheet.lengths[rows[row + 1 : row + 20]] == width).all()
    return bool(
        sheet.lengths[rows[row]] == width - 1 and full_below and last.null_count < len(last) / 2
    )


def _texts(columns: Sequence[pa.Array], row: int) -> list[str]:
    return [clean_name(column[row].as_py() or "") for column in columns]


def _header(
    sheet: Sheet, columns: Sequence[pa.Array], rows: Indices, top: _Excerpt, given: int | None
) -> tuple[int, int, list[str]]:
    """Where among `rows` the header starts and where the data does, and the columns' names."""
    first = int(np.searchsorted(rows, given - 1)) if given else _first_row(top, rows)
    pairs = [upper for upper in (first - 1, first) if 0 <= upper < len(top.texts) - 2]
    for upper in pairs if given is None else ():
        if as_times(*map(list, top.texts[upper : upper + 2])) and (
            names := as_times(*(_texts(columns, row) for row in rows[upper : upper + 2]))
        ):
            return upper, upper + 2, names
    if given == 0 or not (given or _is_header(top, first)):
        if given == 0 or not _lacks_corner(sheet, rows, first - 1):
            return first, first, [""] * len(columns)
        first -= 1
    names = _texts(columns, rows[first])
    if _lacks_corner(sheet, rows, first):
        return first, first + 1, ["", *names[:-1]]
    for upper in pairs if has_repeats(names) else ():
        if stacked := as_groups(*(_texts(columns, row) for row in rows[upper : upper + 2])):
            return upper, upper + 2, stacked
    return first, first + 1, names


def _find_notes(
    columns: Sequence[pa.Array], body: Indices, filled: Indices, usual: Indices
) -> Mask:
    """Comment lines anywhere, and the last rows if they have no number or date where data has."""
    is_note = np.zeros(len(body), bool)
    lone = np.flatnonzero(filled == 1)[:1000]
    starts = columns[0].take(body[lone]).fill_null("").to_pylist()
    is_note[lone] = [text.startswith("#") for text in starts]
    tail = _Excerpt(columns, body[-40:])
    is_data = ((tail.kinds == usual) & (usual > _TEXT)).any(axis=1)
    # A row of NA is data, and so is one with numbers beyond the columns seen.
    is_data |= ((tail.kinds == _EMPTY) & (tail.texts != ""))[:, 1:].any(axis=1)
    is_data |= filled[-40:] > (tail.texts != "").sum(axis=1)
    # "Source: WHO, 2021" has its year where the data has a number.
    few = (tail.kinds > _TEXT).sum(axis=1) <= 1
    remarks = [_REMARK.match(text) is not None for text in tail.texts[:, 0]]
    is_data &= ~(np.array(remarks) & few & (filled[-40:] < np.median(filled)))
    if (usual > _TEXT).any() and (trailing := int(np.argmax(np.r_[is_data[::-1], True]))):
        is_note[-trailing:] = True
    return is_note


def _repeats_of(columns: Sequence[pa.Array], header: int) -> Mask:
    """The rows that repeat the header, as they do where files were pasted together."""
    named = [column for column in (*columns[:3], columns[-1]) if column[header].is_valid]
    same = [pc.equal(column, column[header]).fill_null(False) for column in named]
    repeats = np.all([mask.to_numpy(zero_copy_only=False) for mask in same], axis=0)
    worded = any(not column[header].as_py()[0].isdigit() for column in named)
    return np.zeros(len(columns[0]), bool) | (repeats & worded)


def _check_lengths(
    name: str, sheet: Sheet, body: Indices, is_note: Mask, header: int | None
) -> list[str]:
    """Refuse rows whose cells have slid out of their columns, and a last row that breaks off."""
    if sheet.lengths is None or is_note.all():
        return []
    rows = body[~is_note]
    lengths = sheet.lengths[rows]
    usual = int(np.bincount(lengths).argmax())
    width = max(usual, sheet.lengths[header]) if header is not None else len(sheet.columns)
    for column in sheet.columns[width:]:
        if (extra := column.take(rows).is_valid()).true_count:
            row = rows[extra.index(True).as_py()]
            raise InputError(
                f"{name}: row {row + 1} has {sheet.lengths[row]} cells, but the header has "
                f"{width}. Put quotation marks around any cell that holds the separator."
            )
    short = rows[lengths < usual]
    if not sheet.ended and len(rows) > 2 and _breaks_off(sheet, body, rows, short):
        raise InputError(
            f"{name} is cut off in its last row ({body[-1] + 1}). "
            "Download or save it again, or delete that row."
        )
    if len(short):
        return [f"Too few cells, so the last columns are gaps: {row_list(short + 1)}."]
    return []


def _refuse_split_numbers(name: str, sheet: Sheet, header: int, rows: Indices) -> None:
    """Rows that are too long where 1,035 stands without quotation marks.

    If every row is too long, as under R's row names, it takes a group such as 035 to show it.
    """
    if sheet.separator != "," or sheet.lengths is None:
        return
    width, found = sheet.lengths[header], dict[int, str]()
    longer, others_fit = rows[sheet.lengths[rows] > width], (sheet.lengths[rows] == width).any()
    for row in longer[:200]:
        text = ",".join(column[int(row)].as_py() or "" for column in sheet.columns)
        if (split := _SPLIT_NUMBER.findall(text)) and sheet.columns[width][int(row)].is_valid:
            found[row] = next((number for number in split if ",0" in number), split[-1])
    padded = {number for number in found.values() if ",0" in number}
    if 0 < len(found) == len(longer[:200]) and (
        others_fit or 0 < len(padded) < 0.5 * len(found) + 2
    ):
        row, number = next(iter(found.items()))
        raise InputError(
            f"{name}: row {row + 1} has {sheet.lengths[row]} cells, but the header has {width}: "
            f"the commas in numbers such as {number} split them. Save the numbers without commas "
            "for thousands, or in quotation marks."
        )


def _breaks_off(sheet: Sheet, body: Indices, rows: Indices, short: Indices) -> bool:
    if len(short):
        return list(short) == [body[-1]]
    if rows[-1] == body[-1] or body[-1] != rows[-1] + 1:
        return False
    last = sheet.columns[0][body[-1]].as_py() or "\n"
    return any(text and text.startswith(last) for text in sheet.columns[0][-50:-1].to_pylist())
