import numpy as np
import pytest

from rfq_core.study import lessons


def test_the_echo_follows_the_bump_and_the_partner_scales_the_interaction():
    for position in (0.2, 0.6):
        shown = lessons.bump_response(position, 0.0)
        assert shown.grid[shown.alone.argmax()] == pytest.approx(position + 0.15)
        assert shown.together == pytest.approx(shown.alone)
    shown = lessons.bump_response(0.7, -0.5)
    assert shown.together - shown.alone == pytest.approx(-0.5 * shown.interaction[70], rel=0.1)


def test_outliers_break_least_squares_alone():
    clean, spoilt = (lessons.contest(share, "paper", 1).estimates for share in (0.0, 0.1))
    assert max(clean["classical"].risee, clean["tau"].risee, spoilt["tau"].risee) < 0.2
    assert spoilt["classical"].risee > 1


def test_only_the_classical_influence_is_unbounded():
    curves = lessons.influence(False).curves
    assert curves.loc[20, "classical"] / curves.loc[10, "classical"] == pytest.approx(2, abs=0.2)
    assert curves["tau"].max() < curves.loc[20, "classical"] / 10


@pytest.mark.parametrize("leverage", [False, True])
def test_the_robust_fit_follows_at_first_and_then_lets_go(leverage):
    robust = lessons.influence(leverage).curves["tau"]
    assert 0 < robust.idxmax() < 1
    assert robust.loc[1:].max() < robust.max() / 10


def test_the_robust_methods_bear_a_fifth_and_none_bears_half():
    errors = lessons.breakdown("paper")
    assert (errors.loc[0.2, ["tau", "refined"]] < errors.loc[0.1, "classical"] / 20).all()
    assert (errors.loc[0.5] > 1).all()


def test_the_rbic_is_lowest_between_too_few_and_too_many():
    parts = lessons.trade_off(0.1).parts
    assert np.diff(parts["penalty"]) == pytest.approx(3 * np.log(80))
    assert parts["misfit"].iloc[0] > parts["misfit"].iloc[3]
    assert 1 < parts["rbic"].idxmin() < 8
