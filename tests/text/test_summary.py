import re

import numpy as np
import pytest

from benchmarks.planted import gamma_kernel, lagged
from rfq_core.analysis.run import run
from rfq_core.analysis.units import readable
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Preparation, Steps
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import LAG_DAYS, simulate_delay
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.text import wording
from rfq_core.text.answers import answers
from rfq_core.text.effects import drift_reading, pair_reading
from rfq_core.text.summary import cautions, findings
from tests.known_panel import FAULTS, fitted, panel, with_variables


def text_of(dataset, *predictors, method="tau", terms="main", **preparation):
    model = ModelSettings(method, terms)
    result = run(dataset, Settings("y", predictors, Preparation(**preparation), model))
    return " ".join([*findings(result), *cautions(result)])


def test_the_findings_are_those_that_were_planted():
    text = " ".join(findings(fitted("refined", "select")))
    assert "120 simulated subjects at 60 times, 2021-01-01 to 2021-03-01" in text
    assert re.search(r"y rises with up \(\d+% of the fit\).* falls with down", text)
    assert "No clear effect: idle." in text
    assert "Stronger where down is high" in text
    assert abs(float(re.search(r"in up goes with a rise of ([\d.]+) in y\.", text)[1]) - 3) < 0.2
    assert all(subject in text for subject in FAULTS)


def test_a_falling_effect_is_called_falling():
    assert "y falls with down" in text_of(panel(), "down")


def test_a_sound_fit_gets_only_the_caution_about_cause():
    (caution,) = cautions(fitted("refined", "select"))
    assert "not cause" in caution
    assert "no forecast" in caution


def test_each_weakness_gets_its_caution():
    curves = panel().curves
    twins = with_variables(panel(), twin=curves["up"] + 0.1 * curves["idle"])
    assert "Up and twin move together" in text_of(twins, "up", "down", "twin")
    for n in (30, 50):
        assert text_of(panel(n), "up").count(f"only {n} subjects") == 1
    assert "not robust" in text_of(panel(), "up", method="classical")
    assert "mean of up looks up to 3 days" in text_of(panel(), "up", steps={"up": Steps(smooth=7)})
    assert "looks up" not in text_of(panel(), "up", steps={"up": Steps(smooth=7, trailing=True)})
    split = with_variables(panel(), y=curves["y"].add(99.0 * (np.arange(120) % 4 == 0), axis=0))
    assert "Many subjects are flagged" in text_of(split, "up", method="refined")


def test_a_past_only_fit_names_the_interpolation_that_looks_ahead():
    up = panel(40).curves["up"].copy()
    up.iloc[5, 20:23] = np.nan
    dataset = with_variables(panel(40), up=up)
    settings = Settings("y", ("up", "idle"), model=ModelSettings("refined", "main", past_only=True))
    assert "Interpolating the gaps in up uses" in " ".join(cautions(run(dataset, settings)))
    mended = settings.with_preparation(max_gap=0)
    assert "Interpolating" not in " ".join(cautions(run(dataset, mended)))


def test_no_effect_is_said_to_be_none():
    text = text_of(panel(), "idle", method="refined", terms="select")
    assert "every subject gets the same curve" in text
    assert "explains" not in text


def test_a_term_that_fails_its_test_is_no_driver():
    found = answers(run(panel(), Settings("y", ("idle",), model=ModelSettings("tau", "main"))))
    assert (found["drivers"].headline, found["drivers"].clear) == ("No clear driver", False)


def test_twins_are_said_to_matter_without_a_choice_between_them():
    twins = with_variables(panel(), twin=panel().curves["up"] + 0.001 * panel().curves["idle"])
    text = text_of(twins, "up", "twin")
    assert re.search("Drivers: (Up or twin|Twin or up).* too closely to be told apart", text)


def test_the_simulated_epidemic_is_read_in_days_and_percent():
    dataset, settings = EXAMPLES["epidemic"].load()
    result = run(dataset, settings.with_model(method="auto"))
    found = answers(result)
    assert (
        abs(int(re.match(r"(\d+) days.* after cases", found["delay"].headline)[1]) - LAG_DAYS) <= 2
    )
    assert re.match(r"10% more cases go with [\d.]+% more deaths", found["delay"].detail)
    assert found["interaction"].headline == "Stronger where mobility is high"
    assert "The automatic method chose lags" in findings(result)[0]


