"""Workbooks, Parquet, R and NumPy files."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
import rdata
import xlsxwriter

from rfq_core.data.reading import read_curves
from rfq_core.errors import InputError

VALUES = np.random.default_rng(0).normal(size=(4, 7, 2))
NAMES = np.array(["a", "b", "c", "d"])
GRID = np.array([0, 0.5, 1, 2, 4, 8, 9])


def npz(**arrays):
    content = io.BytesIO()
    np.savez_compressed(content, **arrays)
    return "data.npz", content.getvalue()


def test_workbook_with_real_dates_merged_names_and_notes(read):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yy"}) as book:
        book.add_worksheet("About").write_column(0, 0, ["Made up", "for a test"])
        sheet = book.add_worksheet("Table")
        sheet.write_row(0, 0, ["dep", "day", "y"])
        for row, name in ((1, "01"), (3, "2A")):
            sheet.merge_range(row, 0, row + 1, 0, name)
            sheet.write_row(row, 1, [date(2020, 2, 1), 1.234])
            sheet.write_row(row + 1, 1, [date(2020, 2, 2), "2,5"])
    curves = read(("book.xlsx", content.getvalue()))
    assert (
        curves["y"].loc[["01", "2A"], "2020-02":"2020-02"].to_numpy().tolist() == [[1.234, 2.5]] * 2
    )
    assert "book.xlsx[About]" in curves.notes[-1]


def test_parquet_with_an_index_zones_and_categories(read):
    times = pd.to_datetime(["2020-08-16 23:30", "2020-08-17 22:00"] * 2).tz_localize("US/Eastern")
    frame = pd.DataFrame({"who": pd.Categorical(["01", "01", "NA", "NA"]), "when": times})
    frame["y"] = np.float32([0.1, 2, np.nan, 4])
    curves = read(("data.parquet", frame.set_index(["who", "when"]).to_parquet()))
    np.testing.assert_array_equal(curves["y"].loc[["01", "NA"]], [[0.1, 2], [np.nan, 4]])
    assert list(curves["y"].columns.day) == [16, 17]


@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 0, 2), (2, 0, 1)])
def test_the_axes_of_an_array_are_told_by_the_vectors_beside_it(read, axes):
    file = npz(
        cube=VALUES.transpose(axes), ids=NAMES, t=GRID, variables=["p", "q"], age=[5, 3, 9, 1]
    )
    curves = read(file)
    np.testing.assert_array_equal(curves["q"].loc[NAMES, GRID], VALUES[:, :, 1])
    assert curves.attributes.to_dict() == {"age": {"a": 5, "b": 3, "c": 9, "d": 1}}


def test_bare_arrays_have_subjects_in_rows_unless_told_otherwise(read):
    file = npz(X=VALUES[:, :, 0], y=VALUES[:, :5, 1])
    assert {name: table.shape for name, table in read(file).items()} == {"X": (4, 7), "y": (4, 5)}
    assert read(npz(X=VALUES[:, :, 0]), layout="transposed")["X"].shape == (7, 4)


def test_pickled_arrays_are_never_loaded(read):
    with pytest.raises(InputError, match="pickle"):
        read(npz(X=VALUES, names=NAMES.astype(object)))


def r_matrix(values, rows=None, columns=None):
    """rdata writes no dimnames, so they are grafted onto its matrix."""
    matrix = rdata.conversion.convert_python_to_r_object(values)
    if rows is not None:
        both = {"dim": np.int32(values.shape), "dimnames": [np.array(rows), np.array(columns)]}
        matrix.attributes = rdata.conversion.convert_python_to_r_data(both, file_type="rda").object
    return matrix


def test_r_matrices_join_by_their_names_whichever_way_they_lie(tmp_path):
    first, second = VALUES[:, :, 0], VALUES[:, :, 1]
    saved = rdata.conversion.convert_python_to_r_data({"x": 0, "y": 0})
    times = GRID.astype(str)
    saved.object.value[:] = (
        r_matrix(first, NAMES, times),
        r_matrix(second[::-1].T, times, NAMES[::-1]),
    )
    rdata.unparser.unparse_file(tmp_path / "list.rds", saved, compression="xz")
    curves = read_curves(tmp_path / "list.rds")
    np.testing.assert_array_equal(curves["x"].loc[NAMES, GRID], first)
    np.testing.assert_array_equal(curves["y"].loc[NAMES, GRID], second)


def test_r_workspace_with_an_fdata_object(tmp_path):
    path = tmp_path / "work.RData"
    rdata.write_rda(path, {"load": {"data": VALUES[:, :, 0], "argvals": GRID}}, compression="bzip2")
    np.testing.assert_array_equal(read_curves(path)["load"][GRID], VALUES[:, :, 0])
