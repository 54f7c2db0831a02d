import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from rfq_core import FunctionOnFunctionRegression, simulate
from rfq_core.model.axis import Axis
from rfq_core.model.inference.flips import adjusted_p_values
from rfq_core.model.inference.significance import significance
from rfq_core.model.sample import Predictor, Sample

pytestmark = pytest.mark.filterwarnings("ignore::rfq_core.FitWarning")
AXIS = Axis.unit(30)
MAINS = [("a",), ("b",)]
ALL = [*MAINS, ("a", "a"), ("a", "b"), ("b", "b")]


def curves(rng, n=50):
    return 2 * gaussian_filter1d(rng.normal(size=(n, len(AXIS))), 1.5, axis=1)


def delayed(values, lag=4):
    return np.pad(values, ((0, 0), (lag, 0)), mode="edge")[:, :-lag]


def sample_of(response, a, b, **extras):
    predictors = {
        n: Predictor(x, AXIS if x.shape[1] > 1 else None) for n, x in {"a": a, "b": b}.items()
    }
    return Sample(predictors, response, AXIS, **extras)


def test_step_down_p_values_match_a_count_by_hand():
    statistics = np.array([[5.0, 1, 6, 0, 0], [2.0, 3, 0, 0, 0], [0.5, 0, 0, 1, 0]])
    assert adjusted_p_values(statistics) == pytest.approx([2 / 5, 2 / 5, 2 / 5])
    statistics[2, 4] = 0.7
    assert adjusted_p_values(statistics) == pytest.approx([2 / 5, 2 / 5, 3 / 5])


def test_a_delayed_driver_is_clear_and_its_close_companion_is_not():
    rng = np.random.default_rng(0)
    a = curves(rng)
    tests = significance(sample_of(delayed(a) + curves(rng), a, a + 0.4 * curves(rng)), ALL)
    assert (tests.clear, tests.inseparable) == ((("a",),), ())


def test_near_copies_are_clear_only_together():
    rng = np.random.default_rng(1)
    a = curves(rng)
    tests = significance(sample_of(delayed(a) + curves(rng), a, a + 0.01 * curves(rng)), ALL)
    assert (tests.clear, tests.inseparable) == ((), (tuple(MAINS),))


def test_a_scalar_that_scales_a_delay_is_a_clear_pair():
    rng = np.random.default_rng(2)
    a, b = curves(rng, 80), rng.normal(size=(80, 1))
    tests = significance(sample_of(delayed(a) * b + curves(rng, 80), a, b), ALL)
    assert ("a", "b") in tests.clear
    assert not {("a", "a"), ("b", "b")} & set(tests.clear)


def test_repeated_visits_mislead_unless_they_are_grouped():
    rng = np.random.default_rng(3)
    groups = np.repeat(np.arange(24), 4)
    alarms = []
    for _ in range(12):
        visits = [curves(rng, 24)[groups] + 0.2 * curves(rng, 96) for _ in range(3)]
        samples = sample_of(*visits), sample_of(*visits, groups=groups)
        alarms.append([bool(significance(sample, MAINS).clear) for sample in samples])
    apart, together = np.sum(alarms, axis=0)
    assert apart >= 9
    assert together <= 2


def test_weights_decide_whose_effect_is_tested():
    rng = np.random.default_rng(4)
    a, b, first = curves(rng, 120), curves(rng, 120), np.arange(120) < 60
    response = np.where(first[:, None], a, b) + curves(rng, 120)
    weights = np.where(first, 1.9999, 1e-4)
    assert significance(sample_of(response, a, b, weights=weights), MAINS).clear == (("a",),)


def test_past_only_does_not_credit_the_future():
    rng = np.random.default_rng(5)
    a, b = curves(rng), curves(rng)
    response = np.where(np.arange(len(AXIS)) < 10, a[:, -1:], 0.0) + 0.3 * curves(rng)
    assert significance(sample_of(response, a, b), MAINS).clear == (("a",),)
    assert significance(sample_of(response, a, b), MAINS, past_only=True).clear == ()


def test_units_of_measurement_change_nothing():
    rng = np.random.default_rng(6)
    a, b = curves(rng), curves(rng)
    response = 0.15 * a + curves(rng)
    plain = significance(sample_of(response, a, b), ALL).p_values
    scaled = significance(sample_of(1e6 * response + 5, 1e-5 * a, b - 40), ALL).p_values
    assert scaled == pytest.approx(plain, abs=0.005)


@pytest.mark.parametrize("method", ["tau", "classical", "refined"])
def test_every_method_finds_the_true_terms_among_outliers(method, reopened):
    data = simulate(150, contamination=0.15, n_predictors=5, n_points=21, random_state=0)
    model = FunctionOnFunctionRegression(method).fit(data.X, data.y)
    tests = model.term_tests()
    assert len(tests) == 5 + 15
    assert all(type(term) is tuple for term in tests.term)
    assert set(tests.term[tests.chosen]) == set(model.terms_)
    assert {("X1",), ("X4",), ("X1", "X4")} <= set(tests.term[tests.clear]) <= set(data.truth.terms)
    if method == "tau":
        pd.testing.assert_frame_equal(reopened(model).term_tests(), tests)
