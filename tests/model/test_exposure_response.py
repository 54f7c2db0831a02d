"""One definition of an effect, for every method and every kind of predictor."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from rfq_core import FunctionOnFunctionRegression, InputError

SHIFTS = {"north": 0.0, "south": 1.0, "west": -0.5}


@pytest.fixture(scope="module")
def data():
    """The slope of `x` is 0.5 + 0.3 × `age`, and `idle` does nothing."""
    rng = np.random.default_rng(0)
    x, idle = rng.normal(size=(2, 150, 1)) + 2 * gaussian_filter1d(rng.normal(size=(2, 150, 24)), 3)
    age, treated = rng.normal(size=150), rng.permutation(np.arange(150) < 70) * 1.0
    region = rng.choice(list(SHIFTS), 150, p=[0.45, 0.3, 0.25])
    level = 0.4 * age + 0.8 * treated + pd.Series(region).map(SHIFTS).to_numpy()
    y = (0.5 + 0.3 * age[:, None]) * x + level[:, None] + rng.normal(0, 0.2, x.shape)
    return {"x": x, "idle": idle, "age": age, "treated": treated, "region": region}, y


@pytest.fixture(scope="module", params=["tau", "classical", "refined", "auto"])
def model(request, data):
    return FunctionOnFunctionRegression(request.param).fit(*data)


def test_a_curve_has_the_true_slope_and_no_doubt_at_its_reference(model):
    table = model.exposure_response("x", [-1, 0, 1], 0, given={"age": 0})
    assert table.columns.tolist() == ["effect", "lower", "upper"]
    assert table["effect"].tolist() == pytest.approx([-0.5, 0, 0.5], abs=0.06)
    assert table.loc[0].tolist() == pytest.approx([0, 0, 0], abs=1e-9)
    assert 0.3 < table.loc[1, "lower"] < table.loc[1, "effect"] < table.loc[1, "upper"] < 0.7


def test_given_sets_the_level_of_another_predictor(model):
    slopes = [model.exposure_response("x", 1, 0, {"age": age})["effect"].item() for age in (-1, 1)]
    assert slopes == pytest.approx([0.2, 0.8], abs=0.08)


def test_every_level_of_a_category_is_set_against_the_commonest(model):
    assert model.exposure_response("region")["effect"].to_dict() == pytest.approx(SHIFTS, abs=0.1)
    turned = model.exposure_response("region", "west", "south")
    assert turned["effect"].item() == pytest.approx(-1.5, abs=0.1)


def test_a_0_1_number_is_a_difference_between_groups(model):
    effects = model.exposure_response("treated")["effect"].to_dict()
    assert effects == pytest.approx({0: 0, 1: 0.8}, abs=0.1)


def test_a_predictor_that_was_not_chosen_gets_an_interval(model):
    assert ("idle",) not in model.terms_
    _, lower, upper = model.exposure_response("idle", 1, 0, level=0.999).iloc[0]
    assert -0.2 < lower < 0 < upper < 0.2


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"name": "rain"}, "'rain'.*'x'"),
        ({"name": "x", "given": {"rain": 1}}, "'rain'.*'age'"),
        ({"name": "x", "given": {"age": "old"}}, "'age'"),
        ({"name": "x", "at": "high"}, "'x'"),
        ({"name": "x", "at": [0, np.nan]}, "'x'"),
        ({"name": "x", "reference": np.inf}, "'x'"),
        ({"name": "x", "level": 95}, "level"),
        ({"name": "region", "at": "east"}, "'east'.*north"),
    ],
)
def test_bad_input_is_named(model, arguments, named):
    with pytest.raises(InputError, match=named):
        model.exposure_response(**arguments)
