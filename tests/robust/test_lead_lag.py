"""Which of two curves moves first."""

import numpy as np
import pytest

from rfq_core.robust.lead_lag import lead_lag


def walks(seed):
    return np.random.default_rng(seed).normal(size=(30, 100)).cumsum(axis=1)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("lag", "order"), [(7, "follows"), (0, "same time"), (-7, "leads")])
def test_the_order_and_the_lag_are_found_despite_gaps(lag, order, sign):
    x = walks(0)
    y = sign * np.roll(x, lag, axis=1) + 0.5 * walks(1)
    y[np.random.default_rng(2).random(y.shape) < 0.1] = np.nan
    found = lead_lag(x[:, 10:-10], y[:, 10:-10])
    assert (found.order, found.folded) == (order, False)
    assert found.lower <= lag <= found.upper <= found.lower + 2


def test_a_u_is_timed_by_the_distance_from_the_median():
    x = np.random.default_rng(0).normal(size=(30, 100))
    found = lead_lag(x, np.roll(x**2, 4, axis=1))
    assert (found.order, found.peak, found.folded) == ("follows", 4, True)


def test_a_season_that_all_subjects_share_gives_no_order():
    season = 20 * np.sin(np.arange(100) / 8)
    found = [lead_lag(walks(k) + season, walks(k + 50) + np.roll(season, 5)) for k in range(20)]
    assert sum(one.order != "unclear" for one in found) <= 1


def test_a_constant_has_no_order():
    assert lead_lag(np.ones((30, 100)), walks(0)).order == "unclear"
