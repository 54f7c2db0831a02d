"""Short gaps are interpolated. Long ones, and those at a curve's ends, are left to the model."""

import numpy as np

from rfq_core.arrays import Array, Mask

OBSERVED, INTERPOLATED, MISSING = 0, 1, 2


def is_sparse(values: Array) -> bool:
    """Whether the typical subject lacks most times between its own first and last value."""
    present = ~np.isnan(values)
    present = present[present.sum(axis=1) > 1]
    if not len(present):
        return False
    span = present.shape[1] - present.argmax(axis=1) - present[:, ::-1].argmax(axis=1)
    return bool(np.median(present.sum(axis=1) / span) <= 0.5)


def interpolate(values: Array, times: Array, max_gap: int) -> tuple[Array, Mask]:
    """Bridge runs of at most `max_gap` NaN by straight lines. Also say which cells changed."""
    missing = np.isnan(values)
    if not missing.any():
        return values, missing
    n_times = len(times)
    position = np.arange(n_times, dtype=np.int32)
    before = np.maximum.accumulate(np.where(missing, -1, position), axis=1)
    after = np.minimum.accumulate(np.where(missing, n_times, position)[:, ::-1], axis=1)[:, ::-1]
    bridged = missing & (before >= 0) & (after < n_times) & (after - before - 1 <= max_gap)
    rows, columns = np.nonzero(bridged)
    left, right = before[bridged], after[bridged]
    weight = (times[columns] - times[left]) / (times[right] - times[left])
    filled = values.copy()
    filled[bridged] = values[rows, left] + weight * (values[rows, right] - values[rows, left])
    return filled, bridged
