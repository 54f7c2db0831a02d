"""Numbers, encodings and damage in delimited text."""

import gzip
import pickle

import numpy as np
import pytest

from rfq_core.data.reading import ReadingQuestion, read_curves
from rfq_core.errors import InputError

GOOD = "s,date,y,z\nA,2020-01-01,1,5\nA,2020-01-02,2,6\nB,2020-01-01,3,7\nB,2020-01-02,4,8\n"


def column(cells, separator=";"):
    rows = (f'A{separator}2020-01-{n + 13}{separator}"{cell}"' for n, cell in enumerate(cells))
    return "\n".join([separator.join(["state", "date", "y"]), *rows, ""])


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1,5", "1.234"], ";", [1.5, 1234]),
        (["1.5", "1,234"], ";", [1.5, 1234]),
        (["1.234", "987", "55"], ";", [1234, 987, 55]),
        (["1,234", "12,000"], ",", [1234, 12000]),
        (["1.234", "12.000"], ",", [1.234, 12]),
        (["1 234,5", "1'000", "1.234.567"], ";", [1234.5, 1000, 1234567]),
        (["12,34,567", "−2", "(3)", "4-", "+5"], ",", [1234567, -2, -3, -4, 5]),
        (["12%", "$3", "1,5E-2", "１２"], ";", [12, 3, 0.015, 12]),
        (["NA", "N/A", ".", "-", "7"], ",", [np.nan] * 4 + [7]),
    ],
)
def test_numbers(read, cells, separator, expected):
    curves = read(column(cells, separator))
    np.testing.assert_array_equal(curves["y"].iloc[0], expected)
    assert "no finite number" not in " ".join(curves.notes)


def test_an_ambiguous_decimal_mark_is_a_question(read):
    text = column(["1.234", "5.678"])
    with pytest.raises(ReadingQuestion, match="row 2") as raised:
        read(text)
    answers = [read(text, **hints)["y"].iloc[0, 0] for hints in raised.value.options.values()]
    assert answers == [1.234, 1234]


def test_bad_cells_and_nameless_rows_are_reported_with_their_places(read):
    text = "Title\n\n" + GOOD.replace(",2,6", ",<5,inf") + ",2020-01-02,9,9\n"
    notes = " ".join(read(text).notes)
    assert "'<5' (row 5, column y), 'inf' (row 5, column z)" in notes
    assert "no subject: row 8" in notes


def test_a_code_for_gaps_is_pointed_out_and_can_be_declared(read):
    text = column([3, -999, 4])
    assert "--missing=-999" in " ".join(read(text).notes)
    assert read(text, missing=[-999])["y"].iloc[0].isna().tolist() == [False, True, False]


@pytest.mark.parametrize(
    "text",
    [
        "sep=|\n" + GOOD.replace(",", "|"),
        GOOD.replace(",", "   "),
        GOOD.replace(",", ", ").replace("A", '"A"'),
        GOOD.replace("\n", ",,\n"),
        "# made by hand, 2020\nSource:,CDC\n\n"
        + GOOD
        + "\nNote: a, b, c, d, e, 2020\nUpdated,2020-09-01",
        GOOD.replace("B,2020-01-01", "s,date,y,z\nB,2020-01-01"),
        GOOD.rstrip() + "\x1a",
    ],
)
def test_the_same_table_saved_otherwise(read, text):
    assert read(text).fingerprint == read(GOOD).fingerprint


def test_a_first_accent_far_into_a_windows_file(read):
    rows = [
        f"{who},{t},{t % 7}"
        for who in [*map("region {}".format, range(99)), "Zoë’s"]
        for t in range(80)
    ]
    content = "\n".join(["name,time,y", *rows]).encode("cp1252")
    assert content.index(b"\xeb") > 100_000
    assert "Zoë’s" in read(content).subjects


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("トヨタ", "cp932")])
def test_another_script_in_a_code_page_is_a_question(read, name, encoding):
    content = GOOD.replace("A", name).encode(encoding)
    with pytest.raises(ReadingQuestion) as raised:
        read(content)
    [hints] = [hints for label, hints in raised.value.options.items() if name in label]
    assert name in read(content, **hints).subjects


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("s,date,y\n", "only one row"),
        (bytes(range(256)) * 9, "binary file"),
        (pickle.dumps([1]), "pickle"),
        ("<!DOCTYPE html><p>a, b</p>", "web page"),
        ("Dear Ann, hello.\nThis is a letter, no more.\n", "no times were found"),
        (GOOD[:-8], r"cut off in its last row \(5\)"),
        (GOOD.replace("A,2020-01-02", '"A,2020-01-02'), "quotation mark"),
        (GOOD.replace(",2,6", ",2,000,6"), "row 3 has 5 cells"),
        (GOOD.encode("utf-16")[:-1], "cut off"),
        (gzip.compress(GOOD.encode())[:-9], "cut off"),
        (b"PK\x03\x04 and no more", "cut off"),
        (b"PAR1\x00 and no more", "cut off"),
        (b"RDX3\nX\n\x00\x00", "cut off"),
    ],
)
def test_what_is_no_table_gets_a_clear_message(read, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv cannot be read"):
        read_curves(tmp_path / "absent.csv")
