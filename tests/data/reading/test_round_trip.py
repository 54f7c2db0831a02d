"""A random panel, written in a random mix of forms, reads back equal."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlsxwriter

from rfq_core.data.places import US_STATES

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


def assert_equal(curves, panel):
    assert sorted(curves) == sorted(panel)
    for name, table in panel.items():
        assert sorted(curves.subjects) == sorted(table.index)
        assert list(curves[name].columns) == list(table.columns)
        np.testing.assert_array_equal(curves[name].loc[table.index], table)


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
    assert_equal(read(*save(rng, shuffled, tmp_path)), panel)


def cdc_week(sunday):
    """A week belongs to the year that has its Wednesday."""
    wednesday = sunday + pd.Timedelta(days=3)
    return wednesday.year, (wednesday.day_of_year - 1) // 7 + 1


RESERVED = ("OR", "NE")  # SPSS takes them for operators.
# The first day, the days between times, and the columns that spell a time.
CALENDARS = (
    ("2014-11-02", 7, lambda t: dict(zip(["YEAR", "WEEK"], cdc_week(t), strict=True))),
    ("2023-11-05", 7, lambda t: dict(zip(["MMWR_Year", "MMWR_Week"], cdc_week(t), strict=True))),
    ("2022-01-02", 7, lambda t: {"epiweek": 100 * cdc_week(t)[0] + cdc_week(t)[1]}),
    ("2020-11-01", 7, lambda t: {"period": "{}EW{:02}".format(*cdc_week(t))}),
    ("2015-11-02", 7, lambda t: {"year": t.isocalendar()[0], "weekofyear": t.isocalendar()[1]}),
    ("2020-11-02", 7, lambda t: {"Meldewoche": f"KW {t:%V/%G}"}),
    ("2019-11-04", 7, lambda t: {"year_week": f"{t:%G-%V}"}),
    ("2019-11-09", 7, lambda t: {"period": f"Week ending {t:%d %B %Y}"}),
    ("2019-11-04", 7, lambda t: {"period": f"{t:%d %b} - {t + pd.Timedelta(days=6):%d %b %Y}"}),
    ("2021-02-20", 1, lambda t: {"year": t.year, "month": t.month, "date": t.day}),
    ("2020-12-25", 1, lambda t: {"nap": t.day, "honap": t.month, "ev": t.year}),
    ("2021-03-10", 1, lambda t: {"date": f"{t:%Y-%m-%d}", "time": "09:30" * (t.day % 3 == 0)}),
)


def as_published(rng, panel, parts):
    """One frame: a column a measure, a status in the rows, or the measure in each header."""
    stacked = pd.concat({name: table.stack() for name, table in panel.items()})
    stacked = stacked.rename_axis(["Status", "state", "when"])
    layout = pick(rng, ["long", "status", "headers"])
    frame = stacked.unstack({"long": 0, "status": 1, "headers": [1, 0]}[layout])
    if layout == "headers":
        frame.columns = frame.columns.map(lambda pair: "{}_{}".format(*pair))
    frame = frame.reset_index().sort_values("when", kind="stable", ignore_index=True)
    return pd.concat([pd.DataFrame(map(parts, frame.pop("when"))), frame], axis=1)


def save_frame(rng, name, frame, folder):
    form = pick(rng, ["csv", "flagged", "json", "jsonl", "dta", "sav", "xport"])
    if form == "flagged":

        def flag(value):
            return ": " if np.isnan(value) else f"{value:g} {pick(rng, ['', 'p', 'e'])}"

        frame = frame.apply(lambda column: column.map(flag) if column.dtype == float else column)
    if form in ("csv", "flagged"):
        return f"{name}.tsv", frame.to_csv(sep="\t", index=False)
    if form.startswith("json"):
        return f"{name}.{form}", frame.to_json(orient="records", lines=form == "jsonl")
    getattr(pyreadstat, f"write_{form}")(frame, folder / name)
    return f"{name}.{form}", (folder / name).read_bytes()


@pytest.mark.parametrize("seed", range(30))
def test_a_random_panel_from_two_agencies_reads_back_equal(seed, read, tmp_path):
    rng = np.random.default_rng(seed)
    start, step, parts = CALENDARS[seed % len(CALENDARS)]
    grid = pd.date_range(start, periods=12, freq=f"{step}D")
    codes = rng.permutation(
        [code for code, name in US_STATES.items() if " " not in name and code not in RESERVED]
    )[:6]
    names = [US_STATES[code] for code in codes]
    panel = {
        name: pd.DataFrame(rng.integers(100, 900, (6, 12)), names, grid, float)
        for name in ("cases", "deaths", "tests", "admissions")
    }
    panel["tests"].iloc[rng.integers(6), rng.integers(12)] = np.nan
    total = pick(rng, ["Overall", "Total", "US"])
    first = {
        n: pd.concat([panel[n], panel[n].sum().to_frame(total).T]) for n in ("cases", "deaths")
    }
    second = {name: panel[name].set_axis(codes) for name in ("tests", "admissions")}
    files = [
        save_frame(rng, name, as_published(rng, tables, parts), tmp_path)
        for name, tables in {"one": first, "two": second}.items()
    ]
    assert_equal(read(*files[:: pick(rng, [1, -1])]), panel)
