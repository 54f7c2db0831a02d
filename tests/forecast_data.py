"""Simulated surveillance counts whose means are known."""

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves


def dated(values, freq="W-SAT"):
    names = [f"area {k}" for k in range(len(values))]
    times = pd.date_range("2021-01-02", periods=np.shape(values)[1], freq=freq)
    return pd.DataFrame(np.asarray(values, float), names, times)


def wave_means(n_subjects=20, n_times=70, period=26, size=200, seed=0):
    rng = np.random.default_rng(seed)
    phases = rng.normal(0, 0.2, (n_subjects, 1))
    sizes = size * rng.lognormal(0, 0.4, (n_subjects, 1))
    return sizes * np.exp(np.sin(2 * np.pi * np.arange(n_times) / period + phases))


def counts(means, freq="W-SAT", seed=0):
    return dated(np.random.default_rng(seed).poisson(means), freq)


def curves(table, **others):
    return Curves({"cases": table, **others})


def at_level(ahead, level=0.5):
    """Subjects × horizons, in the order of the data."""
    table = ahead.quantiles().query("quantile == @level")
    return table.pivot(index="subject", columns="horizon", values="value").loc[
        table["subject"].unique()
    ]
