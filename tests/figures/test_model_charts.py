import numpy as np
import pytest

from rfq_core.analysis.run import run
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.figures.terms import term_map
from rfq_core.figures.truncation import rbic_chart


@pytest.fixture(scope="module")
def result():
    dataset, settings = EXAMPLES["epidemic"].load()
    terms = ["cases", "rainfall", ("mobility", "cases")]
    return run(dataset, settings.with_model(terms=terms, k_y=2, k_x=1))


def test_the_term_map_puts_each_term_in_its_predictors_row_and_column(result):
    gap = np.nan
    expected = [[1, 0, gap, gap], [0, 2, 0, gap], [1, 0, 0, 0]]
    np.testing.assert_array_equal(term_map(result).figure.data[0].z, expected)


def test_the_heatmap_marks_its_cells_and_only_eligible_ones_can_be_clicked(result):
    figure, rbic = rbic_chart(result).figure, result.model.rbic_.stack()
    marks = {t.name: list(zip(t.y, t.x, strict=True)) for t in figure.data if t.type == "scatter"}
    assert marks["minimum"] == [rbic.idxmin()]
    assert marks["in use"] == [(2, 1)]
    assert marks.get("not eligible", []) == list(rbic.index[rbic.isna()])
    assert list(figure.data[-1].customdata) == [f"{y},{x}" for y, x in rbic.dropna().index]
