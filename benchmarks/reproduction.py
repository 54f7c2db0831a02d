"""Writes the tables of docs/reproduction.md from the recorded study.

Given the folder of a finished `rfq study`, it first records that study in the package.
"""

import argparse
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from rfq_core.study.montecarlo.agreement import beside_paper
from rfq_core.study.montecarlo.design import METHODS, MODELS
from rfq_core.study.montecarlo.tables import SETTING, TABLES, packaged_cells
from rfq_core.text.labels import method_label

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "reproduction.md"
RECORDED = ROOT / "rfq_core" / "study" / "montecarlo" / "recorded"
_BLOCK = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_SETTING_HEADS = ["Noise", "Outliers", "n"]
_EXTRA_HEADS = {"ad": "AD% within", "ad_across": "AD% across"}


def filled(page: str) -> str:
    """The page with each generated block written anew."""
    cells = beside_paper(packaged_cells("recorded"))
    blocks = {
        "agreement": _agreement(cells),
        "table1": _cell_table(cells[cells["measure"].isin(["risee", *_EXTRA_HEADS])]),
        "table2": _by_model(cells[cells["measure"] == "mspe"]),
        "table3": _by_model(cells[cells["measure"] == "auc"]),
        "beaten": _beaten(cells),
    }
    return _BLOCK.sub(lambda match: f"{match[1]}{blocks[match[2]]}\n{match[3]}", page)


def _markdown(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *rows))


def _setting(noise: float, contamination: float, n: int) -> list[str]:
    return [f"{noise:g}", f"{contamination:.0%}", str(n)]


def _figure(measure: str, value: float, mad: float = float("nan")) -> str:
    if measure in _EXTRA_HEADS:
        return f"{value:.1%}"
    if measure == "auc":
        return f"{value:.3f}"
    text = f"{value:.0f}" if value >= 1000 else f"{value:.3g}"
    return text if pd.isna(mad) else f"{text} ({mad:{'.0f' if mad >= 100 else '.2g'}})"


def _cell(cell: pd.Series) -> str:
    text = _figure(cell["measure"], cell["value"], cell["mad"])
    if cell["differs"]:
        text = f"**{text}** {'↑' if cell['value'] > cell['paper'] else '↓'}"
    if cell["failed"]:
        text += f", {cell['failed']:.0f} failed"
    if pd.notna(cell["paper"]):
        text += f"<br>*{_figure(cell['measure'], cell['paper'], cell['paper_mad'])}*"
    return text


def _cell_table(cells: pd.DataFrame) -> str:
    heads = cells["measure"].map(_EXTRA_HEADS).fillna(cells["method"].map(method_label))
    texts = cells.assign(head=heads, text=cells.apply(_cell, axis=1))
    table = texts.pivot(index=SETTING, columns="head", values="text")
    order = [h for h in (*map(method_label, METHODS), *_EXTRA_HEADS.values()) if h in table]
    rows = ([*_setting(*setting), *row] for setting, row in table[order].iterrows())
    return _markdown([*_SETTING_HEADS, *map(str, order)], rows)


def _by_model(cells: pd.DataFrame) -> str:
    return "\n\n".join(
        f"#### {model.capitalize()}\n\n{_cell_table(cells[cells['model'] == model])}"
        for model in MODELS
    )


def _agreement(cells: pd.DataFrame) -> str:
    """For each of the paper's columns, how many of our cells are lower, level and higher."""
    rows = []
    compared = cells.dropna(subset="paper")
    for (measure, model), group in compared.groupby(["measure", "model"], sort=False):
        row = ["AD%" if measure == "ad" else measure.upper(), model.capitalize()]
        for method in METHODS[:-1]:
            own = group[group["method"] == method]
            apart = (own["value"] - own["paper"])[own["differs"]]
            counts = {"=": len(own) - len(apart), "↓": sum(apart < 0), "↑": sum(apart > 0)}
            row.append(", ".join(f"{count} {sign}" for sign, count in counts.items() if count))
        rows.append(row)
    total = f"{(~compared['differs']).sum()} of the paper's {len(compared)} cells agree."
    heads = ["Measure", "Model", *(method_label(method) for method in METHODS[:-1])]
    return f"{total}\n\n{_markdown(heads, rows)}"


def _beaten(cells: pd.DataFrame) -> str:
    """The cells in which another method, ours or published, has a better median than refined."""
    rows = []
    measured = cells[cells["measure"].isin(["risee", "mspe", "auc"])]
    for (measure, model), group in measured.groupby(["measure", "model"], sort=False):
        sign = -1 if measure == "auc" else 1
        losses = []
        for _, own in group.groupby(SETTING):
            by_method = own.set_index("method")
            others = sign * by_method.drop("refined")[["value", "paper"]].stack().dropna()
            refined = by_method.loc["refined"]
            if others.min() < sign * refined["value"]:
                losses.append((refined, others.idxmin(), sign * others.min()))
        row = [measure.upper(), model.capitalize(), f"{len(losses)} of {len(group) // len(own)}"]
        if not losses:
            rows.append([*row, "", "", ""])
            continue
        refined, (method, source), best = max(losses, key=lambda x: abs(x[0]["value"] - x[2]))
        winner = method_label(method) + (", published" if source == "paper" else "")
        where = "noise {}, {}, n = {}".format(*_setting(*refined[SETTING]))
        ours, theirs = _figure(measure, refined["value"]), _figure(measure, best)
        rows.append([*row, where, ours, f"{theirs}: {winner}"])
    return _markdown(["Measure", "Model", "Beaten in", "Widest gap", "Refined", "Best"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path)
    if folder := parser.parse_args().study:
        for name in TABLES:
            shutil.copyfile(folder / name, RECORDED / name)
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    print(f"Wrote the tables in {PAGE.relative_to(ROOT)}. Check the text beside them.")


if __name__ == "__main__":
    main()
