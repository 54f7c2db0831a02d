"""Find the stretches in which curves leave their expectation. Plain arrays only."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.special import stdtrit

from rfq_core.analysis.episodes.expectation import expectation
from rfq_core.analysis.episodes.scale import scale_of
from rfq_core.analysis.episodes.scores import drift_scores, short_scores
from rfq_core.arrays import Array, Mask
from rfq_core.data.preparation.gaps import runs

_FALSE_ALARMS = 1e-3  # a curve, were the scores normal; their tails are heavier
_FEWEST_DEGREES = 7


@dataclass(frozen=True)
class Stretch:
    """The cells `[row, start:stop]`. The score is negative below the expectation."""

    row: int
    start: int
    stop: int
    score: float
    slow: bool

    @property
    def cells(self) -> tuple[int, slice]:
        return self.row, slice(self.start, self.stop)


@dataclass(frozen=True, eq=False)
class Search:
    """`expected`, the signed `scores` and `steady`, the fit at each subject's overall level, are
    subjects × times. `least` is the score that makes one time an episode, and `quietest` the
    typical activity of the quietest day of the week.
    """

    stretches: list[Stretch]
    expected: Array
    scores: Array
    steady: Array
    least: float
    quietest: float = 1.0


def least_score(n_chances: float, degrees: float) -> float:
    """The score that makes an episode, where the ordinary spread has `degrees` of freedom.

    >>> [round(least_score(n, 1000), 1) for n in (24, 212, 10_000)], round(least_score(212, 14), 1)
    ([4.1, 4.6, 5.4], 7.2)
    """
    return float(-stdtrit(degrees, _FALSE_ALARMS / (2 * n_chances)))


def search(observed: Array, fitted: Array, cycle: int = 1) -> Search:
    """Look at single points, at sums over half a week and a week, and at the slow level.

    A week is `cycle` points if there is a cycle. Otherwise it is 7, or fewer on short curves.
    """
    n_times = observed.shape[1]
    week = cycle if 1 < cycle <= n_times // 4 else int(np.clip(n_times // 12, 1, 7))
    # The other subjects show how far the fit usually errs over a stretch. A single time is
    # mostly noise, of which each of them has many more independent values.
    scale, others = scale_of(observed), max(len(observed) - 1, _FEWEST_DEGREES)
    if not (known := ~np.isnan(observed)).any():
        return Search([], fitted, observed, fitted, least_score(n_times, others))
    expect = expectation(observed, fitted, scale, week, cycle)
    scores, spreads = short_scores(observed, expect, scale, week)
    drift, weekly = drift_scores(observed, expect, scale, week, spreads[week])
    least = {width: least_score(n_times / width, others) for width in scores}
    least[1] = least_score(n_times, others * week)

    stretches, expected, shown = [], expect.usual.copy(), scores[1].copy()
    for sign in (1, -1):
        slow = list(_slow_stretches(drift, weekly, sign, least_score(n_times, others), week))
        for stretch in _joined(slow, _short_stretches(scores, least, known, sign)):
            stretches.append(stretch)
            if stretch.slow:
                expected[stretch.cells] = expect.lasting[stretch.cells]
    for stretch in sorted(stretches, key=lambda stretch: abs(stretch.score)):
        shown[stretch.cells] = stretch.score
    shown[~known] = np.nan
    quietest = float(np.median(expect.activity.min(axis=1)))
    return Search(stretches, expected, shown, expect.steady, least[1], quietest)


def _short_stretches(
    scores: dict[int, Array], least: dict[int, float], known: Mask, sign: int
) -> Iterator[Stretch]:
    """A stretch's score is that of its strongest look, or of its points together if higher."""
    single = sign * scores[1]
    strongest = np.maximum.reduce([sign * values for values in scores.values()])
    near = np.zeros(single.shape, bool)
    for width, values in scores.items():
        near |= maximum_filter1d(sign * values > least[width], width, axis=1)
    for row, start, stop in zip(*runs(near), strict=True):
        # Wide looks reach beyond the episode, and into gaps.
        times = start + np.flatnonzero(known[row, start:stop])
        first, last = _core(single[row, times])
        alone = np.flatnonzero(single[row, times] > least[1])
        times = times[alone.min(initial=first) : alone.max(initial=last - 1) + 1]
        together = single[row, times].sum() / np.sqrt(len(times))
        score = sign * max(strongest[row, start:stop].max(), together)
        yield Stretch(row, times[0], times[-1] + 1, score, slow=False)


def _core(scores: Array) -> tuple[int, int]:
    """The part with the largest sum over √length."""
    totals = np.append(0.0, scores.cumsum())
    start, stop = 0, len(scores)
    for _ in range(3):  # either end in turn, since all pairs would take quadratic time
        start = int(((totals[stop] - totals[:stop]) / np.sqrt(np.arange(stop, 0, -1))).argmax())
        sums = totals[start + 1 :] - totals[start]
        stop = start + 1 + int((sums / np.sqrt(np.arange(1, len(sums) + 1))).argmax())
    return start, stop


def _slow_stretches(
    drift: Array, weekly: Array, sign: int, least: float, week: int
) -> Iterator[Stretch]:
    """Each run of `drift` that passes `least`. The `weekly` scores place its ends more sharply."""
    signed = np.nan_to_num(sign * drift)
    rows = np.flatnonzero((signed > least).any(axis=1))
    signed, gaps = signed[rows], np.isnan(drift[rows])
    bridged = np.where(gaps, maximum_filter1d(signed, week, axis=1), signed)
    for at, start, stop in zip(*runs(bridged > least / 2), strict=True):
        if (peak := signed[at, start:stop].max()) > least:
            known = start + np.flatnonzero(~gaps[at, start:stop])
            first, last = _core(np.clip(sign * weekly[rows[at], known], 0, peak))
            yield Stretch(rows[at], known[first], known[last - 1] + 1, sign * peak, slow=True)


def _joined(slow: list[Stretch], short: Iterator[Stretch]) -> Iterator[Stretch]:
    """A slow stretch takes in the weaker short ones that it touches, and gives way to a stronger
    one that covers most of it.
    """
    by_row: dict[int, list[Stretch]] = {}
    for stretch in slow:
        by_row.setdefault(stretch.row, []).append(stretch)
    for one in short:
        hosts = by_row.get(one.row, [])
        for at, host in enumerate(hosts):
            if one.start <= host.stop and host.start <= one.stop and one.score / host.score < 1:
                start, stop = min(host.start, one.start), max(host.stop, one.stop)
                hosts[at] = replace(host, start=start, stop=stop)
                break
        else:
            hosts[:] = [host for host in hosts if not _mostly_within(host, one)]
            yield one
    yield from chain.from_iterable(by_row.values())


def _mostly_within(inner: Stretch, outer: Stretch) -> bool:
    shared = min(inner.stop, outer.stop) - max(inner.start, outer.start)
    return 2 * shared > inner.stop - inner.start
