"""A chart's table holds what the chart shows, in the units of its axes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rfq_core.analysis.run import run
from rfq_core.data.preparation import Preparation, Steps
from rfq_core.figures.outliers import curves_chart
from rfq_core.figures.subject import predictor_chart, subject_chart
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.text.explain import explain
from tests.known_panel import panel, with_variables


@pytest.fixture(scope="module")
def result():
    curves = panel(40).curves
    dataset = with_variables(panel(40), y=np.exp(curves["y"] / 9), up=np.exp(curves["up"] / 3))
    logged = Preparation(dict.fromkeys(("y", "up"), Steps(transform="log")))
    return run(dataset, Settings("y", ("up",), logged, ModelSettings("classical", "main")))


def test_curves_on_a_log_axis_come_back_as_the_file_has_them(result):
    read = result.dataset.curves
    for chart, name in ((curves_chart(result), "y"), (predictor_chart(result, "s1", "up"), "up")):
        assert list(chart.table) == ["subject", "date", name]
        assert_allclose(chart.table.query("subject == 's1'")[name], read[name].loc["s1"])
    table = subject_chart(result, explain(result, "s1")).table
    assert_allclose(table["observed (y)"], read["y"].loc["s1"])
    assert_allclose(table["fitted (y)"], np.expm1(result.fitted.loc["s1"]))
