"""The note in which the automatic method says what it chose. It is all that a saved fit keeps."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

LAGS, SURFACES = "lags", "surfaces with no lags"
_NOTE = re.compile(r"The automatic method chose (.+?)(?:(:|, as) (.+))?\.")


@dataclass(frozen=True)
class Verdict:
    """`what` was chosen, and the `reason`, which may be the two fits' held-out errors."""

    what: str
    reason: str = ""
    by_error: bool = False

    @property
    def note(self) -> str:
        why = f"{':' if self.by_error else ', as'} {self.reason}" if self.reason else ""
        return f"The automatic method chose {self.what}{why}."

    @classmethod
    def among(cls, notes: Iterable[str]) -> Self | None:
        """
        >>> verdict = Verdict(SURFACES, "lags raise the held-out error by 9%", by_error=True)
        >>> Verdict.among(["Another note.", verdict.note]) == verdict
        True
        """
        found = next(filter(None, map(_NOTE.fullmatch, notes)), None)
        return cls(found[1], found[3] or "", found[2] == ":") if found else None
