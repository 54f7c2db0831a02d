"""From a file to an answer, as an analyst goes."""

import re

from playwright.sync_api import expect

from rfq_core.storage.saved import load


def test_the_first_page_is_one_click_from_results(visit):
    visitor = visit()
    expect(visitor.page.get_by_role("button", name="Fit the model")).to_be_in_viewport(ratio=1)
    assert "120 simulated subjects" in visitor.click("Fit the model").text

    assert "K_Y = 1, K_X = 1" not in visitor.click("Model size", "tab").text
    cell = visitor.page.locator(".barlayer .point").first
    cell.scroll_into_view_if_needed()
    cell.click(position={"x": 8, "y": 8}, force=True, delay=50)
    visitor.page.get_by_text("In use: K_Y = 1, K_X = 1").wait_for()


def test_the_johns_hopkins_files_give_daily_deaths_on_daily_cases(visit, shared):
    files = [shared(f"data/time_series_covid19_{n}_global.csv") for n in ("confirmed", "deaths")]
    visitor = visit("data").upload(*files)
    assert "289 subjects" in visitor.text

    visitor.click("Subjects and window", "tab").choose("Group subjects by", "Country/Region")
    assert re.search(
        r"Robust τ fit of .*new deaths.* for 201 ", visitor.click("Fit the model").text
    )
    assert "confirmed, deaths: cumulative to daily" in visitor.click("Preparation", "tab").text
    assert visitor.errors == []


def test_the_us_file_from_upload_to_a_colleagues_browser(visit, shared, tmp_path):
    visitor = visit().upload(shared("data/us-states-history.csv")).click("Fit the model")
    assert "51 subjects at 212 times" in visitor.text

    visitor.go("Compare")
    for method in ("Classical", "Refined", "Boosting", "Signal compression"):
        visitor.page.get_by_role("button", name=method, exact=True).click()
    visitor.settle().click("Compare 4 models")
    assert "trimmed error" in visitor.text
    visitor.click("Robust τ, with interactions")
    findings = re.search(r"Robust τ fit of.*?Keep in mind", visitor.text, re.DOTALL)[0]

    visitor.go("Outliers").click("Why", "tab")
    explanation = visitor.text

    visitor.go("Report")
    report = visitor.download("HTML report", tmp_path).read_text("utf-8")
    assert "hospitalizedCurrently" in report
    assert "Penalised splines" in report  # from the comparison
    saved = visitor.download("Save as .rfq", tmp_path)
    assert re.search(rf"\b{load(saved).flagged[0]}\b.*\d{{4}}-\d\d-\d\d", explanation, re.DOTALL)
    assert visitor.errors == []

    colleague = visit().upload(saved).click("See the results")
    assert findings in colleague.text
