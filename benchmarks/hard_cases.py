"""`method="auto"` beside daily deaths on cases: rare counts, dropout, policies, bends and leads."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from benchmarks.battery import FIRST_SEED, battery
from benchmarks.panels import Panel, load_panel
from benchmarks.planted import gamma_kernel, lagged, shuffled, with_effect
from benchmarks.shared_files import SHARED, data_file
from benchmarks.table import Row, print_table
from rfq_core import FunctionOnFunctionRegression, Preparation, analyse
from rfq_core.analysis.findings import findings
from rfq_core.arrays import Array
from rfq_core.data.curves import Curves

TOTAL = 0.5
FAULTS = ("rare counts", "dropout", "a treated third", "a confounder between subjects")
_DAYS = pd.date_range("2021-01-04", periods=150)


def _curves(rng: np.random.Generator, n: int, width: float) -> Array:
    values = gaussian_filter1d(rng.normal(size=(n, len(_DAYS) + 50)), width, mode="wrap")
    return values / values.std()


def _dated(values: Array) -> pd.DataFrame:
    return pd.DataFrame(values[:, -len(_DAYS) :], columns=_DAYS)


def with_fault(fault: str, seed: int, n: int = 45, total: float = TOTAL) -> Panel:
    """Simulated days on which the response follows `x` by a week, with this `total`."""
    rng = np.random.default_rng([21, seed])
    hidden = rng.normal(size=(n, 1))
    x = _curves(rng, n, 5) + (hidden if "confounder" in fault else 0.3 * rng.normal(size=(n, 1)))
    if "treated" in fault:
        has_begun = np.arange(x.shape[1]) > rng.integers(80, 160, (n, 1))
        x = (has_begun & (np.arange(n) < n / 3)[:, None]).astype(float)
    linear = total * lagged(x, gamma_kernel(7)) + 0.4 * hidden + 0.15 * _curves(rng, n, 4)
    if fault == "rare counts":
        y = rng.poisson(0.12 * np.exp(linear) / np.exp(linear).mean()).astype(float)
    else:
        y = linear + rng.normal(0, 0.2, x.shape)
    for row in range(0, n, 2) if fault == "dropout" else ():
        y[row, rng.integers(90, 160) :] = np.nan
    return Panel({"x": _dated(x)}, _dated(y))


def total_of(panel: Panel, method: str = "auto", family: str = "gaussian") -> pd.Series:
    model = FunctionOnFunctionRegression(method, family=family).fit(panel.X, panel.y)
    return model.exposure_response("x", at=1, reference=0).iloc[0]


def late_effect(seed: int, n: int = 60) -> tuple[Panel, Panel]:
    """A simulated effect of 1 in the last 60 days: whole, and with half of them missing."""
    rng = np.random.default_rng([22, seed])
    x = rng.normal(size=(n, 1)) + 0.5 * _curves(rng, n, 12)
    y = x.mean(axis=1, keepdims=True) / (1 + np.exp((140 - np.arange(x.shape[1])) / 3))
    y = _dated(y + 0.15 * _curves(rng, n, 8) + rng.normal(0, 0.2, x.shape))
    holed = y.copy()
    holed.iloc[::2, -65:] = np.nan
    return Panel({"x": _dated(x)}, y), Panel({"x": _dated(x)}, holed)


def late_slope(panel: Panel, method: str) -> float:
    """How far the last 40 days move when the whole predictor rises by 1."""
    model = FunctionOnFunctionRegression(method).fit(panel.X, panel.y)
    moved = model.predict({"x": panel.X["x"] + 1}) - model.predict(panel.X)
    return float(moved.iloc[:, -40:].mean(axis=None))


def _total_rows(seeds: range) -> Iterator[Row]:
    covered = []
    for fault in FAULTS:
        family = "count" if fault == "rare counts" else "gaussian"
        found = pd.DataFrame([total_of(with_fault(fault, seed), family=family) for seed in seeds])
        covered += list((found["lower"] <= TOTAL) & (found["upper"] >= TOTAL))
        yield Row(f"{fault}: the median", found["effect"].median(), TOTAL + 0.07, TOTAL - 0.07)
    yield Row("Intervals that cover", float(np.mean(covered)), at_least=0.88)


def _dropout_rows(seeds: range) -> Iterator[Row]:
    for method in ("auto", "refined", "tau", "classical"):
        slopes = np.array([[late_slope(p, method) for p in late_effect(seed)] for seed in seeds])
        gap = np.abs(np.diff(slopes)).max()
        yield Row(f"{method}: largest gap to the whole data's {slopes[:, 0].mean():.2f}", gap, 0.1)


def _london_rows() -> Iterator[Row]:
    if (path := data_file("london.csv")) is None:
        return
    theirs = json.loads((SHARED / "reference" / "dlnm-london.json").read_text())
    result = analyse(
        path, "death", ["tmean"], preparation=Preparation(split="year"), family="count"
    )
    model, turn = result.model, theirs["minimum"]
    curve = model.exposure_response("tmean", np.arange(0, 26, 0.1))["effect"]
    yield Row(f"Minimum, °C (dlnm: {turn})", curve.idxmin(), turn + 2, turn - 2)
    for number, point in enumerate(theirs["rate_ratios"]):
        ours, log = (
            model.exposure_response("tmean", point["tmean"], turn),
            np.log(point["estimate"]),
        )
        limits = (4 / 3 * log, 2 / 3 * log) if number < 2 else ()
        yield Row(
            f"Log rate ratio at {point['tmean']} °C (dlnm: {log:.3f})", ours.iloc[0, 0], *limits
        )
    cold, heat = (
        model.lag_summary("tmean", at=at, reference=turn).iloc[1, 0] for at in (0.4, 23.7)
    )
    yield Row(f"Days until half of heat's effect (cold's: {cold:.1f})", heat, cold)
    yield Row('The verdict is "both ways"', findings(result)[0].verdict == "both ways", None, 1)


def _planted_u_rows(seeds: range) -> Iterator[Row]:
    """A U with a kink, in which heat acts at once and cold over two weeks."""
    if (panel := load_panel("mortality")) is None:
        return
    panel, covered = panel.on("temperature"), []
    x = panel.X["temperature"].to_numpy()
    at = np.quantile(x, np.linspace(0.01, 0.99, 25))
    for seed in seeds:
        rng = np.random.default_rng([23, seed])
        turn, cold, heat = rng.uniform([14, 0.005, 0.02], [20, 0.02, 0.05])
        effect = cold * lagged(np.maximum(turn - x, 0), gamma_kernel(rng.uniform(5, 10)))
        effect += heat * lagged(np.maximum(x - turn, 0), np.array([0.5, 0.3, 0.2]))
        planted = with_effect(panel, effect, rng)
        model = FunctionOnFunctionRegression("auto").fit(planted.X, planted.y)
        band = model.exposure_response("temperature", at, turn)
        truth = cold * np.maximum(turn - at, 0) + heat * np.maximum(at - turn, 0)
        covered.append(np.mean((band["lower"] <= truth) & (truth <= band["upper"])))
    yield Row(
        "A U in real temperatures: values within the band", float(np.mean(covered)), None, 0.85
    )


def _verdicts(panel: Panel, response: str, method: str = "auto") -> pd.Series:
    tables = {**panel.X, "y": panel.y}
    curves = Curves({name: table.rename(index=str) for name, table in tables.items()})
    others = [name for name in tables if name != response]
    found = findings(analyse(curves, response, others, method=method))
    return pd.Series({f"{one.question} {' '.join(one.term)}": one.verdict for one in found})


def _real_rows(seeds: range) -> Iterator[Row]:
    panels = {name: panel for name in ("us", "spain", "japan") if (panel := load_panel(name))}
    for name, panel in panels.items():
        cases = next(iter(panel.X))
        for label, own in (("alone", panel.on(cases)), ("beside the rest", panel)):
            verdict = _verdicts(own, "y")[f"timing {cases}"]
            yield Row(f"{name}: deaths on cases, {label}: {verdict}", verdict == "follows", None, 1)
        verdict = _verdicts(panel.on(cases), cases)["timing y"]
        yield Row(f"{name}: cases on deaths: {verdict}", verdict == "leads", None, 1)
    for method in ("auto", "tau") if panels else ():
        each = [
            _verdicts(shuffled(p, seed), "y", method) for p in panels.values() for seed in seeds
        ]
        yield Row(
            f"Shuffled, {method}: verdicts but unclear", (pd.concat(each) != "unclear").mean(), 0.05
        )


def _product_rows(seeds: range) -> Iterator[Row]:
    usual: dict[str, Any] = {
        "subjects": "40",
        "strength": "strong",
        "correlation": 0.5,
        "timing": "bell",
    }
    usual |= {"predictor": "smooth", "response": "gaussian", "faults": "none"}
    pairs = "question == 'interaction'"
    found = battery(seeds, others="product", shape="rising", **usual).query(pairs)
    yield Row("A product is found, with its sign", (found["outcome"] == "right").mean(), None, 0.85)
    for shape in ("U", "threshold"):
        found = battery(seeds, others="second driver", shape=shape, **usual).query(pairs)
        yield Row(f"A {shape} is taken for one", (found["outcome"] == "wrong").mean(), 0.1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30, help="samples of each kind (default: 30)")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print_table(f"A simulated total of {TOTAL}", _total_rows(seeds))
    print_table("Half of the subjects lack the days of the effect", _dropout_rows(seeds[::6]))
    print_table("London's deaths on temperature, by year", _london_rows())
    print_table("A planted bend", _planted_u_rows(seeds))
    print_table("Two simulated predictors that correlate at 0.5", _product_rows(seeds))
    print_table("Real epidemics", _real_rows(seeds[::3]))


if __name__ == "__main__":
    main()
