"""Findings are the same for any seed, and files of earlier releases have them too."""

from pathlib import Path

import numpy as np
import pytest

from rfq_core import analyse, load_example
from rfq_core.analysis.findings import findings_table
from rfq_core.analysis.run import run
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.storage import saved

KEPT = sorted((Path(__file__).parents[1] / "storage" / "saved_files").glob("*.rfq"))


@pytest.mark.parametrize("method", ["tau", "auto"])
def test_verdicts_do_not_depend_on_the_seed(method):
    dataset = load_example("epidemic")
    first, second = (analyse(dataset, method=method, random_state=k).findings() for k in (0, 1))
    assert "rises" in set(first["verdict"])
    assert first[["question", "term", "verdict"]].equals(second[["question", "term", "verdict"]])


def test_no_finding_on_the_us_file_rests_on_rounding_error(shared, monkeypatch):
    monkeypatch.setenv("RFQ_DATA_DIR", str(shared("data/us-states-history.csv").parent))
    dataset, settings = EXAMPLES["us-covid"].load()
    table = findings_table(run(dataset, settings.with_model(method="auto")))
    effects = table.query("question == 'effect'")
    assert len(effects) == 3
    assert (effects["upper"] - effects["lower"] > 0.1).all()


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_files_of_every_release_have_curves_and_verdicts_that_agree_with_their_intervals(path):
    result = saved.load(path)
    effects = findings_table(result).query("question == 'effect'")
    assert {term[0] for term in effects["term"]} == set(result.settings.predictors)
    assert (effects["lower"] < effects["upper"]).all()
    straight = effects.query("verdict != 'both ways'")
    expected = np.select([straight.lower > 0, straight.upper < 0], ["rises", "falls"], "unclear")
    assert straight["verdict"].tolist() == expected.tolist()
    for name in result.settings.predictors:
        curve = result.model.exposure_response(name)
        assert np.isfinite(curve).all(axis=None)
        assert curve["effect"].between(curve["lower"], curve["upper"]).all()
