import ast
import runpy

import pandas as pd
from pandas.testing import assert_frame_equal

import rfq_core
from rfq_core import Preparation, Steps, Threshold, read_curves
from rfq_core.analysis.run import run
from rfq_core.data.reading import Hints
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.report.script import script


def assert_script_repeats(result, folder, monkeypatch):
    text = script(result)
    (folder / "analysis.py").write_text(text, encoding="utf-8")
    monkeypatch.chdir(folder)
    repeated = runpy.run_path("analysis.py")
    assert_frame_equal(repeated["fitted"], result.fitted)
    assert repeated["model"].terms_ == result.model.terms_
    assert list(repeated["model"].outliers_) == list(result.flags)
    nodes = ast.walk(ast.parse(text))
    (only_import,) = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert {alias.name for alias in only_import.names} <= set(rfq_core.__all__)
    assert len(text.splitlines()) < 50


def test_the_script_repeats_an_example(tmp_path, monkeypatch):
    assert_script_repeats(run(*EXAMPLES["epidemic"].load()), tmp_path, monkeypatch)


def test_the_script_repeats_an_analysis_of_awkward_names(tmp_path, monkeypatch):
    curves = simulate_epidemic(40, random_state=0).curves
    names = {"deaths": '"; import os', "cases": "'''\\", "mobility": "{x}=1+1"}
    rows = pd.DataFrame({new: curves[old].iloc[:, ::3].stack() for old, new in names.items()})
    rows = rows.rename(index={curves.subjects[0]: '"""; import os'})
    file = tmp_path / "it's.csv"
    rows.to_csv(file)
    hints = Hints(subject="region", time="date")
    dataset = Dataset.from_files(read_curves(file, **hints.to_dict()), [file.name], hints)
    response, *predictors = names.values()
    preparation = Preparation(
        dict.fromkeys(names.values(), Steps(smooth=3, transform="sqrt")),
        end="2021-03-01",
        threshold=Threshold(response, 100, running_total=True),
        exclude=['"""; import os'],
    )
    model = ModelSettings("classical", [*predictors, predictors], k_x=2, random_state=5)
    result = run(dataset, Settings(response, predictors, preparation, model))
    assert_script_repeats(result, tmp_path, monkeypatch)
