"""Reading against `pandas.read_csv` and a pivot, at one and ten times the US file's size.

Run as `python -m benchmarks.reading`. The file is looked for in RFQ_DATA_DIR, then in
../shared/data. Times are the least CPU time of several runs.
"""

import multiprocessing
import os
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow as pa
from pyarrow import csv

from benchmarks.table import Row, print_table
from rfq_core.data.reading import read_curves

Reader = Callable[[Path], object]


def read_with_pandas(path: Path) -> pd.DataFrame:
    return pd.read_csv(path).pivot(index="state", columns="date")


def least_seconds(readers: list[Reader], path: Path, repeats: int) -> list[float]:
    """The readers take turns, so that a busy machine slows them alike."""
    seconds = np.empty((repeats, len(readers)))
    for repeat, position in np.ndindex(seconds.shape):
        start = time.process_time()
        readers[position](path)
        seconds[repeat, position] = time.process_time() - start
    return list(seconds.min(axis=0))


def _watch_reading(path: Path, warm_up: Path) -> float:
    read_curves(warm_up)
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.001):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    try:
        read_curves(path)
    finally:
        done.set()
    return (max(sizes) - sizes[0]) / 2**20


def peak_megabytes(path: Path, warm_up: Path) -> float:
    """How far resident memory grows in a fresh process, which counts Arrow's buffers too."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_watch_reading, path, warm_up).result()


def write_tenfold(source: Path, target: Path) -> None:
    header, *rows = source.read_text().splitlines()
    copies = (row.replace('","', f'","{letter}', 1) for letter in "ABCDEFGHIJ" for row in rows)
    target.write_text("\n".join([header, *copies, ""]))


def write_counties(target: Path) -> None:
    """Simulated counts for 3,000 subjects, 1,000 days and 6 variables."""
    random = np.random.default_rng(0)
    days = pd.date_range("2020-01-22", periods=1000).strftime("%Y-%m-%d")
    columns = {
        "county": np.repeat([f"{code:05}" for code in range(1001, 4001)], len(days)),
        "date": np.tile(days, 3000),
    }
    columns |= {name: random.poisson(50, 3000 * len(days)) for name in "abcdef"}
    csv.write_csv(pa.table(columns), target)


def main() -> None:
    folder = os.environ.get("RFQ_DATA_DIR") or Path(__file__).resolve().parents[2] / "shared/data"
    us_file = Path(folder) / "us-states-history.csv"
    if not us_file.exists():
        print(f"\nReading: skipped, as there is no {us_file}.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        tiny, tenfold, counties = (Path(scratch) / f"{name}.csv" for name in "abc")
        tiny.write_text("state,date,cases\nA,2020-01-01,1\nA,2020-01-02,2\n")
        write_tenfold(us_file, tenfold)
        write_counties(counties)
        ours, theirs = least_seconds([read_curves, read_with_pandas], us_file, 9)
        ours_10, theirs_10 = least_seconds([read_curves, read_with_pandas], tenfold, 3)
        [large] = least_seconds([read_curves], counties, 1)
        memory, memory_10, memory_large = (
            peak_megabytes(path, tiny) for path in (us_file, tenfold, counties)
        )
    print_table(
        "Reading",
        [
            Row("US file, seconds", ours),
            Row("  against pandas.read_csv and a pivot", ours / theirs, at_most=3),
            Row("  memory, MB", memory),
            Row("Ten times the US file, seconds", ours_10),
            Row("  against pandas.read_csv and a pivot", ours_10 / theirs_10),
            Row("  time against the US file's", ours_10 / ours, at_most=12),
            Row("  memory against the US file's", memory_10 / memory, at_most=12),
            Row("3,000 subjects × 1,000 days × 6 variables (simulated CSV), seconds", large),
            Row("  memory, MB", memory_large),
        ],
    )


if __name__ == "__main__":
    main()
