from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from rfq_core.datasets.simulation import OUTLIER_KINDS, simulate
from rfq_core.datasets.truth import TRUTHS, Truth
from rfq_core.errors import InputError
from rfq_core.study.metrics import auc, mspe, risee


def named(stack):
    return {f"X{number}": curves.astype(float) for number, curves in enumerate(stack, 1)}


def test_the_truth_gives_the_responses_of_the_authors_program(shared):
    sample = np.load(shared("reference/sample-contaminated.npz"))
    assert Truth().predict(named(sample["X_test"])) == pytest.approx(sample["y_test"], abs=1e-5)
    errors = sample["y"] - Truth().predict(named(sample["X"]))
    assert errors[sample["planted"]].mean() == pytest.approx(10, abs=0.03)
    assert errors[~sample["planted"]].std() == pytest.approx(0.5, abs=0.01)


def test_predictors_are_distributed_as_in_the_authors_program(shared):
    sample = np.load(shared("reference/sample-contaminated.npz"))
    ours = simulate(4000, contamination=0.5, random_state=0)
    for outlying in (False, True):
        _, spread, axes = np.linalg.svd(ours.X["X1"][ours.planted == outlying], False)
        theirs = np.vstack(sample["X"][:2, sample["planted"] == outlying])
        standardised = theirs @ axes[:10].T / (spread[:10] / np.sqrt(2000))
        assert standardised.std() == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("name", TRUTHS)
def test_surfaces_and_slices_rebuild_the_response(name):
    data = simulate(3, noise=0, truth=name, n_points=21, random_state=0)
    truth = data.truth
    weighted = {key: curves * truth.weights for key, curves in data.X.items()}
    rebuilt = truth.intercept + sum(x @ truth.coefficient_surface(k) for k, x in weighted.items())
    for a, b in (term for term in truth.terms if len(term) == 2):
        cube = np.stack([truth.interaction_slice(a, b, t=t) for t in data.grid], axis=-1)
        assert truth.interaction_slice(a, b, r=0.25) == pytest.approx(cube[5])
        assert truth.interaction_slice(b, a, r=0.25) == pytest.approx(cube[:, 5])
        assert truth.interaction_slice(a, b, s=0.25) == pytest.approx(cube[:, 5])
        rebuilt += np.einsum("ir,is,rst->it", weighted[a], weighted[b], cube)
    assert rebuilt == pytest.approx(data.y)


@pytest.mark.parametrize("name", ["X1", "X4"])
def test_a_surface_about_other_centres_is_the_slope_there(name):
    data = simulate(2, random_state=1)
    centres, step = {key: x[0] for key, x in data.X.items()}, data.X[name][1]

    def response(size):
        moved = centres | {name: centres[name] + size * step}
        return data.truth.predict({key: x[None] for key, x in moved.items()})[0]

    slope = (step * data.truth.weights) @ data.truth.coefficient_surface(name, about=centres)
    assert slope == pytest.approx((response(1) - response(-1)) / 2)


@pytest.mark.parametrize("kind", OUTLIER_KINDS)
def test_outliers_break_the_model_and_touch_nobody_else(kind):
    clean = simulate(50, noise=0, random_state=2)
    data = simulate(50, noise=0, contamination=0.2, outliers=kind, random_state=2)
    misfit = ((data.y - data.truth.predict(data.X)) ** 2).mean(axis=1)
    assert data.planted.sum() == 10
    assert np.array_equal(misfit > 0.1, data.planted)
    assert data.y[~data.planted] == pytest.approx(clean.y[~data.planted])
    assert np.array_equal(data.y_test, clean.y_test)


def test_sparse_curves_keep_their_own_points():
    full, data = simulate(20, random_state=3), simulate(20, observed_points=10, random_state=3)
    seen = np.isfinite(data.y)
    assert (seen.sum(axis=1) == 10).all()
    assert np.array_equal(data.y[seen], full.y[seen])
    assert not np.array_equal(seen, np.isfinite(data.X["X1"]))
    assert np.isfinite(data.X_test["X1"]).all()


@pytest.mark.parametrize(
    "bad",
    [
        {"n": 0},
        {"n": 2.5},
        {"noise": -1},
        {"noise": np.nan},
        {"contamination": 10},
        {"outliers": "odd"},
        {"truth": "other"},
        {"n_predictors": 3},
        {"observed_points": 102},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=f"^{next(iter(bad))} is"):
        simulate(**bad)


def test_measures_against_known_values():
    truth = Truth()
    halved = SimpleNamespace(
        terms_=[("X1",), ("X2",)], coefficient_surface=lambda k: truth.coefficient_surface(k) / 2
    )
    assert risee(halved, truth) == pytest.approx((0.25 + 0.25 + 1 + 1) / 4)
    assert mspe([[0, 0], [0, 0]], [[1, 1], [1, 3]]) == 3
    rng = np.random.default_rng(0)
    planted, tied = rng.random(60) < 0.3, rng.integers(5, size=60)
    assert auc(planted, tied) == pytest.approx(roc_auc_score(planted, tied))
    assert np.isnan(auc(np.zeros(60), tied))
