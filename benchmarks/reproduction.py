"""Writes docs/reproduction.csv, and the summary in docs/reproduction.md, from the recorded study.

Given the folder of a finished `rfq study`, it first records that study in the package.
"""

import argparse
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from rfq_core.study.montecarlo.agreement import beside_paper
from rfq_core.study.montecarlo.design import METHODS
from rfq_core.study.montecarlo.tables import CELL, SETTING, TABLES, packaged_cells
from rfq_core.text.labels import method_label

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "reproduction.md"
CELLS = PAGE.with_suffix(".csv")
RECORDED = ROOT / "rfq_core" / "study" / "montecarlo" / "recorded"
_BLOCK = re.compile(r"(<!-- generated -->\n).*?(<!-- end -->)", re.DOTALL)
_SIGNS = {"agrees": "=", "lower": "↓", "higher": "↑"}


def recorded_cells() -> pd.DataFrame:
    cells = beside_paper(packaged_cells("recorded"))
    side = np.where(cells["value"] < cells["paper"], "lower", "higher")
    ours_is = np.select([cells["differs"], cells["judged"]], [side, "agrees"], "")
    cells = cells.assign(ours_is=ours_is).rename(columns={"value": "ours", "mad": "ours_mad"})
    return cells[[*CELL, "ours", "ours_mad", "paper", "paper_mad", "ours_is"]]


def cells_text() -> str:
    return recorded_cells().to_csv(index=False, float_format="%.4g", lineterminator="\n")


def filled(page: str) -> str:
    """The page with its generated block written anew."""
    cells = recorded_cells()
    return _BLOCK.sub(lambda m: f"{m[1]}{_agreement(cells)}\n\n{_beaten(cells)}\n{m[2]}", page)


def _agreement(cells: pd.DataFrame) -> str:
    compared, methods = cells.dropna(subset="paper"), METHODS[:-1]
    rows = [["Measure", *map(method_label, methods)], ["---"] * (1 + len(methods))]
    for measure, group in compared.groupby("measure", sort=False):
        row = ["AD%" if measure == "ad" else str(measure).upper()]
        for method in methods:
            counts = group.loc[group["method"] == method, "ours_is"].value_counts()
            row.append(
                ", ".join(f"{counts[k]} {sign}" for k, sign in _SIGNS.items() if k in counts)
            )
        rows.append(row)
    total = f"{(compared['ours_is'] == 'agrees').sum()} of the paper's {len(compared)} cells agree."
    return "\n".join([total, "", *(f"| {' | '.join(row)} |" for row in rows)])


def _beaten(cells: pd.DataFrame) -> str:
    """How often another method, ours or published, has a better median than refined."""
    measured = cells[cells["measure"].isin(["risee", "mspe", "auc"])]
    losses: dict[tuple[str, str], list[bool]] = {}
    for (measure, model, *_), own in measured.groupby(["measure", "model", *SETTING], sort=False):
        errors = own.set_index("method")[["ours", "paper"]] * (-1 if measure == "auc" else 1)
        lost = errors.drop("refined").min(axis=None) < errors.loc["refined", "ours"]
        losses.setdefault((measure, model), []).append(lost)
    counts = (
        f"{sum(lost)} of {len(lost)} ({measure.upper()}, {model})"
        for (measure, model), lost in losses.items()
        if any(lost)
    )
    return f"Another method, ours or published, beats refined in these cells: {'; '.join(counts)}."


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path)
    if folder := parser.parse_args().study:
        for name in TABLES:
            shutil.copyfile(folder / name, RECORDED / name)
    CELLS.write_text(cells_text(), encoding="utf-8")
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    print(f"Wrote {CELLS.name} and the summary in {PAGE.name}. Check the text beside it.")


if __name__ == "__main__":
    main()
