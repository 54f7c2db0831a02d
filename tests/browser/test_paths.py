"""From a file to an answer, as an analyst goes."""

import re

from playwright.sync_api import expect


def test_the_johns_hopkins_files_give_daily_deaths_on_daily_cases(visit, shared):
    files = [shared(f"data/time_series_covid19_{n}_global.csv") for n in ("confirmed", "deaths")]
    visitor = visit("data").upload(*files)
    visitor.page.get_by_role("button", name="Fit the model").click()
    visitor.page.get_by_text("Deaths rise with confirmed cases").first.wait_for()
    visitor.page.get_by_text("New deaths, as 7-day means, on a log scale").wait_for()
    assert "suggested" in visitor.page.locator(".st-key-models").inner_text()
    visitor.page.locator(".st-key-models").get_by_role("button", name="Cancel").click()
    visitor.page.get_by_text("Cancelled.").wait_for()
    assert visitor.errors == []


def test_the_us_file_from_upload_to_a_colleagues_browser(visit, shared, tmp_path):
    visitor = visit("data").upload(shared("data/us-states-history.csv")).click("Fit the model")
    page, answers = visitor.page, visitor.page.locator(".st-key-cards").inner_text()
    assert "51 states × 212 days" in visitor.text
    assert re.search(r"Ohio, [\d–]+ February 2021", answers.replace("\u2060", ""))
    expect(page.get_by_role("radio", name="Automatic")).to_be_checked()

    visitor.go("Outliers")
    second_row = page.locator(".barlayer .point").nth(1)
    second_row.evaluate("row => row.scrollIntoView({block: 'center'})")
    second_row.click(force=True, delay=50)
    page.get_by_text("is 1,546, on 4 February 2021").wait_for()  # Indiana's

    visitor.settle().go("Compare")
    for method in ("Robust τ", "Classical", "Refined", "Automatic", "Boosting", "Signal"):
        page.get_by_role("button", name=method).click()
    assert "trimmed error" in visitor.settle().click("Compare 2 models").text

    visitor.go("Report").click("Make the report")
    report = visitor.download("HTML report", tmp_path).read_text("utf-8")
    assert "The episodes of Ohio" in report
    assert "Penalised splines" in report  # from the comparison
    saved = visitor.download("Save as .rfq", tmp_path)
    assert visitor.errors == []

    colleague = visit("data").upload(saved).click("See the results")
    assert colleague.page.locator(".st-key-cards").inner_text() == answers

    colleague.go("Model").page.locator(".barlayer").last.locator(".point").first.click(
        position={"x": 8, "y": 8}, force=True, delay=50
    )
    colleague.page.get_by_text("the solid one is in use").wait_for()
