"""Two publishers' files, one by names and one by codes, from upload to a fit."""

import numpy as np
import pandas as pd

from rfq_core.data.places import US_STATES


def test_states_by_name_and_by_code_are_joined_and_fitted(visit, tmp_path):
    rng = np.random.default_rng(0)
    states = pd.Series(US_STATES)[:24]
    days = pd.date_range("2021-01-04", periods=16, freq="7D").strftime("%Y-%m-%d")
    mobility = rng.normal(size=(24, 1)) * 10 + rng.normal(size=(24, 16))
    deaths = 50 + 2 * mobility + rng.normal(size=(24, 16))
    files = [tmp_path / "deaths.csv", tmp_path / "mobility.csv"]
    pd.DataFrame(deaths, pd.Index(states, name="state"), days).to_csv(files[0])
    by_code = pd.DataFrame(mobility, states.index.rename("code"), days.rename("date"))
    by_code[:0:-1].stack().rename("mobility").to_csv(files[1])

    visitor = visit("data").upload(*files).click("How it was read", "tab")
    assert (
        "as US states. Matched: 23. Only in this file: 0. Only in the other data: 1" in visitor.text
    )
    assert "Left out: Alabama" in visitor.text
    visitor.click("Fit the model")
    assert "23 states" in visitor.text
    assert "mobility" in visitor.page.locator(".st-key-cards").inner_text().lower()
    assert visitor.errors == []
