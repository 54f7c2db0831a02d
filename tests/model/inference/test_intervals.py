import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from rfq_core import FunctionOnFunctionRegression
from rfq_core.model.axis import Axis
from rfq_core.model.effects import Effects
from rfq_core.model.inference.spread import learn_spread
from rfq_core.model.sample import Predictor, Sample

pytestmark = pytest.mark.filterwarnings("ignore::rfq_core.FitWarning")
SIZE = 30


def panel(n, seed, noise=lambda signal: 0.1):
    """Two predictors that move together, so that their errors of completion add up."""
    rng = np.random.default_rng(seed)
    smooth = 3 * gaussian_filter1d(rng.normal(size=(3, n, SIZE)), 4, axis=2)
    X = {"a": smooth[0] + 0.4 * smooth[1], "b": smooth[0] + 0.4 * smooth[2]}
    signal = X["a"] + X["b"]
    return X, signal + noise(signal) * rng.normal(size=signal.shape)


def covered(model, X, y):
    lower, upper = model.predict_interval(X)
    return (lower <= y) & (y <= upper)


@pytest.fixture(scope="module", params=["tau", "refined"])
def model(request):
    return FunctionOnFunctionRegression(request.param, "main").fit(*panel(150, 0))


def test_the_width_follows_the_level():
    def noise(signal):
        return 0.3 * np.exp(-signal / 3)

    model = FunctionOnFunctionRegression("refined", "main").fit(*panel(150, 0, noise))
    X, y = panel(300, 1, noise)
    inside, level = covered(model, X, y), X["a"] + X["b"]
    assert inside[level < -1].mean() == pytest.approx(0.95, abs=0.03)
    assert inside[level > 1].mean() == pytest.approx(0.95, abs=0.03)


def test_gaps_widen_only_the_subjects_that_have_them(model, reopened):
    X, y = panel(200, 1)
    missing = (np.arange(200) < 150)[:, None] & (np.arange(SIZE) >= 9)
    holed = {name: np.where(missing, np.nan, curves) for name, curves in X.items()}
    whole, bounds = model.predict_interval(X), model.predict_interval(holed)
    ratio = np.subtract(*bounds) / np.subtract(*whole)
    assert ratio[:150, -1].min() > 2
    assert ratio[150:] == pytest.approx(1.0)
    assert 0.9 < covered(model, holed, y)[:150].mean() < 0.99
    np.testing.assert_array_equal(reopened(model).predict_interval(holed), bounds)


def test_a_shorter_grid_is_a_gap_too(model):
    X, y = panel(200, 1)
    early = {n: pd.DataFrame(x, columns=np.linspace(0, 1, SIZE)).iloc[:, :9] for n, x in X.items()}
    assert 0.9 < covered(model, early, y).mean() < 0.99


def test_outlying_subjects_do_not_widen_the_intervals():
    X, y = panel(150, 0)
    y[:25] += 8
    model = FunctionOnFunctionRegression("refined", "main").fit(X, y)
    assert covered(model, *panel(200, 1)).mean() == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(("typical", "shape", "zeros"), [(0.15, 1e6, 0), (40, 3, 0), (8, 1e6, 0.4)])
def test_counts_get_whole_bounds_that_cover(typical, shape, zeros):
    rng = np.random.default_rng(0)
    expected = typical * np.exp(rng.normal(0, 0.7, (200, 1)) + np.linspace(-1, 1, SIZE))
    rates = expected * rng.gamma(shape, 1 / shape, (2, *expected.shape)) / (1 - zeros)
    seen, new = rng.poisson(rates) * (rng.random(rates.shape) >= zeros)
    sample = Sample({"a": Predictor(expected[:, :1], None)}, seen.astype(float), Axis.unit(SIZE))
    effects = Effects(np.zeros(SIZE))
    spread = learn_spread(sample, effects, seen - expected, np.zeros(SIZE), counts=True)
    lower, upper = spread.bounds(effects, sample.values, expected, np.zeros(expected.shape), 0.95)
    assert (lower >= 0).all()
    assert not (np.array([lower, upper]) % 1).any()
    assert 0.94 < np.mean((lower <= new) & (new <= upper)) < 0.999
