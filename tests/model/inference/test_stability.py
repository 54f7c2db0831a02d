import numpy as np
import pandas as pd
import pytest

from rfq_core import FunctionOnFunctionRegression, InputError, simulate
from rfq_core.model.inference.stability import subsamples

pytestmark = pytest.mark.filterwarnings("ignore::rfq_core.FitWarning")


def test_groups_stay_whole_and_are_in_equally_many_resamples():
    groups = np.repeat(np.arange(10), np.arange(1, 11))
    masks = np.array(subsamples(groups, 9, np.random.default_rng(0)))
    assert (masks.sum(axis=0) == 6).all()
    assert all(not set(groups[mask]) & set(groups[~mask]) for mask in masks)
    assert len(np.unique(masks, axis=0)) > 3


@pytest.mark.parametrize("method", ["tau", "refined"])
def test_true_terms_and_planted_outliers_recur(method, reopened):
    data = simulate(150, contamination=0.1, n_predictors=5, n_points=21, random_state=0)
    weights = np.arange(150) != np.flatnonzero(~data.planted)[0]
    model = FunctionOnFunctionRegression(method).fit(data.X, data.y, sample_weight=weights)
    found = model.stability(3)
    shares = dict(found.terms.to_numpy())
    assert len(shares) == 5 + 15
    assert shares["X1",] == shares["X1", "X4"] == 1
    assert shares["X5", "X5"] == 0
    assert (found.subjects[data.planted] == 1).all()
    assert found.subjects[~data.planted].mean() < 0.05
    assert (found.subjects.isna() == ~weights).all()
    if method == "tau":
        pd.testing.assert_series_equal(reopened(model).stability(3).subjects, found.subjects)


def test_a_model_too_large_for_a_resample_says_so():
    data = simulate(18, n_predictors=5, n_points=21, random_state=0)
    model = FunctionOnFunctionRegression(terms="main").fit(data.X, data.y)
    with pytest.raises(InputError, match=r"two thirds of the data\. 12 subjects are too few"):
        model.stability()
    with pytest.raises(InputError, match="n_resamples=1 "):
        model.stability(1)
