import pandas as pd

from rfq_core import read_curves
from rfq_core.data.places import US_STATES
from rfq_core.figures.maps import TILE_OF
from rfq_core.figures.places import coordinates, countries, us_states


def test_every_state_has_a_tile_roughly_where_it_lies():
    assert set(TILE_OF) == set(US_STATES)
    for west, east in map(str.split, ["CA NV", "CO KS", "IL OH", "AL GA", "NY MA"]):
        assert TILE_OF[west][0] < TILE_OF[east][0]
    assert TILE_OF["TX"][1] < TILE_OF["KS"][1] < TILE_OF["ND"][1]


def test_states_are_known_by_code_or_name_and_not_taken_for_country_codes():
    assert us_states(pd.Index(["oh", "New_York", "Texas"])).tolist() == ["OH", "NY", "TX"]
    assert us_states(pd.Index(["DE", "CA", "IN", "FR", "IT", "AL"])) is None
    assert countries(pd.Index(["Ohio", "Georgia", "Texas"]), pd.DataFrame()) is None


def test_countries_are_known_by_their_names_or_by_a_column_of_codes():
    subjects = pd.Index(["South_Africa", "Russia", "Ukraine", "Taiwan*", "Canada / Ontario"])
    assert countries(subjects, pd.DataFrame()).tolist() == ["ZAF", "RUS", "UKR", "TWN"]
    sites = pd.Index(["a", "b", "c", "d"])
    coded = countries(sites, pd.DataFrame({"iso": ["ZA", "IT", "NA", None]}, sites))
    assert coded.to_dict() == {"a": "ZAF", "b": "ITA", "c": "NAM"}


def test_degrees_west_are_negative_longitudes(shared):
    curves = read_curves(shared("data/CanadianWeather.rda"))
    latitude, longitude = coordinates(curves.subjects, curves.attributes).loc["Vancouver"]
    assert (round(latitude), round(longitude)) == (49, -123)
