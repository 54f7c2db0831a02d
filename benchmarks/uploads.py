"""Simulated files to upload, of any size."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rfq_core.datasets.simulation import simulate


def simulated_table(
    n: int, *, n_points: int = 101, n_predictors: int = 6, seed: int = 0, prefix: str = "S"
) -> pd.DataFrame:
    """The paper's design with 10% outliers as a long table: subject, date, Y, X1, X2 and so on."""
    sample = simulate(
        n, contamination=0.1, n_predictors=n_predictors, n_points=n_points, random_state=seed
    )
    subjects = [f"{prefix}{number:04}" for number in range(n)]
    dates = pd.date_range("2021-01-01", periods=n_points)
    index = pd.MultiIndex.from_product([subjects, dates], names=["subject", "date"])
    curves: Mapping[str, np.ndarray] = {"Y": sample.y, **sample.X}
    columns = {name: values.ravel().astype(np.float32) for name, values in curves.items()}
    return pd.DataFrame(columns, index).reset_index()
