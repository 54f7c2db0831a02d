import re

import pytest

from rfq_core.analysis.run import run
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.figures.style import BLUE
from rfq_core.figures.terms import terms_chart
from rfq_core.figures.truncation import rbic_chart


@pytest.fixture(scope="module")
def result():
    dataset, settings = EXAMPLES["epidemic"].load()
    terms = ["cases", "rainfall", ("mobility", "cases")]
    return run(dataset, settings.with_model(terms=terms, k_y=2, k_x=1))


def test_only_a_term_with_a_clear_finding_is_drawn_as_clear(result):
    figure = terms_chart(result).figure
    labels = [re.sub("<[^>]*>", "", note.text) for note in figure.layout.annotations]
    colours = dict(
        zip((label.split("  ")[0] for label in labels), figure.data[1].marker.color, strict=True)
    )
    assert colours["cases"] == BLUE != colours["rainfall"]
    assert sum(figure.data[1].x) == pytest.approx(1)
    assert next(label for label in labels if label.startswith("rainfall")).endswith("unclear")


def test_the_heatmap_frames_its_minimum_and_the_cell_in_use(result):
    figure, rbic = rbic_chart(result).figure, result.model.rbic_.stack()
    frames = {s.line.dash: (s.y0 + 0.5, s.x0 + 0.5) for s in figure.layout.shapes}
    assert frames == {"dot": rbic.idxmin(), "solid": (2, 1)}
    assert list(figure.data[-1].customdata) == [f"{y},{x}" for y, x in rbic.dropna().index]
