"""Simulated curves with a known truth: the paper's design, and harder relatives of it."""

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.datasets.truth import TRUTHS, Truth
from rfq_core.errors import InputError, require_one_of

OUTLIER_KINDS = ("paper", "leverage", "wiggle", "shift", "spike")

_FREQUENCIES = np.arange(1, 11)[:, None]
_SCORE_DEVIATION = 0.5


@dataclass(frozen=True, eq=False)
class Simulation:
    """A training sample, a clean test sample and the model behind both.

    Curves are subjects × grid. `planted` marks the training subjects that were made outliers.
    `y_test` is free of noise, and `y_test_observed` is what one would measure.
    """

    X: dict[str, Array]
    y: Array
    planted: Mask
    X_test: dict[str, Array]
    y_test: Array
    y_test_observed: Array
    grid: Array
    truth: Truth


def simulate(
    n: int = 250,
    *,
    noise: float = 0.5,
    contamination: float = 0.0,
    outliers: str = "paper",
    outlier_size: float = 1.0,
    truth: str = "paper",
    n_predictors: int = 6,
    n_points: int = 101,
    n_test: int = 100,
    observed_points: int | None = None,
    random_state: int | np.random.Generator | None = None,
) -> Simulation:
    """Draw from the design of Beyaztas, Shang and Mandal, as their program has it.

    One seed gives the same clean curves whatever the noise and the outliers, so that two
    settings can be compared on like data.

    Parameters
    ----------
    n, n_test
        The numbers of training and of test subjects.
    noise
        The standard deviation of the error, which is independent at each grid point.
    contamination
        The share of training subjects that are outliers.
    outliers, outlier_size
        Their kind, and a factor on the figure given here for it.
        "paper": X1 and X2 have another shape, and the error has mean 10.
        "leverage": X1 and X2 are recorded with an error 3 times their usual spread, of
        which the response knows nothing.
        "wiggle": a wave of amplitude 1, with 4 to 8 periods, is added to the response.
        "shift": the response lies higher by 1, which is well inside its usual range.
        "spike": the response is higher by 8 at one point.
    truth
        "paper"; "additive", which is the paper's without its pairs; or "local": peaks, a
        delayed ridge and a step, with other terms.
    n_predictors
        At least 4. Those after X4 never have an effect.
    n_points
        The size of the equally spaced grid on [0, 1].
    observed_points
        Keep this many random points of every training curve, and make the others NaN.
    random_state
        A seed or a generator. With None, every call differs.

    Returns
    -------
    Simulation
        `X`, `y` and `planted` for training; `X_test`, the noise-free `y_test` and
        `y_test_observed`; the `grid`; and `truth`, with `terms`, `coefficient_surface` and
        `interaction_slice`.

    Examples
    --------
    >>> data = simulate(100, contamination=0.1, random_state=0)
    >>> data.X["X1"].shape, data.y.shape, int(data.planted.sum())
    ((100, 101), (100, 101), 10)
    """
    _require_count("n", n, 1)
    _require_count("n_test", n_test, 0)
    _require_count("n_predictors", n_predictors, 4)
    _require_count("n_points", n_points, 4)
    if observed_points is not None:
        _require_count("observed_points", observed_points, 1, n_points)
    _require_number("noise", noise, 0, np.inf, "a standard deviation, such as 0.5")
    _require_number("contamination", contamination, 0, 1, "a share from 0 to 1, such as 0.1")
    _require_number("outlier_size", outlier_size, -np.inf, np.inf, "a finite factor, such as 2")
    require_one_of("outliers", outliers, OUTLIER_KINDS)
    require_one_of("truth", truth, TRUTHS)

    model = Truth(truth, n_points)
    grid = model.grid
    names = [f"X{number}" for number in range(1, n_predictors + 1)]
    training, errors, test, planting, gaps = np.random.default_rng(random_state).spawn(5)

    X = {name: _ordinary_curves(n, grid, training) for name in names}
    planted = planting.permutation(n) < round(contamination * n)
    y = _respond_with_outliers(model, X, planted, outliers, outlier_size, planting)
    y += noise * errors.standard_normal(y.shape)
    if observed_points is not None:
        for curves in (y, *X.values()):
            order = gaps.permuted(np.broadcast_to(np.arange(n_points), y.shape), axis=1)
            curves[order >= observed_points] = np.nan

    X_test = {name: _ordinary_curves(n_test, grid, test) for name in names}
    y_test = model.predict(X_test)
    observed = y_test + noise * test.standard_normal(y_test.shape)
    return Simulation(X, y, planted, X_test, y_test, observed, grid, model)


def _ordinary_curves(n: int, grid: Array, rng: np.random.Generator) -> Array:
    angles = np.pi * _FREQUENCIES * grid
    return np.sqrt(2) * _random_series(n, np.sin(angles), np.cos(angles), rng)


def _misshapen_curves(n: int, grid: Array, rng: np.random.Generator) -> Array:
    # The paper prints a sine and a cosine half. Its tables come from two cosine halves.
    cosines = np.cos(np.pi * _FREQUENCIES * grid)
    return np.sqrt(6) * _random_series(n, cosines, cosines, rng)


def _random_series(n: int, first: Array, second: Array, rng: np.random.Generator) -> Array:
    basis = np.vstack([first / _FREQUENCIES**2, second / _FREQUENCIES**2])
    return rng.normal(scale=_SCORE_DEVIATION, size=(n, len(basis))) @ basis


def _respond_with_outliers(
    model: Truth,
    X: dict[str, Array],
    planted: Mask,
    kind: str,
    size: float,
    rng: np.random.Generator,
) -> Array:
    """The noise-free response with its outliers. Outlying predictors are written into `X`."""
    count, grid = int(planted.sum()), model.grid
    if kind == "paper":
        for name in ("X1", "X2"):
            X[name][planted] = _misshapen_curves(count, grid, rng)
    y = model.predict(X)
    match kind:
        case "paper":
            y[planted] += 10 * size
        case "leverage":
            for name in ("X1", "X2"):
                X[name][planted] += 3 * size * _ordinary_curves(count, grid, rng)
        case "wiggle":
            periods, phases = rng.uniform(4, 8, (count, 1)), rng.uniform(0, 1, (count, 1))
            y[planted] += size * np.sin(2 * np.pi * (periods * grid + phases))
        case "shift":
            y[planted] += size
        case "spike":
            y[np.flatnonzero(planted), rng.integers(len(grid), size=count)] += 8 * size
    return y


def _require_count(name: str, value: int, least: int, most: float = np.inf) -> None:
    if not isinstance(value, Integral) or not least <= value <= most:
        bounds = f"of at least {least}" if most == np.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}. Give a whole number {bounds}.")


def _require_number(name: str, value: float, least: float, most: float, wanted: str) -> None:
    if not isinstance(value, Real) or not np.isfinite(value) or not least <= value <= most:
        raise InputError(f"{name} is {value!r}. Give {wanted}.")
