"""Tables 1 to 3: from replications to cells, and from cells to CSV files and back.

Cells are a long frame with `COLUMNS`. A file is wide like the paper's tables: a row for each
setting, and a column for each measure, model and method, such as `mspe_selected_tau`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from io import BytesIO
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import median_abs_deviation

from rfq_core.errors import InputError
from rfq_core.study.montecarlo.design import METHODS, MODELS, MODELS_OF
from rfq_core.study.montecarlo.normality import share_normal_across, share_normal_within
from rfq_core.study.montecarlo.replication import Measures, Replication

SETTING = ["noise", "contamination", "n"]
CELL = [*SETTING, "measure", "model", "method"]
COLUMNS = [*CELL, "value", "mad", "replications", "failed"]
# The paper's own measures come first in each table.
TABLES = {
    "table1.csv": ("risee", "ad", "risee_recentred", "ad_across"),
    "table2.csv": ("mspe", "exact_terms"),
    "table3.csv": ("auc", "auc_plain"),
}
_KEYS = {
    "_".join(key): key for measures in TABLES.values() for key in product(measures, MODELS, METHODS)
}
_SUFFIXES = {"value": "", "mad": "_mad", "failed": "_failed"}


def summarise(replications: Iterable[Replication]) -> pd.DataFrame:
    """Medians over the replications that succeeded, with R's median absolute deviation."""
    groups: dict[tuple[Any, ...], list[Replication]] = defaultdict(list)
    for replication in replications:
        groups[replication.task[:4]].append(replication)
    rows = []
    for (*setting, method), group in groups.items():
        for model in MODELS_OF[method]:
            fits = [each.measures[model] for each in group if model in each.measures]
            counts = len(group), len(group) - len(fits)
            for measure, value, mad in _summaries(fits, model, contaminated=setting[1] > 0):
                rows.append((*setting, measure, model, method, value, mad, *counts))
    return pd.DataFrame(rows, columns=COLUMNS)


def _summaries(
    fits: Sequence[Measures], model: str, contaminated: bool
) -> Iterator[tuple[str, float, float]]:
    def values(name: str) -> np.ndarray:
        return np.array([fit[name] for fit in fits if name in fit])

    names = ["mspe"]
    names += ["auc", "auc_plain"] if contaminated else []
    names += ["risee", "risee_recentred"] if model == "true" else []
    for name in names:
        if len(found := values(name)):
            # RISEE has a column for each predictor. The paper averages their medians.
            mad = median_abs_deviation(found, axis=0, scale="normal")
            yield name, np.median(found, axis=0).mean(), np.mean(mad)
        else:
            yield name, np.nan, np.nan
    if len(exact := values("exact_terms")):
        yield "exact_terms", exact.mean(), np.nan
    if len(own := values("own_basis")):
        yield "ad", share_normal_within(own), np.nan
        yield "ad_across", share_normal_across(values("shared_basis")), np.nan


def wide_table(cells: pd.DataFrame, file_name: str) -> pd.DataFrame:
    """One table. A column gets a `_failed` column beside it only if something failed."""
    cells = cells[cells["measure"].isin(TABLES[file_name])].set_index(SETTING)
    groups = dict(iter(cells.groupby(["measure", "model", "method"])))
    table = cells.groupby(SETTING)["replications"].max()
    columns = {"replications": table}
    columns["failed"] = (
        cells[cells["measure"] == TABLES[file_name][0]].groupby(SETTING)["failed"].sum()
    )
    for name, key in _KEYS.items():
        if (group := groups.get(key)) is not None:
            columns[name] = group["value"]
            if group["mad"].notna().any():
                columns[f"{name}_mad"] = group["mad"]
            if group["failed"].any():
                columns[f"{name}_failed"] = group["failed"]
    return pd.DataFrame(columns, index=table.index).reset_index()


def table_files(cells: pd.DataFrame) -> dict[str, str]:
    """The text of the three CSV files, by name."""
    return {
        name: wide_table(cells, name).to_csv(index=False, float_format="%.6g", lineterminator="\n")
        for name in TABLES
    }


def read_tables(tables: Iterable[tuple[str, bytes]]) -> pd.DataFrame:
    """The cells in any of a study's CSV files, each given as its name and its content."""
    parts = [_read_table(name, content) for name, content in tables]
    filled = [part for part in parts if len(part)] or parts
    return pd.concat(filled, ignore_index=True).drop_duplicates(CELL, keep="last")


def _read_table(file_name: str, content: bytes) -> pd.DataFrame:
    refusal = InputError(
        f"{file_name} is not a table of a study. Choose among {', '.join(TABLES)} in the folder "
        "that `rfq study --out` wrote."
    )
    try:
        table = pd.read_csv(BytesIO(content), dtype=float)
        settings = table[[*SETTING, "replications"]].astype({"n": int, "replications": int})
    except (ValueError, KeyError):
        raise refusal from None
    if table.empty:  # as the third table is when no sample had outliers
        return pd.DataFrame(columns=COLUMNS)
    parts = [
        settings.assign(
            **dict(zip(("measure", "model", "method"), _KEYS[name], strict=True)),
            **{field: table.get(name + suffix, np.nan) for field, suffix in _SUFFIXES.items()},
        )
        for name in table.columns
        if name in _KEYS
    ]
    if not parts or settings.isna().any(axis=None):
        raise refusal
    return pd.concat(parts).fillna({"failed": 0})[COLUMNS]


def packaged_cells(folder: str) -> pd.DataFrame:
    """The "published" figures of the paper, or those of the "recorded" run in our manual."""
    place = files("rfq_core.study.montecarlo") / folder
    return read_tables((name, (place / name).read_bytes()) for name in TABLES)
