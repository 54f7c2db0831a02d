import numpy as np
import pytest

from rfq_core import FunctionOnFunctionRegression, simulate
from rfq_core.model.truncated import uncertainty


def test_draws_of_fewer_subjects_give_bands_of_the_same_width(monkeypatch):
    data = simulate(800, n_predictors=4, n_points=21, random_state=0)

    def widths():
        model = FunctionOnFunctionRegression("classical", ["X1", "X4", ("X1", "X4")], k_y=2, k_x=2)
        model.fit(data.X, data.y)
        bands = model.coefficient_band("X1"), model.interaction_band("X1", "X4", t=0.5)
        return [np.mean(upper - lower) for lower, upper in bands]

    whole = widths()
    monkeypatch.setattr(uncertainty, "MOST_RESAMPLED", 200)
    fewer = widths()
    assert fewer != whole
    assert fewer == pytest.approx(whole, rel=0.2)
