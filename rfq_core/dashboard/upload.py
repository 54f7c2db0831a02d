"""Uploaded files, kept so that they can be read again with other hints."""

import hashlib
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from rfq_core.data.reading import Hints, TableReading
from rfq_core.datasets.dataset import Dataset

_COLUMN_HINTS = ("subject", "key", "time", "variable_column", "value_column", "where", "latest")
_FILE_HINTS = (
    *("layout", "header_row", "separator", "encoding", "decimal", "date_order", "headers"),
    *("duplicates", "absent", "count_rows"),
)


@dataclass(frozen=True)
class Upload:
    """`base` is an example or a saved analysis that the files were added to.

    A file that is given twice counts once. Other files of the same name are numbered.
    """

    files: tuple[tuple[str, bytes], ...] = field(repr=False)
    hints: Hints = field(default_factory=Hints)
    base: Dataset | None = None

    def __post_init__(self) -> None:
        files: dict[str, bytes] = {}
        for name, content in dict.fromkeys(self.files):
            files[_free_name(name, files)] = content
        object.__setattr__(self, "files", tuple(files.items()))

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.files]

    @property
    def is_saved(self) -> bool:
        return any(name.lower().endswith(".rfq") for name in self.names)

    @property
    def key(self) -> Hashable:
        digests = tuple((name, hashlib.sha256(content).digest()) for name, content in self.files)
        return digests, self.hints, self.base and (self.base.fingerprint, self.base.title)

    def namesakes(self, other: "Upload") -> list[str]:
        """The names that both have, for different contents."""
        ours = dict(self.files)
        return [name for name, content in other.files if ours.get(name, content) != content]

    def pinned(self, tables: Sequence[TableReading]) -> "Upload":
        """The same reading, with hints moved to the `tables` that use them, to spare new files."""
        shared, own = self.hints.to_dict(), dict[str, dict[str, object]]()
        for hint in (hint for hint in _FILE_HINTS if hint in shared):
            users = [t for t in tables if len(tables) == 1 or getattr(t, hint) == shared[hint]]
            value = shared.pop(hint) if users else None
            for table in users:
                own.setdefault(table.name, {})[hint] = value
        given = {"tables": shared.pop("tables", {})}
        return replace(self, hints=Hints(**shared).merged({"tables": own}).merged(given))

    def plus(self, other: "Upload") -> "Upload":
        """Both sets of files. What was said of the new ones applies to them alone."""
        files, tables = dict(self.files), {}
        for name, content in other.files:
            if files.get(name) == content:
                continue
            files[new := _free_name(name, files)] = content
            for table in {name, *(t for t, _ in other.hints.tables if _is_from(t, name))}:
                if own := replace(other.hints.for_table(table), tables=()).to_dict():
                    tables[new + table.removeprefix(name)] = own
        return Upload(tuple(files.items()), self.hints.merged({"tables": tables}), self.base)

    def without(self, names: Collection[str], tables: Sequence[TableReading]) -> "Upload":
        """The other files, less the hints that were about these. `tables` is how all were read."""

        def goes(table: str) -> bool:
            return any(_is_from(table, name) for name in names)

        files = tuple(file for file in self.files if file[0] not in names)
        hints = self.hints.to_dict() if files else {}
        hints["tables"] = {table: own for table, own in self.hints.tables if not goes(table)}
        gone = {column for table in tables if goes(table.name) for column in table.columns}
        gone -= {column for table in tables if not goes(table.name) for column in table.columns}
        for hint in _COLUMN_HINTS:
            named = hints.get(hint, ())
            if gone.intersection([named, *named.split("+")] if isinstance(named, str) else named):
                del hints[hint]
        return Upload(files, Hints(**hints), self.base)


def _is_from(table: str, file: str) -> bool:
    """Whether a table is that file, one of its sheets or a member of it."""
    return table == file or table.startswith((f"{file}[", f"{file}/"))


def _free_name(name: str, taken: Collection[str]) -> str:
    """
    >>> _free_name("export.csv.gz", ["export.csv.gz"])
    'export (2).csv.gz'
    """
    stem, dot, suffixes = name.partition(".")
    numbered = (f"{stem} ({number}){dot}{suffixes}" for number in count(2))
    return next(free for free in numbered if free not in taken) if name in taken else name
