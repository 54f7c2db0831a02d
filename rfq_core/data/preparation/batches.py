"""Counts reported in batches: after days with no report, the next one holds those days' too.

A report that covers s days beside one that covers r has about s / (s + r) of their sum if it is
a batch, and a half if the days between were lost or the variable is a level, such as beds in
use. The evidence is the quasi-binomial log likelihood ratio of the two, summed over a subject.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_expit

from rfq_core.arrays import Array, Indices, Mask

_LEAST_SPREAD = 0.05  # of a share beyond binomial noise, as neighbouring days differ anyway
_CAUGHT_UP = 0.75  # of a usual day, for each day of a gap: weekends and holidays have fewer events
_CLEAR = 3.0  # a log likelihood ratio
_LOG_ODDS = np.linspace(-8, 8, 17)  # that a subject reports in batches
_WEEK = 7


@dataclass(frozen=True)
class _Reports:
    """Every value that is no gap, row by row, with the number of times since the one before."""

    rows: Indices
    columns: Indices
    amounts: Array
    spans: Indices
    first: Mask

    @classmethod
    def of(cls, values: Array) -> "_Reports":
        rows, columns = np.nonzero(np.isfinite(values))
        first = np.diff(rows, prepend=-1) > 0
        spans = np.where(first, columns + 1, np.diff(columns, prepend=0))
        return cls(rows, columns, values[rows, columns], spans, first)

    @cached_property
    def whole(self) -> bool:
        return not (self.amounts % 1).any()

    def evidence(self) -> Array:
        """At each report whose span differs from the last one's, the log likelihood ratio.

        It compares the reports on either side: a week of daily ones, or two others.
        """
        amounts = np.maximum(self.amounts, 0)
        starts = np.flatnonzero(self.first | (np.diff(self.spans, prepend=0) != 0))
        spans = 1 + _CAUGHT_UP * (self.spans[starts] - 1)
        sizes = np.minimum(np.diff(starts, append=len(amounts)), np.where(spans > 1, 2, _WEEK))
        at, n_before, n_after = starts[1:], sizes[:-1], sizes[1:]
        sums = np.append(0, np.cumsum(amounts))
        total = sums[at + n_after] - sums[at - n_before]
        usable = ~self.first[at] & (total > 0)
        total = np.where(usable, total, 1)
        share = (sums[at + n_after] - sums[at]) / total
        if_lost = n_after / (n_before + n_after)
        if_held = n_after * spans[1:] / (n_before * spans[:-1] + n_after * spans[1:])
        fit = share * np.log(if_held / if_lost) + (1 - share) * np.log(
            (1 - if_held) / (1 - if_lost)
        )
        spread = np.maximum(self._spread() * (1 / n_before + 1 / n_after) / 2, _LEAST_SPREAD)
        ratios = np.zeros(len(amounts))
        ratios[at] = usable * fit / (self.whole / total + spread)
        return ratios

    def _spread(self) -> float:
        """How far two neighbours with equal spans differ beyond binomial noise."""
        earlier, later = self.amounts[:-1], self.amounts[1:]
        alike = ~self.first[1:] & (np.diff(self.spans) == 0) & (np.minimum(earlier, later) >= 0)
        alike &= earlier + later > 0
        total, difference = (earlier + later)[alike], (later - earlier)[alike]
        return float(np.mean((difference / total) ** 2 - self.whole / total)) if len(total) else 0


def find_batches(values: Array, always: bool = False) -> Mask:
    """The reports that hold the gap before them. With `always`, no evidence is asked for."""
    found = np.zeros(values.shape, bool)
    gappy = np.flatnonzero((np.isnan(values[:, :-1]) & np.isfinite(values[:, 1:])).any(axis=1))
    reports = _Reports.of(values[gappy])
    if not len(gappy) or (not always and (reports.amounts < 0).mean() > 0.05):
        return found
    ratios = reports.evidence()
    # What a subject's first report covers is unknown, so it says nothing of the subject's habit.
    habit = np.bincount(reports.rows, np.where(np.roll(reports.first, 1), 0, ratios))
    batching = np.ones(len(gappy), bool) if always else _batching(habit.astype(float))
    # A long gap may be an outage, even where weekends are caught up. It must show by itself.
    doubtful = reports.first | (reports.spans > _WEEK + 1)
    shown = ratios + np.roll(ratios, -1) >= 0
    late_start = reports.first & (reports.spans > _WEEK)
    chosen = batching[reports.rows] & (reports.spans > 1) & (shown | ~doubtful) & ~late_start
    found[gappy[reports.rows[chosen]], reports.columns[chosen]] = True
    return found


def _batching(ratios: Array) -> Mask:
    """Which subjects report in batches, given the share of such subjects that fits all best."""
    odds = _LOG_ODDS[:, None]
    fits = np.logaddexp(log_expit(odds) + ratios, log_expit(-odds)).sum(axis=1)
    return (ratios + _LOG_ODDS[fits.argmax()] > 0) & (fits.max() > _CLEAR)


def spread_batches(values: Array, batches: Mask) -> Array:
    """Share each batch evenly with the gap before it, in whole numbers if the reports are."""
    if not batches.any():
        return values
    reports = _Reports.of(values)
    chosen = batches[reports.rows, reports.columns]
    source = np.repeat(np.flatnonzero(chosen), reports.spans[chosen])  # of each time covered
    amounts, spans = reports.amounts[source], reports.spans[source]
    back = np.searchsorted(source, source, side="right") - 1 - np.arange(len(source))
    rows, ends = reports.rows[source], reports.columns[source]
    upto, before = (amounts * (spans - back - step) / spans for step in (0, 1))
    spread = values.copy()
    spread[rows, ends - back] = upto.round() - before.round() if reports.whole else amounts / spans
    return spread
