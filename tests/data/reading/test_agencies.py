"""The layouts that agencies publish, and joins between them. All numbers are made up."""

import json

import pytest

from rfq_core.data.reading import Hints, ReadingQuestion, read_files
from rfq_core.data.reading.description import describe_guesses
from rfq_core.errors import InputError

DAYS = ["2022-06-01", "2022-06-02", "2022-06-03"]


def long(header, keys, start=10):
    """A row for each key and day. The values are start, start + 1 and so on, by tens a key."""
    rows = [f"{k},{d},{start + 10 * i + j}" for i, k in enumerate(keys) for j, d in enumerate(DAYS)]
    return "\n".join([header, *rows, ""])


def first_day(curves, name):
    return curves[name].iloc[:, 0].dropna().to_dict()


def said(curves):
    return " ".join(curves.notes)


def test_a_status_in_rows_with_places_in_columns(read):
    rows = [
        f"{d},{s},{n},0,{n + 5},{n + 9}"
        for d in DAYS
        for s, n in [("Confirmed", 40), ("Deceased", 2)]
    ]
    curves = read("\n".join(["Date,Status,AP,DD,KA,TN", *rows]))
    assert first_day(curves, "Deceased") == {"AP": 2, "DD": 0, "KA": 7, "TN": 11}


def test_two_plausible_layouts_are_asked_about(read):
    rows = [f"{day},{kind},1,2,3,{n}" for n, day in enumerate(DAYS) for kind in ("p", "q")]
    with pytest.raises(ReadingQuestion, match="in column type, or in the header") as question:
        read(text := "\n".join(["date,type,AB,CD,EF,GH", *rows]))
    found = {tuple(read(text, **hints).subjects) for hints in question.value.options.values()}
    assert found == {("p", "q"), ("AB", "CD", "EF", "GH")}


def test_a_header_that_names_a_place_and_a_measure(read):
    header = "Date,(Gifu) In care,(Gifu) Discharged,(Nara) In care,(Nara) Discharged"
    curves = read("\n".join([header, *(f"{day},1,2,3,4" for day in DAYS)]))
    assert first_day(curves, "In care") == {"Gifu": 1, "Nara": 3}


def test_packed_keys_and_flagged_numbers(read):
    text = "freq,sex,geo\\TIME_PERIOD\t2021-W01 \t2021-W02 \t2021-W99 \n" + "".join(
        f"W,{sex},{geo}\t{n} p\t: c\t5 \n"
        for n, (sex, geo) in enumerate([("F", "AT"), ("T", "AT"), ("T", "EL")])
    )
    curves = read(("deaths.tsv", text), where={"sex": "T"})
    assert first_day(curves, "deaths") == {"AT": 1, "EL": 2}
    assert curves["deaths"].shape == (2, 2)
    assert "flags on 2 numbers" in said(curves)


@pytest.mark.parametrize("hints", [{}, {"missing": "X"}])
def test_a_mostly_withheld_column_stays_and_a_wholly_withheld_one_goes(read, hints):
    rows = [
        f"{s},{d},{n + 3},{'X' if n else 8},X" for s in ("Ost", "Süd") for n, d in enumerate(DAYS)
    ]
    curves = read("\n".join(["region,date,visits,infants,elderly", *rows]), **hints)
    assert first_day(curves, "infants") == {"Ost": 8, "Süd": 8}
    assert (list(curves), list(curves.attributes)) == (["visits", "infants"], [])


def test_numbered_facts_beside_dated_curves(read):
    facts = "town,population,cut1,cut3,cut5\nAsh,900,9,27,45\nElm,500,5,15,25\n"
    curves = read(long("town,date,cases", ["Ash", "Elm"]), ("facts.csv", facts))
    assert (list(curves), curves.attributes.at["Elm", "cut3"]) == (["cases"], 15)


def test_a_filter_leaves_the_subject_column_in_its_role(read):
    rows = [f"{day},{c},{n},page-{c}-{n // 2}" for c in ("BE", "ZH") for n, day in enumerate(DAYS)]
    curves = read("\n".join(["date,canton,cases,source", *rows]), where={"canton": "ZH"})
    assert list(curves.subjects) == ["ZH"]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["Ohio", "Utah", "New York"], ["OH", "UT", "NY"]),
        (["Russia", "Ukraine", "Namibia"], ["RU", "UA", "NA"]),
        (["South Korea", "Greece", "Laos"], ["KOR", "GRC", "LAO"]),
        (["Iran", "Vietnam", "Turkey"], ["Iran (Islamic Republic of)", "Viet Nam", "Türkiye"]),
    ],
)
def test_places_are_joined_by_any_name_or_code(read, ours, theirs):
    deaths, tests = long("place,date,deaths", ours), long("geo,date,tests", theirs, 50)
    curves = read(deaths, ("b.csv", tests))
    assert first_day(curves, "tests") == dict(zip(ours, [50, 60, 70], strict=True))


def test_codes_give_way_to_names_and_fips_numbers_are_known(read):
    tests = long("fips,date,tests", ["39", "49", "06"], 50)
    curves = read(tests, ("b.csv", long("state,date,deaths", ["California", "Ohio", "Utah"])))
    assert first_day(curves, "tests") == {"Ohio": 50, "Utah": 60, "California": 70}


