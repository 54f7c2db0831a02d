import numpy as np
import pandas as pd

from rfq_core.data.preparation import INTERPOLATED, MISSING
from rfq_core.figures.gaps import gap_map


def test_a_single_gap_in_a_large_table_is_still_drawn_and_comes_first():
    states = pd.DataFrame(np.zeros((3000, 1000), np.int8), [f"S{n}" for n in range(3000)])
    states.iloc[2999, [501, 999]] = MISSING
    states.iloc[1500, 1] = INTERPOLATED
    chart = gap_map(states, dropped={"S2999"})
    cells = chart.figure.data[0]
    assert cells.y[:2] == ("S2999 (dropped)", "S1500")
    assert list(cells.x[cells.z[0] == MISSING]) == [500, 996]
    assert cells.z[1, 0] == INTERPOLATED
    assert cells.z.size < 50_000
    assert "of 3,000" in chart.caption