def test_a_response_in_proportion_gains_ten_percent_at_high_levels_too():
    """On log(1 + y), a percentage worked out at the median would be far off for large subjects."""
    rng, like = np.random.default_rng(0), panel().curves["up"]
    cases = like * 0 + np.exp(rng.uniform(3, 9, (len(like), 1)) + rng.normal(0, 0.05, like.shape))
    deaths = cases / 300 * np.exp(rng.normal(0, 0.02, like.shape))
    logged = Preparation(dict.fromkeys(("y", "up"), Steps(transform="log")))
    settings = Settings("y", ("up",), logged, ModelSettings("refined", "full"))
    result = run(with_variables(panel(), y=deaths, up=cases), settings)
    at_high_levels = re.search(
        r"([\d.]+)% more y where up is high", pair_reading(result, ("up", "up"))
    )
    assert abs(float(at_high_levels[1]) - 10) <= 2


@pytest.mark.parametrize(
    ("product", "headline", "reading"),
    [
        (0.85, "Stronger", "where down is high, and with little change where it is low"),
        (-0.85, "Weaker", "where down is low, and with little change where it is high"),
        (2.0, "Reversed", "where down is high, and with a fall of"),
    ],
)
def test_an_effect_that_barely_crosses_zero_is_not_said_to_turn(product, headline, reading):
    """The outer fifths of `down` lie near ±1.36, where 1 − 0.85 × 1.36 is just below zero."""
    curves, rng = panel().curves, np.random.default_rng(0)
    level = curves["up"].mean(axis=1) * (1 + product * curves["down"].mean(axis=1))
    y = (curves["y"] * 0 + rng.normal(0, 0.1, curves["y"].shape)).add(level, axis=0)
    model = ModelSettings("refined", ("up", ("up", "down")))
    result = run(with_variables(panel(), y=y), Settings("y", ("up", "down"), model=model))
    found = answers(result)["interaction"]
    assert found.headline.startswith(headline)
    assert reading in found.detail


@pytest.mark.parametrize(("last", "verb"), [(-0.35, "fades"), (-1.0, "reverses"), (3.0, "grows")])
def test_a_change_over_time_is_quoted_by_thirds(last, verb):
    X, y = simulate_delay(random_state=0)
    rng = np.random.default_rng(0)
    cases = X["cases"] + rng.normal(0, 3, (len(y), 1))  # regions differ in size
    effect = lagged(cases, gamma_kernel(6.0, 20)) * np.linspace(1, last, y.shape[1])
    curves = Curves({"y": y * 0 + effect + rng.normal(0, 0.1, y.shape), "cases": cases})
    result = run(Dataset.around(curves), Settings("y", ("cases",), model=ModelSettings("auto")))
    pattern = rf"{verb}, from (\S+) in the first third of the window to (\S+) in the last"
    quoted = re.search(pattern, drift_reading(result, "cases").replace("−", "-")).groups()
    thirds = readable(result, "cases", [(5 + last) / 6, (1 + 5 * last) / 6])
    assert [*map(float, quoted)] == pytest.approx(thirds, abs=0.1 * thirds[0])


def test_counts_that_are_mostly_zero_are_still_read_in_percent():
    rng, like = np.random.default_rng(0), panel().curves["up"]
    cases = like * 0 + rng.poisson(300, like.shape) * (rng.random(like.shape) < 0.4)
    logged = Preparation(dict.fromkeys(("y", "up"), Steps(transform="log")))
    settings = Settings("y", ("up",), logged, ModelSettings("classical", "main"))
    result = run(with_variables(panel(), y=cases[::-1].set_axis(cases.index), up=cases), settings)
    assert np.median(result.y) == 0
    assert wording.step_phrase(result, "up") == "10% more up"
    assert wording.change_phrase(result, readable(result, "up", 1.0)) == "10% more y"


def test_gapminder_says_that_rich_and_poor_changed_places_and_why_it_has_no_delay():
    dataset, settings = EXAMPLES["gapminder"].load()
    result = run(dataset, settings.with_model(method="auto"))
    found = answers(result)
    assert found["interaction"].headline == "First stronger, then weaker"
    assert "too few points" in found["delay"].detail
    assert "Rwanda in 1992" in found["misfits"].detail
    assert {"Rwanda", "Botswana", "Zimbabwe"} <= set(result.flagged)
