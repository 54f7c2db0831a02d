"""Headers that take two rows. Each function gives the columns' names, or [] if they do not fit."""

import re
from collections.abc import Sequence
from itertools import pairwise

from rfq_core.data.reading import words
from rfq_core.data.reading.dates.names import part_named
from rfq_core.data.reading.dates.spellings import numbered, parse_stamp


def as_groups(above: list[str], below: list[str]) -> list[str]:
    """A variable above its times, or a time above its variables."""
    names = [
        f"{group} {lower}".strip() if below.count(lower) > 1 else lower or upper
        for group, upper, lower in zip(_carried(above), above, below, strict=True)
    ]
    return names if has_repeats(below) and not has_repeats(names) and _are_labels(below) else []


def as_times(above: list[str], below: list[str]) -> list[str]:
    """Years above their weeks or months, or week numbers beside the weeks' dates."""
    names = _with_years(above, below) or _dates(above, below) or _dates(below, above)
    # The corner says what the row holds, and so is no name for the column beneath it.
    return ["" if words.says(n, words.TIME) and not parse_stamp(n) else n for n in names]


def name_parts(names: list[str], below: list[str]) -> dict[str, tuple[str, str]]:
    """The two rows' parts of each name that has both."""
    pairs = zip(names, below, strict=True)
    return {n: (n[: -len(low) - 1], low) for n, low in pairs if low and n.endswith(f" {low}")}


def has_repeats(names: list[str]) -> bool:
    filled = [name for name in names if name]
    return len(set(filled)) < 0.75 * len(filled)


def _with_years(above: list[str], below: list[str]) -> list[str]:
    years = [text * bool(re.fullmatch(r"(19|20)\d\d", text)) for text in _carried(above)]
    counts = [numbered(text) for year, text in zip(years, below, strict=True) if year]
    numbers = [split[1] for split in counts if split and 1 <= split[1] <= 53]
    if len(numbers) < max(4, 0.8 * len(counts), 2 * len({*years} - {""})) or not _count_up(numbers):
        return []
    mark = " W" if "week" in map(part_named, below[:5]) else "-"
    return [
        f"{year}{mark if text.isdigit() else ' '}{text}" if year and numbered(text) else text
        for year, text in zip(years, below, strict=True)
    ]


def _dates(dates: list[str], numbers: list[str]) -> list[str]:
    if len(dates) < 4 or not part_named(next(filter(None, numbers), "")):
        return []
    stamps = [parse_stamp(d) for d, n in zip(dates, numbers, strict=True) if n.isdigit()]
    dated = all(stamp and stamp.form in ("date", "triple") for stamp in stamps)
    weeks = [int(text) for text in numbers if re.fullmatch(r"[0-9]{1,2}", text)]
    return dates if dated and 2 * len(weeks) > len(dates) and _count_up(weeks) else []


def _count_up(numbers: Sequence[float]) -> bool:
    return all(later - number == 1 or later == 1 < number for number, later in pairwise(numbers))


def _carried(texts: list[str]) -> list[str]:
    """A heading holds for the empty cells to its right."""
    last = ""
    return [last := text or last for text in texts]


def _are_labels(texts: list[str]) -> bool:
    """Whether a row repeats one run of texts, as the lower row of a header does."""
    counts = [texts.count(text) for text in set(texts[-50:]) if text]
    return sum(count for count in counts if count == max(counts)) >= min(len(texts), 50) / 2
