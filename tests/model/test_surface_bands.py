import numpy as np
import pytest
from scipy.stats import norm

from rfq_core import FunctionOnFunctionRegression
from rfq_core.model.surfaces import surface_view
from rfq_core.progress import silent
from tests.known_panel import panel


@pytest.mark.parametrize("timing", [{"lags": range(8)}, {"past_only": True}, {}])
def test_a_band_from_many_draws_at_once_is_that_from_one_at_a_time(timing):
    curves = panel(40).curves
    model = FunctionOnFunctionRegression(method="refined", terms="main", **timing)
    model.fit({"up": curves["up"]}, curves["y"])
    view, centre = surface_view(model._encoding, "up", whole=True), model.whole_effect("up")
    errors = np.array([view([draw])[0] - centre for draw in model._trained.draws(silent)])
    half = norm.ppf(0.975) * np.sqrt(np.mean(errors**2, axis=0))
    assert half.max() > 0
    expected = centre - half, centre + half
    np.testing.assert_allclose(model.coefficient_band("up", whole=True), expected, atol=1e-10)
