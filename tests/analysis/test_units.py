import numpy as np
import pandas as pd
import pytest

from rfq_core import Preparation, Steps
from rfq_core.analysis.contrasts import contrast, contrast_change
from rfq_core.analysis.run import run
from rfq_core.data.curves import Curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.model.settings import ModelSettings, Settings


def test_a_proportional_response_rises_by_the_same_share_at_every_level():
    """Though log(1 + y) rises faster where y is large."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2021-01-01", periods=30)
    sizes = np.exp(rng.uniform(4.6, 7, (150, 1)))
    cases = pd.DataFrame(sizes * np.exp(rng.normal(0, 0.02, (150, 30))), columns=days).rename(str)
    deaths = 0.01 * cases * np.exp(rng.normal(0, 0.02, cases.shape))
    curves = Curves({"deaths": deaths, "cases": cases}, pd.DataFrame(index=cases.index))
    model = ModelSettings("refined", ("cases", ("cases", "cases")))
    result = run(
        Dataset(curves, "Proportional", "Made for tests", simulated=True),
        Settings(
            "deaths", ("cases",), Preparation(dict.fromkeys(curves, Steps(transform="log"))), model
        ),
    )
    rises = contrast(result, "cases", "cases")
    assert rises.loc["high"].mean() > 1.4 * rises.loc["low"].mean()
    shares = contrast_change(result, "cases", "cases")(rises).mean(axis=1)
    assert shares == pytest.approx([10, 10, 10], abs=0.7)
