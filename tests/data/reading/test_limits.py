"""Small files that would be huge in memory are refused, with the limit named."""

import bz2
import gzip
import io
import lzma
import struct
import zipfile

import numpy as np
import pyarrow as pa
import pytest
import xlsxwriter
from pyarrow import parquet

from rfq_core.data.reading import limits, read_curves
from rfq_core.errors import InputError


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def workbook(cells):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for (row, column), value in cells.items():
            sheet.write(row, column, value)
    return content.getvalue()


@pytest.fixture
def one_megabyte(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)


@pytest.mark.usefixtures("one_megabyte")
@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda content: zipped({"a.csv": content}),
        lambda content: zipped({f"{n}.gz": gzip.compress(content[: 2**18]) for n in range(8)}),
        lambda content: workbook({(row, 0): "x" * 30_000 for row in range(1000)}),
    ],
)
def test_the_size_once_unpacked(read, pack):
    with pytest.raises(InputError, match="limit of 1 MB once unpacked"):
        read(pack(b"x" * 2**21))


def test_a_large_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read_curves(tmp_path / "big.csv")


def test_archives_within_archives(read):
    content = b"a,b"
    for _ in range(9):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="within archives"):
        read(content)


def test_a_stray_cell_in_the_far_corner_of_a_sheet(read):
    with pytest.raises(InputError, match="limit is 20,000,000"):
        read(workbook({(0, 0): 1, (1_048_575, 16_383): 1}))


def test_an_array_that_declares_more_than_it_holds(read):
    content = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(content, header)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read(zipped({"x.npy": content.getvalue()}))


def test_parquet_rows_are_counted_from_the_footer(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_CELLS", 1000)
    monkeypatch.setattr(parquet, "ParquetFile", None)
    content = io.BytesIO()
    parquet.write_table(pa.table({"a": np.zeros(999), "b": np.zeros(999)}), content)
    with pytest.raises(InputError, match="1,998 cells"):
        read(content.getvalue())


def r_file(*parts):
    pieces = (part if isinstance(part, bytes) else struct.pack(">i", part) for part in parts)
    return b"X\n" + struct.pack(">3i", 2, 0x40000, 0x20300) + b"".join(pieces)


def test_r_objects_that_declare_more_than_they_hold(read):
    strings, altrep, pair, symbol, text, reals, end = 16, 238, 2, 1, 9, 14, 254
    with pytest.raises(InputError, match="limit is 2,000,000"):
        read(r_file(strings, 10**9))
    kind = (pair, symbol, text, 14, b"compact_intseq", end)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read(r_file(altrep, *kind, reals, 3, struct.pack(">3d", 2e9, 1, 1), end))


@pytest.mark.parametrize(
    ("n_subjects", "n_times", "message"),
    [
        (20_001, 2, "20,001 subjects, and the limit is 20,000"),
        (2, 10_001, "10,001 time points, and the limit is 10,000"),
        (9000, 9000, "81,000,000 subjects × times × variables, and the limit is 50,000,000"),
    ],
)
def test_subjects_times_and_their_product(read, n_subjects, n_times, message):
    steps = range(max(n_subjects, n_times))
    rows = (f"s{n % n_subjects},{(n + lag) % n_times},{n % 13}" for n in steps for lag in (0, 1))
    with pytest.raises(InputError, match=message):
        read("\n".join(["id,t,y", *rows]))


def test_the_size_of_us_counties_is_within_the_limits():
    limits.check_table("counties", 3000 * 1000 * 6, 4)
    budget = limits.Budget()
    budget.spend("counties", 3000, 1000, 6)
    with pytest.raises(InputError, match="limit"):
        budget.spend("counties", 3000, 1000, 11)
