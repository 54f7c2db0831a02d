import pandas as pd
import pytest

from rfq_core.data.reading import ReadingQuestion
from rfq_core.data.tidy import time_texts
from rfq_core.errors import InputError

SUMMER = ["2020-08-16", "2020-08-17"]


def long(times, header="d"):
    rows = (f"{who};{time};{n * 7 % 11}" for who in "AB" for n, time in enumerate(times))
    return "\n".join([f"s;{header};y", *rows, ""])


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["16/08/2020", "17/08/2020"], SUMMER),
        (["8/16/20", "8/17/20"], SUMMER),
        (["16.08.20", "17.08.20"], SUMMER),
        (["16.08.2020", "8/17/2020"], SUMMER),
        ([20200816, 20200817], SUMMER),
        ([44059, 44060], SUMMER),
        ([44059, "2020-08-17"], SUMMER),
        ([1597536000, 1597622400], SUMMER),
        (["Aug 16th, 2020", "17-Aug-20"], SUMMER),
        (["dim. 16 août 2020", "17 de agosto de 2020"], SUMMER),
        (["16AUG2020", "17AUG2020:00:00:00"], SUMMER),
        (["2020年8月16日", "2020. 8. 17."], SUMMER),
        (["2020-08-16T23:30:00-05:00", "8/17/2020 12:05 AM"], SUMMER),
        (["2020-W53", "2021W01"], ["2020-12-28", "2021-01-04"]),
        (["2020-12", "2020-13"], ["2020-03-16", "2020-03-23"]),
        (["2020-11", "2020M12"], ["2020-11-01", "2020-12-01"]),
        (["12.2020", "01.2021"], ["2020-12-01", "2021-01-01"]),
        (["Dec-20", "Jan-21"], ["2020-12-01", "2021-01-01"]),
        ([202012, 202101], ["2020-12-01", "2021-01-01"]),
        (["2020Q4", "Q1 2021"], ["2020-10-01", "2021-01-01"]),
        (["2020-02-01", "02/02/2020", "2020-02-03"], ["2020-02-01", "2020-02-02", "2020-02-03"]),
        (
            ["2020-08-16 08:00", "2020-08-16 8:30 pm"],
            ["2020-08-16T08:00:00", "2020-08-16T20:30:00"],
        ),
        (["Nov", "Dez", "Jan"], ["11", "12", "13"]),
        (["Week 2", "Week 10"], ["2", "10"]),
        ([1990, 1995], ["1990", "1995"]),
        (["-1,5", 0, "2,25"], ["-1.5", "0", "2.25"]),
    ],
)
def test_spellings(read, times, expected):
    assert time_texts(read(long(times))["y"].columns) == expected


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("year;month;day", ["2020;8;16", "2020;8;17"], SUMMER),
        ("Jahr;Monat", ["2020;Dezember", "2021;Januar"], ["2020-12-01", "2021-01-01"]),
        ("year;week", ["2020;53", "2021;1"], ["2020-12-28", "2021-01-04"]),
        (
            "date;hour",
            ["2020-08-16;1", "2020-08-16;2"],
            ["2020-08-16T01:00:00", "2020-08-16T02:00:00"],
        ),
    ],
)
def test_times_in_several_columns(read, header, times, expected):
    assert time_texts(read(long(times, header))["y"].columns) == expected


def test_one_late_day_settles_the_whole_column(read):
    days = read(long([f"{day:02}/02/2020" for day in range(1, 14)]))["y"].columns
    assert set(days.month) == {2}


@pytest.mark.parametrize(
    ("times", "starts"),
    [
        (["01/02/2020", "02/02/2020", "03/02/2020"], {"2020-02-01", "2020-01-02"}),
        (["20-08-14", "20-08-15"], {"2014-08-20", "2020-08-14"}),
    ],
)
def test_ambiguous_dates_are_a_question(read, times, starts):
    with pytest.raises(ReadingQuestion, match="ambiguous") as raised:
        read(long(times))
    answers = [read(long(times), **hints) for hints in raised.value.options.values()]
    assert {time_texts(curves["y"].columns)[0] for curves in answers} == starts


def test_both_orders_in_one_spelling_are_refused(read):
    with pytest.raises(InputError, match=r"'13/02/2020' has the day first, but '02/14/2020'"):
        read(long(["13/02/2020", "02/14/2020"]))


def test_a_date_that_does_not_exist_is_reported(read):
    curves = read(long(["2021-02-27", "2021-02-28", "2021-02-30"]))
    assert "no readable time ('2021-02-30'): rows 4, 7" in " ".join(curves.notes)


def test_serials_can_be_kept_as_numbers(read):
    assert list(read(long([44059, 44060]), date_order="none")["y"].columns) == [44059, 44060]


def test_thousands_of_distinct_stamps(read):
    days = pd.date_range("2010-01-01", periods=3000)
    rows = (
        f"{who},{day:%d/%m/%Y} {hour}:05 PM,{day.day % 5}"
        for who, hour in ("A1", "B2")
        for day in days
    )
    curves = read("\n".join(["s,stamp,y", *rows]))
    assert list(curves["y"].columns) == list(days)
    assert list(curves["y"].loc["B"]) == list(days.day % 5)
