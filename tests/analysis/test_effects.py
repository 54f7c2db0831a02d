import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rfq_core.analysis.contrasts import contrast, contrast_band, profile
from rfq_core.analysis.effects import known_truth
from rfq_core.analysis.run import run
from rfq_core.analysis.slices import effect_of, slices
from rfq_core.data.preparation import Steps
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.model.settings import ModelSettings, Settings
from tests.known_panel import fitted, panel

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


def test_a_pair_in_a_fit_with_lags_is_drawn_by_lag_and_keeps_its_total():
    result = fitted("refined", ("up", "down", "dose", ("up", "down"), ("up", "dose")), lags="auto")
    with_curve, with_scalar = (effect_of(result, ("up", name), True) for name in ("down", "dose"))
    assert (with_curve.lags, with_curve.rows[0], with_curve.estimate.shape[2]) == ("r", 0, 25)
    assert (with_scalar.arguments, with_scalar.stops) == ("rts", ("dose",))
    assert with_scalar.band[0].shape == with_scalar.estimate.shape
    table, levels = contrast(result, "up", "dose"), profile(result, "dose").values
    slope = (table.loc["high"] - table.loc["low"]).iloc[-2] / (levels["high"] - levels["low"])
    assert_allclose(with_scalar.estimate[0, :, -1].mean(), slope, rtol=1e-3)
    table, levels = contrast(result, "up", "down").iloc[:, -2], profile(result, "down").values
    slope = (table["high"] - table["low"]) / (levels["high"] - levels["low"]).mean()
    assert with_curve.estimate.mean() == pytest.approx(slope, rel=0.1)
    lower, upper = contrast_band(result, "up", "dose")
    assert 0 < (upper - lower).min() < (upper - lower).max() < 3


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
