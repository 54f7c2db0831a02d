import pytest

from rfq_core.analysis.run import run
from rfq_core.data.preparation import backlog_spikes
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import LAG_DAYS, simulate_epidemic
from rfq_core.datasets.examples import EPIDEMIC_SETTINGS


def test_one_seed_gives_one_epidemic():
    prints = [simulate_epidemic(20, random_state=seed).curves.fingerprint for seed in (1, 1, 2)]
    assert prints[0] == prints[1] != prints[2]


def test_the_backlogs_are_the_only_spikes():
    epidemic = simulate_epidemic(random_state=1)
    spikes = backlog_spikes(epidemic.curves["deaths"])
    assert dict(zip(spikes["subject"], spikes["time"], strict=True)) == epidemic.backlogs


@pytest.mark.parametrize("seed", range(3))
def test_the_default_fit_finds_the_true_terms_and_the_backlogs(seed):
    epidemic = simulate_epidemic(random_state=seed)
    result = run(Dataset(epidemic.curves, "Simulated"), EPIDEMIC_SETTINGS)
    assert result.model.terms_ == [("cases",), ("mobility",), ("cases", "mobility")]
    assert set(result.flagged[:5]) == set(epidemic.backlogs)
    assert len(result.flagged) <= 10


def test_the_refined_fit_finds_the_lag():
    dataset = Dataset(simulate_epidemic(random_state=0).curves, "Simulated")
    result = run(dataset, EPIDEMIC_SETTINGS.with_model(method="refined", lags="auto"))
    assert abs(result.model.lag_effect("cases")["effect"].idxmax() - LAG_DAYS) <= 3
