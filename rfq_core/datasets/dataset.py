"""Curves together with where they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from rfq_core.data.curves import Curves

if TYPE_CHECKING:
    from rfq_core.data.reading import Hints
    from rfq_core.datasets.truth import Truth

_ORIGINS: WeakKeyDictionary[Curves, dict[str, Any]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Dataset:
    """`files` and `hints` (the keywords of `read_curves`) say how to read the curves again.

    `example` is the key of a built-in example. Simulated data may know its `truth`, and the
    names of the subjects that were `planted` as outliers.
    """

    curves: Curves
    title: str
    credit: str = ""
    simulated: bool = False
    truth: "Truth | None" = None
    planted: tuple[str, ...] = ()
    files: tuple[str, ...] = ()
    hints: Mapping[str, Any] = field(default_factory=dict)
    example: str | None = None

    @classmethod
    def from_files(cls, curves: Curves, files: Sequence[str], hints: "Hints") -> "Dataset":
        return cls(curves, ", ".join(files), files=tuple(files), hints=hints.to_dict())

    def with_files(self, curves: Curves, files: Sequence[str], hints: "Hints") -> "Dataset":
        """These data with more files read into them, which gave `curves`."""
        return replace(
            self,
            curves=curves,
            title=", ".join([self.title, *files]),
            files=(*self.files, *files),
            hints=hints.merged(self.hints).merged(hints.to_dict()).to_dict(),
            truth=self.truth if curves.subjects.equals(self.curves.subjects) else None,
        )

    @classmethod
    def around(cls, curves: Curves) -> "Dataset":
        """Curves on their own. Those that were `lent` keep their title, credit and truth."""
        return cls(curves, **_ORIGINS.get(curves, {"title": "Your data"}))

    def lent(self) -> Curves:
        _ORIGINS[self.curves] = {k: v for k, v in vars(self).items() if k != "curves"}
        return self.curves

    @property
    def fingerprint(self) -> str:
        return self.curves.fingerprint
