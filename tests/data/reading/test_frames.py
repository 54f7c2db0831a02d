import numpy as np
import pandas as pd
import pytest

from rfq_core import read_curves
from rfq_core.errors import InputError

DAYS = pd.date_range("2021-03-01", periods=4)
WIDE = pd.DataFrame([[1, 2, 7, 4], [5, np.nan, 3, 8], [9, 2, 6, 1.125]], ["01", "NA", "Ohio"], DAYS)
TIDY = WIDE.stack().rename_axis(["state", "date"]).rename("cases").reset_index()
FORMS = {
    "tidy": TIDY,
    "filtered and shuffled": TIDY.dropna().sample(frac=1, random_state=0),
    "concatenated": pd.concat([part.reset_index(drop=True) for _, part in TIDY.groupby("state")]),
    "indexed": TIDY.set_index(["state", "date"]),
    "categories and nullables": TIDY.astype({"state": "category", "cases": "Float64"}),
    "zoned": TIDY.assign(date=TIDY.date.dt.tz_localize("Asia/Tokyo")),
    "periods": TIDY.assign(date=TIDY.date.dt.to_period("D")),
    "stacked": TIDY.melt(["state", "date"]),
    "wide": {"cases": WIDE},
    "transposed": {"cases": WIDE.T},
    "pivoted": TIDY.pivot(index="state", columns="date"),
}


@pytest.mark.parametrize("source", FORMS.values(), ids=FORMS)
def test_a_frame_in_any_layout(source):
    cases = read_curves(source)["cases"]
    assert (list(cases.index), list(cases.columns)) == (list(WIDE.index), list(DAYS))
    np.testing.assert_array_equal(cases, WIDE)


def test_frames_join_files(tmp_path):
    (tmp_path / "people.csv").write_text("state,population\nOhio,11\nNA,2\n01,5\n")
    curves = read_curves(TIDY, tmp_path / "people.csv")
    assert curves.attributes["population"].tolist() == [5, 2, 11]


@pytest.mark.parametrize(
    ("source", "message"), [(np.ones((3, 3)), "from a ndarray"), (TIDY[:0], "needs rows")]
)
def test_what_is_no_table_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_curves(source)
