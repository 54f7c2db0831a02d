import pandas as pd
import pytest

from rfq_core.analysis.run import run
from rfq_core.dashboard.state import Workspace
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.model.settings import ModelSettings, Settings

CURVES = simulate_epidemic(30, n_backlogs=0, random_state=3).curves


@pytest.fixture
def app(open_page):
    settings = Settings("deaths", ("cases",), model=ModelSettings("classical", "main"))
    result = run(Dataset(CURVES, "Simulated"), settings)
    app = open_page("predict", Workspace(result.dataset, result.settings, result))
    return app.enter("button_group", "Predict", "New subjects")


def new_file(**tables):
    table = pd.DataFrame({name: values[:2].stack() for name, values in tables.items()})
    return "new.csv", table.rename_axis(["region", "date"]).to_csv().encode()


def test_matched_columns_and_doubts_stay_until_the_file_is_removed(app):
    app.upload(new_file(first=CURVES["cases"].cumsum(axis=1), second=CURVES["mobility"]))
    app.enter("selectbox", "Which is cases", "first").go("learn").go("predict")
    assert app.figures()
    assert "running totals" in app.warning[0].value
    app.press("new\\.csv")
    assert not app.figures()
    assert not app.warning


def test_later_dates_join_the_data_and_lead_to_the_forecast(app):
    later = {
        name: CURVES[name].shift(210, "D", axis=1).iloc[:, :14] for name in ("deaths", "cases")
    }
    app.upload(new_file(**later)).press("Add these dates").go("forecast").press("Discard the fit")
    assert app.space.dataset.curves["deaths"].shape == (30, 224)
    assert app.space.settings.names == ("deaths", "cases")
    assert app.figures()
    assert not app.error
