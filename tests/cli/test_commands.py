import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rfq_core import Preparation, Steps, Threshold
from rfq_core.cli import build_parser, main, output
from rfq_core.cli.request import requested
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.storage import saved

EPIDEMIC = simulate_epidemic(60, n_backlogs=3, random_state=0)
ROLES = "--response deaths --predictors cases mobility"
FIT = f"fit data.csv people.csv {ROLES} --per-100k deaths cases --log deaths cases"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    rows = pd.DataFrame({name: t.iloc[:, 40:200].stack() for name, t in EPIDEMIC.curves.items()})
    rows.to_csv(folder / "data.csv")
    rows.drop(columns="deaths").iloc[:320].to_csv(folder / "new.csv")
    few = rows.iloc[:1600]
    few.assign(twin=few["cases"], flat=1, below=-few["cases"]).to_csv(folder / "odd.csv")
    EPIDEMIC.curves.attributes.to_csv(folder / "people.csv")
    (folder / "picture.png").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    return folder


@pytest.fixture
def rfq(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)

    def call(line, status=0):
        returned, printed = main(line.split()), capsys.readouterr()
        assert returned == status, printed.err
        return printed

    return call


def test_fit_prints_one_json_object_and_writes_its_tables(rfq, folder):
    found = json.loads(rfq(f"{FIT} --smooth 7 --json --out made/tables").out)
    assert (found["n_subjects"], found["n_points"]) == (60, 160)
    assert found["terms"][:2] == [["cases"], ["mobility"]]
    assert min(found["k_y"], found["k_x"]) >= 1
    assert set(EPIDEMIC.backlogs) <= set(found["outliers"])
    outliers = pd.read_csv(folder / "made/tables/outliers.csv")
    assert outliers["subject"][outliers["flagged"]].tolist() == found["outliers"]


def test_fit_prints_a_summary_and_says_what_it_guessed(rfq):
    printed = rfq("fit data.csv --method classical --terms main")
    assert "60 subjects at 160 times, 2020-10-11 to 2021-03-19" in printed.out
    assert "Explaining deaths by cases, mobility, rainfall" in printed.err
    assert "look like backlogs" in printed.err


def test_a_saved_fit_predicts_and_reports(rfq, folder):
    rfq(f"{FIT} --method refined --save a.rfq")
    fitted = saved.load(folder / "a.rfq").fitted.iloc[:2]
    table = pd.read_csv(io.StringIO(rfq("predict a.rfq new.csv people.csv").out))
    assert list(table) == ["subject", "time", "predicted", "lower", "upper"]
    assert table.iloc[0, :2].tolist() == [fitted.index[0], "2020-10-11"]
    assert_allclose(table["predicted"], fitted.to_numpy().ravel())
    assert ((table["lower"] < table["predicted"]) & (table["predicted"] < table["upper"])).all()
    counts = pd.read_csv(io.StringIO(rfq("predict a.rfq new.csv people.csv --original-scale").out))
    people = EPIDEMIC.curves.attributes["population"][table["subject"]].to_numpy()
    assert_allclose(counts["upper"], np.expm1(table["upper"]) * people / 1e5)

    rfq("report a.rfq --out report.html --script again.py")
    assert next(iter(EPIDEMIC.backlogs)) in (folder / "report.html").read_text(encoding="utf-8")
    assert "read_curves('data.csv', 'people.csv')" in (folder / "again.py").read_text()
    assert "would replace the analysis" in rfq("report a.rfq --out a.rfq", status=1).err


def test_compare_ranks_the_methods(rfq):
    line = FIT.replace("fit", "compare", 1) + " --methods mean classical --folds 2"
    found = json.loads(rfq(f"{line} --json").out)
    assert [model["method"] for model in found["models"]] == ["classical", "classical", "mean"]
    assert rfq(line).out.splitlines()[-1] == found["verdict"]


