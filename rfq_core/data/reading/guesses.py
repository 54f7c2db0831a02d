"""A guess is a choice among scored candidates, each with the hints that would impose it."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rfq_core.errors import InputError

# What speaks for a candidate: its weight, how far it holds (0 to 1), and the reason in words.
Evidence = tuple[float, float, str]


@dataclass(frozen=True)
class Candidate:
    """One reading. `score` is the share of the possible evidence that speaks for it."""

    label: str
    hints: Mapping[str, Any]
    score: float
    reasons: tuple[str, ...] = ()

    @classmethod
    def weighed(cls, label: str, hints: Mapping[str, Any], *evidence: Evidence) -> "Candidate":
        score = sum(weight * holds for weight, holds, _ in evidence) / sum(e[0] for e in evidence)
        reasons = tuple(reason for _, holds, reason in evidence if holds > 0.8 and reason)
        return cls(label, hints, float(score), reasons)


@dataclass(frozen=True)
class Guess:
    """The candidates for one `topic`, best first. The reader took the first."""

    topic: str
    candidates: tuple[Candidate, ...]

    @classmethod
    def among(cls, topic: str, candidates: Iterable[Candidate]) -> "Guess":
        """Of candidates with equal scores, the earlier wins."""
        return cls(topic, tuple(sorted(candidates, key=lambda c: -round(c.score, 9))))

    @classmethod
    def between(
        cls,
        topic: str,
        readings: Mapping[str, tuple[str, Mapping[str, Any]]],
        evidence: Sequence[tuple[float, str, float, str]],
    ) -> "Guess":
        """`readings` gives each side's label and hints. A piece of evidence names its side."""

        def weighed(name: str) -> Candidate:
            own = ((weight, holds * (side == name), why) for weight, side, holds, why in evidence)
            return Candidate.weighed(*readings[name], *own)

        return cls.among(topic, map(weighed, readings))

    @property
    def best(self) -> Candidate:
        return self.candidates[0]

    def settled(self, question: str) -> "Guess":
        """Ask if the evidence leaves a tie."""
        tied = [c for c in self.candidates if c.score > self.best.score - 1e-9]
        if len(tied) > 1:
            raise ReadingQuestion(question, {c.label: c.hints for c in self.candidates})
        return self


@dataclass(frozen=True)
class Offer:
    """A reading that is likely better than the one taken, but that only the user can confirm."""

    message: str
    label: str
    hints: Mapping[str, Any]


class ReadingQuestion(InputError):
    """A file can be read in several ways.

    Attributes
    ----------
    question : str
    options : dict
        Each answer, with the hints that give it. Pass them to `read_curves` or `Hints.merged`.

    Examples
    --------
    >>> print(ReadingQuestion("Day or month first?", {"Day": {"date_order": "dmy"}}))
    Day or month first?
      Day: --date-order dmy
    """

    def __init__(self, question: str, options: Mapping[str, Mapping[str, Any]]) -> None:
        self.question = question
        self.options = dict(options)
        answers = "".join(f"\n  {label}: {as_flags(hints)}" for label, hints in options.items())
        super().__init__(question + answers)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return type(self), (self.question, self.options)


def as_flags(hints: Mapping[str, Any]) -> str:
    """Hints as they are typed on the command line.

    >>> as_flags({"where": {"sex": "F"}, "tables": {"a b.csv": {"key": ["iso"]}}})
    "--where sex=F --table 'a b.csv' key=iso"
    """
    words = []
    for name, value in hints.items():
        if name == "tables":
            for table, own in value.items():
                pairs = [f"{hint}={text}" for hint in own for text in _texts(own[hint]) or ["yes"]]
                words += ["--table", table, *pairs]
        else:
            words += ["--" + name.replace("_", "-"), *_texts(value)]
    return shlex.join(words)


def _texts(value: Any) -> list[str]:
    if value is True:
        return []
    if isinstance(value, Mapping):
        return [f"{column}={kept}" for column, kept in value.items()]
    return list(value) if isinstance(value, list | tuple) else [str(value)]
