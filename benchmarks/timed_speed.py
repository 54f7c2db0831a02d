"""The timed model's cost: beside mgcv's fast mode, and beside surfaces on large data."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from resource import RUSAGE_SELF, getrusage
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from benchmarks.panels import Panel, held_out_error, load_panel
from benchmarks.planted import gamma_kernel, lagged
from benchmarks.table import Row, print_table
from rfq_core import FunctionOnFunctionRegression

LARGE = (3000, 1000, 5)


def simulated_panel(n_subjects: int, n_days: int, n_predictors: int) -> Panel:
    """Simulated daily curves. The response follows X1 by ten days, and its product with X2."""
    rng, days = np.random.default_rng(0), pd.date_range("1995-01-01", periods=n_days)

    def curves() -> np.ndarray:
        slow = uniform_filter1d(rng.normal(size=(n_subjects, n_days)), 15) * 3
        return slow + rng.normal(0, 0.5, (n_subjects, 1))

    X = {f"X{p + 1}": pd.DataFrame(curves(), columns=days, copy=False) for p in range(n_predictors)}
    first, second = (lagged(X[name], gamma_kernel(10)) for name in ("X1", "X2"))
    y = first * (1 + 0.3 * second) + 0.3 * curves() + rng.normal(0, 0.2, first.shape)
    return Panel(X, pd.DataFrame(y, columns=days))


def mgcv_folds(panel: Panel) -> tuple[float, float] | None:
    """CPU seconds and held-out error, or None after saying that R or mgcv is missing."""
    if not shutil.which("Rscript"):
        print("\nSkipped: the comparison with mgcv needs R (on Debian, r-cran-mgcv).")
        return None
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.csv") for number in range(len(panel.X) + 1)]
        for path, table in zip(files, (panel.y, *panel.X.values()), strict=True):
            table.to_csv(path, header=False, index=False)
        script = Path(__file__).with_name("timed_mgcv.R")
        run = subprocess.run(["Rscript", script, *files], capture_output=True, text=True)
    if run.returncode:
        print(f"\nSkipped: R could not fit mgcv's model. {run.stderr.strip()}")
        return None
    seconds, error = map(float, run.stdout.split())
    return seconds, error


def mgcv_rows(panel: Panel, seconds: float, error: float) -> Iterator[Row]:
    start = time.process_time()
    ours = held_out_error(panel)
    spent = time.process_time() - start
    yield Row(f"mgcv, non-linear lags (error {error:.4f}): CPU seconds", seconds)
    yield Row(f"auto (error {ours:.4f}): CPU seconds", spent)
    yield Row("Times faster", seconds / spent, at_least=20)


def large_fit(parameters: dict[str, Any]) -> tuple[float, float]:
    """CPU seconds, and this process's peak memory in GB."""
    panel, start = simulated_panel(*LARGE), time.process_time()
    FunctionOnFunctionRegression(**parameters).fit(panel.X, panel.y)
    return time.process_time() - start, getrusage(RUSAGE_SELF).ru_maxrss / 1e6


def large_rows() -> Iterator[Row]:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        plain = pool.submit(large_fit, {"method": "refined"}).result()[0]
        yield Row("refined: CPU seconds", plain)
        for label, more in (("auto", {}), ("past-only", {"past_only": True})):
            seconds, memory = pool.submit(large_fit, {"method": "auto", **more}).result()
            yield Row(f"{label}: CPU time over that ({seconds:.1f} s)", seconds / plain, 10)
            yield Row(f"{label}: peak memory, GB", memory, 2)


def main() -> None:
    print_table("{:,} subjects × {:,} days × {} predictors, simulated".format(*LARGE), large_rows())
    for name in ("us", "spain", "japan"):
        if (panel := load_panel(name)) and (theirs := mgcv_folds(panel)):
            print_table(f"Five folds of {name}", mgcv_rows(panel, *theirs))


if __name__ == "__main__":
    main()
