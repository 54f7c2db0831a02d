"""Small pieces of English for the sentences that are made from a result."""

import pandas as pd

from rfq_core.text.labels import time_label


def percent(share: float) -> str:
    """A share that rounding never turns into nothing or everything.

    >>> [percent(share) for share in (0, 0.001, 0.42, 0.999, 1)]
    ['0%', 'under 1%', '42%', 'over 99%', '100%']
    """
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def number(value: float) -> str:
    """
    >>> [number(value) for value in (2559.0, 0.012345, -12.34)]
    ['2,559', '0.0123', '-12.3']
    """
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def at_time(time: object) -> str:
    """
    >>> at_time(pd.Timestamp("2021-02-11")), at_time(0.5)
    ('on 2021-02-11', 'at 0.5')
    """
    return f"{'on' if isinstance(time, pd.Timestamp) else 'at'} {time_label(time)}"
