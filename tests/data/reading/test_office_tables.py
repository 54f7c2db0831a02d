"""Tables as statistics offices and their portals lay them out. All numbers are made up."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from rfq_core.data.reading import Hints, ReadingQuestion, read_files
from rfq_core.data.reading.assembly.totals import likely_totals
from rfq_core.errors import InputError

MONTHS = list(pd.date_range("2020-01", periods=12, freq="MS").strftime("%b"))


def text_of(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def long(header, times):
    """Ash counts from 100 and Elm from 200, in the order of the times."""
    towns = {"Ash": 100, "Elm": 200}
    rows = ([town, time, towns[town] + n] for town in towns for n, time in enumerate(times))
    return text_of([header], *rows)


def ash(curves):
    [table] = curves.values()
    curve = table.loc["Ash"].dropna()
    return {f"{t:%Y-%m-%d}" if isinstance(t, pd.Timestamp) else t: v for t, v in curve.items()}


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("season", ["2011-12", "2012-13", "2013-14"], [2011, 2012, 2013]),
        ("season", ["2018/2019", "2019/2020"], [2018, 2019]),
        ("year,quarter", ["2015/16,Q3", "2015/16,Q4", "2016/17,Q1"], [2015.5, 2015.75, 2016]),
        ("year,month", ["2015/16,Dec", "2015/16,Jan"], ["2015-12-01", "2016-01-01"]),
        ("year,period", ["2019,M12", "2020,M01"], ["2019-12-01", "2020-01-01"]),
        ("Perioden", ["2019MM12", "2020MM01"], ["2019-12-01", "2020-01-01"]),
        ("week", ["2020.52", "2020.53", "2021.01"], ["2020-12-21", "2020-12-28", "2021-01-04"]),
        (
            "week",
            ["2020 53", "21-W01", "Vuosi 2021 Viikko 2"],
            ["2020-12-28", "2021-01-04", "2021-01-11"],
        ),
        ("Zeit", ["4. Quartal 2019", "1. Quartal 2020"], ["2019-10-01", "2020-01-01"]),
        ("year", [2017, 2018, "2019 (provisional)"], [2017, 2018, 2019]),
        ("week", [51, 52, 1, 2], [51, 52, 53, 54]),
        ("week", [2, 1, 53, 52], [55, 54, 53, 52]),
        ("week", [1, 2, 4, 52], [1, 2, 4, 52]),
        ("when", ["Week ending 2 May 2020", "w/e 9 May 2020"], ["2020-05-02", "2020-05-09"]),
        ("when", ["Week 1 (3 Jan 2022)", "Week 2 (10 Jan 2022)"], ["2022-01-03", "2022-01-10"]),
        ("when", ["20-26 Dec 2021", "27 Dec - 2 Jan 2022"], ["2021-12-20", "2021-12-27"]),
        (
            "when",
            ["06/09/2020 - 12/09/2020", "13/09/2020 to 19/09/2020"],
            ["2020-09-06", "2020-09-13"],
        ),
    ],
)
def test_seasons_ranges_and_periods(read, header, times, expected):
    curves = read(long(f"town,{header},cases", times))
    assert ash(curves) == {time: 100 + n for n, time in enumerate(expected)}


def test_weeks_that_run_into_the_next_year_need_no_known_header(read):
    times = ["2018,50", "2018,51", "2018,52", "2019,1", "2019,2"]
    assert ash(read(long("megye,ev,het,eset", times)))["2018-12-31"] == 103


def test_a_subject_that_starts_late_does_not_move_the_months(read):
    rows = [[town, m, m] for town, first in [("Ash", 5), ("Elm", 1)] for m in range(first, 13)]
    assert ash(read(text_of(["town,month,cases"], *rows))) == {m: m for m in range(5, 13)}


def test_an_unreadable_time_is_not_replaced_by_a_measure(read):
    with pytest.raises(InputError, match="no times were found"):
        read(long("town,phase,cases", ["early", "middle", "late"]))


@pytest.mark.parametrize("month", ["2020-11-01", "2020-10-01"])
def test_weeks_and_months_in_one_table_are_neither_summed_nor_mixed(read, month):
    times = ["By Week,2020-11-01", "By Week,2020-11-08", f"By Month,{month}"]
    with pytest.raises(ReadingQuestion) as question:
        read(text := long("state,group,start,deaths", times))
    by_week, *others = question.value.options.values()
    assert ash(read(text, **by_week)) == {"2020-11-01": 100, "2020-11-08": 101}
    assert all(ash(read(text, **hints)) and "duplicates" not in hints for hints in others)


def test_months_across_with_the_year_in_a_column_or_in_each_files_name(read):
    rows = {
        (t, y): [y + m / 100 for m in range(1, 13)] for t in ("Ash", "Elm") for y in (2018, 2019)
    }
    one = text_of(["town", "Year", *MONTHS, "Annual"], *([*k, *v, sum(v)] for k, v in rows.items()))
    files = [
        (f"rain_{y}.csv", text_of(["town", *MONTHS], *([t, *rows[t, y]] for t in ("Ash", "Elm"))))
        for y in (2018, 2019)
    ]
    expected = {f"{y}-{m:02}-01": y + m / 100 for y in (2018, 2019) for m in range(1, 13)}
    assert ash(read(one)) == ash(read(*files)) == expected
    assert read(one, subject=["town", "Year"])["data"].shape == (4, 12)


@pytest.mark.parametrize(
    ("down", "rows", "across", "second"),
    [
        ("year", [2018, 2019], range(1, 53), "2018-01-08"),
        ("year,month", ["2019,1", "2019,3"], [f"D{n:02}" for n in range(1, 32)], "2019-01-02"),
        ("month", MONTHS, [2018, 2019], "2019-01-01"),
    ],
)
def test_one_part_of_the_date_across_and_the_rest_down(read, down, rows, across, second):
    counts = range(len(across))
    body = [
        [t, row, *(100 * i + n for n in counts)]
        for t in ("Ash", "Elm")
        for i, row in enumerate(rows)
    ]
    curve = ash(read(text_of(["town", down, *across], *body)))
    assert (len(curve), curve[second]) == (len(rows) * len(across), 1)


def test_years_with_footnotes_in_the_header(read):
    curves = read("town,2017,2018,2019 (p),2020¹\nAsh,5,6,7,8\nElm,3,1,4,1\n")
    assert ash(curves) == {2017: 5, 2018: 6, 2019: 7, 2020: 8}


@pytest.mark.parametrize(
    "header",
    [
        ["Year,2018,2018,2018,2019,2019", "Week,50,51,52,1,2"],
        [",2018,,,2019,", "Town,W50,W51,W52,W01,W02"],
        ["Week number,50,51,52,1,2", "Date,10/12/2018,17/12/2018,24/12/2018,31/12/2018,7/1/2019"],
        ["Date,10/12/2018,17/12/2018,24/12/2018,31/12/2018,7/1/2019", "Week number,50,51,52,1,2"],
    ],
)
def test_times_in_two_header_rows(read, header):
    curves = read("\n".join([*header, "Ash,7,3,9,4,8", "Elm,5,6,2,8,1", ""]))
    assert (list(curves.subjects), ash(curves)["2018-12-31"]) == (["Ash", "Elm"], 4)


def test_names_and_years_written_only_in_their_first_row(read):
    rows = [
        [town * (n == 0), (2019 + n // 12) if n % 12 == 0 else "", MONTHS[n % 12], start + n]
        for town, start in [("Ash", 100), ("Elm", 200)]
        for n in range(24)
    ]
    curves = read(text_of(["town,year,month,cases"], *rows))
    assert curves["cases"]["2020-03-01"].to_dict() == {"Ash": 114, "Elm": 214}


def test_a_blank_province_is_not_the_one_above_it(read):
    rows = [["Ontario,Canada"], [",Chad"], [",Cuba"], ["Hubei,China"], [",Peru"], [",Mali"]]
    text = text_of(["province,country,2020,2021"], *([*row, n, 9] for n, row in enumerate(rows)))
    assert "Chad" in read(text).subjects


def test_codes_are_no_measures_and_give_way_to_names(read):
    rows = [
        [code, name, town, 3, year, code * 100 + year % 10]
        for code, name in [(1, "Deaths"), (6, "Incidence")]
        for town in ("Ash", "Elm")
        for year in range(2010, 2014)
    ]
    curves = read(text_of(["measure_id,measure_name,location,sex_id,year,val"], *rows))
    assert {name: table.at["Ash", 2012] for name, table in curves.items()} == {
        "Deaths": 102,
        "Incidence": 602,
    }


def test_a_column_of_measures_is_no_part_of_the_subject(read):
    rows = [[town, kind, len(kind), 9] for town in ("Ash", "Elm") for kind in ("Cases", "Deaths")]
    curves = read(text_of(["region,ContentsCode,2019M01,2019M02"], *rows))
    assert curves["Deaths"].iloc[:, 0].to_dict() == {"Ash": 6, "Elm": 6}


def test_json_from_data_portals(read):
    rows = [[town, str(2019 + n), len(town) + n] for town in ("Ash", "Beech") for n in range(2)]
    fields = [{"name": name} for name in ("town", "year", "cases")]
    records = [
        {"country": {"id": town[0], "value": town}, "date": year, "value": value}
        for town, year, value in rows
    ]
    towns = {"index": {"B": 1, "A": 0}, "label": {"A": "Ash", "B": "Beech"}}
    axes = {"geo": {"category": towns}, "time": {"category": {"index": ["2019", "2020"]}}}
    for document in (
        {"meta": {"view": {"columns": fields}}, "data": rows},
        [{"page": 1}, records],
        {"id": ["geo", "time"], "dimension": axes, "value": [3, 4, 5, 6]},
        {y: {t: {"cases": n} for t, year, n in rows if year == y} for y in ("2019", "2020")},
    ):
        assert ash(read(("a.json", json.dumps(document)))) == {2019: 3, 2020: 4}


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return [("book.xlsx", content.getvalue())]


def hospitals():
    beds = np.random.default_rng(0).poisson(30, (6, 8))
    areas = [beds[:3].sum(axis=0), beds[3:].sum(axis=0)]
    table = pd.DataFrame([sum(areas), *areas, *beds], columns=pd.date_range("2031", periods=8))
    table.insert(0, "Name", ["Freedonia", "COAST", "Hills", *(f"{c} Clinic" for c in "ABCDEF")])
    table.insert(0, "Area", [None] * 3 + ["Coast"] * 3 + ["Hills"] * 3)
    return table


def test_a_nation_and_its_areas_are_known_as_totals():
    curves = read_files(workbook(Beds=hospitals())).curves
    assert likely_totals(curves) == ["COAST", "Freedonia", "Hills"]


@pytest.mark.parametrize("n_blocks", [1, 3])
def test_a_summary_sheet_is_passed_over_but_a_faulty_sheet_of_data_is_not(n_blocks):
    summary = pd.DataFrame({"Kind": [*"xxyy"] * n_blocks, "Week": [0, 1] * 2 * n_blocks})
    summary["Patients"] = np.arange(len(summary)) ** 2 % 7
    curves = read_files(workbook(Summary=summary, Beds=hospitals(), Sick=hospitals())).curves
    assert (list(curves), len(curves.subjects)) == (["Beds", "Sick"], 9)
    assert "[Summary]" in curves.notes[-1]
    faulty = hospitals().iloc[3:].replace("B Clinic", "A Clinic")
    with pytest.raises(ReadingQuestion):
        read_files(workbook(Beds=hospitals(), Sick=faulty))


def test_sheets_of_different_subjects_are_stacked_on_request():
    table = hospitals().iloc[3:, 1:]
    files = workbook(coast=table.iloc[:2], hills=table.iloc[2:])
    with pytest.raises(ReadingQuestion) as asked:
        read_files(files)
    [hints] = asked.value.options.values()
    curves = read_files(files, Hints(**hints)).curves
    assert curves["book"].to_numpy().tolist() == table.iloc[:, 1:].to_numpy().tolist()
    assert curves.attributes["sheet"].tolist() == ["coast"] * 2 + ["hills"] * 4
    numbered = table.assign(Name=["a", "b", "c"] * 2)
    curves = read_files(
        workbook(f=numbered.iloc[:3], m=numbered.iloc[3:]), Hints(stack=True)
    ).curves
    assert list(curves.subjects[[0, -1]]) == ["f / a", "m / c"]


def test_years_by_ages_are_offered_either_way():
    ages = [*map(str, range(40)), "40+"]
    lines = [
        f"{year} {age} {at}.5 0.{year}"
        for year in (2001, 2002, 2003)
        for at, age in enumerate(ages)
    ]
    files = [("rates.txt", "\n".join(["Year Age Female Male", *lines, ""]).encode())]
    with pytest.raises(ReadingQuestion) as asked:
        read_files(files)
    over_age, over_years = (
        read_files(files, Hints(**hints)).curves for hints in [*asked.value.options.values()][:2]
    )
    assert over_age["Female"].loc["2002", 40] == 40.5
    assert over_years["Male"].loc["40+", 2002] == 0.2002


def test_two_header_rows_are_cut_where_the_rows_part():
    places, measures = ["Oak", "Oak Hill", "Elm"], ["Cases so far", "Cases new", "Deaths so far"]
    pairs = [(place, measure) for measure in measures for place in places]
    rows = [["Place", *(p for p, _ in pairs)], ["Measure", *(m for _, m in pairs)]]
    rows += [[f"2031-03-0{day}", *(str(day * 10 + at) for at in range(9))] for day in range(1, 6)]
    curves = read_files([("a.csv", "\n".join(map(",".join, rows)).encode() + b"\n")]).curves
    assert list(curves) == measures
    assert curves["Cases new"].loc["Oak Hill"].iloc[0] == 14


def test_a_sheet_a_patient_is_no_summary_though_each_has_dates_of_its_own():
    sheets = {
        who: pd.DataFrame({"patient": who, "date": pd.date_range(start, periods=n), "pulse": 70})
        for who, start, n in [("Ann", "2031-01-01", 30), ("Bob", "2031-06-01", 4)]
    }
    assert read_files(workbook(**sheets)).curves["pulse"].count(axis=1).tolist() == [30, 4]
