import pandas as pd

from tests.forecast_data import counts, wave_means


def test_a_file_of_one_variable_is_forecast_with_its_surprise_named(visit, tmp_path):
    table = counts(wave_means(6, 24))
    table.iloc[2, -1] = 0
    rows = table.rename_axis(index="area", columns="date").stack().rename("cases").reset_index()
    rows.to_csv(tmp_path / "cases.csv", index=False)

    visitor = visit("data").upload(tmp_path / "cases.csv").go("Forecast")
    assert visitor.errors == []
    assert "area 2" in visitor.page.locator(".st-key-cards").inner_text()
    assert "area 2" in visitor.page.get_by_test_id("stAlert").inner_text()
    assert visitor.page.locator(".js-plotly-plot").count() == 4

    drawn = pd.read_csv(visitor.choose("Show", "area 4").download("CSV", tmp_path))
    assert drawn["reported"].dropna().tolist() == table.loc["area 4"].tolist()
    assert drawn["forecast"].count() == 4
    assert visitor.page.get_by_test_id("stAlert").count() == 0
