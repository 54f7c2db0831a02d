"""What the user chose to do to the curves, as frozen values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, get_args

from rfq_core.errors import InputError, require_one_of
from rfq_core.listing import listing

Negatives = Literal["keep", "zero", "spread"]
Transform = Literal["none", "log", "sqrt"]
Batches = Literal["auto", "spread", "gaps"]
Combine = Literal["sum", "mean"]
Period = Literal["year", "season", "week", "day"]
Split = Period | int

ORDER = (
    "leave subjects out",
    "spread batches",
    "interpolate short gaps",
    "group subjects",
    "cumulative to daily",
    "blank episodes",
    "negative corrections",
    "backlog spikes",
    "per 100,000",
    "moving mean",
    "round to whole numbers",
    "window, threshold or split",
    "weekly totals",
    "log, square root or growth",
    "line up grids",
    "drop subjects with too much missing",
)


@dataclass(frozen=True)
class Steps:
    """What is done to one variable. `ORDER` gives the sequence.

    Parameters
    ----------
    daily : bool, default False
        Turn a running total into its increases.
    negatives : {"keep", "zero", "spread"}, default "keep"
        Keep negative values, set them to 0, or take them off the earlier values.
    spread_spikes : bool, default False
        Move backlogs onto the earlier values, keeping the total.
    per_100k : bool, default False
        Divide by the subject's population, in hundreds of thousands.
    smooth : int, default 1
        The width of a moving mean, in time points.
    trailing : bool, default False
        Whether that mean ends at each time. Otherwise it is centred.
    weekly : bool, default False
        Sum the days of each whole week.
    transform : {"none", "log", "sqrt"}, default "none"
        "log" is log(1 + x).
    whole : bool, default False
        Round to whole numbers, carrying each remainder forward so that the total is kept.
    growth : bool, default False
        Take the change in log(1 + x) over a week, in place of a transform and a rate.
    batches : {"auto", "spread", "gaps"}, default "auto"
        Whether a value after a gap holds the gap's counts too, and is spread over it. By
        default, the size of such values decides.

    Examples
    --------
    >>> Steps(negatives="zero", smooth=7, transform="log").describe()
    ['negative values set to 0', 'centred moving mean of 7 points', 'log(1 + x)']
    """

    daily: bool = False
    negatives: Negatives = "keep"
    spread_spikes: bool = False
    per_100k: bool = False
    smooth: int = 1
    trailing: bool = False
    weekly: bool = False
    transform: Transform = "none"
    whole: bool = False
    growth: bool = False
    batches: Batches = "auto"

    def __post_init__(self) -> None:
        require_one_of("batches", self.batches, get_args(Batches))
        require_one_of("negatives", self.negatives, get_args(Negatives))
        require_one_of("transform", self.transform, get_args(Transform))
        _require_whole("The width of the moving mean", self.smooth, least=1)
        if self.growth:  # It takes the log itself, and a population cancels in it.
            object.__setattr__(self, "transform", "none")
            object.__setattr__(self, "per_100k", False)

    def describe(self) -> list[str]:
        """A phrase for each step that is on, in order."""
        kind = "trailing" if self.trailing else "centred"
        phrases = {
            "each value spread over the gap before it": self.batches == "spread",
            "no value taken for a batch": self.batches == "gaps",
            "cumulative to daily": self.daily,
            "negative values set to 0": self.negatives == "zero",
            "negative corrections spread back": self.negatives == "spread",
            "backlog spikes spread back": self.spread_spikes,
            "per 100,000": self.per_100k,
            f"{kind} moving mean of {self.smooth} points": self.smooth > 1,
            "rounded to whole numbers": self.whole,
            "weekly totals": self.weekly,
            "log(1 + x)": self.transform == "log",
            "square root": self.transform == "sqrt",
            "growth, the change in log(1 + x) over a week": self.growth,
        }
        return [phrase for phrase, chosen in phrases.items() if chosen]

    def for_counts(self) -> "Steps":
        """The nearest steps that leave whole numbers of 0 or more, as a count model needs.

        Examples
        --------
        >>> Steps(daily=True, smooth=7, transform="log").for_counts().describe()
        ['cumulative to daily', 'negative values set to 0', 'rounded to whole numbers']
        """
        negatives = "zero" if self.negatives == "keep" else self.negatives
        return replace(self.unscaled(), negatives=negatives, smooth=1, whole=True)

    def unscaled(self) -> "Steps":
        """These steps without those that change the unit."""
        return replace(self, per_100k=False, transform="none", growth=False)


@dataclass(frozen=True)
class Threshold:
    """Start each subject's clock when a variable first reaches a level.

    Parameters
    ----------
    variable : str
        The variable to watch, as it was read.
    level : float
        The value that it must reach.
    running_total : bool, default False
        Watch its sum so far instead.
    length : float, optional
        The time kept from then on (days, for dates). By default, what three subjects in four have.

    Examples
    --------
    >>> since = Threshold("cases", 100, running_total=True)
    >>> Preparation(threshold=since).describe()[0]
    'Time counts from when the running total of cases first reached 100.'
    """

    variable: str
    level: float
    running_total: bool = False
    length: float | None = None

    def __post_init__(self) -> None:
        if self.length is not None and not self.length > 0:
            raise InputError(f"The time kept after the threshold is {self.length}. Make it > 0.")


@dataclass(frozen=True)
class Blank:
    """A stretch of one subject's curve to treat as a gap, such as a reporting backlog.

    Parameters
    ----------
    variable : str
        In a running total, it is the increases that are blanked.
    subject : str
        A subject, or a group where subjects are grouped.
    start, end : str, date or float
        The first and the last time, both included, as the file has them.

    Examples
    --------
    >>> backlog = Blank("deaths", "OH", "2021-02-11", "2021-02-13")
    >>> Preparation(blank=[backlog]).describe()[0]
    'deaths is blanked for OH (2021-02-11 to 2021-02-13).'
    """

    variable: str
    subject: str
    start: str | float
    end: str | float

    def __post_init__(self) -> None:
        object.__setattr__(self, "subject", str(self.subject))
        for name in ("start", "end"):
            if getattr(self, name) is None:
                raise InputError(f"The blank for {self.subject} has no {name}. Give a time.")
            object.__setattr__(self, name, _plain_bound(getattr(self, name)))

    def describe(self) -> str:
        """The subject and the times."""
        times = (f"{t:.10g}" if isinstance(t, float) else t for t in (self.start, self.end))
        return f"{self.subject} ({' to '.join(dict.fromkeys(times))})"


@dataclass(frozen=True)
class Preparation:
    """Everything that is done to curves before a fit. `ORDER` gives the sequence.

    Parameters
    ----------
    steps : mapping of str to Steps, optional
        What is done to each variable.
    start, end : str, date or float, optional
        The window, as ISO dates or numbers. Both lie inside it.
    threshold : Threshold, optional
        Count each subject's time from when it reached a level.
    population : str, optional
        The attribute that holds each subject's population, or a variable that has it by year.
    group_by : str, optional
        Subjects that share a value of this attribute become one.
    combine : {"sum", "mean"}, default "sum"
        How a group's curves are combined.
    exclude : sequence of str, optional
        Subjects or groups to leave out.
    max_gap : int, default 7
        Gaps of at most so many points are interpolated.
    max_missing : float, default 0.5
        A subject that lacks more than this share of a curve is dropped. The share grows
        with the scattered gaps of the typical subject.
    blank : sequence of Blank, optional
        Stretches to treat as gaps. They are not interpolated.
    split : {"year", "season", "week", "day"} or int, optional
        Cut each series into such pieces, or into pieces of so many points. They become the
        subjects, and `exclude` and `blank` take their names too. A season runs from July to June.

    Examples
    --------
    >>> Preparation({"deaths": Steps(daily=True)}, exclude=["PR"]).describe()[:2]
    ['Left out: PR.', 'deaths: cumulative to daily.']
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
    blank: tuple[Blank, ...] = ()
    split: Split | None = None

    def __post_init__(self) -> None:
        # One spelling for one meaning, because these values are cache keys.
        active = {name: steps for name, steps in sorted(self.steps.items()) if steps != Steps()}
        object.__setattr__(self, "steps", active)
        excluded = [self.exclude] if isinstance(self.exclude, str) else self.exclude
        object.__setattr__(self, "exclude", tuple(sorted(set(map(str, excluded)))))
        object.__setattr__(self, "blank", tuple(sorted(set(self.blank), key=repr)))
        for name in ("start", "end"):
            object.__setattr__(self, name, _plain_bound(getattr(self, name)))
        require_one_of("combine", self.combine, get_args(Combine))
        _require_whole("The longest gap to interpolate", self.max_gap, least=0)
        if self.split is not None:
            object.__setattr__(self, "split", _plain_split(self.split))
            if self.threshold:
                raise InputError(
                    "Time can count from a threshold or from the start of each piece, but not "
                    "from both. Do without the threshold or the split."
                )
        if not 0 <= self.max_missing <= 1:
            raise InputError(
                f"The share that may be missing is {self.max_missing}. "
                "Give a number from 0 to 1, such as 0.2 for 20%."
            )

    def steps_for(self, name: str) -> Steps:
        """A variable's steps, which may be none."""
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
        for name in dict.fromkeys(blank.variable for blank in self.blank):
            stretches = [blank.describe() for blank in self.blank if blank.variable == name]
            lines.append(f"{name} is blanked for {listing(stretches, 4)}.")
        if self.start is not None or self.end is not None:
            start = "the first time" if self.start is None else self.start
            lines.append(f"Window: {start} to {'the last' if self.end is None else self.end}.")
        if self.split:
            points = isinstance(self.split, int)
            pieces = f"pieces of {self.split} points" if points else f"{self.split}s"
            lines.append(f"Each series is cut into {pieces}, which are the subjects.")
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
        blank = tuple(Blank(**fields) for fields in document.get("blank", ()))
        return cls(**{**document, "steps": steps, "threshold": threshold, "blank": blank})


def _plain_bound(bound: Any) -> str | float | None:
    if bound is None or isinstance(bound, str):
        return bound
    if isinstance(bound, date):
        return bound.isoformat().removesuffix("T00:00:00")
    return float(bound)


def _plain_split(split: Any) -> Any:
    text = str(split).strip().lower().removesuffix(".0")
    if text.removesuffix("s") in get_args(Period):
        return text.removesuffix("s")
    if text.isdecimal() and int(text) >= 2:
        return int(text)
    raise InputError(
        f"split is {split!r}. Choose one of: {', '.join(get_args(Period))}; or give the number "
        "of points in a piece, at least 2."
    )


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
    if steps.growth:
        return f"weekly growth of {label}"
    if original:
        return label
    if steps.per_100k:
        label += " per 100,000"
    return {"log": f"log(1 + {label})", "sqrt": f"√({label})"}.get(steps.transform, label)
