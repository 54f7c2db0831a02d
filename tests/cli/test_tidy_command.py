import csv
import io
import re

import pandas as pd
import pytest

from rfq_core.cli import main
from rfq_core.data.reading import read_curves
from rfq_core.data.safe_csv import inert, restore

HOSTILE = ["=1+1", "+A1", "-x", "@SUM(A1)", "'=quoted", "<script>alert(1)</script>", '"; import os']


@pytest.fixture
def tidy(tmp_path, capsys):
    def run(text, *options):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        status = main(["tidy", str(tmp_path / "in.csv"), *options])
        return status, *capsys.readouterr()

    return run


def test_output_is_sorted_iso_and_without_gaps(tidy):
    text = "dep;jour;b;a\n2A;17/08/2020;1,5;-2\n01;17/08/2020;;3\n01;16/08/2020;1.000,25;4\n"
    status, out, err = tidy(text)
    assert (status, out.splitlines()) == (
        0,
        [
            "subject,time,variable,value",
            "01,2020-08-16,a,4",
            "01,2020-08-16,b,1000.25",
            "01,2020-08-17,a,3",
            "2A,2020-08-17,a,-2",
            "2A,2020-08-17,b,1.5",
        ],
    )
    assert "subject: dep; time: jour" in err


def test_a_question_gives_the_flags_that_answer_it(tidy):
    text = "s,d,y\nA,01/02/2020,1\nA,02/02/2020,2\nB,01/02/2020,3\n"
    status, out, err = tidy(text)
    assert (status, out) == (1, "")
    assert "--date-order dmy" in err
    assert "A,2020-02-01,y,1" in tidy(text, "--date-order", "dmy")[1]


def test_text_is_inert_and_reads_back_equal(tidy, tmp_path):
    rows = [(name, t, -1.234 * t, 1 / 3 + t) for name in HOSTILE for t in (-1.5, 0.001, 2)]
    out = tidy(pd.DataFrame(rows, columns=["id", "t", "=A1", "y"]).to_csv(index=False))[1]
    for subject, time, variable, value in list(csv.reader(io.StringIO(out)))[1:]:
        assert not {subject[0], variable[0]} & set("=+-@")
        assert float(value) == (-1.234 * float(time) if "A1" in variable else 1 / 3 + float(time))
    (tmp_path / "out.csv").write_text(out, encoding="utf-8")
    before, after = (read_curves(tmp_path / name) for name in ("in.csv", "out.csv"))
    assert after.fingerprint == before.fingerprint
    assert "=1+1" in after.subjects


@pytest.mark.parametrize("text", [*HOSTILE, " =1", "\t1", "-3.5", "'", "'tis", ""])
def test_restore_undoes_inert(text):
    assert restore(inert(text)) == text


def test_each_file_takes_its_own_key_and_the_guesses_can_be_listed(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("town,code,2020,2021\nAsh,A1,1,2\nElm,E2,3,4\n")
    (tmp_path / "b.csv").write_text("town,old code,2020,2021\nAsh,E2,5,6\nElm,A1,7,8\n")
    command = ["tidy", str(tmp_path / "a.csv"), str(tmp_path / "b.csv")]
    assert main([*command, "--explain"]) == 0
    out, err = capsys.readouterr()
    assert "Ash,2020,b,5" in out
    assert "--table b.csv 'key=old code'" in err
    assert main([*command, "--key", "a.csv=code", "b.csv=old code"]) == 0
    assert "Ash,2020,b,7" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("header", "rows", "last"),
    [
        ("case_id,town,date", ["7,Ash,{}1", "8,Ash,{}1", "9,Ash,{}3", "4,Elm,{}2"], "0"),
        ("town,date,deaths", ["Ash,{}1,1", "Ash,{}3,2", "Elm,{}1,1", "Elm,{}2,1"], "0"),
        (
            "town,date,version,n",
            [f"{t},{{}}{d},{v},{v}5" for t in "AE" for d in "123" for v in "21"],
            "25",
        ),
    ],
)
def test_the_flags_that_are_offered_work_as_printed(tidy, header, rows, last):
    text = "\n".join([header, *(row.format("2031-03-0") for row in rows), ""])
    flags = re.search(r": (--.*)", tidy(text)[2])[1].split()
    status, printed, _ = tidy(text, *flags)
    assert (status, len(printed.splitlines()), printed.split(",")[-1]) == (0, 7, f"{last}\n")
