"""Subjects and grids are matched in one way at every entry point, and never wrongly in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

from rfq_core import FitWarning, InputError
from rfq_core import FunctionOnFunctionRegression as Model

N = 60
DAYS = pd.date_range("2021-01-01", periods=40)
NAMES = pd.Index([f"s{number}" for number in range(N)])


def panel(index=None, seed=0):
    """Two curves and a scalar drive the response, in which subject 7 is an outlier."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, N, len(DAYS))).cumsum(axis=2)
    size = rng.normal(size=N)
    y = (a - b).mean(axis=1)[:, None] + 4 * size[:, None] + rng.normal(0, 0.3, a.shape)
    y[7] += 60
    X = {"a": pd.DataFrame(a, index, DAYS), "b": pd.DataFrame(b, index, DAYS)}
    return X | {"size": pd.Series(size, index)}, pd.DataFrame(y, index, DAYS)


def shuffled(table, seed=1):
    return table.sample(frac=1, random_state=seed)


@pytest.fixture(scope="module")
def dated():
    return Model(terms="main").fit(*panel(NAMES))


@pytest.fixture(scope="module")
def bare():
    X, y = panel()
    return Model(terms="main").fit({"a": X["a"].to_numpy()}, y.to_numpy())


@pytest.fixture
def strict():
    with warnings.catch_warnings(action="error", category=FitWarning):
        yield


def test_score_matches_subjects_by_name(dated):
    X, y = panel(NAMES, seed=2)
    weights = pd.Series(np.arange(N) != 7, NAMES).astype(float)
    score = dated.score(X, y, weights)
    assert score > 0.95
    assert dated.score(X, y.iloc[::-1], shuffled(weights)) == pytest.approx(score)


def test_score_pairs_rows_in_order_where_no_name_is_shared_and_says_so(dated):
    X, y = panel(NAMES, seed=2)
    with pytest.warns(FitWarning, match="paired in order"):
        assert dated.score(X, y.rename(str.upper)) == pytest.approx(dated.score(X, y))
    with pytest.raises(InputError, match="different subjects"):
        dated.score(X, y.rename({"s3": "other"}))


def test_results_follow_y_when_a_predictor_with_a_default_index_is_shuffled():
    X, y = panel()
    model = Model(terms="main").fit(X | {"a": shuffled(X["a"])}, y)
    assert model.subjects_.equals(y.index)
    assert model.outlier_scores_.argmax() == 7


def test_a_scalar_with_a_default_index_follows_a_shuffled_response():
    X, y = panel()
    model = Model().fit(X, shuffled(y))
    assert ("size",) in model.terms_
    assert model.subjects_[model.outlier_scores_.argmax()] == 7


def test_an_unlabelled_input_beside_reordered_ones_gets_a_warning():
    X, y = panel(NAMES)
    with pytest.warns(FitWarning, match="'size' does not name them"):
        Model(terms="main").fit(X | {"size": X["size"].to_numpy()}, shuffled(y))


@pytest.mark.parametrize("method", ["tau", "classical", "refined", "auto"])
@pytest.mark.parametrize("index", [None, NAMES], ids=["default", "named"])
@pytest.mark.parametrize("seed", range(2))
def test_shuffling_any_labelled_input_changes_no_result_for_any_subject(method, index, seed):
    X, y = panel(index, seed)
    extras = {"sample_weight": 1 + X["size"].abs(), "groups": pd.Series(np.arange(N) // 2, index)}

    def results(X, y, extras):
        model = Model(method).fit(X, y, **extras)
        scores = pd.Series(model.outlier_scores_ - model.outlier_cutoff_, model.subjects_)
        return scores.sort_index(), pd.concat(
            [model.predict(X), *model.predict_interval(X)], axis=1
        ).sort_index()

    seeds = iter(np.random.default_rng(seed).integers(1000, size=6))
    moved_X, moved_extras = (
        {k: shuffled(v, next(seeds)) for k, v in d.items()} for d in (X, extras)
    )
    before, after = results(X, y, extras), results(moved_X, shuffled(y, next(seeds)), moved_extras)
    assert_series_equal(after[0], before[0], rtol=1e-6, check_index_type=False)
    assert_frame_equal(after[1], before[1], rtol=1e-6, check_index_type=False)


def test_half_of_an_array_is_not_stretched_in_silence(bare):
    with pytest.warns(FitWarning, match="20 columns.*40 points from 0 to 1"):
        bare.predict({"a": panel()[0]["a"].to_numpy()[:, :20]})


def test_columns_numbered_from_one_are_not_misplaced(bare):
    a = panel()[0]["a"]
    with pytest.warns(FitWarning, match="40 points from 1 to 40.*40 points from 0 to 1"):
        predicted = bare.predict({"a": a.set_axis(range(1, 41), axis=1)})
    assert_allclose(predicted, bare.predict({"a": a.to_numpy()}))


def test_a_moved_window_names_both_grids(dated):
    X = panel(NAMES)[0]
    later = X["a"].set_axis(DAYS + pd.Timedelta(days=30), axis=1)
    with pytest.warns(FitWarning, match="2021-01-31 to 2021-03-11.*2021-01-01 to 2021-02-09"):
        dated.predict(X | {"a": later})


def test_the_same_grid_or_a_coarser_one_needs_no_warning(dated, strict):
    X = panel(NAMES)[0]
    assert_allclose(dated.predict(X | {"a": X["a"].to_numpy()}), dated.predict(X))
    assert_allclose(dated.predict(X | {"a": X["a"].iloc[:, ::2]}), dated.predict(X), atol=0.5)


@pytest.mark.parametrize("n_points", [2, 3, 8])
def test_refined_is_no_worse_than_tau_on_a_response_of_a_few_points(n_points):
    rng = np.random.default_rng(n_points)
    x = rng.normal(size=(200, 20)).cumsum(axis=1)
    true = (
        x @ np.sin(np.outer(np.linspace(0, np.pi, 20), [1, 2, 3])) @ rng.normal(size=(3, n_points))
    )
    y = true + rng.normal(0, 0.5, true.shape)
    errors = {
        method: np.mean((Model(method).fit(x[:100], y[:100]).predict(x[100:]) - true[100:]) ** 2)
        for method in ("tau", "refined")
    }
    assert errors["refined"] < errors["tau"]


def test_an_argument_that_the_method_ignores_gets_a_warning_and_a_note():
    with pytest.warns(FitWarning, match='k_y=2 is ignored by method="refined"'):
        model = Model("refined", k_y=2).fit(*panel())
    assert "k_y=2" in model.notes_[0]


def test_text_is_no_truth_value():
    with pytest.raises(InputError, match="past_only='no' must be True or False"):
        Model("refined", past_only="no").fit(*panel())


@pytest.mark.parametrize("method", ["tau", "refined"])
def test_weight_zero_is_leaving_out(method):
    X, y = panel(NAMES)
    weighed = Model(method).fit(X, y, sample_weight=np.arange(N) >= 10)
    fewer = Model(method).fit({name: x[10:] for name, x in X.items()}, y[10:])
    assert_allclose(weighed.predict(X), fewer.predict(X))
    assert np.isnan(weighed.outlier_scores_[:10]).all()
    assert not weighed.outliers_[:10].any()
