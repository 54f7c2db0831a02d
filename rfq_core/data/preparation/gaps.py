"""Short gaps are interpolated. Long ones, and those at a curve's ends, are left to the model."""

import numpy as np

from rfq_core.arrays import Array, Indices, Mask

OBSERVED, INTERPOLATED, MISSING = 0, 1, 2


def is_sparse(values: Array) -> bool:
    """Whether the typical subject lacks most times between its own first and last value."""
    present = ~np.isnan(values)
    return bool(present.mean() <= 0.75 and usual_loss(present) >= 0.5)


def usual_loss(present: Mask) -> float:
    """The share of times that the median subject lacks between its own first and last value."""
    present = present[present.sum(axis=1) > 1]
    if not len(present):
        return 0.0
    span = present.shape[1] - present.argmax(axis=1) - present[:, ::-1].argmax(axis=1)
    return 1 - float(np.median(present.sum(axis=1) / span))


def interpolate(values: Array, times: Array, max_gap: int) -> tuple[Array, Mask]:
    """Bridge runs of at most `max_gap` NaN by straight lines. Also say which cells changed."""
    bridged = np.zeros(values.shape, bool)
    rows, starts, stops = runs(np.isnan(values))
    short = (starts > 0) & (stops < len(times)) & (stops - starts <= max_gap)
    if not short.any():
        return values, bridged
    rows, left, right = rows[short], starts[short] - 1, stops[short]
    slopes = (values[rows, right] - values[rows, left]) / (times[right] - times[left])
    filled = values.copy()
    for offset in range(1, (right - left).max()):
        open_gaps = left + offset < right
        row, start = rows[open_gaps], left[open_gaps]
        rise = slopes[open_gaps] * (times[start + offset] - times[start])
        filled[row, start + offset] = values[row, start] + rise
        bridged[row, start + offset] = True
    return filled, bridged


def runs(marked: Mask) -> tuple[Indices, Indices, Indices]:
    """Each run of marked cells: its row, its first column, and the column after its last."""
    changes = np.diff(marked, axis=1, prepend=False, append=False)
    rows, columns = np.divmod(np.flatnonzero(changes), changes.shape[1])
    return rows[::2], columns[::2], columns[1::2]
