"""Every form of X works with scikit-learn's tools, and its own checks pass where they apply."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    cross_val_predict,
    cross_val_score,
    train_test_split,
)
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks

from rfq_core import FunctionOnFunctionRegression as Model

GRID = np.linspace(0, 1, 15)
RNG = np.random.default_rng(0)
CUBE = RNG.normal(size=(60, 3, 2)).transpose(0, 2, 1) @ np.vander(GRID, 3).T
CUBE = CUBE.transpose(0, 2, 1)
Y = np.outer(3 * CUBE[:, :, 0].mean(axis=1), 1 + GRID) + RNG.normal(0, 0.1, (60, 15))


def given_as(form):
    if form in ("cube", "matrix"):
        return CUBE if form == "cube" else CUBE[:, :, 0]
    if form == "frame":
        tables = {name: pd.DataFrame(CUBE[:, :, k], columns=GRID) for k, name in enumerate("ab")}
        return pd.concat(tables, axis=1)
    skfda = pytest.importorskip("skfda")
    both = skfda.FDataGrid(CUBE, GRID)
    if form == "basis":
        return both.coordinates[0].to_basis(skfda.representation.basis.BSplineBasis(n_basis=5))
    if form == "frame of curves":
        return pd.DataFrame({"a": both.coordinates[0], "b": both.coordinates[1]})
    return both if form == "multivariate" else both.coordinates[0]


@pytest.mark.parametrize(
    ("form", "names"),
    [
        ("cube", ["X1", "X2"]),
        ("matrix", ["X1"]),
        ("frame", ["a", "b"]),
        ("univariate", ["X1"]),
        ("multivariate", ["X1", "X2"]),
        ("basis", ["X1"]),
        ("frame of curves", ["a", "b"]),
    ],
)
def test_splitters_searches_and_pipelines_take_every_form(form, names):
    X, model = given_as(form), Model(terms="main")
    assert cross_val_score(model, X, Y, cv=3, error_score="raise").min() > 0.98
    assert_allclose(cross_val_predict(model, X, Y, cv=3), Y, atol=0.7)
    X_train, X_test, y_train, y_test = train_test_split(X, Y, random_state=0)
    search = GridSearchCV(model, {"k_x": [1, 3]}, cv=2, error_score="raise").fit(X_train, y_train)
    assert search.best_params_ == {"k_x": 3}
    assert list(search.best_estimator_.feature_names_in_) == names
    pipeline = make_pipeline(FunctionTransformer(), model).fit(X_train, y_train)
    assert pipeline.score(X_test, y_test) > 0.98


def test_scikit_fdas_smoothers_go_in_front_and_its_curves_come_out():
    skfda = pytest.importorskip("skfda")
    from skfda.preprocessing.smoothing import BasisSmoother

    X = skfda.FDataGrid(CUBE[:, :, 0] + np.random.default_rng(1).normal(0, 0.1, Y.shape), GRID)
    y, basis = skfda.FDataGrid(Y, GRID), skfda.representation.basis.BSplineBasis(n_basis=5)
    for return_basis in (False, True):
        pipeline = make_pipeline(BasisSmoother(basis, return_basis=return_basis), Model())
        assert cross_val_score(pipeline, X, y, cv=3, error_score="raise").min() > 0.97
    assert isinstance(pipeline.fit(X, y).predict(X), skfda.FDataGrid)


def test_groups_and_weights_reach_each_fold():
    groups = np.arange(60) // 2
    extras = {"groups": groups, "sample_weight": 1 + groups % 2}
    scores = cross_val_score(
        Model(), CUBE, Y, groups=groups, cv=GroupKFold(3), params=extras, error_score="raise"
    )
    assert scores.min() > 0.98


def test_a_frame_may_hold_scalars_beside_curves():
    X = given_as("frame")
    X["size", ""] = np.arange(60.0)
    model = Model().fit(X, Y + np.arange(60)[:, None])
    assert model.scalar_columns_ == {"size": ["size"]}
    assert ("size",) in model.terms_


class Widened(Model):
    """Most checks give a response of one column, which is no curve. This stretches it to three."""

    def fit(self, X, y, sample_weight=None):
        self.stretched_ = y is not None and np.asarray(y).shape[1:] == (1,)
        model = Model(self.method, self.terms)  # the checks take `alpha` for a penalty
        self._trained = model.fit(X, self.widened(y), sample_weight=sample_weight)._trained
        return self

    def predict(self, X):
        return np.asarray(super().predict(X))[:, : 1 if self.stretched_ else None]

    def score(self, X, y, sample_weight=None):
        return super().score(X, self.widened(y), sample_weight)

    def widened(self, y):
        return np.asarray(y).repeat(3, axis=1) if self.stretched_ else y


COLUMNS = "a column is a time of one predictor, not a feature"
WORDING = "the check wants scikit-learn's words for the error, and ours speak of curves"
NOT_FOR_CURVES = {
    "check_n_features_in": COLUMNS,
    "check_n_features_in_after_fitting": COLUMNS,
    "check_fit2d_1feature": COLUMNS,
    "check_fit2d_1sample": WORDING,
    "check_estimators_empty_data_messages": WORDING,
    "check_dtype_object": "every bad input raises InputError, which is no TypeError",
    "check_sample_weight_equivalence_on_dense_data": "a weight is not a number of subjects",
}


@estimator_checks.parametrize_with_checks(
    [Widened("classical", "main")], expected_failed_checks=lambda _: NOT_FOR_CURVES
)
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)
