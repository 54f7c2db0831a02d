"""Roles are guessed from content, on small tables whose right reading is plain."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rfq_core.data.reading import Hints, ReadingQuestion, read_files
from rfq_core.data.templates import TEMPLATES
from rfq_core.errors import InputError

DAYS = [f"2020-08-{day}" for day in range(13, 19)]
STATES = ["Iowa", "Ohio", "Utah"]


def table(header, *axes, measures=1):
    """A row for each combination, with measures that follow no pattern."""
    rng = np.random.default_rng(len(header))
    rows = [[*cells, *rng.integers(0, 900, measures)] for cells in product(*axes)]
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).lstrip() + "\n"


TWO_PART = ["OH,Adams", "OH,Lake", "IN,Adams", "IN,Clay", "WA,King", "WA,Clay"]
JOINED = ["IN / Adams", "IN / Clay", "OH / Adams", "OH / Lake", "WA / Clay", "WA / King"]
LAYOUTS = {
    "only numbers": (table("a,b,c", [7, 8], range(5)), ["c"], ["7", "8"], 5),
    "time first": (table("aika2,nro,x", [0, 0.5, 1.5, 4], [7, 8, 9]), ["x"], ["7", "8", "9"], 4),
    "code after the date": (table("pv,kunta,x", DAYS, [5, 9, 10]), ["x"], ["5", "9", "10"], 6),
    "codes stay text": (table("d,j,x", ["01", "2A", "NA"], DAYS), ["x"], ["01", "2A", "NA"], 6),
    "one subject": (table("date,state,a,b", DAYS, ["OH"], measures=2), ["a", "b"], ["OH"], 6),
    "two-column key": (table("aa,bb,d,x", TWO_PART, DAYS), ["x"], JOINED, 6),
    "key with blanks": (
        table("prov,country,d,x", [",Italy", "Ontario,Canada", "Quebec,Canada"], DAYS),
        ["x"],
        ["Canada / Ontario", "Canada / Quebec", "Italy"],
        6,
    ),
    "stacked, unknown words": (table("w,x,y,z", STATES, DAYS, "abcd"), [*"abcd"], STATES, 6),
    "stacked, variable first": (table("w,x,y,z", "ab", STATES, DAYS), [*"ab"], STATES, 6),
    "pivot_longer": (table("state,date,name,value", STATES, DAYS, "pq"), [*"pq"], STATES, 6),
    "a date that is no time": (
        table("id,born,week,y", ["A,1980-01-03", "B,1971-05-30"], range(5)),
        ["y"],
        ["A", "B"],
        5,
    ),
    "numbered measures": (
        table("id,t,X1,X2,X3", [1, 2], [0, 0.5, 1], measures=3),
        ["X1", "X2", "X3"],
        ["1", "2"],
        3,
    ),
    "long with no header": (table("", STATES, DAYS), ["column 3"], STATES, 6),
    "codes in columns": (table("d,1001,1003", DAYS, measures=2), ["data"], ["1001", "1003"], 6),
    "countries like months": (table("d,AGO,MAR", DAYS, measures=2), ["data"], ["AGO", "MAR"], 6),
    "numbered subjects": (
        table("t,S1,S2,S10", range(6), measures=3),
        ["data"],
        ["S1", "S2", "S10"],
        6,
    ),
    "a remark beside subjects": (
        "date,A,B,checked\n2020-01-01,1,2,yes\n2020-01-02,3,5,yes\n",
        ["data"],
        ["A", "B"],
        2,
    ),
    "Idaho is no identifier": (
        "date,ID,IL\n" + "".join(f"{d},{n // 3},{n}\n" for n, d in enumerate(DAYS)),
        ["data"],
        ["ID", "IL"],
        6,
    ),
    "counties in columns": (
        "date,A County,B County\n" + "".join(f"{d},{n // 3},{n}\n" for n, d in enumerate(DAYS)),
        ["data"],
        ["A County", "B County"],
        6,
    ),
    "subjects named like dates": (table("subject,time,y", DAYS[:2], range(3)), ["y"], DAYS[:2], 3),
    "heart rate is no hour": (table("id,date,hr", STATES, DAYS), ["hr"], STATES, 6),
    "mostly withheld counts": (
        table("s,d,x,y", STATES, DAYS, ["<5"]).replace("<5", "7", 2),
        ["x", "y"],
        STATES,
        6,
    ),
    "uneven grid above": (table("nr,0,0.5,2.5", [11, 12], measures=3), ["data"], ["11", "12"], 3),
    "R's names for dates": (table("n,X1.22.20,X1.23.20", STATES, measures=2), ["data"], STATES, 2),
    "month names above": (table("Ort,Höhe,Jan,Feb,Mär", STATES, measures=4), ["data"], STATES, 3),
    "variables side by side": (
        table("id,a_2020-01-01,a_2020-01-02,b_2020-01-01,b_2020-01-02", STATES, measures=4),
        ["a", "b"],
        STATES,
        2,
    ),
    "two header rows": (
        table(",a,,,b,,\nstate,2020,2021,2022,2020,2021,2022", STATES, measures=6),
        ["a", "b"],
        STATES,
        3,
    ),
    "wide with an indicator": (
        table("Source,WDI\n\nCountry Name,Indicator Name,1960,1961,1962", STATES, "ab", measures=3),
        ["a", "b"],
        STATES,
        3,
    ),
    "a total row": ("s,2019,2020\nA,1,2\nB,3,4\nTotal,4,6\n", ["data"], ["A", "B"], 2),
    "bare matrix": ("0.3,0.1,0.9,0.2\n0.5,0.7,0.1,0.4\n", ["data"], ["1", "2"], 4),
    "matrix with a gap first": (
        ",0.6,0.5,0.3\n0.5,0.7,0.1,0.4\n0.9,1,2,1\n0.1,1,2,1\n",
        ["data"],
        [*"1234"],
        4,
    ),
    "matrix with an empty column": ("0.3,,0.9,0.2\n0.5,,0.1,0.4\n", ["data"], ["1", "2"], 4),
    "cumulative matrix": ("0,0,3,9,10\n0,1,2,7,12\n0,0,1,8,8\n", ["data"], ["1", "2", "3"], 5),
    "named matrix": (table("", STATES, measures=7), ["data"], STATES, 7),
    "write.table": (
        '"a" "t" "y"\n"1" "A" 1 2.5\n"2" "A" 2 3.5\n"3" "B" 1 1\n"4" "B" 2 7\n',
        ["y"],
        ["A", "B"],
        2,
    ),
}


@pytest.mark.parametrize(
    ("text", "variables", "subjects", "n_times"), LAYOUTS.values(), ids=LAYOUTS
)
def test_layout(read, text, variables, subjects, n_times):
    curves = read(text)
    assert (list(curves), list(curves.subjects)) == (variables, subjects)
    assert curves[variables[0]].shape[1] == n_times


def test_each_template_has_the_layout_it_shows():
    long = TEMPLATES[0]
    for template in TEMPLATES:
        given = [long, template] if template.layout == "attributes" else [template]
        reading = read_files([(each.file_name, each.text.encode()) for each in given])
        assert reading.tables[-1].layout == template.layout


def test_subjects_with_their_own_times(read):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"k": np.repeat(range(100, 110), 5), "tt": np.sort(rng.random((10, 5))).ravel()}
    )
    frame = frame.assign(arm=np.where(frame.k % 2, "A", "B"), y=rng.normal(size=50))
    curves = read(frame.to_csv(index=False))
    assert curves["y"].stack().dropna().to_list() == frame.y.to_list()
    assert curves.attributes.loc["101", "arm"] == "A"


def test_what_is_constant_within_subjects_is_an_attribute(read):
    text = table("state,einw,code,date,y", ["A,500,007", "B,900,012"], DAYS)
    curves = read(text)
    assert list(curves) == ["y"]
    assert curves.attributes.loc["B"].tolist() == [900, "012"]
    assert list(read(text, variables=["EINW"])) == ["EINW"]


@pytest.mark.parametrize(
    ("column", "levels"), [("sexe", "01"), ("g", ["0-14", "15+"]), ("lab", "AB")]
)
def test_duplicates_name_the_column_and_every_answer_works(read, column, levels):
    text = table(f"region,date,{column},cases", STATES, DAYS, levels)
    with pytest.raises(ReadingQuestion, match=f"rows 2, 3.*column {column} tells") as raised:
        read(text)
    first, second = (int(line.split(",")[-1]) for line in text.splitlines()[1:3])
    answers = [read(text, **hints) for hints in raised.value.options.values()]
    corners = [next(iter(curves.values())).iloc[0, 0] for curves in answers]
    assert corners == [first, second, first + second, (first + second) / 2, first, first]
    assert (len(answers[-2].subjects), len(answers[-1])) == (6, 2)


def test_a_row_pasted_twice_is_read_once(read):
    curves = read("s,t,y\nA,1,5\nA,2,6\nB,1,7\nB,2,8\nB,2,8\n")
    assert curves["y"].to_numpy().tolist() == [[5, 6], [7, 8]]
    assert "values agree: row 6" in " ".join(curves.notes)


def test_two_columns_for_one_time_are_a_question(read):
    with pytest.raises(ReadingQuestion, match="same time"):
        read("s,2020-01-01,2020-01-02,2020-01-02\nA,1,2,3\nB,4,5,6\n")


def test_files_join_by_name_and_not_by_position(read):
    curves = read(
        ("x_cases_v2.csv", "s,2020,2021\nA,1,2\nB,3,4\n"),
        ("x_deaths_v2.csv", "s,2020,2021\nC,9,9\nb,7,8\nA,5,6\n"),
    )
    assert curves["deaths"][2020].to_dict() == {"A": 5, "B": 7, "C": 9}
    assert curves["cases"].loc["C"].isna().all()
    assert "b = B" in " ".join(curves.notes)


@pytest.mark.parametrize(
    ("other", "message"),
    [("s,2020,2021\nX,1,2\nY,3,4\n", "no subject in common"), ("3,1,2\n5,9,4\n", "does not")],
)
def test_files_that_cannot_be_matched_are_refused(read, other, message):
    with pytest.raises(InputError, match=message):
        read(("a.csv", "s,2020,2021\nA,1,2\nB,3,4\n"), ("b.csv", other))


def test_files_may_be_parts_of_one_table(read):
    years = read(
        ("a.csv", table("s,d,n", STATES, DAYS[:3])), ("b.csv", table("s,d,n", STATES, DAYS[3:]))
    )
    assert years["n"].shape == (3, 6)
    each = read(*((f"{s}.csv", table("date,cases,deaths", DAYS, measures=2)) for s in STATES))
    assert (list(each), list(each.subjects)) == (["cases", "deaths"], STATES)
    daily = read(*((f"{day}.csv", table("s,d,n", STATES, [day])) for day in DAYS))
    assert daily["n"].shape == (3, 6)
    rivals = read(("a.csv", table("s,d,n", STATES, DAYS)), ("b.csv", table("s,dd,n", STATES, DAYS)))
    assert list(rivals) == ["a", "b"]


@pytest.mark.parametrize(
    "facts",
    [
        'Name,pop\nohio,"11,000,000"\nTexas,5\nUtah,3\n',
        "state,zone,lockdown,pop\nUtah,A,2020-03-01,3\nOhio,A,2020-03-04,11000000\nMaine,B,2020-03-04,7\n",
        "abbr,pop\nUT,3\nOH,11000000\n",
    ],
)
def test_a_table_of_facts_joins_by_name_or_code(read, facts):
    main = table("state,abbr,date,y", ["Iowa,IA", "Ohio,OH", "Utah,UT"], DAYS)
    curves = read(("pop.csv", facts), main)
    assert list(curves) == ["y"]
    np.testing.assert_array_equal(curves.attributes["pop"], [np.nan, 11e6, 3])


def test_facts_join_codes_that_lost_their_leading_zeros(read):
    facts = ("pop.csv", "k,pop,size\n1001,5,3\n1003,7,1\n1005,9,2\n")
    curves = read(table("fips,date,y", ["01001", "01003", "01005"], DAYS), facts)
    assert curves.attributes["pop"].to_dict() == {"01001": 5, "01003": 7, "01005": 9}


def test_hints_override_guesses_for_all_tables_or_one(read):
    text = table("Who,Step,y", [1, 2, 3], [10, 20])
    assert list(read(text, subject="step", time=" WHO").subjects) == ["10", "20"]
    own = {"data.csv": {"layout": "transposed"}}
    assert read("3,1,2\n5,9,4\n", tables=own)["data"].to_numpy().tolist() == [
        [3, 5],
        [1, 9],
        [2, 4],
    ]
    hints = Hints(subject="a", where={"b": 1}, header_row=0, tables=own)
    assert Hints(**hints.to_dict()) == hints


@pytest.mark.parametrize("hints", [{"subject": "nope"}, {"time": "nope"}, {"variables": ["nope"]}])
def test_an_unknown_name_lists_the_known_ones(read, hints):
    with pytest.raises(InputError, match=r"'nope'.*cases"):
        read(table("s,d,cases,deaths", STATES, DAYS, measures=2), **hints)


def test_the_manual_shows_each_template():
    manual = (Path(__file__).parents[3] / "docs" / "data.md").read_text(encoding="utf-8")
    for template in TEMPLATES:
        assert f"### {template.title} (`{template.layout}`)" in manual
        for line in template.text.splitlines():
            assert f"| {line.replace(',', ' | ')} |" in manual
