from rfq_core import forecast
from rfq_core.dashboard.state import FITTING, Workspace
from rfq_core.datasets.dataset import Dataset
from rfq_core.model.settings import Settings
from tests.forecast_data import at_level, counts, curves, wave_means


def test_the_page_forecasts_without_a_fit_and_follows_its_controls(open_page):
    days = counts(wave_means(5, 112, period=150), "D")
    data = curves(days, tests=days * 3)
    settings = Settings("cases", ("tests",)).with_preparation(end="2021-02-01", exclude=["area 4"])
    app = open_page("forecast", Workspace(Dataset.around(data), settings))
    assert not app.error
    assert FITTING not in app.desk.tickets
    assert len(app.figures()) == 4

    app.enter("multiselect", "From its own past", []).enter("selectbox", "How far", 2)
    expected = forecast(curves(days.iloc[:4]), "cases", horizon=2, weekly=True)
    shown = app.desk.tickets["forecast"].job.value.table().query("quantile == 0.5")
    assert shown["value"].tolist() == at_level(expected).to_numpy().ravel().tolist()
    assert app.go("learn").go("forecast").widget("multiselect", "From its own past").value == []
    assert app.space.settings == settings
