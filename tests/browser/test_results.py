"""What only a browser can show of the result pages and the report."""

import pytest
from playwright.sync_api import expect
from plotly.data import gapminder

from rfq_core.analysis.run import run
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.storage.saved import save
from tests.known_panel import panel, renamed

COUNTRIES = gapminder()["country"].unique()[:40]
SCENE = """chart => ({
    eye: Object.values(chart._fullLayout.scene._scene.getCamera().eye),
    height: chart._fullData[0].z[3][3],
})"""
HAS_RISEN = f"([chart, eye]) => ({SCENE})(chart).eye[2] > eye[2] + 0.3"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    model = ModelSettings("refined", ("up", "down", ("up", "down")))
    result = run(renamed(panel(40), COUNTRIES), Settings("y", ("up", "down"), model=model))
    path = tmp_path_factory.mktemp("results") / "known.rfq"
    save(result, path)
    return path


def test_the_slider_changes_the_slice_and_keeps_the_camera(visit, saved):
    visitor = visit("data").upload(saved).go("Effects")
    page = visitor.page
    visitor.click("up × down", "radio").click("3-D surface", "radio")
    chart = page.locator(".js-plotly-plot:has(.gl-container canvas)")
    chart.locator(".slider-container").wait_for()
    chart.scroll_into_view_if_needed()
    at_first, box = chart.evaluate(SCENE), chart.bounding_box()

    # How far a drag glides depends on the frame rate. Sideways it may come full circle, but
    # upwards it stops overhead.
    page.mouse.move(box["x"] + 250, box["y"] + 150)
    page.mouse.down()
    page.mouse.move(box["x"] + 250, box["y"] + 270, steps=4)
    page.wait_for_function(HAS_RISEN, arg=[chart.element_handle(), at_first["eye"]])
    page.mouse.up()
    rail = chart.locator(".slider-rail-touch-rect")
    opens_first = chart.evaluate("chart => chart.layout.sliders[0].active") == 0
    x, date = (rail.bounding_box()["width"] - 5, "2021-03-01") if opens_first else (5, "2021-01-01")
    rail.click(position={"x": x, "y": 5}, force=True)
    expect(chart.locator(".slider-label").first).to_contain_text(date)
    visitor.settle()

    moved = chart.evaluate(SCENE)
    assert moved["height"] != at_first["height"]
    assert moved["eye"] != pytest.approx(at_first["eye"], abs=0.1)

    visitor.go("Report").go("Effects")
    assert chart.evaluate(SCENE)["eye"] == pytest.approx(moved["eye"], abs=0.1)

    page.get_by_text("Fade what is uncertain").click()
    visitor.settle()
    assert chart.evaluate(SCENE)["height"] == moved["height"]
    visitor.click("Heatmap", "radio")
    expect(page.locator(".slider-label").first).to_contain_text(date)


def test_a_click_opens_a_subject_and_an_offline_map_says_so(visit, saved):
    visitor = visit("data").upload(saved).go("Outliers").click("Maps", "tab")
    visitor.expected_hosts = {"cdn.plot.ly"}
    visitor.page.get_by_text("Draw the countries").click()
    visitor.page.get_by_text("The map cannot be drawn").wait_for()

    flagged_point = visitor.page.locator(".scatterlayer .trace").nth(1).locator(".point").first
    flagged_point.click(force=True, delay=50)
    visitor.page.get_by_text(f"{COUNTRIES[0]} is flagged, and ranks").wait_for()

    rows = visitor.click("Curves", "tab").page.locator(".barlayer .point")
    rows.nth(8).click(force=True, delay=50)
    visitor.page.get_by_text("is not flagged, and ranks").wait_for()


def test_the_report_draws_offline_and_fits_the_width_of_the_paper(visit, saved, tmp_path):
    visitor = visit("data").upload(saved).go("Report").click("Make the report")
    report = visitor.download("HTML report", tmp_path)
    page, requests = visitor.page, []
    page.goto("about:blank")
    visitor.context.set_offline(True)
    page.route("file://**", lambda route: route.continue_())
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 inside the report's margins
    page.emulate_media(media="print")
    page.goto(report.as_uri())
    expect(page.locator("figure.on-screen canvas")).not_to_have_count(0)
    expect(page.locator("figure.on-screen")).to_be_hidden()
    n_figures = page.locator("figure:visible").count()
    assert n_figures > 10
    expect(page.locator("figure:visible:has(.trace, .hm)")).to_have_count(n_figures)
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert [url for url in requests if not url.startswith(("file:", "data:", "blob:"))] == []
