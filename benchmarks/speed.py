"""The engine's speed and memory, on one thread: `python -m benchmarks.speed`."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
import psutil

from benchmarks.table import Row, print_table
from rfq_core import FunctionOnFunctionRegression as Model
from rfq_core import simulate
from rfq_core.parallel import single_thread
from rfq_core.study.metrics import mspe

# CPU seconds at n = 250 with 10% outliers, on a machine where the yardstick took 0.298.
R_YARDSTICK = 0.298
R_AUTHORS = 69.8
R_OTHERS = {"FRegSigCom": 18.8, "refund's pffr": 92.9, "FDboost": 1.4, "robflreg": 3.7}
LEAST_SPEED_UP = {"tau": 200, "refined": 150}
SAMPLES = range(3)


def cpu_seconds(work: Callable[[], Any]) -> float:
    started = time.process_time()
    with single_thread():
        work()
    return time.process_time() - started


def yardstick() -> float:
    a = np.random.default_rng(0).normal(size=(250, 100))

    def solve_many() -> None:
        for _ in range(2000):
            np.linalg.solve(a.T @ a + np.eye(100), a.T @ a[:, :10])

    return min(cpu_seconds(solve_many) for _ in range(3))


def fit_once(build: Callable[[], Any], seed: int, **design: Any) -> tuple[float, float]:
    """The seconds of one fit to simulated data, and its MSPE."""
    data, model = simulate(contamination=0.1, random_state=seed, **design), build()
    seconds = cpu_seconds(lambda: model.fit(data.X, data.y))
    return seconds, mspe(data.y_test, model.predict(data.X_test))


def typical_fit(build: Callable[[], Any], **design: Any) -> tuple[float, float]:
    seconds, error = np.median([fit_once(build, seed, **design) for seed in SAMPLES], axis=0)
    return seconds, error


class FunctionalPLS:
    """scikit-fda's regression takes one predictor, so the curves are laid end to end."""

    def __init__(self) -> None:
        from skfda import FDataGrid
        from skfda.ml.regression import FPLSRegression

        self.curves = FDataGrid
        self.model: Any = FPLSRegression(n_components=10)

    def fit(self, X: dict[str, np.ndarray], y: np.ndarray) -> None:
        self.model.fit(self.curves(np.hstack(list(X.values()))), self.curves(y))

    def predict(self, X: dict[str, np.ndarray]) -> np.ndarray:
        return self.model.predict(self.curves(np.hstack(list(X.values())))).data_matrix[..., 0]


def against_peers() -> list[Row]:
    scale = yardstick() / R_YARDSTICK
    rows = [Row("yardstick, seconds", scale * R_YARDSTICK)]
    for name, seconds in ({"the authors' program": R_AUTHORS} | R_OTHERS).items():
        rows.append(Row(f"{name} in R, estimated seconds", seconds * scale))
    for method, least in LEAST_SPEED_UP.items():
        seconds, error = typical_fit(partial(Model, method))
        speed_up = R_AUTHORS * scale / seconds
        rows += [
            Row(f"{method}: seconds", seconds),
            Row(f"{method}: MSPE", error),
            Row(f"{method}: times faster than the authors' (estimate)", speed_up, at_least=least),
        ]
    seconds, error = typical_fit(FunctionalPLS)
    name = "scikit-fda's functional PLS, 10 components"
    return [*rows, Row(f"{name}: seconds", seconds), Row(f"{name}: MSPE", error)]


def fit_and_peak(method: str, design: dict[str, int]) -> tuple[float, float]:
    seconds, _ = fit_once(partial(Model, method), 0, **design)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if psutil.MACOS else 1024) / 1e9


def in_new_process(method: str, **design: int) -> tuple[float, float]:
    """Seconds, and the peak gigabytes of a process that only simulates and fits."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(fit_and_peak, method, design).result()


def growth(method: str) -> list[Row]:
    def seconds(**design: int) -> float:
        return typical_fit(partial(Model, method), **design)[0]

    base = seconds()
    counties = in_new_process(method, n=3000, n_points=1000, n_predictors=5)
    return [
        Row("time, n = 5,000 over n = 500", seconds(n=5000) / seconds(n=500), at_most=12),
        Row("peak GB, n = 5,000", in_new_process(method, n=5000)[1], at_most=1),
        Row("time, 1,010 grid points over 101", seconds(n_points=1010) / base, at_most=10),
        Row("time, 20 predictors over 6", seconds(n_predictors=20) / base, at_most=12),
        Row("seconds, 3,000 × 1,000 × 5", counties[0]),
        Row("peak GB, 3,000 × 1,000 × 5", counties[1], at_most=2),
    ]


def start_up() -> list[Row]:
    def seconds(code: str) -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
        return time.perf_counter() - started

    codes = (
        "import pandas, scipy.linalg, sklearn.base",
        "from rfq_core import *",
        "from rfq_core.cli import main; main(['--help'])",
    )
    base, library, command = np.min([list(map(seconds, codes)) for _ in range(5)], axis=0)
    return [
        Row("importing pandas, SciPy's linalg and scikit-learn's base, seconds", base),
        Row("importing every public name of rfq_core, over that", library / base, at_most=1.5),
        Row("rfq --help, over that", command / base, at_most=1.5),
    ]


def main() -> None:
    print_table("A selected fit with flags: simulated, n = 250, 10% outliers", against_peers())
    for method in LEAST_SPEED_UP:
        print_table(f"Growth: {method}", growth(method))
    print_table("Start-up", start_up())


if __name__ == "__main__":
    main()
