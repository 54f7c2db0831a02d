import pytest

from rfq_core.report.methods import methods_paragraph
from rfq_core.version import __version__
from tests.known_panel import fitted

MARKS = {"τ-estimation", "by least squares", "bootstrap", "jackknife", "posterior", "not robust"}


@pytest.mark.parametrize(
    ("method", "model", "marks"),
    [
        ("tau", {}, {"τ-estimation", "bootstrap"}),
        ("classical", {}, {"by least squares", "bootstrap", "not robust"}),
        ("refined", {}, {"posterior"}),
        ("refined", {"lags": (0, 1, 2)}, {"jackknife"}),
    ],
)
def test_the_paragraph_names_what_was_done_and_nothing_else(method, model, marks):
    result = fitted(method, **model)
    text = methods_paragraph(result)
    assert {mark for mark in MARKS if mark in text} == marks
    assert f"{len(result.flagged)} of 120" in text
    assert __version__ in text
