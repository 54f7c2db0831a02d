"""A random panel, written in a random mix of forms, reads back equal."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import rdata
import xlsxwriter

NAMES = (
    ["01", "02", "2A", "NA", "10", "971"],
    ["Zürich", "Genève", "Korea, South", "Côte d'Ivoire", 'The "Cape"', "a;b"],
    ["AK", "AL", "OH", "MAR", "NA", "IN"],
    ["101", "205", "307", "311", "450", "512"],
    ["<script>alert(1)</script>", "=1+1", "**x**", "$x$", '"; import os', "-x"],
)
HEADERS = (
    ("state", "date", "variable", "value"),
    (" Kreis ", "DATUM", "Merkmal", "Wert"),
    ("département", "jour", "indicateur", "valeur"),
    ("megye", "nap", "mutató", "szám"),
)
MONTHS = [
    "janv.",
    "févr.",
    "mars",
    "avr.",
    "mai",
    "juin",
    "juil.",
    "août",
    "sept.",
    "oct.",
    "nov.",
    "déc.",
]
SPELLINGS = (
    lambda day, rng: f"{day:%Y-%m-%d}",
    lambda day, rng: f"{day:%d.%m.%Y}",
    lambda day, rng: f"{day:%d/%m/%Y}",
    lambda day, rng: f"{day.month}/{day.day}/{day:%y}",
    lambda day, rng: f"{day:%Y%m%d}",
    lambda day, rng: str((day - pd.Timestamp("1899-12-30")).days),
    lambda day, rng: f"{day:%B} {day.day}, {day.year}",
    lambda day, rng: f"{day.day} {MONTHS[day.month - 1]} {day.year}",
    lambda day, rng: f"{day:%G-W%V-%u}",
    lambda day, rng: f"{day:%Y-%m-%d}T{rng.integers(24):02}:{rng.integers(60):02}:00",
    lambda day, rng: f"{day:%Y-%m-%d}" if rng.random() < 0.5 else f"{day:%d %b %Y}",
)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def random_panel(rng):
    subjects = list(rng.permutation(pick(rng, NAMES))[: rng.integers(4, 7)])
    if rng.random() < 0.25:
        grid = pd.Index(np.cumsum(rng.integers(1, 9, 20)) / 4)
    else:
        start = pd.Timestamp("2019-12-01") + pd.Timedelta(days=rng.integers(900))
        grid = pd.date_range(start, periods=20)
    panel = {}
    for name in ["alpha", "beta", "gamma"][: rng.integers(2, 4)]:
        values = rng.normal(0, pick(rng, [5, 5000]), (len(subjects), 20)).round(pick(rng, [0, 2]))
        values[rng.random(values.shape) < 0.08] = np.nan
        panel[name] = pd.DataFrame(values + 0.0, map(str, subjects), grid)
    return panel


def lay_out(rng, panel, spell):
    """The panel as tables by name, each a list of rows with the header first."""
    who, when, what, much = pick(rng, HEADERS)
    first = panel["alpha"]
    cells = [(subject, time) for subject in first.index for time in first.columns]
    layout = pick(rng, ["long", "stacked", "wide", "transposed", "long files"])
    if layout == "long":
        rows = [[s, spell(t), *(table.at[s, t] for table in panel.values())] for s, t in cells]
        return {"all": [[who, when, *panel], *rows]}
    if layout == "stacked":
        rows = [[s, spell(t), name, panel[name].at[s, t]] for s, t in cells for name in panel]
        return {"all": [[who, when, what, much], *rows]}
    tables = {}
    for name, table in panel.items():
        if layout == "long files":
            rows = [[when, who, name], *([spell(t), s, table.at[s, t]] for s, t in cells)]
        elif layout == "wide":
            rows = [[who, "Lat", *map(spell, table.columns)]]
            rows += [[s, 40.5 + at, *table.loc[s]] for at, s in enumerate(table.index)]
        else:
            when = when if isinstance(table.columns, pd.DatetimeIndex) else "time"
            rows = [[when, *table.index], *([spell(t), *table[t]] for t in table.columns)]
        tables[name] = rows
    return tables


def decorated(rng, rows):
    body = list(rows)
    if rng.random() < 0.3:
        body.insert(rng.integers(2, len(body)), [])
    title = [["Weekly report, final"], []] if rng.random() < 0.3 else []
    footnote = [[], ["Source: the ministry, 2021"]] if rng.random() < 0.3 else []
    return title + body + footnote


def as_text(rng, rows):
    separator = pick(rng, ",;\t")
    decimal, thousands = pick(rng, [(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0")])
    gap = pick(rng, ["", "NA", "N/A", ".", "-"])

    def spelled(cell):
        if not isinstance(cell, float):
            return cell
        marks = {ord("."): decimal, ord(","): thousands}
        return gap if np.isnan(cell) else f"{cell:,.2f}".translate(marks)

    text = io.StringIO(newline="")
    quoting = pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ends = pick(rng, ["\n", "\r\n", "\r"])
    writer = csv.writer(text, delimiter=separator, lineterminator=ends, quoting=quoting)
    writer.writerows(map(spelled, row) for row in decorated(rng, rows))
    return text.getvalue().encode(
        pick(rng, ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    )


def as_workbook(rng, tables):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"strings_to_formulas": False, "in_memory": True}) as book:
        for name, rows in tables.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(decorated(rng, rows)):
                sheet.write_row(number, 0, [cell if cell == cell else None for cell in row])
    return content.getvalue()


def as_frame(rows):
    return pd.DataFrame(rows[1:], columns=[str(name) for name in rows[0]])


def save(rng, tables, folder):
    form = pick(rng, ["text", "text", "text", "gzip", "zip", "xlsx", "parquet", "rds"])
    if form == "xlsx":
        return [("book.xlsx", as_workbook(rng, tables))]
    if form == "parquet":
        return [(f"{name}.parquet", as_frame(rows).to_parquet()) for name, rows in tables.items()]
    if form == "rds":
        for name, rows in tables.items():
            frame = as_frame(rows)
            texts = dict.fromkeys(frame.select_dtypes(exclude="number"), pd.StringDtype("python"))
            rdata.write_rds(folder / name, frame.astype(texts))
        return [(f"{name}.rds", (folder / name).read_bytes()) for name in tables]
    files = [(f"{name}.csv", as_text(rng, rows)) for name, rows in tables.items()]
    if form == "gzip":
        return [(f"{name}.gz", gzip.compress(content)) for name, content in files]
    if form == "zip":
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in [*files, ("README.txt", "These data are made up.")]:
                archive.writestr(f"export/{name}", content)
        return [("export.zip", packed.getvalue())]
    return files


@pytest.mark.parametrize("seed", range(80))
def test_a_random_panel_in_a_random_form_reads_back_equal(seed, read, tmp_path):
    rng = np.random.default_rng(seed)
    panel = random_panel(rng)
    spelling = pick(rng, SPELLINGS)
    tables = lay_out(rng, panel, lambda t: t if isinstance(t, float) else spelling(t, rng))
    shuffled = {
        name: [rows[0], *(rows[1 + at] for at in rng.permutation(len(rows) - 1))]
        for name, rows in tables.items()
    }
    curves = read(*save(rng, shuffled, tmp_path))
    assert sorted(curves) == sorted(panel)
    for name, table in panel.items():
        assert sorted(curves.subjects) == sorted(table.index)
        assert list(curves[name].columns) == list(table.columns)
        np.testing.assert_array_equal(curves[name].loc[table.index], table)
