import io
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rfq_core.analysis.compare import candidates_for, compare
from rfq_core.analysis.run import run
from rfq_core.data.curves import Curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.report.tables import csv_archive, csv_bytes, tables, workbook

AWKWARD = ["<script>alert(1)</script>", "=1+1", "**x**", "$x$", '"; import os', "{=1}", "<r><</r>"]


@pytest.fixture(scope="module")
def result():
    curves = simulate_epidemic(40, random_state=0).curves
    subjects = [*AWKWARD, *curves.subjects[len(AWKWARD) :]]
    names = {"deaths": "y", "cases": "=1+1", "mobility": "../1+1"}
    variables = {new: curves[old].iloc[:, ::10].set_axis(subjects) for old, new in names.items()}
    model = ModelSettings("classical", ["=1+1", "../1+1", ("=1+1", "../1+1")])
    return run(Dataset(Curves(variables), "@title"), Settings("y", ("=1+1", "../1+1"), model=model))


def test_the_tables_hold_the_fit_under_safe_and_distinct_names(result):
    candidates = candidates_for(result.dataset, result.settings, ["mean"])
    named = tables(result, compare(result.dataset, result.settings, candidates))
    assert all(name.isidentifier() and len(name) <= 31 for name in named)
    assert {"overview", "terms", "outliers", "rbic", "gamma__1_1__1_1", "comparison"} <= set(named)
    assert_allclose(named["beta__1_1"].iloc[:, 1:], result.model.coefficient_surface("=1+1"))
    assert_allclose(named["beta__1_1_2"].iloc[:, 1:], result.model.coefficient_surface("../1+1"))
    assert_allclose(named["fitted"].set_index("subject"), result.fitted)
    assert named["terms"]["share of the fit"].sum() == pytest.approx(1)
    assert named["outliers"]["score"].is_monotonic_decreasing


def test_a_refined_fit_has_lags_and_no_rbic(result):
    settings = replace(result.settings, model=ModelSettings("refined", "main", lags=[0, 1, 2]))
    named = tables(run(result.dataset, settings))
    assert "rbic" not in named
    assert named["lags__1_1"]["lag"].tolist() == [0, 10, 20]


def test_in_csv_text_cannot_run_and_negative_numbers_stay_numbers(result):
    with zipfile.ZipFile(io.BytesIO(csv_archive(tables(result)))) as files:
        residuals = pd.read_csv(files.open("residuals.csv"), index_col="subject")
        assert pd.read_csv(files.open("terms.csv"))["term"][0] == "'=1+1"
    assert list(residuals.index[:3]) == [AWKWARD[0], "'=1+1", "**x**"]
    assert_allclose(residuals, result.residuals)


def test_in_the_workbook_text_is_text_and_numbers_are_numbers(result):
    named = tables(result)
    book = openpyxl.load_workbook(io.BytesIO(workbook(named)))
    assert book.sheetnames == list(named)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    rows = list(book["residuals"].values)[1:]
    assert [row[0].strip() for row in rows] == list(result.subjects)
    assert_allclose([row[1:] for row in rows], result.residuals)


def test_a_surface_on_a_fine_grid_is_thinned_with_its_labels(result, monkeypatch):
    whole = tables(result)["beta__1_1"].set_index("s \\ t")
    monkeypatch.setattr("rfq_core.report.tables.MOST_SURFACE_POINTS", 10)
    thinned = tables(result)["beta__1_1"].set_index("s \\ t")
    assert thinned.shape == (10, 10)
    assert_allclose(thinned, whole.loc[thinned.index, thinned.columns])


def test_a_workbook_that_fails_leaves_no_sheet_on_the_disk(tmp_path, monkeypatch):
    def no_room(*_, **__):
        assert [path for path in tmp_path.rglob("*") if path.is_file()]
        raise MemoryError

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("xlsxwriter.workbook.ZipFile", no_room)
    with pytest.raises(MemoryError):
        workbook({"secret": pd.DataFrame({"value": [1.0]})})
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("odd", ["=1+1", 'Korea, "South"', "two\nlines"])
def test_a_large_table_keeps_every_digit_and_its_names_inert(odd):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 260)) * 1e-5).add_prefix("t")
    table.iloc[1, 2] = np.nan
    table.insert(0, "subject", [odd, *(f"S{number}" for number in range(399))])
    read = pd.read_csv(io.BytesIO(csv_bytes(table)), dtype=str).astype(
        dict.fromkeys(table.columns[1:], float)
    )
    pd.testing.assert_frame_equal(
        read, table.replace("=1+1", "'=1+1"), check_exact=True, check_dtype=False
    )