def test_the_best_matching_column_joins_unless_the_user_names_another():
    deaths = long("town,code,date,deaths", ["Ash,A1", "Elm,E2", "Oak,O3"])
    policy = long("town,id,date,policy", ["Ash,A1", "Elm Town,E2", "Yew,Y4"], 50)
    files = [("a.csv", deaths.encode()), ("b.csv", policy.encode())]
    reading = read_files(files)
    join = reading.tables[1].join
    assert (join.by, join.extra, join.lacking) == ("id = code", ("Yew",), ("Oak",))
    assert "--table b.csv key=town" in " ".join(describe_guesses(reading.tables))
    by_name = read_files(files, Hints(tables={"b.csv": {"key": "town"}}))
    assert by_name.tables[1].join.extra == ("Elm Town", "Yew")


def test_a_countrys_code_names_its_own_row_and_none_of_its_regions(read):
    keys = ["Big Ash,AAA,", *(f"Big Ash,AAA,{region}" for region in "pqrs"), "Big Elm,EEE,"]
    policy = long("CountryName,CountryCode,RegionName,Date,policy", keys, 50)
    curves = read(long("location,iso,date,deaths", ["Ash,AAA", "Elm,EEE"]), ("b.csv", policy))
    assert curves["policy"].loc[["Ash", "Elm"]].iloc[:, 0].tolist() == [50, 100]


def test_regions_of_one_country_go_by_their_names_and_not_by_a_machines_key(read):
    places = [",", "Ohio,", "Utah,", "Ohio,Lake County", "Utah,Iron County"]
    keys = [f"US,United States,{place},ChIJ{n}wrNxftm4gRkuqqlWi" for n, place in enumerate(places)]
    header = "country_region_code,country_region,sub_region_1,sub_region_2,place_id,date,parks"
    assert list(read(long(header, keys)).subjects) == [
        *("Ohio", "Ohio / Lake County", "United States", "Utah", "Utah / Iron County")
    ]


def test_georgia_is_the_state_among_states_and_the_country_among_countries(read):
    nations = ["Georgia", "Chile", "Peru", "Italy", "Spain", "Japan"]
    states = ["Georgia", "Ohio", "Utah", "Iowa", "Texas", "Maine"]
    kinds = [*(f"country/region,{n}" for n in nations), *(f"sub-region,{s}" for s in states)]
    modes = [f"{kind},{mode}" for kind in kinds for mode in ("driving", "walking")]
    rows = [f"{key},{n},{n + 1},{n + 2}" for n, key in enumerate(modes, 100)]
    mobility = "\n".join([",".join(["geo_type,region,transportation_type", *DAYS]), *rows])
    for names, expected in ((nations, 100), (states, 112)):
        curves = read(long("place,date,deaths", names), ("mobility.csv", mobility))
        assert first_day(curves, "driving")["Georgia"] == expected


def test_one_measure_from_two_agencies_is_kept_twice(read):
    one, two = long("country,date,New_cases", "AB"), long("location,date,new_cases", "AB", 13)
    assert list(read(("who.csv", one), ("owid.csv", two))) == ["who", "owid"]


def test_files_with_nobody_in_common_are_refused(read):
    with pytest.raises(InputError, match="no subject in common"):
        read(long("town,date,cases", ["Ash", "Elm"]), ("b.csv", long("town,date,tests", "PQ")))


def test_exact_totals_go_and_likely_ones_are_pointed_out(read):
    exact = read("Date,Ash,ALL,Elm\n" + "".join(f"{d},{n},{n + 7},7\n" for n, d in enumerate(DAYS)))
    assert list(exact.subjects) == ["Ash", "Elm"]
    assert "Left out ALL" in said(exact)
    near = read(long("location,date,cases", ["Chad", "Peru", "World", "Cuba", "Asia", "Mali"]))
    assert len(near.subjects) == 6
    assert "best left out of a fit: Asia, World" in said(near)


def test_names_that_differ_by_a_slip_are_pointed_out(read):
    curves = read(long("town,date,cases", ["Ash", "Elm"]).replace("Ash,", "Ash.,", 1))
    assert "nearly alike: 'Ash' and 'Ash.'" in said(curves)


@pytest.mark.parametrize("hints", [{"weeks": "cdc"}, {"missing": "-1"}, {"duplicates": "sum"}])
def test_a_hint_that_fits_nothing_gets_a_warning(read, hints):
    [name] = hints
    assert f"Warning: --{name}" in said(read(long("town,date,cases", "AB"), **hints))


def test_json_records_may_be_wrapped_or_nested_under_their_subjects(read):
    days = {
        town: [{"date": d, "cases": len(town) + n} for n, d in enumerate(DAYS)]
        for town in ("Ash", "Beech")
    }
    flat = [{"town": town, **record} for town in days for record in days[town]]
    for document in (flat, {"message": "ok", "epidata": flat}, days):
        assert first_day(read(("a.json", json.dumps(document))), "cases") == {"Ash": 3, "Beech": 5}
