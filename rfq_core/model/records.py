"""How a fitted piece describes itself for a saved file, and is rebuilt from that description.

A record's `kind` and keys are the format: docs/saved-files.md lists them. Each class writes
them out by hand, so that it and its fields can be renamed freely.
"""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

# Holds numbers, text, None, arrays, pandas indexes, and lists and records of those.
Record = dict[str, Any]


class Recorded(ABC):
    """Subclasses that set `kind` can be saved. Nothing else is ever built from a file."""

    kind: ClassVar[str]
    kinds: ClassVar[dict[str, type["Recorded"]]] = {}

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Recorded.kinds[cls.kind] = cls

    @abstractmethod
    def record(self) -> Record: ...

    @classmethod
    @abstractmethod
    def from_record(cls, record: Record) -> Self: ...


def store(piece: Recorded) -> Record:
    return {"kind": piece.kind, **piece.record()}


def restore(record: Record) -> Any:
    return Recorded.kinds[record["kind"]].from_record(record)
