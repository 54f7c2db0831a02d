import pandas as pd

from benchmarks.reproduction import CELLS, PAGE, cells_text, filled
from rfq_core.study.montecarlo.agreement import beside_paper
from rfq_core.study.montecarlo.tables import packaged_cells


def test_the_manual_shows_the_recorded_study():
    page = PAGE.read_text(encoding="utf-8")
    assert filled(page) == page
    assert CELLS.read_text(encoding="utf-8") == cells_text()
    assert pd.read_csv(CELLS)["paper"].count() == len(packaged_cells("published"))


def test_the_manuals_headlines_hold_in_the_recorded_study():
    cells = beside_paper(packaged_cells("recorded"))
    assert (cells["replications"] == 20).all()
    assert not cells["failed"].any()
    errors = cells.query("measure == 'mspe' and model != 'main'")
    tau = errors.query("method == 'tau'")
    assert (tau["value"] < tau["paper"]).all()
    selected = errors.query("model == 'selected' and contamination > 0")
    robust = selected["method"].isin(["tau", "refined"])
    assert selected["value"][~robust].min() > 10 * selected["value"][robust].max()
