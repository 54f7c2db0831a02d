"""Uploaded files, kept so that they can be read again with other hints."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, field

from rfq_core.data.reading import Hints
from rfq_core.datasets.dataset import Dataset


@dataclass(frozen=True)
class Upload:
    """`base` is an example or a saved analysis that the files were added to."""

    files: tuple[tuple[str, bytes], ...] = field(repr=False)
    hints: Hints = field(default_factory=Hints)
    base: Dataset | None = None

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

    def plus(self, other: "Upload") -> "Upload":
        """Both sets of files. A file of the same name is replaced."""
        files = tuple(dict(self.files + other.files).items())
        # What she said of the new files alone must not change how the earlier ones are read.
        own = {name: other.hints.for_table(name).to_dict() for name in other.names}
        tables = {name: hints for name, hints in own.items() if hints}
        for hints in tables.values():
            hints.pop("tables", None)
        return Upload(files, self.hints.merged({"tables": tables}), self.base)
