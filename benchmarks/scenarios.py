"""Simulated analyses with a known truth, drawn at random across all that may trip a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import lfilter

from benchmarks.panels import load_panel
from benchmarks.planted import half_way
from rfq_core import Preparation, Steps
from rfq_core.arrays import Array
from rfq_core.data.curves import Curves

FACTORS: dict[str, tuple[str, ...]] = {
    "grid": ("hourly", "daily", "weekly", "monthly", "yearly", "numbered"),
    "points": ("30 to 60", "61 to 150", "151 to 400"),
    "subjects": ("10 to 20", "40", "80 to 200", "one long series"),
    "predictor": ("smooth", "rough", "seasonal", "0/1 step", "real"),
    "timing": ("none", "lead", "same time", "decay", "bell", "long"),
    "shape": ("rising", "falling", "threshold", "U"),
    "strength": ("weak", "strong"),
    "response": ("gaussian", "logged", "common counts", "rare counts"),
    "others": ("none", "idle correlate", "second driver", "product", "confounder"),
    "faults": ("none", "gaps", "dropout", "bad days", "bad subjects", "shared error"),
    "earlier values": ("in the file", "unseen"),
}
_GRIDS = {"hourly": "h", "daily": "D", "weekly": "7D", "monthly": "MS", "yearly": "YS"}
_DAYS = {"hourly": 1 / 24, "daily": 1, "weekly": 7, "monthly": 30.44, "yearly": 365.25}
_REAL = (("us", 0), ("spain", 0), ("japan", 0), ("mortality", 0), ("us", 1))
_SHAPES: dict[str, Callable[[Any], Any]] = {
    "rising": lambda x: x,
    "falling": lambda x: -x,
    "threshold": lambda x: 1.6 * np.maximum(x - 0.2, 0.0),
    "U": lambda x: 1.5 * np.sqrt(0.3 + x**2),
}
_SIZES = {"weak": 0.15, "strong": 0.5}
_RARE_MEAN = 0.12


@dataclass(frozen=True, eq=False)
class Driver:
    """The response moves by `curve` of the predictor, and half of that has come after `delay`.

    The delay is in grid steps. It is negative where the response leads, and NaN with no effect.
    """

    curve: Callable[[Any], Any]
    shape: str
    delay: float


@dataclass(frozen=True, eq=False)
class Scenario:
    """`y` on the predictors in `drivers`, with `product` × their two lagged values added."""

    levels: dict[str, str]
    curves: Curves
    preparation: Preparation
    family: str
    drivers: dict[str, Driver]
    product: float
    step: float  # one point of the grid, in the unit of a timing


def draw(seed: int, **fixed: Any) -> Scenario:
    """Each level is drawn, unless it is `fixed`, as the predictors' `correlation` may be."""
    rng = np.random.default_rng([20, seed])
    levels = {name: str(rng.choice(options)) for name, options in FACTORS.items()}
    levels |= {name: fixed[name] for name in FACTORS if name in fixed}
    is_long = levels["subjects"] == "one long series"
    if levels["predictor"] == "0/1 step" and levels["shape"] in ("threshold", "U"):
        levels["shape"] = "rising"  # two values cannot bend
    if levels["others"] == "product" and levels["timing"] in ("none", "lead"):
        levels["others"] = "second driver"
    n = int(rng.integers(10, 31)) if is_long else _within(rng, levels["subjects"])
    n_times = _within(rng, levels["points"])
    margin = 0 if is_long else n_times // 2 + 2
    shape = (1, n * n_times) if is_long else (n, n_times + 2 * margin)

    x = {"x": _predictor(rng, levels["predictor"], shape, n_times, margin)}
    kernel, first = _kernel(rng, levels["timing"], n_times)
    size = _SIZES[levels["strength"]] * (levels["timing"] != "none")
    drivers = {"x": _driver(size, levels["shape"], kernel, first)}
    linear = _lagged(drivers["x"].curve(x["x"]), kernel, first)
    product, others = 0.0, levels["others"]
    if others == "confounder":
        hidden = _levels(rng, shape, n_times, is_long)
        x["x"] = x["x"] + (0 if levels["predictor"] == "0/1 step" else 0.7 * hidden)
        ever = x["x"].max(axis=1, keepdims=True) if levels["predictor"] == "0/1 step" else hidden
        linear = _lagged(drivers["x"].curve(x["x"]), kernel, first) + 0.5 * ever
    elif others != "none":
        shared = fixed.get(
            "correlation", rng.uniform(0.5, 0.8) if others == "idle correlate" else 0.3
        )
        own = _predictor(rng, str(rng.choice(["smooth", "rough"])), shape, n_times, margin)
        x["z"] = shared * _standard(x["x"]) + np.sqrt(1 - shared**2) * own
        second = _kernel(rng, str(rng.choice(["same time", "decay", "bell"])), n_times)
        drivers["z"] = _driver(0.3 * (others != "idle correlate"), "rising", *second)
        linear += _lagged(drivers["z"].curve(x["z"]), *second)
        if others == "product":
            product = 0.4 * size * rng.choice([-1, 1])
            linear += product * _lagged(x["x"], kernel, first) * _lagged(x["z"], *second)

    times = np.arange(shape[1])
    linear += 0.4 * np.sin(2 * np.pi * times / n_times + rng.uniform(0, 6))
    linear += 0.3 * _levels(rng, shape, n_times, is_long) + 0.15 * _smooth(rng, shape, n_times / 30)
    if levels["faults"] == "shared error":
        error = 0.15 * _standard(uniform_filter1d(rng.normal(size=shape), max(n_times // 40, 1)))
        linear += error
        x["x"] = x["x"] + error * (levels["predictor"] != "0/1 step")
    y = _response(rng, levels["response"], linear)
    window = y[:, margin : shape[1] - margin].reshape(n, n_times)
    _spoil(rng, levels["faults"], window, is_count=levels["response"] != "gaussian")
    y[:, margin : shape[1] - margin] = window.reshape(shape[0], -1)

    if is_long and levels["grid"] in ("monthly", "yearly"):
        levels["grid"] = "daily"  # so many years have no dates
    start = 0 if levels["earlier values"] == "in the file" else margin
    kept = slice(start, shape[1] - margin)
    grid = _grid(levels["grid"], kept.stop - start)
    subjects = pd.Index([f"s{i}" for i in range(shape[0])])
    tables = {name: pd.DataFrame(v[:, kept], subjects, grid) for name, v in {"y": y, **x}.items()}
    begins = grid[margin - start]
    preparation = Preparation(
        {"y": Steps(transform="log")} if levels["response"] == "logged" else {},
        start=None if start == margin else begins if levels["grid"] == "numbered" else str(begins),
        max_missing=0.9,
        split=n_times if is_long else None,
    )
    family = "count" if "counts" in levels["response"] else "gaussian"
    step = _DAYS.get(levels["grid"], 1.0)
    return Scenario(levels, Curves(tables), preparation, family, drivers, product, step)


def _within(rng: np.random.Generator, span: str) -> int:
    ends = np.log([int(word) for word in span.split() if word.isdigit()])
    return round(float(np.exp(rng.uniform(ends[0], ends[-1]))))


def _grid(kind: str, size: int) -> pd.Index:
    if kind == "numbered":
        return pd.Index(np.arange(1.0, size + 1))
    return pd.date_range(
        "1400" if kind == "yearly" else "1990", periods=size, freq=_GRIDS[kind], unit="s"
    )


def _standard(values: Array) -> Array:
    return (values - values.mean()) / values.std()


def _smooth(rng: np.random.Generator, shape: tuple[int, int], width: float) -> Array:
    return _standard(gaussian_filter1d(rng.normal(size=shape), width, mode="wrap"))


def _levels(rng: np.random.Generator, shape: tuple[int, int], n_times: int, is_long: bool) -> Array:
    """A level for each subject or, along one series, a slow drift."""
    return _smooth(rng, shape, n_times) if is_long else rng.normal(size=(shape[0], 1))


def _predictor(
    rng: np.random.Generator, kind: str, shape: tuple[int, int], n_times: int, margin: int
) -> Array:
    """Of mean 0 and variance 1, or else 0/1."""
    times, is_long = np.arange(shape[1]), margin == 0
    if kind == "0/1 step" and is_long:
        return (_smooth(rng, shape, n_times / 4) > 0.5).astype(float)
    if kind == "0/1 step":
        starts = margin + rng.uniform(0.15, 0.6, (shape[0], 1)) * n_times
        treated = rng.permutation(shape[0])[:, None] < shape[0] / 3
        return ((times >= starts) & treated).astype(float)
    if kind == "real" and (real := _real(rng, shape)) is not None:
        return _standard(real)
    if kind == "rough":
        moving = _standard(lfilter([1.0], [1.0, -rng.uniform(0, 0.7)], rng.normal(size=shape)))
    elif kind == "seasonal":
        phases = 2 * np.pi * times * rng.integers(1, 4) / n_times + rng.normal(
            0, 0.3, (shape[0], 1)
        )
        moving = 1.2 * np.sin(phases) + 0.5 * _smooth(rng, shape, max(n_times / 100, 0.7))
    else:
        moving = _smooth(rng, shape, n_times * rng.uniform(0.02, 0.06))
    return _standard(moving + 0.4 * _levels(rng, shape, n_times, is_long))


def _real(rng: np.random.Generator, shape: tuple[int, int]) -> Array | None:
    """Real curves, each from a random start, run to and fro for as long as is needed."""
    name, number = _REAL[rng.integers(len(_REAL))]
    if (panel := load_panel(name)) is None:
        return None
    curves = list(panel.X.values())[number].to_numpy()
    rows = np.resize(rng.permutation(len(curves)), shape[0])
    if shape[0] == 1:
        centred = rng.permutation(curves - curves.mean(axis=1, keepdims=True))
        pieces = np.hstack([centred, centred[:, ::-1]])
        return np.resize((pieces - pieces[:, :1]).ravel(), shape)
    stride = max(curves.shape[1] // shape[1], 1)
    long = np.pad(curves[rows, ::stride], ((0, 0), (0, 2 * shape[1])), mode="reflect")
    starts = rng.integers(shape[1] // 3, size=(shape[0], 1))
    return np.take_along_axis(long, starts + np.arange(shape[1]), axis=1)


def _kernel(rng: np.random.Generator, timing: str, n_times: int) -> tuple[Array, int]:
    """Weights of sum 1, and their first lag."""
    if timing in ("none", "same time"):
        return np.ones(1), 0
    lags = np.arange(n_times // 2)
    if timing == "decay":
        weights = np.exp(-lags / max(rng.uniform(0.02, 0.06) * n_times, 1.5))
    else:
        share = rng.uniform(0.2, 1 / 3) if timing == "long" else rng.uniform(0.04, 0.16)
        peak = max(share * n_times, 2.0)
        weights = np.exp(-0.5 * ((lags - peak) / (peak * rng.uniform(0.08, 0.25))) ** 2)
    weights /= weights.sum()
    return (weights[::-1], 1 - len(lags)) if timing == "lead" else (weights, 0)


def _driver(size: float, shape: str, kernel: Array, first: int) -> Driver:
    delay = half_way(kernel) + first if size else np.nan
    return Driver(lambda values: size * _SHAPES[shape](values), shape, delay)


def _lagged(curves: Array, kernel: Array, first: int) -> Array:
    held = np.pad(curves, ((0, 0), (len(kernel), -first)), mode="edge")
    return lfilter(kernel, 1.0, held)[:, len(kernel) - first :]


def _response(rng: np.random.Generator, kind: str, linear: Array) -> Array:
    if kind == "gaussian":
        return 5 + linear + rng.normal(0, 0.25, linear.shape)
    mean = {"logged": 200.0, "common counts": 15.0, "rare counts": _RARE_MEAN}[kind]
    means = mean * np.exp(linear) / np.exp(linear).mean()
    return rng.poisson(rng.gamma(30, means / 30)).astype(float)


def _spoil(rng: np.random.Generator, fault: str, y: Array, is_count: bool) -> None:
    n, n_times = y.shape
    some = rng.permutation(n)
    if fault == "gaps":
        y[rng.random(y.shape) < 0.2] = np.nan
    elif fault == "dropout":
        for row in some[: n // 2]:
            y[row, round(n_times * rng.uniform(0.35, 0.8)) :] = np.nan
    elif fault == "bad days":
        bad = rng.random(y.shape) < 0.01
        y[bad] = 10 * y[bad] + 5 if is_count else y[bad] + rng.choice([-6, 6], bad.sum())
    elif fault == "bad subjects":
        rows = some[: max(n // 8, 1)]
        wild = 1.5 * _smooth(rng, (len(rows), n_times), n_times / 10) + 1
        y[rows] = np.round(y[rows] * np.exp(wild)) if is_count else y[rows] + 1.5 * wild
