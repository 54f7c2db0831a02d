"""Uploaded files, kept so that they can be read again with other hints."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, field

from rfq_core.data.reading import Hints


@dataclass(frozen=True)
class Upload:
    files: tuple[tuple[str, bytes], ...] = field(repr=False)
    hints: Hints = field(default_factory=Hints)

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.files]

    @property
    def is_saved(self) -> bool:
        return any(name.lower().endswith(".rfq") for name in self.names)

    @property
    def key(self) -> Hashable:
        digests = tuple((name, hashlib.sha256(content).digest()) for name, content in self.files)
        return digests, self.hints

    def plus(self, other: "Upload") -> "Upload":
        """Both sets of files. A file of the same name is replaced."""
        return Upload(tuple(dict(self.files + other.files).items()), self.hints)
