"""Each refusal names its cause and the mend."""

import numpy as np
import pandas as pd
import pytest

from rfq_core import FunctionOnFunctionRegression as Model
from rfq_core import InputError

RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(2, 30, 12)).cumsum(axis=2)
Y = A + 0.3 * RNG.normal(size=A.shape)
NAMES = [f"s{number}" for number in range(30)]


def spoiled(values, place, value):
    values = values.copy()
    values[place] = value
    return values


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ({"a": A[:5]}, Y[:5], "only 5 subjects.*Add subjects"),
        ({"a": np.ones((30, 12))}, Y, "'a' is the same for every subject.*Leave it out"),
        ({"a": A, "b": np.ones(30)}, Y, "'b' is the same for every subject"),
        ({"a": A}, np.zeros((30, 12)), "response is the same for every subject"),
        ({"a": A, "b": A.copy()}, Y, "'a' and the predictor 'b' are identical.*only one"),
        ({"a": spoiled(A, slice(20), 0)}, Y, "20 of the 30.*robust scale is zero.*auto"),
        ({"a": spoiled(A, (3, 11), np.inf)}, Y, "infinite for row 3 at 1.0.*Correct"),
        ({"a": spoiled(A, 4, np.nan)}, Y, "no value at all for row 4"),
        ({"a": A[:29]}, Y, "29 subjects and the response has 30"),
        (
            {"a": pd.DataFrame(A, ["other", *NAMES[1:]])},
            pd.DataFrame(Y, NAMES),
            "different subjects: 's0', 'other'",
        ),
        ({"a": pd.DataFrame(A, columns=[0, *range(11)])}, Y, "repeats"),
        ({"a": A[:, :1]}, Y, "fewer than 2 grid points"),
        ({"a": A[:, :0]}, Y, "fewer than 2 grid points"),
        ({"a": np.full((30, 12), "x")}, Y, "not a table of numbers"),
        ({"a": [[1, 2], [3]]}, Y, "not a table of numbers"),
        ({"a": A[..., None]}, Y, r"shape \(30, 12, 1\)"),
        ({"a": spoiled(A[:, 0], 2, np.nan)}, Y, "missing or infinite for row 2"),
        ({"a": NAMES}, Y, "30 categories"),
        ({"a": A}, Y[:, 0], "response must be curves"),
        (A[0], Y, "must map names"),
        ({}, Y, "must map names"),
        ({1: A}, Y, "not text"),
        ({f"x{number}": A for number in range(41)}, Y, "limit is 40"),
    ],
)
def test_bad_data(X, y, message):
    with pytest.raises(InputError, match=message):
        Model().fit(X, y)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"method": "ols"}, "'tau', 'classical', 'refined'"),
        ({"terms": "all"}, '"select", "main", "full"'),
        ({"terms": ["c"]}, "'c', which is not a predictor"),
        ({"terms": [("a", "a", "b")]}, "or a pair"),
        ({"terms": [("flag", "flag")]}, "only two values"),
        ({"lags": "auto"}, 'need method="refined"'),
        ({"method": "refined", "lags": [-1]}, "grid steps"),
        ({"k_x": 0}, "k_x=0"),
        ({"n_basis": 2.5}, "whole number"),
        ({"alpha": 0.2}, "0.5 to 1"),
        ({"random_state": "x"}, "no seed"),
        ({"terms": "full"}, "30 subjects are too few.*fewer terms"),
    ],
)
def test_bad_parameters(parameters, message):
    with pytest.raises(InputError, match=message):
        Model(**parameters).fit({"a": A, "b": B, "flag": A[:, 0] > 0, "size": B[:, 0]}, Y)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda model: model.predict({"b": B}), "X has no 'a'"),
        (lambda model: model.predict({"a": A[0]}), "also for a single subject"),
        (
            lambda model: model.predict({"a": pd.DataFrame(A[:, :2], columns=[5, 6])}),
            "in that range",
        ),
        (lambda model: model.predict_interval({"a": A}, level=95), "0.95 for 95%"),
        (lambda model: model.coefficient_surface("c"), "Choose from 'a', 'b'"),
        (lambda model: model.interaction_slice("a", "b"), "exactly one"),
        (lambda model: model.interaction_slice("a", "b", r=0, t=0), "exactly one"),
        (lambda model: model.interaction_slice("a", "b", t=2), "from 0.0 to 1.0"),
        (lambda model: model.lag_effect("a"), "no lagged effect"),
    ],
)
def test_bad_use(use, message):
    with pytest.raises(InputError, match=message):
        use(Model(terms=["a"]).fit({"a": A, "b": B}, Y))


def test_mostly_identical_curves_suit_the_classical_method():
    x = spoiled(A, slice(20), 0)
    assert ("a",) in Model("classical").fit({"a": x}, x + Y - A).terms_
