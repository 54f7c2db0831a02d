"""Write a few small simulated .rfq files that hold every part of a fit, and what they must predict.

Run this with a release's code, as `make.py PREFIX`. Files of earlier releases stay as they are.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from rfq_core import Preparation
from rfq_core.analysis.held_out import held_out
from rfq_core.analysis.predict import predict
from rfq_core.analysis.run import run
from rfq_core.data.curves import Curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.storage import saved


def wandering(rng, shape):
    return lfilter([0.6], [1.0, -0.8], rng.normal(size=shape))


def delayed(x):
    return lfilter([0.0, 0.3, 0.4, 0.3], [1.0], x)


def simulated(tables, facts=None):
    n_subjects, n_days = tables["y"].shape
    names = pd.Index([f"S{number:02}" for number in range(n_subjects)])
    days = pd.date_range("2021-01-01", periods=n_days)
    curves = {name: pd.DataFrame(values.round(2), names, days) for name, values in tables.items()}
    return Dataset(Curves(curves, pd.DataFrame(facts, names)), "Simulated", simulated=True)


def counts_with_a_bend(rng):
    """The window leaves ten days before it, and the predictor has a gap."""
    x, population = wandering(rng, (20, 50)), rng.integers(50, 150, 20)
    y = rng.poisson(population[:, None] * np.exp(0.5 * delayed(np.abs(x))))
    x[0, 20:30] = np.nan
    model = ModelSettings("auto", lags="auto", family="count", exposure="population")
    settings = Settings("y", ("x",), Preparation(start="2021-01-11"), model)
    return simulated({"y": y * 1.0, "x": x}, {"population": population}), settings


def split_series_with_a_product(rng):
    x, z = wandering(rng, (2, 1, 640))
    y = delayed(x) * (1 + 0.5 * delayed(z)) + 0.5 * delayed(z) + rng.normal(0, 0.2, x.shape)
    settings = Settings("y", ("x", "z"), Preparation(split=40), ModelSettings("auto", trend=True))
    return simulated({"y": y, "x": x, "z": z}), settings


def lags_beside_a_surface(rng):
    x = wandering(rng, (40, 24))
    surface = x[:, -6:].mean(axis=1, keepdims=True) * np.cos(np.linspace(0, 2 * np.pi, 24))
    y = delayed(x) + 0.5 * surface + rng.normal(0, 0.1, x.shape)
    model = ModelSettings("refined", lags=[0, 1, 2, 3])
    return simulated({"y": y, "x": x}), Settings("y", ("x",), model=model)


ANALYSES = {
    "counts-lags-bend": counts_with_a_bend,
    "split-lags-product": split_series_with_a_product,
    "lags-residual": lags_beside_a_surface,
}


def main(prefix):
    for name, make in ANALYSES.items():
        result = run(*make(np.random.default_rng(0)))
        held_out(result)
        path = Path(__file__).with_name(f"{prefix}-{name}.rfq")
        saved.save(result, path)
        predict(result).table().iloc[::19].to_csv(path.with_suffix(".csv"), index_label="row")


if __name__ == "__main__":
    main(sys.argv[1])
