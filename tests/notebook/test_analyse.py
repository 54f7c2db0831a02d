import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import rfq_core
from rfq_core import InputError, Preparation, Steps
from rfq_core.datasets.epidemic import simulate_delay

X, Y = simulate_delay(delay=10, random_state=0)
TIDY = (
    pd.DataFrame({"deaths": Y.stack(), "cases": X["cases"].stack()})
    .rename_axis(["region", "date"])
    .reset_index()
    .assign(region=lambda table: "r" + table["region"].astype(str))
)


@pytest.fixture(scope="module")
def result():
    return rfq_core.analyse(TIDY, "deaths", ["cases"])


def test_by_default_it_finds_a_delay_and_says_so(result):
    assert result.model.lag_summary("cases").loc["delay", "estimate"] == pytest.approx(10, abs=1)
    summary = result.summary()
    assert "10 days" in summary
    assert "10 days" in summary._repr_html_()


def test_a_path_the_curves_and_a_table_give_one_result(tmp_path):
    TIDY.to_csv(path := tmp_path / "data.csv", index=False)
    first, *others = (
        rfq_core.analyse(data, "deaths", "cases", method="classical").fitted
        for data in (TIDY, path, str(path), rfq_core.read_curves(path))
    )
    for other in others:
        assert_frame_equal(other, first)


def test_what_is_saved_reopens_with_its_held_out_error(result, tmp_path, monkeypatch):
    error = result.held_out().error
    result.save(tmp_path / "a.rfq")
    monkeypatch.delattr(rfq_core.FunctionOnFunctionRegression, "fit")
    reopened = rfq_core.load(tmp_path / "a.rfq")
    assert reopened.held_out().error == error
    assert reopened.summary() == result.summary()
    new = TIDY[TIDY["region"] == TIDY["region"][0]].drop(columns="deaths")
    assert np.allclose(reopened.predict(new).predicted, result.fitted.loc[[new["region"][0]]])


def test_the_held_out_error_is_that_of_five_folds_by_hand():
    result = rfq_core.analyse(TIDY, "deaths", ["cases"], method="classical")
    x, y, errors = result.X["cases"], result.y, []
    for fold in range(5):
        held = np.arange(len(y)) % 5 == fold
        model = rfq_core.FunctionOnFunctionRegression("classical").fit(
            {"cases": x[~held]}, y[~held]
        )
        errors.append((model.predict({"cases": x[held]}) - y[held]) ** 2)
    assert result.held_out().error == pytest.approx(pd.concat(errors).to_numpy().mean())


def test_a_share_that_is_only_the_subjects_size_is_not_within_them():
    rng = np.random.default_rng(0)
    size = rng.normal(0, 5, (50, 1))
    tables = {name: pd.DataFrame(size + rng.normal(size=(50, 20))).stack() for name in "xy"}
    table = pd.DataFrame(tables).rename_axis(["id", "day"]).reset_index()
    scores = rfq_core.analyse(table, "y", ["x"], method="tau").held_out()
    assert scores.explained > 0.9
    assert scores.explained_within < 0.02


@pytest.mark.parametrize(
    ("typical", "zeros"),
    [(4, 0), (0.15, 0), (8, 0.4)],
)
@pytest.mark.parametrize("transform", ["log", "sqrt"])
def test_the_mean_of_an_undone_transform_has_the_right_total(typical, zeros, transform):
    rng = np.random.default_rng(0)
    x = rng.normal(0, 0.6, (150, 1)) + 0.2 * rng.normal(size=(150, 60))
    y = rng.poisson(typical * np.exp(x)) * (rng.random(x.shape) >= zeros)
    tables = {"x": pd.DataFrame(x).stack(), "y": pd.DataFrame(y).stack()}
    table = pd.DataFrame(tables).rename_axis(["id", "day"]).reset_index()
    steps = Preparation({"y": Steps(transform=transform)})
    predicted = rfq_core.analyse(table, "y", ["x"], preparation=steps, method="refined").predict()
    assert predicted.original(predicted.predicted).sum(axis=None) < 0.95 * y.sum()
    assert predicted.mean.sum(axis=None) == pytest.approx(y.sum(), rel=0.05)


def test_mistakes_name_their_mend():
    with pytest.raises(TypeError, match="no argument 'metod'"):
        rfq_core.analyse(TIDY, "deaths", ["cases"], metod="tau")
    with pytest.raises(InputError, match="Did you mean deaths"):
        rfq_core.analyse(TIDY, "death", ["cases"])
