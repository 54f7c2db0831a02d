"""Two publishers' files, one by names and one by codes, from upload to a fit."""

import numpy as np
import pandas as pd

from rfq_core.data.places import US_STATES


def test_states_by_name_and_by_code_are_joined_after_a_cut_upload_and_fitted(visit, tmp_path):
    rng = np.random.default_rng(0)
    states = pd.Series(US_STATES)[:24]
    days = pd.date_range("2021-01-04", periods=16, freq="7D").strftime("%Y-%m-%d")
    mobility = rng.normal(size=(24, 1)) * 10 + rng.normal(size=(24, 16))
    deaths = 50 + 2 * mobility + rng.normal(size=(24, 16))
    files = [tmp_path / "deaths.csv", tmp_path / "mobility.csv"]
    pd.DataFrame(deaths, pd.Index(states, name="state"), days).to_csv(files[0])
    by_code = pd.DataFrame(mobility, states.index.rename("code"), days.rename("date"))
    by_code[:0:-1].stack().rename("mobility").to_csv(files[1])

    def cut_one(route):
        route.abort() if b"mobility.csv" in route.request.post_data_buffer else route.continue_()

    visitor = visit("data")
    visitor.page.route("**/_stcore/upload_file/**", cut_one)
    message = visitor.upload(*files).page.locator("#failed-uploads")
    assert [file.name in message.inner_text() for file in files] == [False, True]
    visitor.problems.clear()  # the browser's own report of the failure
    visitor.page.unroute("**/_stcore/upload_file/**")
    visitor.upload(files[1]).click("How it was read", "tab")
    assert message.count() == 0
    assert (
        "as US states. Matched: 23. Only in this file: 0. Only in the other data: 1" in visitor.text
    )
    assert "Left out: Alabama" in visitor.text
    visitor.click("Fit the model")
    assert "23 states" in visitor.text
    assert "mobility" in visitor.page.locator(".st-key-cards").inner_text().lower()
    assert visitor.errors == []


def test_the_johns_hopkins_files_are_grouped_given_populations_and_fitted(visit, shared, tmp_path):
    files = []
    for name in ("confirmed", "deaths"):
        table = pd.read_csv(shared(f"data/time_series_covid19_{name}_global.csv"))
        files.append(tmp_path / f"{name}.csv")
        winter = table.loc[:, "12/1/20":"1/31/21"]  # which keeps the fit short
        table.iloc[:, :4].join(winter).to_csv(files[-1], index=False)
    countries = pd.Index(table["Country/Region"].unique(), name="country")
    made_up = np.random.default_rng(0).integers(10**7, 10**8, len(countries))
    pd.Series(made_up, countries, name="population").to_csv(tmp_path / "people.csv")

    visitor = visit("data").upload(*files).click("Subjects and window", "tab")
    visitor.choose("Group subjects by", "Country/Region")
    visitor.page.get_by_text("Add the next upload").click()
    visitor.settle().upload(tmp_path / "people.csv").click("Use rates per 100,000")
    assert "201 countries × 61 times" in visitor.text
    assert "Left out" not in visitor.text
    visitor.click("Fit the model")
    assert "201 countries" in visitor.text
    assert "per 100,000" in visitor.text
    assert visitor.errors == []
