"""`rfq fit` with its tables, and `rfq report`, on simulated files at the stated limits.

Each command runs under a cap on memory and on CPU time. A refusal passes if it comes at once.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.table import Row, print_table
from benchmarks.timed_speed import simulated_panel

MOST_BYTES, MOST_SECONDS = 4 * 10**9, 60
AT_ONCE_SECONDS = 10
# Subjects, days, predictors, and the choice of terms.
SHAPES = {
    "long": (60, 10_000, 3, "select"),
    "many": (20_000, 100, 3, "select"),
    "wide": (250, 100, 40, "full"),
    "wide-select": (250, 100, 40, "select"),
}
FITS = {
    "tau": "--method tau",
    "classical": "--method classical",
    "refined": "--method refined",
    "auto": "--method auto",
    "past-only": "--method refined --past-only",
    "refined-counts": "--method refined --family count",
    "auto-counts": "--method auto --family count",
    "past-only-counts": "--method refined --family count --past-only",
}


def limit_table(n_subjects: int, n_days: int, n_predictors: int) -> tuple[pd.DataFrame, list[str]]:
    """A long table with the responses `y` and `count`, and its predictors' names."""
    panel = simulated_panel(n_subjects, n_days, n_predictors)
    counts = np.random.default_rng(1).poisson(5 * np.exp(panel.y / 2))
    tables = {**panel.X, "y": panel.y, "count": counts}
    places = [[f"S{number}" for number in range(n_subjects)], panel.y.columns.astype(str)]
    index = pd.MultiIndex.from_product(places, names=["subject", "date"])
    columns = {name: np.ravel(table).round(3) for name, table in tables.items()}
    return pd.DataFrame(columns, index).reset_index(), list(panel.X)


def _cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS, MOST_SECONDS))


def capped_rows(label: str, arguments: list[str], folder: Path) -> Iterator[Row]:
    """CPU seconds of the command and its workers, and the memory of the largest of them."""
    command = [sys.executable, "-m", "rfq_core.cli", *arguments]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, preexec_fn=_cap
    ) as process:
        assert process.stderr is not None
        said = process.stderr.read().decode().strip().rpartition("\n")[2]
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    seconds = usage.ru_utime + usage.ru_stime
    if process.returncode == 0:
        yield Row(f"{label} ({usage.ru_maxrss / 1e6:.1f} GB)", seconds, MOST_SECONDS)
    elif process.returncode == 1 and ("limit" in said or "the most that" in said):
        yield Row(f"{label}, refused", seconds, AT_ONCE_SECONDS)
        print(f"    {said}")
    else:
        yield Row(f"{label}, ended by {process.returncode}", np.inf, MOST_SECONDS)
        print(f"    After {seconds:.0f} s. {said}")


def shape_rows(shape: str, fits: list[str], folder: Path) -> Iterator[Row]:
    *size, terms = SHAPES[shape]
    table, predictors = limit_table(*size)
    table.to_csv(folder / "data.csv", index=False)
    for fit in fits:
        response, saved = "count" if "count" in fit else "y", f"{fit}.rfq"
        arguments = ["fit", "data.csv", "--response", response, "--predictors", *predictors]
        arguments += ["--terms", terms, *FITS[fit].split(), "--out", "tables", "--save", saved]
        yield from capped_rows(f"{fit}: fit and tables", arguments, folder)
        if (folder / saved).exists():
            yield from capped_rows(f"{fit}: report", ["report", saved], folder)
            (folder / saved).unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--fits", nargs="+", choices=FITS, default=list(FITS))
    arguments = parser.parse_args()
    for shape in arguments.shapes:
        title = "{:,} subjects × {:,} days × {} predictors, terms {}: CPU seconds"
        with tempfile.TemporaryDirectory() as folder:
            rows = shape_rows(shape, arguments.fits, Path(folder))
            print_table(title.format(*SHAPES[shape]), rows)


if __name__ == "__main__":
    main()
