import re

import numpy as np
import pandas as pd
import pytest

from rfq_core.analysis.findings import findings
from rfq_core.analysis.held_out import held_out
from rfq_core.analysis.run import run
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Preparation, Steps
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import LAG_DAYS, simulate_delay
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.text.answers import answers
from rfq_core.text.effects import effect_reading, effects_table
from rfq_core.text.summary import cautions, summary_lines
from tests.known_panel import FAULTS, fitted, panel, with_variables


def text_of(dataset, *predictors, method="tau", terms="main", **preparation):
    model = ModelSettings(method, terms)
    result = run(dataset, Settings("y", predictors, Preparation(**preparation), model))
    return " ".join([*summary_lines(result), *cautions(result)])


def quoted(text):
    return [float(one.replace(",", "")) for one in re.findall(r"-?\d[\d,]*\.?\d*", text)]


def test_each_sentence_quotes_its_finding():
    result = fitted("refined", "select")
    for finding in findings(result):
        if finding.question == "effect":
            shown = np.abs([*vars(finding.shown).values()])
            numbers = np.abs(quoted(effect_reading(result, finding).replace("95%", ""))[-3:])
            assert sorted(numbers) == pytest.approx(sorted(shown), rel=0.05, abs=0.05 * shown.max())
    table = effects_table(result).set_index("change")
    assert list(table["verdict"][table["term"] == "group"]) == ["rises", "unclear"]
    found = answers(result)
    assert found["drivers"].headline.startswith("Up")
    assert found["interaction"].headline == "Stronger where down is high"
    assert all(subject in found["misfits"].detail for subject in FAULTS)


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


def test_a_model_no_better_than_the_mean_says_so_first():
    noise = panel(40).curves["y"] * 0 + np.random.default_rng(0).normal(size=(40, 60))
    model = ModelSettings("classical", "full", k_x=3, k_y=3)
    result = run(with_variables(panel(40), y=noise), Settings("y", ("idle",), model=model))
    held_out(result)
    assert "no better than the mean" in summary_lines(result)[0]
    assert answers(result)["drivers"].headline == "No better than the mean"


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
    assert re.match(r"10% more cases go with [\d.]+% more deaths", found["drivers"].detail)
    assert found["interaction"].headline == "Stronger where mobility is high"
    assert "The automatic method chose lags" in summary_lines(result)[0]


def delayed(step="D", swapped=False):
    X, y = simulate_delay(20, 90, delay=7, random_state=0)
    times = pd.date_range("2021-01-04", periods=90, freq=step)
    tables = [table.set_axis(times, axis=1).rename(str) for table in (y, X["cases"])]
    curves = Curves(dict(zip("xy" if swapped else "yx", tables, strict=True)))
    return run(Dataset.around(curves), Settings("y", ("x",), model=ModelSettings("auto")))


@pytest.mark.parametrize(("step", "unit"), [("h", "hours"), ("W", "weeks")])
def test_a_delay_is_told_in_the_unit_of_the_grid(step, unit):
    assert answers(delayed(step))["delay"].headline == f"7 {unit} after x"


def test_a_predictor_that_comes_after_the_response_is_no_driver():
    result = delayed(swapped=True)
    found = answers(result)
    assert not found["drivers"].clear
    assert "before x" in found["delay"].headline
    assert "no driver" in effects_table(result)["verdict"][0]


def test_a_u_is_told_by_its_minimum_and_both_arms():
    dataset, settings = EXAMPLES["heat"].load()
    result = run(dataset, settings)
    found, arms = answers(result), findings(result)[0].arms
    assert quoted(found["drivers"].headline) == [round(arms[0].reference, 1)]
    assert {round(arm.at, 1) for arm in arms} <= set(quoted(found["drivers"].detail))
    hot, cold = quoted(found["delay"].headline)
    assert hot < 3 < cold
    assert not found["interaction"].clear
