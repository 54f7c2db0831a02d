"""Which variables are one measure in several forms, and which are no measures at all."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.data.names import fold
from rfq_core.data.preparation import looks_cumulative

# Words that turn a measure into its total, rate or average, or that only qualify it.
_DERIVED = re.compile(
    r"total|tot|cum\w*|ncumul|ytd|sum|gesamt|per|pct|percent|rate|ratio|\d+k|million|thousand|"
    r"hundred|capita|inhabitants|population|smooth(ed)?|avg|average|mean|med|max|min|rolling|"
    r"moving|ma\d*|previous|prev|log|(un)?weighted|adj(usted)?|\d+(d|t|days?|tage|weeks?)"
)
_NEUTRAL = re.compile(
    r"new|neu|daily|weekly|current(ly)?|increase|count|num|number|value|of|for|display|day|week|"
    r"year|mmwr|people|(19|20)\d\d|first|initial|provisional|preliminary|final|revised|corrected"
)
_BOOKKEEPING = re.compile(
    r"\b(flag|code|id|fips|uid|issue|lag|sort|version|wildcard|stderr|sample size|ci)\b"
    r"|\b(se|sd|lower|upper)$|^(se|sd|lower|upper|(iso |epi ?|mmwr )?(week|month|year|day))$"
    r"|\bage \d|\b(n|nr|no|num|number)( of)? (reporting|sites|providers|facilities|labs|outlets)\b"
    r"|\b(sites|providers|facilities|hospitals|labs) report(ing|ed)$"
)
_ENDING = re.compile(r"(?<=\w{5})(ations?|(at)?ed)$|(?<=\w{3})s$")
_ENDS = frozenset(["low", "lo", "lb", "lcl", "inf", "high", "hi", "up", "ub", "ucl", "sup"])
_WINDOWS = (1, 2, 3, 4, 7, 14)
_SUBJECTS, _TIMES = 24, 200
_SAME = 0.999


def words_of(name: str) -> list[str]:
    """
    >>> words_of("newCases_7-day avg"), words_of("ILITOTAL")
    (['new', 'cases', '7day', 'avg'], ['ili', 'total'])
    """
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).replace("%", " pct ")
    text = re.sub(r"(\d+)[\s_-](?=(days?|tage|weeks?)(?![a-z]))", r"\1", text)
    text = re.sub(r"100[,. ]?000", "100k", re.sub(r"(?<=[a-z]{3})total", " total", text))
    return re.findall(r"[^\W_]+", text)


def is_bookkeeping(name: str) -> bool:
    """Whether a name is that of a flag, a code, a week, a margin, an age band or the reporters."""
    return _BOOKKEEPING.search(" ".join(words_of(name))) is not None


def is_bound(name: str, names: Iterable[str]) -> bool:
    """Whether a name is another's with the end of an interval after it, as `inc_low` is."""
    *rest, last = words_of(name) or [""]
    return last in _ENDS and rest in map(words_of, names)


def is_capacity(values: Array) -> bool:
    """Whether each subject keeps to a whole number of its own, as a count of its sites does."""
    values = values[np.isfinite(values).sum(axis=1) > 1]
    if len(values) < 3 or np.nansum(values % 1):
        return False
    lower, middle, upper = np.nanquantile(values, [0.25, 0.5, 0.75], axis=1)
    steps = np.diff(values, axis=1)
    steady = (steps == 0).sum() > (np.abs(steps) > 0).sum()
    narrow = np.mean((lower > 0) & (upper - lower <= np.maximum(1, 0.15 * middle))) > 0.75
    return bool(steady and narrow and np.median(np.nanstd(values, axis=1)) < middle.std() / 3)


def is_part(name: str, other: str) -> bool:
    """Whether one name narrows the other, as `probable_deaths` does `deaths`."""
    first, second = stem(name), stem(other)
    return bool(first and second) and (first <= second or second <= first)


def n_derivations(name: str) -> int:
    """How far a name is from the plain measure: 2 for `total_cases_per_million`, or more."""
    return sum(_DERIVED.fullmatch(word) is not None for word in words_of(name))


def stem(name: str) -> frozenset[str]:
    """The words that say what is measured.

    >>> stem("total_cases_per_million") == stem("New case") != stem("new_deaths")
    True
    >>> stem("people_vaccinated") == stem("daily_vaccinations")
    True
    """
    kept = (w for w in words_of(name) if not (_DERIVED.fullmatch(w) or _NEUTRAL.fullmatch(w)))
    return frozenset(_ENDING.sub("", word) for word in kept)


