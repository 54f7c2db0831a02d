"""A small simulated panel whose effects and faults are known, for tests of what is said of it."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from rfq_core.analysis.run import run
from rfq_core.data.curves import Curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.model.settings import ModelSettings, Settings

DAYS = pd.date_range("2021-01-01", periods=60)
FAULTS = {"shifted": "level", "wavy": "shape", "spiked": "spike"}
SPIKE_DAY = pd.Timestamp("2021-02-10")
TRUE_TERMS = ("up", "down", "dose", "group", ("up", "down"))


@cache
def panel(n=120):
    """y rises with `up`, `dose` and group b, falls with `down`, and ignores `idle`.

    `down` has a numeric grid of its own. The subject "far" has an unusual `up` and fits.
    """
    rng = np.random.default_rng(0)
    subjects = pd.Index([*FAULTS, "far", *(f"s{i}" for i in range(n - 4))])

    def curves(grid):
        u = np.linspace(0, 1, len(grid))
        shapes = np.array([np.ones_like(u), 0.4 * np.cos(np.pi * u), 0.2 * np.cos(2 * np.pi * u)])
        return pd.DataFrame(rng.uniform(-1.7, 1.7, (n, 3)) @ shapes, subjects, grid)

    X = {"up": curves(DAYS), "down": curves(np.arange(25.0)), "idle": curves(DAYS)}
    X["up"].loc["far"] += 8 * np.cos(np.pi * np.linspace(0, 1, len(DAYS)))
    facts = pd.DataFrame(
        {"dose": rng.normal(size=n), "group": np.resize(list("aabc"), n)}, index=subjects
    )
    up, down = X["up"].mean(axis=1), X["down"].mean(axis=1)
    level = 3 * up - 1.5 * down + 0.7 * up * down + 0.5 * facts["dose"] + (facts["group"] == "b")
    y = pd.DataFrame(rng.normal(level.to_numpy()[:, None], 0.3, (n, len(DAYS))), subjects, DAYS)
    y.loc["shifted"] -= 4
    y.loc["wavy"] += 4 * np.sin(np.linspace(0, 4 * np.pi, len(DAYS)))
    y.loc["spiked", SPIKE_DAY] = 50.0
    return Dataset(Curves({"y": y, **X}, facts), "Known panel", "Made for tests", simulated=True)


@cache
def fitted(method="tau", terms=TRUE_TERMS, **model):
    predictors = ("up", "down", "idle", "dose", "group")
    return run(panel(), Settings("y", predictors, model=ModelSettings(method, terms, **model)))


def with_variables(dataset, **variables):
    return replace(
        dataset, curves=replace(dataset.curves, variables={**dataset.curves, **variables})
    )


def renamed(dataset, subjects):
    """The first subjects of the panel under other names."""
    curves = dataset.curves
    index = pd.Index([*subjects, *curves.subjects[len(subjects) :]])
    variables = {name: table.set_axis(index) for name, table in curves.items()}
    return replace(dataset, curves=Curves(variables, curves.attributes.set_axis(index)))
