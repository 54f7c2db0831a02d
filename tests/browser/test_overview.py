"""The first screen, and what can be taken from it."""

import io
import re
import struct
from itertools import pairwise
from xml.etree import ElementTree

import pandas as pd
from playwright.sync_api import expect

CHARTS = ".st-key-views .js-plotly-plot"
BOXES = "all => all.map(each => each.getBoundingClientRect().toJSON())"
PANELS_ARE_STACKED = """() => {
    const layout = document.querySelector('.js-plotly-plot')?.layout;
    return layout?.yaxis.domain[0] > layout?.yaxis2.domain[1];
}"""


def cards(visitor):
    return visitor.page.locator(".st-key-cards [data-testid=stMarkdownContainer]")


def test_the_root_answers_with_no_click_and_its_figures_download(visit, tmp_path):
    visitor = visit()
    page = visitor.page
    _, delay, interaction, _ = cards(visitor).all_inner_texts()
    assert abs(float(re.search(r"([\d.]+) days", delay)[1]) - 14) <= 2
    assert re.search(r"Stronger where mobility is high.*more cases", interaction, re.S)
    for whole in [*cards(visitor).all(), *page.locator(CHARTS).all()[:3]]:
        expect(whole).to_be_in_viewport(ratio=0.99)
    assert page.locator(CHARTS).count() == 6

    title = page.locator(".st-key-views strong").first.inner_text().replace("\u2060", "")
    svg = ElementTree.parse(visitor.download("SVG", tmp_path))
    words = " ".join(" ".join(svg.getroot().itertext()).split())
    assert title in words
    assert "Simulated data" in words
    width, height = struct.unpack(">II", visitor.download("PNG", tmp_path).read_bytes()[16:24])
    assert (width, height >= 1200) == (2700, True)
    assert len(pd.read_csv(io.BytesIO(visitor.download("CSV", tmp_path).read_bytes()))) > 100

    page.set_viewport_size({"width": 390, "height": 800})
    visitor.settle()
    boxes = cards(visitor).evaluate_all(BOXES) + page.locator(CHARTS).evaluate_all(BOXES)
    assert all(0 <= box["left"] < box["right"] <= 390 for box in boxes)
    assert all(a["bottom"] <= b["top"] for a, b in pairwise(boxes))

    page.get_by_role("link", name="Slices").click()
    expect(page.get_by_role("radio", name="cases × mobility")).to_be_checked(timeout=60_000)
    visitor.settle().open("learn").page.wait_for_function(PANELS_ARE_STACKED)
