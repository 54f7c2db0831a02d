import numpy as np
import pandas as pd

import rfq_core


def test_naming_the_response_makes_a_tables_columns_one_subjects_measures(tmp_path):
    days = pd.date_range("2021-01-01", periods=240, name="date")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(240, 2)), days, ["alpha", "beta"])
    table.to_csv(tmp_path / "a.csv")
    pieces = rfq_core.Preparation(split=20)
    result = rfq_core.analyse(tmp_path / "a.csv", "beta", preparation=pieces, method="classical")
    assert (result.settings.names, result.y.shape) == (("beta", "alpha"), (12, 20))
