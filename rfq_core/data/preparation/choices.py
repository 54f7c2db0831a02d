"""What the user chose to do to the curves, as frozen values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Literal, get_args

from rfq_core.errors import InputError, require_one_of

Negatives = Literal["keep", "zero", "spread"]
Transform = Literal["none", "log", "sqrt"]
Combine = Literal["sum", "mean"]

ORDER = (
    "leave subjects out",
    "interpolate short gaps",
    "group subjects",
    "cumulative to daily",
    "negative corrections",
    "backlog spikes",
    "per 100,000",
    "moving mean",
    "window or threshold",
    "weekly totals",
    "log or square root",
    "drop subjects with too much missing",
)


@dataclass(frozen=True)
class Steps:
    """What is done to one variable. The steps run in the order of these fields.

    `daily` turns a running total into its increases. `negatives` are kept, set to zero, or
    taken off the earlier values. `spread_spikes` moves backlogs onto the earlier values.
    `smooth` is the width of a moving mean in time points, centred unless it is `trailing`.
    The transform "log" is log(1 + x).
    """

    daily: bool = False
    negatives: Negatives = "keep"
    spread_spikes: bool = False
    per_100k: bool = False
    smooth: int = 1
    trailing: bool = False
    weekly: bool = False
    transform: Transform = "none"

    def __post_init__(self) -> None:
        require_one_of("negatives", self.negatives, get_args(Negatives))
        require_one_of("transform", self.transform, get_args(Transform))
        _require_whole("The width of the moving mean", self.smooth, least=1)

    def describe(self) -> list[str]:
        """A phrase for each step that is on, in order."""
        kind = "trailing" if self.trailing else "centred"
        phrases = {
            "cumulative to daily": self.daily,
            "negative values set to 0": self.negatives == "zero",
            "negative corrections spread back": self.negatives == "spread",
            "backlog spikes spread back": self.spread_spikes,
            "per 100,000": self.per_100k,
            f"{kind} moving mean of {self.smooth} points": self.smooth > 1,
            "weekly totals": self.weekly,
            "log(1 + x)": self.transform == "log",
            "square root": self.transform == "sqrt",
        }
        return [phrase for phrase, chosen in phrases.items() if chosen]


@dataclass(frozen=True)
class Threshold:
    """Start each subject's clock when `variable`, as read, first reaches `level`.

    With `running_total`, its sum so far must reach the level. `length` is how much time is
    kept from then on (days, for dates); by default, what three subjects in four have.
    """

    variable: str
    level: float
    running_total: bool = False
    length: float | None = None

    def __post_init__(self) -> None:
        if self.length is not None and not self.length > 0:
            raise InputError(f"The time kept after the threshold is {self.length}. Make it > 0.")


@dataclass(frozen=True)
class Preparation:
    """Everything that is done to curves before a fit. `ORDER` gives the sequence.

    `start` and `end` are ISO dates or numbers, and both lie inside the window. `population`
    and `group_by` name attributes of the subjects. Gaps of at most `max_gap` points are
    interpolated. A subject that lacks more than the share `max_missing` of a curve is dropped.
    """

    steps: Mapping[str, Steps] = field(default_factory=dict, hash=False)
    start: str | float | None = None
    end: str | float | None = None
    threshold: Threshold | None = None
    population: str | None = None
    group_by: str | None = None
    combine: Combine = "sum"
    exclude: tuple[str, ...] = ()
    max_gap: int = 7
    max_missing: float = 0.5

    def __post_init__(self) -> None:
        # One spelling for one meaning, because these values are cache keys.
        active = {name: steps for name, steps in sorted(self.steps.items()) if steps != Steps()}
        object.__setattr__(self, "steps", active)
        excluded = [self.exclude] if isinstance(self.exclude, str) else self.exclude
        object.__setattr__(self, "exclude", tuple(sorted(set(map(str, excluded)))))
        for name in ("start", "end"):
            object.__setattr__(self, name, _plain_bound(getattr(self, name)))
        require_one_of("combine", self.combine, get_args(Combine))
        _require_whole("The longest gap to interpolate", self.max_gap, least=0)
        if not 0 <= self.max_missing <= 1:
            raise InputError(
                f"The share that may be missing is {self.max_missing}. "
                "Give a number from 0 to 1, such as 0.2 for 20%."
            )

    def steps_for(self, name: str) -> Steps:
        return self.steps.get(name, Steps())

    def describe(self) -> list[str]:
        """A sentence for each choice."""
        lines = []
        if self.exclude:
            lines.append(f"Left out: {', '.join(self.exclude)}.")
        if self.group_by:
            lines.append(f"Subjects grouped by {self.group_by}, taking the {self.combine}.")
        sharing: dict[str, list[str]] = {}
        for name, steps in self.steps.items():
            sharing.setdefault("; ".join(steps.describe()), []).append(name)
        lines += [f"{', '.join(names)}: {done}." for done, names in sharing.items() if done]
        if self.start is not None or self.end is not None:
            start = "the first time" if self.start is None else self.start
            lines.append(f"Window: {start} to {'the last' if self.end is None else self.end}.")
        if self.threshold:
            total = "the running total of " if self.threshold.running_total else ""
            lines.append(
                f"Time counts from when {total}{self.threshold.variable} "
                f"first reached {self.threshold.level:g}."
            )
        lines.append(
            f"Gaps of up to {self.max_gap} points are interpolated, and at most "
            f"{self.max_missing:.0%} of a curve may be missing."
        )
        return lines

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Preparation":
        """The inverse of `dataclasses.asdict`, also after a trip through JSON."""
        steps = {name: Steps(**fields) for name, fields in document.get("steps", {}).items()}
        threshold = Threshold(**document["threshold"]) if document.get("threshold") else None
        return cls(**{**document, "steps": steps, "threshold": threshold})


def _plain_bound(bound: Any) -> str | float | None:
    if bound is None or isinstance(bound, str):
        return bound
    if isinstance(bound, date):
        return bound.isoformat().removesuffix("T00:00:00")
    return float(bound)


def _require_whole(what: str, value: int, least: int) -> None:
    if not value >= least or value % 1:
        raise InputError(f"{what} is {value}. Give a whole number of at least {least}.")


def scale_label(name: str, steps: Steps, original: bool = False) -> str:
    """A variable's name on its prepared scale, or on the `original` one that `undo` gives.

    >>> scale_label("deaths", Steps(daily=True, per_100k=True, transform="log"))
    'log(1 + new deaths per 100,000)'
    """
    label = f"new {name}" if steps.daily else name
    if steps.weekly:
        label += " a week"
    if original:
        return label
    if steps.per_100k:
        label += " per 100,000"
    return {"log": f"log(1 + {label})", "sqrt": f"√({label})"}.get(steps.transform, label)