def test_every_choice_is_an_option(rfq):
    line = (
        f"fit odd.csv {ROLES} --daily cases --spread-negative deaths --clip-negative --weekly "
        "--spread-spikes deaths --per-100k cases --population people --smooth 3 mobility "
        "--smooth 7 --trailing deaths --log --sqrt mobility --exclude a b --group-by land "
        "--combine mean --start 2020-11-01 --end 2021-01-01 --threshold cases 100 "
        "--threshold-total --threshold-length 50 --max-gap 0 --max-missing 0.1 --method refined "
        "--terms cases cases:mobility --lags 0 2 --past-only --k-y 2 --k-x 3 --n-basis 9 "
        "--alpha 0.7 --seed 4"
    )
    steps = {
        "deaths": Steps(False, "spread", True, False, 7, True, True, "log"),
        "cases": Steps(True, "zero", False, True, 7, False, True, "log"),
        "mobility": Steps(False, "zero", False, False, 3, False, True, "sqrt"),
    }
    window = ("2020-11-01", "2021-01-01", Threshold("cases", 100, True, 50))
    preparation = Preparation(steps, *window, "people", "land", "mean", ("a", "b"), 0, 0.1)
    model = ModelSettings(
        "refined", ["cases", ("cases", "mobility")], [0, 2], True, 2, 3, 9, 0.7, 4
    )
    _, settings = requested(build_parser().parse_args(line.split()))
    assert settings == Settings("deaths", ("cases", "mobility"), preparation, model)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit absent.csv", "absent.csv"),
        ("fit picture.png", "picture.png"),
        ("fit odd.csv --response death --predictors cases", "Did you mean deaths"),
        ("fit odd.csv --response deaths --predictors deaths", "both the response and a predictor"),
        ("fit odd.csv --response deaths --predictors cases twin", "identical"),
        ("fit odd.csv --response deaths --predictors cases flat", "flat"),
        ("fit odd.csv --response deaths --predictors below --log", "Set negative values to 0"),
        ("fit odd.csv people.csv --response population --predictors cases", "must be a curve"),
        ("fit new.csv --response cases --predictors mobility", "only 2 subjects"),
        ("fit new.csv --variables cases", "nothing to predict cases from"),
        (f"fit odd.csv {ROLES} --start 2030-01-01", "The window holds no data"),
        (f"fit odd.csv {ROLES} --start 2021-01-01 --end 2021-01-01", "Widen the window"),
        (f"fit odd.csv {ROLES} --log --sqrt", "--log and --sqrt disagree"),
        (f"fit odd.csv {ROLES} --log rainfall", "not a curve of this analysis"),
        (f"fit odd.csv {ROLES} --smooth week", "needs a whole number"),
        (f"fit odd.csv {ROLES} --smooth 0", "at least 1"),
        (f"fit odd.csv {ROLES} --terms cases*mobility", "--terms names"),
        (f"fit odd.csv {ROLES} --lags auto", "refined"),
        (f"fit odd.csv {ROLES} --lags 5-2", "lags cannot be read"),
        (f"fit odd.csv {ROLES} --out odd.csv", "where a folder is needed"),
        (f"fit odd.csv {ROLES} --save .", "is a folder"),
        (f"compare odd.csv {ROLES} --folds 11", "cannot be split into 11 folds"),
        (f"compare odd.csv {ROLES} --keep-together ward", "no subject attribute named 'ward'"),
        (f"compare odd.csv {ROLES} --methods lasso", "'lasso' is no method"),
        ("predict odd.csv new.csv", "not a saved RFQ analysis"),
        ("report absent.rfq", "cannot be opened"),
    ],
)
def test_bad_input_gets_a_message_and_no_output(rfq, line, message):
    printed = rfq(line, status=1)
    assert printed.out == ""
    assert message in printed.err.partition("rfq: ")[2]
    assert "unexpected" not in printed.err


def test_with_no_command_it_opens_the_dashboard(rfq, monkeypatch):
    calls = []
    monkeypatch.setattr("rfq_core.dashboard.serve.serve", lambda *given: calls.append(given))
    rfq("--port 8600 --no-browser")
    assert calls == [(8600, None, False)]


def test_json_has_delays_and_episodes_and_a_refit_leaves_those_out(rfq):
    line = f"{FIT} --method refined --terms main --lags 0-28 --json"
    first = json.loads(rfq(line).out)
    delay = first["lag_summaries"]["cases"]["delay"]
    assert delay["lower"] < delay["estimate"] < delay["upper"]
    found = {(row["question"], *row["term"]): row for row in first["findings"]}
    assert found["effect", "cases"]["verdict"] == "rises"
    assert found["timing", "cases"]["estimate"] == pytest.approx(delay["estimate"], abs=0.5)
    assert set(EPIDEMIC.backlogs) <= {episode["subject"] for episode in first["episodes"]}
    scores = [episode["score"] for episode in first["episodes"]]
    assert scores == sorted(scores, reverse=True)
    second = json.loads(rfq(f"{FIT} --method classical --terms main --json --without-episodes").out)
    assert max((episode["score"] for episode in second["episodes"]), default=0) < scores[0] / 2


def test_a_log_gets_progress_only_from_slow_work(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(output, "monotonic", lambda: clock[0])
    with output.progress_line() as progress:
        for clock[0] in (1.0, 2.5, 3.0, 5.0):
            progress(clock[0] / 10, "Fitting")
    assert capsys.readouterr().err.splitlines() == [" 25% Fitting", " 50% Fitting"]
