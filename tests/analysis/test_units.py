import numpy as np
import pytest

from rfq_core import Preparation, Steps
from rfq_core.analysis.findings import findings
from rfq_core.analysis.run import run
from rfq_core.analysis.units import plain_values, step_of
from rfq_core.model.settings import ModelSettings, Settings
from tests.known_panel import panel, with_variables


def analysed(y, x, transform):
    steps = Preparation({"y": Steps(transform="log"), "x": Steps(transform=transform)})
    settings = Settings("y", ("x",), steps, ModelSettings("classical", "full"))
    return run(with_variables(panel(), y=y, x=x), settings)


def cases():
    rng, like = np.random.default_rng(0), panel().curves["up"]
    return like * 0 + np.exp(rng.uniform(4.6, 7, (120, 1)) + rng.normal(0, 0.02, like.shape))


def test_a_proportional_response_gains_what_its_predictor_does_though_its_values_are_small():
    (effect, *_) = findings(analysed(0.01 * cases(), cases(), "log"))
    # The step is a tenth more, or a doubling where the fit bends.
    assert effect.shown.estimate == pytest.approx(100 if effect.bends else 10, rel=0.07)


@pytest.mark.parametrize("transform", ["none", "sqrt"])
def test_a_step_is_round_and_usual_on_the_users_scale(transform):
    result = analysed(cases(), cases(), transform)
    middle = result.X["x"].mean(axis=1).median()
    step = step_of(result, "x")
    assert step.amount == 200
    moved = plain_values(result, "x", [middle, middle + step.size])
    assert np.diff(moved) == pytest.approx(200, rel=0.05)
