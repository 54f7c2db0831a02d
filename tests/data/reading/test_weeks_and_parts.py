"""Numbered weeks, and dates that stand in several columns. All numbers are made up."""

import io

import pandas as pd
import pytest
import rdata
import xlsxwriter

from rfq_core.data.reading import ReadingQuestion
from rfq_core.data.tidy import time_texts
from rfq_core.errors import InputError


def table(header, times):
    rows = [
        f"{s},{t},{100 + 7 * n + len(s)}" for n, t in enumerate(times) for s in ("East", "West")
    ]
    return "\n".join([f"area,{header},visits", *rows, ""])


def dates(curves):
    assert list(curves) == ["visits"]
    assert curves["visits"].notna().all(axis=None)
    return time_texts(curves["visits"].columns)


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("YEAR,WEEK", ["2008,52", "2008,53", "2009,1"], ["2008-12-21", "2008-12-28", "2009-01-04"]),
        ("YEAR,WEEK", ["2009,52", "2009,53", "2010,1"], ["2009-12-21", "2009-12-28", "2010-01-04"]),
        ("YEAR,WEEK", ["2015,51", "2015,52", "2016,1"], ["2015-12-20", "2015-12-27", "2016-01-03"]),
        ("MMWR Year,MMWR Week", ["2021,52", "2022,1"], ["2021-12-26", "2022-01-02"]),
        ("epiweek", [201901, 201902], ["2018-12-30", "2019-01-06"]),
        ("year,weekofyear", ["2017,52", "2018,1"], ["2017-12-25", "2018-01-01"]),
        ("Season,MMWR Week", ["2018-19,52", "2018-19,1"], ["2018-12-23", "2018-12-30"]),
        ("release_date,epiweek", ["2019-01-11,201901", "2019-01-18,201902"],
         ["2018-12-30", "2019-01-06"]),
        ("year,month,date", ["2020,2,29", "2020,3,1"], ["2020-02-29", "2020-03-01"]),
        ("date,time", ["2020-05-01,", "2020-05-02,14:00"], ["2020-05-01", "2020-05-02"]),
    ],
)  # fmt: skip
def test_times_in_weeks_and_in_parts(read, header, times, expected):
    assert dates(read(table(header, times))) == expected


def test_an_assumed_calendar_is_named_and_can_be_changed(read):
    text = table("year,week", ["2019,10", "2019,11"])
    assert "assumed to be ISO" in " ".join(read(text).notes)
    assert dates(read(text, weeks="cdc")) == ["2019-03-03", "2019-03-10"]


def test_a_title_or_another_file_tell_the_calendar(read):
    times = ["2019,10", "2019,11"]
    plain = table("year,week", times)
    assert dates(read("From FluView\n" + plain))[0] == "2019-03-03"
    both = read(plain, ("b.csv", table("year,MMWR week", times).replace("visits", "tests")))
    assert both["visits"].columns.equals(both["tests"].columns)


def test_no_row_is_dropped_for_a_week_that_the_given_calendar_lacks(read):
    curves = read(table("year,week", ["2014,52", "2014,53", "2015,1"]), weeks="iso")
    assert len(dates(curves)) == 3
    assert "no week 53 in 2014" in " ".join(curves.notes)


def test_weeks_and_months_in_one_column_are_asked_about(read):
    rows = [f"A,2020,{n},weekly,{n % 7 + 300}" for n in range(1, 54)]
    rows += [f"B,2020,{n},monthly,{n + 900}" for n in range(1, 13)]
    with pytest.raises(ReadingQuestion, match="as time_unit says"):
        read("\n".join(["country,year,time,time_unit,deaths", *rows]))


def test_an_impossible_time_is_reported(read):
    curves = read(table("date", ["2020-05-01 08:00", "2020-05-02 25:99", "2020-05-03 08:00"]))
    assert dates(curves) == ["2020-05-01", "2020-05-03"]
    assert "25:99" in " ".join(curves.notes)


def test_bare_serials_follow_the_workbooks_epoch(read):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"date_1904": True, "in_memory": True}) as book:
        sheet = book.add_worksheet()
        for at, line in enumerate(table("date", [42735, 42736]).splitlines()):
            sheet.write_row(at, 0, [int(c) if c.isdigit() else c for c in line.split(",")])
    assert dates(read(("mac.xlsx", content.getvalue()))) == ["2021-01-01", "2021-01-02"]


def test_local_midnights_from_r_keep_their_day(read):
    midnights = pd.date_range("2021-03-27", periods=3, tz="Europe/Berlin")
    frame = pd.read_csv(io.StringIO(table("date", [t.timestamp() for t in midnights])))
    root = rdata.conversion.convert_python_to_r_data(
        frame.astype({"area": pd.StringDtype("python")})
    )
    stamp = rdata.conversion.convert_python_to_r_object(frame[["date"]])
    stamp = stamp.attributes
    while stamp.tag.value.value != b"class":
        stamp = stamp.value[1]
    stamp.value = (rdata.conversion.convert_python_to_r_object("POSIXct"), stamp.value[1])
    column = root.object.value[1]
    column.attributes, column.info.attributes = stamp, True
    content = rdata.unparser.unparse_data(root)
    assert dates(read(("days.rds", content))) == ["2021-03-27", "2021-03-28", "2021-03-29"]


def test_an_incomplete_time_is_not_met_with_an_offer_to_sum(read):
    text = table("year,month,day", ["2020,2,28", "2020,2,29", "2020,3,1"])
    with pytest.raises(InputError, match=r"--time year\+month\+day") as refusal:
        read(text, time="year+month")
    assert "sum" not in str(refusal.value).lower()


def test_a_measure_over_seven_days_is_no_part_of_the_time(read):
    rows = [
        f"2021-05-0{day},{land},{age},{(day + 3 * n) * len(land) + 0.5}"
        for day in (1, 2)
        for land in ("Bayern", "Saarland")
        for n, age in enumerate(["00+", "80+"])
    ]
    with pytest.raises(ReadingQuestion, match=r"Altersgruppe tells.*count '00\+' on top"):
        read("\n".join(["Datum,Bundesland,Altersgruppe,Inzidenz_7-Tage", *rows]))