@dataclass(frozen=True, eq=False)
class Measure:
    """A variable for the subjects that are compared."""

    name: str
    table: pd.DataFrame

    @cached_property
    def excerpt(self) -> Array:
        """Some subjects over the middle of the times, when there is most to see."""
        start = max(self.table.shape[1] - _TIMES, 0) // 2
        return self.table.to_numpy()[:: len(self.table) // _SUBJECTS + 1, start : start + _TIMES]

    @cached_property
    def forms(self) -> Array:
        """The steps of the curves, of their increases, and of the moving sums of both."""
        plain = [self.excerpt, _less_earlier(self.excerpt, 1)]
        sums = [(_less_earlier(values, width), width) for width in _WINDOWS for values in plain]
        centred = [_earlier(steps, -(width // 2)) for steps, width in sums if width in (3, 7)]
        half_a_week = [_earlier(sums[0][0], shift) for shift in (-3, 3)]
        return np.array([*(steps for steps, _ in sums), *centred, *half_a_week])

    def restates(self, other: "Measure") -> bool:
        """Whether one is the other's total, rate, average, revision or rising function."""
        if stem(self.name) == stem(other.name):
            return True
        if not self.table.columns.equals(other.table.columns):
            levels = pd.concat([self.table.mean(axis=1), other.table.mean(axis=1)], axis=1)
            return bool(levels.corr(min_periods=10).iloc[0, 1] > _SAME)
        pairs = pd.DataFrame({"ours": self.excerpt.ravel(), "theirs": other.excerpt.ravel()})
        return (
            pairs.corr(method="spearman").iloc[0, 1] > 0.9999
            or _any_proportional(self.forms[:2], other.forms)
            or _any_proportional(other.forms[:2], self.forms)
            or _is_revision(self.amounts, other.amounts)
        )

    @cached_property
    def amounts(self) -> Array:
        """The logarithms of new amounts over three times. NaN if the values are no amounts."""
        values = _less_earlier(self.excerpt, 1) if looks_cumulative(self.table) else self.excerpt
        sums = values + _earlier(values, 1) + _earlier(values, -1)
        skewed = is_skewed(sums) or not np.nansum(values % 1)
        return np.log(np.where((sums > 0) & skewed & ((sums < 0).mean() < 0.05), sums, np.nan))

    def moves_with(self, other: "Measure") -> bool:
        """Whether a fit could not tell the two apart, as a day's mean and highest temperature."""
        if not self.table.columns.equals(other.table.columns):
            return False
        levels = [m.table.sub(m.table.mean(axis=1), axis=0).stack() for m in (self, other)]
        changes = [m.table.diff(axis=1).stack() for m in (self, other)]
        levels_agree, changes_agree = (
            pd.concat(pair, axis=1).corr().to_numpy()[0, 1] for pair in (levels, changes)
        )
        return bool(levels_agree > 0.8 and changes_agree > 0.5)

    def is_ratio_with(self, other: "Measure", denominators: Iterable["Measure"]) -> bool:
        """Whether one is the other over a third, as positivity is cases over tests."""
        whole = [not np.nansum(measure.excerpt % 1) for measure in (self, other)]
        if whole[0] == whole[1] or not self.table.columns.equals(other.table.columns):
            return False
        count, ratio = (self, other) if whole[0] else (other, self)
        thirds = [
            third.excerpt * ratio.excerpt
            for third in denominators
            if third not in (self, other) and third.table.columns.equals(self.table.columns)
        ]
        return bool(thirds) and _any_proportional(
            count.forms[:1], _less_earlier(np.array(thirds), 1)
        )


def is_skewed(values: Array) -> bool:
    """Whether the values reach much further above their median than below it."""
    known = values[np.isfinite(values)]
    lower, middle, upper = np.quantile(known, [0.05, 0.5, 0.95]) if known.size else (0, 0, 0)
    return bool(upper - middle > 2 * (middle - lower))


def _is_revision(ours: Array, theirs: Array) -> bool:
    """Whether two logged amounts are of a size, and rise and fall at the very same times."""
    ratios = ours - theirs
    known = ~np.isnan(ratios)
    if known.sum() < max(known.size / 4, 20) or abs(np.median(ratios[known])) > np.log(2):
        return False
    own = np.where(known, ours, np.nan)[known.any(axis=1)]
    if (spread := _spread(ratios)) > _spread(own - np.nanmean(own, axis=1, keepdims=True)) / 4:
        return False
    return all(spread < _spread(ours - _earlier(theirs, lag)) for lag in (-2, 2))


def _spread(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(np.abs(known - np.median(known)))) if known.size else np.inf


def _earlier(values: Array, lag: int) -> Array:
    source = np.arange(values.shape[-1]) - lag
    inside = (source >= 0) & (source < values.shape[-1])
    return np.where(inside, values[..., source * inside], np.nan)


def _less_earlier(values: Array, lag: int) -> Array:
    return values - _earlier(values, lag)


def _any_proportional(ours: Array, theirs: Array) -> bool:
    """Whether, for some pair of forms, most subjects' curves are multiples of each other."""
    known = [~np.isnan(forms) * 1.0 for forms in (ours, theirs)]
    ours, theirs = np.nan_to_num(ours), np.nan_to_num(theirs)

    def products(first: Array, second: Array) -> Array:
        return first.transpose(1, 0, 2) @ second.transpose(1, 2, 0)

    sizes = np.sqrt(products(ours**2, known[1]) * products(known[0], theirs**2))
    telling = (products((ours != 0) * 1.0, known[1]) >= 3) & (sizes > 0)
    same = telling & (products(ours, theirs) > _SAME * sizes)
    return bool((2 * same.sum(axis=0) > np.maximum(telling.sum(axis=0), min(len(same), 2))).any())
