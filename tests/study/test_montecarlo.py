import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rfq_core.cli import main
from rfq_core.cluster import workers
from rfq_core.errors import InputError
from rfq_core.model.baselines import Comparator
from rfq_core.progress import Cancelled
from rfq_core.study.montecarlo import runner
from rfq_core.study.montecarlo.agreement import beside_paper
from rfq_core.study.montecarlo.design import Design, Task
from rfq_core.study.montecarlo.journal import Journal
from rfq_core.study.montecarlo.normality import looks_normal
from rfq_core.study.montecarlo.replication import Replication, replicate
from rfq_core.study.montecarlo.runner import run_study
from rfq_core.study.montecarlo.tables import (
    CELL,
    packaged_cells,
    read_tables,
    summarise,
    table_files,
)

SMALL = Design((40,), (0.0, 0.1), (0.5,), ("splines",), replications=12)
COMMAND = "study --sizes 40 --contamination 0 0.1 --noise 0.5 --methods splines --replications 12"


def arguments(folder, *more):
    return [*COMMAND.split(), "--jobs", "1", "--out", str(folder), *more]


def written(folder):
    return {path.name: path.read_text() for path in folder.glob("*.csv")}


@pytest.fixture(scope="module")
def expected():
    return table_files(summarise(run_study(SMALL)))


def test_a_killed_study_resumes_to_the_same_tables(tmp_path, expected, capsys):
    journal = Journal(tmp_path)
    code = f"from rfq_core.cli import main; main({arguments(tmp_path)!r})"
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.DEVNULL) as process:
        while len(journal.read()) < 3 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    stored = len(journal.read())
    assert 3 <= stored < 24
    with journal.path.open("a") as file:
        file.write('{"task": {"noise": 0.')

    assert main(arguments(tmp_path)) == 0
    assert written(tmp_path) == expected
    assert len(journal.path.read_text().splitlines()) == 24 + 1
    assert len(journal.read()) == 24
    log = capsys.readouterr().err
    assert f"{stored} of 24 replications" in log
    assert " left" in log


def test_a_folder_of_the_first_release_needs_no_new_work(tmp_path, monkeypatch):
    kept = Path(__file__).with_name("folder_of_0.1.0")
    shutil.copy(kept / "replications.jsonl", tmp_path)
    monkeypatch.setattr(runner, "replicate", lambda task: pytest.fail(f"{task} ran again"))
    design = "--contamination 0.1 --methods classical splines --replications 2"
    assert main(arguments(tmp_path, *design.split())) == 0
    assert written(tmp_path) == written(kept)


def test_two_processes_give_the_same_tables(tmp_path, expected):
    assert main(arguments(tmp_path, "--jobs", "2")) == 0
    assert written(tmp_path) == expected


def test_a_cluster_survives_the_loss_of_a_worker(tmp_path, expected, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(Comparator, "fit", None)  # so that only the cluster can do the work
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, local_directory=tmp_path, **options
    ) as cluster:
        doomed, killed_at = cluster.workers[0].pid, []

        def kill_midway(share, message):
            if share >= 0.3 and not killed_at:
                os.kill(doomed, signal.SIGKILL)
                killed_at.append(share)

        with workers(scheduler=cluster.scheduler_address):
            replications = run_study(SMALL, progress=kill_midway)
    assert killed_at[0] < 0.5
    assert table_files(summarise(replications)) == expected


def test_a_cancelled_study_keeps_its_work_and_a_wider_one_adds_to_it(tmp_path, monkeypatch):
    ran = []
    monkeypatch.setattr(runner, "replicate", lambda t: ran.append(t) or Replication(t, {}, {}))

    def cancel(share, message):
        if share >= 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        run_study(SMALL, Journal(tmp_path), cancel)
    wider = Design((40, 50), (0, 0.1), (0.5,), ("splines", "tau"), replications=13)
    run_study(wider, Journal(tmp_path))
    assert sorted(ran) == sorted(wider.tasks())


def test_failures_are_counted_shown_and_tried_again(tmp_path, expected, monkeypatch, capsys):
    fit = Comparator.fit

    def fragile(self, X, y):
        if y.max() > 11:
            raise np.linalg.LinAlgError("singular")
        return fit(self, X, y)

    with monkeypatch.context() as patch:
        patch.setattr(Comparator, "fit", fragile)
        assert main(arguments(tmp_path)) == 0
    assert "× splines, main model, n = 40: LinAlgError: singular" in capsys.readouterr().out
    table = pd.read_csv(tmp_path / "table2.csv").set_index("contamination")
    assert table.loc[0.1, "failed"] == table.loc[0.1, "mspe_main_splines_failed"] == 12
    assert table["mspe_main_splines"].isna().tolist() == [False, True]
    assert main(arguments(tmp_path)) == 0
    assert written(tmp_path) == expected


