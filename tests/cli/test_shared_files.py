"""Each real file goes from its publisher's form to a fit, by suggestion and by command."""

import json

import pytest

from rfq_core import read_curves
from rfq_core.analysis.run import prepare_for
from rfq_core.analysis.suggest import suggest_settings
from rfq_core.cli import main
from rfq_core.datasets.dataset import Dataset

JOHNS_HOPKINS = [f"time_series_covid19_{name}_global.csv" for name in ("confirmed", "deaths")]
US_ANALYSIS = (
    "--response deathIncrease --predictors positiveIncrease hospitalizedCurrently "
    "totalTestResultsIncrease --exclude AS GU MP PR VI --start 2020-08-01 --end 2021-02-28 "
    "--clip-negative --smooth 7 --log"
)
BY_COUNTRY = "--group-by Country/Region --start 2020-08-01 --end 2021-03-04 --daily"
WEEKLY_RATES = "--start 2020-03-30 --clip-negative --per-100k --weekly --sqrt"
SCALARS = "--response logprec --predictors temp wind.speed altitude"


@pytest.mark.parametrize(
    ("files", "options", "names", "size"),
    [
        (["us-states-history.csv"], US_ANALYSIS, "deathIncrease positiveIncrease", (51, 212)),
        (JOHNS_HOPKINS, f"{BY_COUNTRY} --spread-negative --log", "deaths confirmed", (201, 216)),
        (["ecdc-worldwide.xlsx"], WEEKLY_RATES, "deaths cases", (208, 13)),
        (["CanadianWeather.rda"], "", "log10precip Temperature.C", (35, 365)),
        (["aemet.rda"], SCALARS, "logprec temp", (73, 365)),
        (["DTI.RData"], "", "cca rcst", (382, 93)),
    ],
    ids=["us", "johns-hopkins", "ecdc", "canada", "aemet", "dti"],
)
def test_each_file_goes_through_rfq_fit(shared, capsys, files, options, names, size):
    paths = [str(shared(f"data/{file}")) for file in files]
    assert main(["fit", *paths, *options.split(), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [found["response"], found["predictors"][0]] == names.split()
    assert (found["n_subjects"], found["n_points"]) == size
    assert found["terms"]
    assert found["explained"] > 0.1
    assert len(found["outliers"]) < 0.2 * size[0]


def test_the_johns_hopkins_files_are_suggested_as_daily_deaths_on_daily_cases(shared):
    dataset = Dataset(read_curves(*(shared(f"data/{file}") for file in JOHNS_HOPKINS)), "JHU")
    settings = suggest_settings(dataset)
    assert settings.names == ("deaths", "confirmed")
    assert all(settings.preparation.steps_for(name).daily for name in settings.names)
    assert prepare_for(dataset, settings).dropped == {}
