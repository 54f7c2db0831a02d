import json
from html.parser import HTMLParser

from rfq_core.analysis.compare import candidates_for, compare
from rfq_core.analysis.run import run
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.report.html import html_report
from rfq_core.text.answers import answers
from rfq_core.text.summary import cautions
from rfq_core.version import __version__
from tests.known_panel import fitted, panel, renamed, with_variables

SCRIPT = "</script><script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.text, self.code, self.figures, self.links, self.into = [], [], [], [], []
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        self.links += [given[name] for name in ("src", "href") if name in given]
        self.into = self.text if tag != "script" else self.figures if given else self.code

    def handle_endtag(self, tag):
        self.into = self.text

    def handle_data(self, data):
        self.into.append(data)


def test_the_report_holds_the_whole_analysis_and_links_to_nothing_outside():
    result = fitted(
        "refined", ("up", "down", "group", ("up", "down"), ("up", "group")), lags=(0, 1, 2)
    )
    candidates = candidates_for(result.dataset, result.settings, ["mean", "classical"])
    comparison = compare(result.dataset, result.settings, candidates)
    page = Page(html_report(result, comparison))
    text = "".join(page.text)
    expected = ["Simulated data: Known panel", "Made for tests", f"RFQ {__version__}", "numpy"]
    expected += [
        *(part for one in answers(result).values() for part in (one.headline, one.detail)),
        *cautions(result),
        *result.settings.preparation.describe(),
        comparison.verdict,
    ]
    assert [part for part in [*expected, "Why spiked is flagged"] if part not in text] == []
    assert all(link.startswith("#") for link in page.links)
    kinds = {trace["type"] for figure in page.figures for trace in json.loads(figure)["data"]}
    assert {"surface", "heatmap"} <= kinds
    assert "days after up" in "".join(page.figures)


def test_names_stay_text():
    dataset = with_variables(panel(), **{SCRIPT: panel().curves["up"], "$x$": panel().curves["y"]})
    dataset = renamed(dataset, [f"{SCRIPT} a", "<b>b</b>", "<!--"])
    result = run(dataset, Settings("$x$", (SCRIPT,), model=ModelSettings("refined", "full")))
    page = Page(html_report(result))
    assert len(page.code) == 2  # plotly.js, and the loop that draws
    assert f"$x$ explained by {SCRIPT}" in page.text
    assert "<b>b</b>" in page.text
    figures = [json.loads(figure) for figure in page.figures]
    scenes = json.dumps([figure["layout"].pop("scene", {}) for figure in figures])
    assert "$x$" in scenes  # WebGL draws its labels as they are, apart from a few tags
    assert "<" not in scenes
    drawn = json.dumps(figures)
    assert "&lt;b&gt;b&lt;/b&gt;" in drawn
    assert not any(markup in drawn for markup in ("<script", "$x$", "<b>b</b>", "<!--"))


def test_a_model_with_no_terms_has_a_report():
    result = run(panel(), Settings("y", ("idle",), model=ModelSettings("refined")))
    assert "No clear driver" in html_report(result)
