import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rfq_core.analysis.effects import known_truth
from rfq_core.analysis.run import run
from rfq_core.analysis.slices import effect_of, slices
from rfq_core.data.preparation import Steps
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.model.settings import ModelSettings, Settings
from tests.known_panel import fitted, panel, with_variables

WITH_SCALAR_PAIRS = ("up", "dose", "group", ("up", "group"), ("dose", "group"))


@pytest.mark.parametrize("fixed", "rst")
def test_each_slice_is_the_models_at_its_own_labels(fixed):
    result = fitted("refined")
    effect = slices(result, ("up", "down"), fixed, True)
    grids = {"r": result.y.columns, "s": result.X["down"].columns, "t": result.y.columns}
    assert effect.arguments[-1] == fixed
    assert effect.rows.equals(grids[effect.arguments[0]])
    assert effect.columns.equals(grids[effect.arguments[1]])
    place = {fixed: float(effect.stops[1]) if fixed == "s" else effect.stops[1]}
    extents = 59 * 24  # steps of 1, over the two predictors' axes
    whole = result.model.interaction_slice("up", "down", **place)
    upper = result.model.interaction_band("up", "down", **place)[1]
    assert_allclose(effect.estimate[1], extents * whole, rtol=1e-5)
    assert_allclose(effect.band[1][1], extents * upper, rtol=1e-5)
    assert effect.estimate.mean() == pytest.approx(0.7, abs=0.1)


def test_a_pair_is_drawn_by_lag_only_where_it_acts_through_lags():
    rng, dose = np.random.default_rng(0), panel().curves.attributes["dose"]
    rough = panel().curves["up"] * 0 + rng.normal(size=(120, 60)).cumsum(axis=1) / 3
    recent = rough.T.rolling(6, min_periods=1).mean().T
    y = recent.mul(1 + 0.5 * dose, axis=0) + rng.normal(0, 0.1, rough.shape)
    model = ModelSettings("refined", ("x", "dose", ("x", "dose")), lags="auto")
    result = run(with_variables(panel(), y=y, x=rough), Settings("y", ("x", "dose"), model=model))
    effect = effect_of(result, ("x", "dose"), True)
    assert (effect.arguments, effect.lags, effect.stops) == ("rts", "r", ("dose",))
    assert effect.estimate.mean() == pytest.approx(0.5, abs=0.05)
    assert effect.is_clear[0, :5].all()

    by_level = fitted("refined", ("up", "down", ("up", "down")), lags="auto")
    effect = effect_of(by_level, ("up", "down"))
    assert (effect.lags, effect.estimate.mean()) == ("", pytest.approx(0.7, abs=0.15))


def test_scalar_effects_are_curves_at_their_true_heights():
    dose, group = (effect_of(fitted("refined"), (name,)) for name in ("dose", "group"))
    assert dose.is_curves
    assert list(group.rows) == ["b vs a", "c vs a"]
    assert_allclose(dose.estimate.mean(), 0.5, atol=0.05)
    assert_allclose(group.estimate[0].mean(axis=1), [1, 0], atol=0.1)


def test_a_pair_with_a_scalar_is_sliced_by_it_and_two_scalars_give_curves():
    result = fitted("classical", WITH_SCALAR_PAIRS)
    mixed, both = effect_of(result, ("up", "group")), effect_of(result, ("dose", "group"))
    assert (mixed.stops, mixed.is_curves) == (("b vs a", "c vs a"), False)
    assert list(both.rows) == ["dose × b vs a", "dose × c vs a"]
    assert_allclose(both.estimate[0], result.model.interaction_slice("dose", "group", r=0), 1e-5)


def test_a_past_only_surface_is_blank_for_the_future_alone():
    model = ModelSettings("refined", "main", past_only=True)
    surface = effect_of(run(panel(), Settings("y", ("up",), model=model)), ("up",)).estimate[0]
    assert_array_equal(np.isnan(surface), np.tri(60, k=-1, dtype=bool))


def test_the_truth_is_shown_only_while_it_is_the_truth():
    dataset, settings = EXAMPLES["paper"].load()
    settings = settings.with_model(method="refined", terms=dataset.truth.terms)
    result = run(dataset, settings)
    for term in [("X2",), ("X1", "X4")]:
        effect = effect_of(result, term)
        assert ((effect.estimate - effect.truth) ** 2).sum() < 0.2 * (effect.truth**2).sum()
    quick = settings.with_model(method="classical", terms="main")
    for change in ({"end": 0.5}, {"steps": {"X1": Steps(smooth=9)}}):
        assert known_truth(run(dataset, quick.with_preparation(**change))) is None
