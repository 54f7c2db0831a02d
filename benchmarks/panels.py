"""Six real panels, and the held-out error of `method="auto"` on them beside the best R fit."""

import json
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.shared_files import SHARED, data_file, us_analysis
from benchmarks.table import Row, print_table
from rfq_core import FunctionOnFunctionRegression
from rfq_core.analysis.run import prepare_for
from rfq_core.arrays import Array

PANELS = ("us", "spain", "japan", "mortality", "bike", "adelaide")
N_FOLDS = 5


@dataclass(frozen=True, eq=False)
class Panel:
    """Tables of subjects × times, with dates as columns where the source has them."""

    X: dict[str, pd.DataFrame]
    y: pd.DataFrame

    def rows(self, chosen: Any) -> "Panel":
        """The subjects at the positions, or under the mask, `chosen`."""
        return Panel({name: x.iloc[chosen] for name, x in self.X.items()}, self.y.iloc[chosen])

    def on(self, *names: str) -> "Panel":
        return Panel({name: self.X[name] for name in names}, self.y)

    def with_response(self, values: Array) -> "Panel":
        return Panel(self.X, pd.DataFrame(values, self.y.index, self.y.columns))

    def folds(self) -> list[tuple["Panel", "Panel"]]:
        """Training and test panels, with subject i in fold i mod 5."""
        fold = np.arange(len(self.y)) % N_FOLDS
        return [(self.rows(fold != k), self.rows(fold == k)) for k in range(N_FOLDS)]


@cache
def load_panel(name: str) -> Panel | None:
    """One of `PANELS`, or None after saying that its file is missing."""
    if name == "us":
        if (analysis := us_analysis()) is None:
            return None
        prepared, settings = prepare_for(*analysis), analysis[1]
        curves = prepared.curves
        return Panel({x: curves[x] for x in settings.predictors}, curves[settings.response])
    if (path := data_file(f"panels/{name}.npz")) is None:
        return None
    with np.load(path) as arrays:
        times = pd.Index(arrays["times"])
        times = times.astype(float) if times[0].isdigit() else pd.to_datetime(times)
        tables = {
            key.removeprefix("X_"): pd.DataFrame(arrays[key], arrays["subjects"], times)
            for key in arrays
            if key not in ("subjects", "times")
        }
    return Panel({key: table for key, table in tables.items() if key != "y"}, tables["y"])


def held_out_error(panel: Panel, training: Panel | None = None, method: str = "auto") -> float:
    """The mean squared error over all subjects and times, under five-fold cross-validation.

    `training` is a spoilt copy of the panel, to fit on in its place.
    """
    squares = []
    for (known, _), (_, test) in zip((training or panel).folds(), panel.folds(), strict=True):
        model = FunctionOnFunctionRegression(method).fit(known.X, known.y)
        squares.append(np.square(model.predict(test.X) - test.y).to_numpy())
    return float(np.vstack(squares).mean())


def main() -> None:
    peers = SHARED / "reference" / "panel-peers.json"
    if not peers.is_file():
        print(f"\nSkipped: {peers} is missing.")
        return
    best = {
        name: min(row.values()) for name, row in json.loads(peers.read_text())["errors"].items()
    }
    errors = {name: held_out_error(panel) for name in PANELS if (panel := load_panel(name))}
    ratios = {name: error / best[name] for name, error in errors.items()}
    rows = [Row(f"{name}: {errors[name]:.4g}", ratios[name], at_most=1.10) for name in errors]
    mean = float(np.exp(np.mean(np.log(list(ratios.values())))))
    print_table(
        "Held-out error of auto, and its ratio to the best R fit",
        [*rows, Row("Geometric mean", mean, at_most=0.97)],
    )


if __name__ == "__main__":
    main()
