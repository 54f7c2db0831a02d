import numpy as np

from rfq_core.model.refined.bad_days import without_bad_days


def test_a_run_is_bad_at_a_size_at_which_one_day_is_not():
    curves = np.random.default_rng(0).uniform(-1, 1, (40, 210))
    curves[0, 100:107] += 6.5
    curves[1, 100] = 6.5
    cleaned = without_bad_days(curves, curves, np.ones(40, dtype=bool), weeks=True)
    assert np.abs(cleaned[0, 100:107]).max() < 1
    np.testing.assert_array_equal(cleaned[1:], curves[1:])