def test_a_tau_replication_fills_all_three_tables():
    replication = replicate(Task(0.5, 0.1, 100, "tau", 0, 0))
    assert replication.errors == {}
    json.dumps(replication.measures, allow_nan=False)
    cells = summarise([replication]).set_index(["measure", "model"])["value"]
    assert cells["mspe", "true"] < cells["mspe", "main"] < 1
    assert cells["risee", "true"] < 0.3
    assert cells["auc", "true"] > 0.98
    assert cells["ad", "true"] >= 0.5


def test_cells_are_medians_and_survive_the_files():
    replications = [
        Replication(Task(0.5, 0.0, 100, "tau", i, 0), {"true": {"mspe": e, "risee": r}}, {})
        for i, (e, r) in enumerate([(1, [1, 10]), (2, [3, 0]), (9, [2, 4])])
    ]
    cells = summarise(replications)
    true = cells[cells["model"] == "true"].set_index("measure")
    assert true.loc["mspe", ["value", "mad"]].tolist() == pytest.approx([2, 1.4826], abs=1e-4)
    assert true.loc["risee", "value"] == (2 + 4) / 2
    reread = read_tables((name, text.encode()) for name, text in table_files(cells).items())
    before, after = (each.set_index(CELL).sort_index().astype(float) for each in (cells, reread))
    pd.testing.assert_frame_equal(before, after, rtol=1e-5)


@pytest.mark.parametrize("content", [b"", b"a,b\n1,2\n", b"\xff\xfe\x00", b"noise,n\nx,y\n"])
def test_another_file_is_refused_by_name(content):
    with pytest.raises(InputError, match=r"other\.csv is not a table of a study"):
        read_tables([("other.csv", content)])


def test_the_published_figures_are_the_papers(shared):
    cells = packaged_cells("published").set_index(CELL)["value"]
    assert len(cells) == 18 * 4 + 18 * 14 + 12 * 14
    selected = [cells[0.5, 0.1, n, "mspe", "selected", "tau"] for n in (100, 250, 500)]
    assert selected == [0.831, 0.1693, 0.1648]
    printed = re.findall(
        r"label\{tab:tab_\d\}(.*?)\\end\{longtable", shared("paper.tex").read_text(), re.S
    )
    folder = files("rfq_core.study.montecarlo") / "published"
    for number, text in enumerate(printed, 1):
        table = pd.read_csv(folder / f"table{number}.csv", index_col=[0, 1, 2, 3])
        assert table.index.is_monotonic_increasing  # as the paper's rows are
        spreads = table.filter(like="_mad")
        # The paper has each figure plain, in the order of the methods, and its spread in brackets.
        for pattern, ours in (
            (r"(?<![\d(])\d+\.\d{2,}", table.drop(columns=spreads.columns)),
            (r"\((\d+\.\d{2,})\)", spreads),
        ):
            assert list(map(float, re.findall(pattern, text))) == ours.to_numpy().ravel().tolist()
    assert len(printed) == 3


def test_only_differences_beyond_chance_are_marked():
    cells = packaged_cells("published").query("measure == 'mspe'").assign(replications=20)
    error = cells["mad"] * np.sqrt(np.pi / 2 * (1 / 20 + 1 / 250))
    assert not beside_paper(cells.assign(value=cells["value"] + 2.9 * error))["differs"].any()
    assert beside_paper(cells.assign(value=cells["value"] - 3.1 * error))["differs"].all()


def test_the_normality_test_has_its_level_and_some_power():
    rng = np.random.default_rng(1)
    mixing = np.array([[3.0, 1.0], [0.0, 0.1]])
    for rows in (4, 60):
        normal = rng.normal(size=(2000, rows, 2)) @ mixing + 7
        assert looks_normal(normal).mean() == pytest.approx(0.95, abs=0.02)
    assert looks_normal(rng.standard_t(2, size=(200, 60, 2))).mean() < 0.1


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--contamination 10", "share below 1"),
        ("--noise nan", "standard deviation"),
        ("--sizes 3", "out of range"),
        ("--methods pffr", "is no method"),
        ("--replications 0", "too few"),
        ("--seed -1", "whole number"),
        ("--jobs 0", "cannot be 0 jobs"),
    ],
)
def test_bad_options_are_refused_before_any_work(tmp_path, capsys, option, message):
    assert main(arguments(tmp_path / "study", *option.split())) == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "study").exists()


def test_a_file_in_place_of_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(arguments(tmp_path / "taken")) == 1
    assert "names a folder" in capsys.readouterr().err
