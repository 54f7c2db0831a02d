"""The timed model on two panels of countries, and on other shapes of delay."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from benchmarks.counts import deviance, fit_counts
from benchmarks.panels import Panel, held_out_error
from benchmarks.planted import LONGEST_LAG, gamma_kernel
from benchmarks.shared_files import data_file
from benchmarks.table import Row, print_table
from benchmarks.timed_accuracy import fit_auto, planted_rows
from benchmarks.timed_speed import mgcv_folds
from rfq_core.arrays import Array

N_COUNTRIES = 50
SEEDS = range(1000, 1008)
_LAGS = np.arange(LONGEST_LAG + 1)


def _unit(weights: Array) -> Array:
    return weights / weights.sum()


SHAPES: dict[str, Callable[[float], Array]] = {
    "Two peaks": lambda mean: _unit(2 * gamma_kernel(mean / 2) + gamma_kernel(1.3 * mean)),
    "A box of nine days": lambda mean: _unit(np.where(np.abs(_LAGS - round(mean)) <= 4, 1.0, 0.0)),
    "A decay from lag 0": lambda mean: _unit(np.exp(-2 * _LAGS / mean)),
}


def _largest(cases: pd.DataFrame, deaths: pd.DataFrame) -> Panel:
    """Raw daily counts of the countries with the most cases. Negative days count as 0."""
    chosen = cases.sum(axis=1).nlargest(N_COUNTRIES).index.sort_values()
    return Panel({"cases": cases.loc[chosen].clip(lower=0)}, deaths.loc[chosen].clip(lower=0))


def _johns_hopkins() -> Panel | None:
    tables = []
    for measure in ("confirmed", "deaths"):
        if (path := data_file(f"time_series_covid19_{measure}_global.csv")) is None:
            return None
        table = pd.read_csv(path, index_col="Country/Region").filter(regex=r"^\d").copy()
        totals = table.groupby(level=0).sum().T
        totals.index = pd.to_datetime(totals.index, format="%m/%d/%y")
        tables.append(totals.diff().truncate("2022-05-01", "2022-10-31").T)
    return _largest(*tables)


def _ecdc() -> Panel | None:
    if (path := data_file("ecdc-worldwide.xlsx")) is None:
        return None
    rows = pd.read_excel(path, engine="calamine").query("dateRep >= '2020-03-01'")
    wide = rows.pivot_table(["cases", "deaths"], "countriesAndTerritories", "dateRep").fillna(0)
    return _largest(wide["cases"], wide["deaths"])


def _logged(counts: pd.DataFrame) -> pd.DataFrame:
    means = uniform_filter1d(counts.to_numpy(float), 7)
    return pd.DataFrame(np.log1p(np.maximum(means, 0.0)), counts.index, counts.columns)


def _error_rows(raw: Panel, logs: Panel) -> Iterator[Row]:
    for method in ("auto", "refined", "tau"):
        yield Row(method, held_out_error(logs, method=method))
    if theirs := mgcv_folds(logs):
        yield Row("mgcv, non-linear lags", theirs[1])
    counts, undone, sizes = [], [], []
    for (known, test), (known_logs, _) in zip(
        Panel(logs.X, raw.y).folds(), logs.folds(), strict=True
    ):
        counts.append(deviance(fit_counts(known), test))
        undone.append(deviance(fit_auto(known_logs), test, undo=True))
        sizes.append(len(test.y))
    yield Row("Poisson deviance of the count model", float(np.average(counts, weights=sizes)))
    yield Row("Poisson deviance of auto, undone", float(np.average(undone, weights=sizes)))


def main() -> None:
    panels = {}
    for name, raw in (("ECDC, 2020", _ecdc()), ("Johns Hopkins, 2022", _johns_hopkins())):
        if raw is not None:
            panels[name] = Panel({"cases": _logged(raw.X["cases"])}, _logged(raw.y))
            print_table(f"{name}: held-out error", _error_rows(raw, panels[name]))
    for label, shape in SHAPES.items() if panels else ():
        print_table(f"Planted: {label.lower()}", planted_rows(panels, SEEDS, shape=shape))


if __name__ == "__main__":
    main()
