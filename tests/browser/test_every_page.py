from xml.etree import ElementTree

from benchmarks.uploads import simulated_table
from rfq_core.dashboard.navigation import PAGES

HOSTILE = ["<script>alert(1)</script>", "=1+1", "**x**", "$z$", '"; import os']
MARKUP = ["<b>x</b>", ":smile:", ":red[x]", "www.x.invalid", "[x](y)"]
# What those names would turn into if they were read as HTML, Markdown or mathematics.
RENDERED = """[...document.querySelectorAll('[data-testid=stMain] :is(strong, b, a, tspan)')]
    .filter(element => element.textContent === 'x' || /x\\.invalid/.test(element.href))
    .map(element => element.outerHTML)"""


def test_an_upload_reaches_every_page_with_its_names_as_text(visit, tmp_path):
    table = simulated_table(80, n_points=30, n_predictors=4)
    names = dict(zip(["Y", "X1", "X2", "X3", "X4"], HOSTILE, strict=True))
    subjects = dict(zip(table["subject"].unique(), HOSTILE + MARKUP, strict=False))
    table.loc[table["subject"].isin(list(subjects)[5:]), "Y"] += 100  # to have them named as flags
    table.loc[table["subject"].isin(list(subjects)[:5]), "X1"] = None  # and these as dropped
    path = tmp_path / "__names__.csv"
    table.replace({"subject": subjects}).rename(columns=names).to_csv(path, index=False)

    visitor = visit("data").upload(path).choose("Response", HOSTILE[0])
    assert "__names__.csv" in visitor.text
    left_out = next(line for line in visitor.text.splitlines() if "Left out" in line)
    assert all(name in left_out for name in HOSTILE)
    assert "75 subjects × 30 days" in visitor.click("Fit the model").text
    svg = ElementTree.parse(visitor.download("SVG", tmp_path))
    assert any(name in "".join(svg.getroot().itertext()) for name in HOSTILE)
    assert not [element for element in svg.iter() if element.tag.endswith("script")]

    def check(view):
        assert visitor.errors == [], view
        assert visitor.page.evaluate(RENDERED) == [], view
        assert "😄" not in visitor.text, view
        if not view.startswith(("Learn", "Study")):
            assert visitor.page.locator(".katex").count() == 0, view

    seen = {}
    for title, _ in PAGES.values():
        seen[title] = visitor.go(title).text.replace("\u2060", "")
        check(title)
        for tab in visitor.tabs()[1:] if title not in ("Learn", "Study") else []:
            visitor.click(tab, "tab")
            check(f"{title}: {tab}")
    for title in ("Overview", "Data", "Model", "Effects", "Compare", "Predict", "Report"):
        assert HOSTILE[0] in seen[title], title
    assert [name for name in HOSTILE if name not in seen["Compare"]] == []
    assert all(name in seen["Outliers"] for name in MARKUP)
