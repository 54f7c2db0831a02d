from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from rfq_core import Blank, Preparation, Steps, Threshold
from rfq_core.analysis.carry import carried_over
from rfq_core.analysis.edit import subject_names
from rfq_core.analysis.run import prepare_for
from rfq_core.analysis.suggest import suggest_settings
from rfq_core.dashboard.upload import Upload
from rfq_core.data.places import US_STATES
from rfq_core.data.reading import Hints, read_files
from rfq_core.datasets.dataset import Dataset
from rfq_core.model.settings import ModelSettings, Settings

CODES = list(US_STATES)[:12]
DAYS = pd.date_range("2021-03-01", periods=20).strftime("%Y-%m-%d")


def long_file(name, variables, seed=0, subjects=CODES, days=DAYS):
    index = pd.MultiIndex.from_product([subjects, days], names=["state", "date"])
    values = np.random.default_rng(seed).poisson(40, (len(index), len(variables)))
    return name, pd.DataFrame(values, index, variables).to_csv().encode()


def wide_file(name, seed, subjects=CODES, days=DAYS):
    values = np.random.default_rng(seed).poisson(40, (len(subjects), len(days)))
    return name, pd.DataFrame(values, pd.Index(subjects, name="state"), days).to_csv().encode()


def facts_file(name, **columns):
    return name, pd.DataFrame(columns, pd.Index(CODES, name="state")).to_csv().encode()


def load(*files, **hints):
    return Dataset(read_files(files, Hints(**hints)).curves, "Simulated")


MAIN = long_file("main.csv", ["deaths", "cases", "tests"])
FACTS = facts_file("facts.csv", population=np.arange(1, 13) * 10**5, coast=list("ABCDEF") * 2)
LOADED = load(MAIN, FACTS)
MINE = Settings(
    "cases",
    ("tests", "deaths"),
    Preparation(
        {"cases": Steps(per_100k=True, transform="sqrt")},
        start=DAYS[3],
        population="population",
        exclude=CODES[:2],
        blank=[Blank("cases", CODES[4], DAYS[5], DAYS[6])],
    ),
    ModelSettings(method="refined", terms=(("tests",), ("deaths", "tests"))),
    labels={"cases": "new cases"},
)


def random_settings(rng):
    response, *predictors = rng.permutation(list(LOADED.curves))[: rng.integers(1, 4)].tolist()
    group_by = rng.choice([None, "coast"])
    subjects = subject_names(LOADED.curves, group_by)
    preparation = Preparation(
        {
            name: Steps(per_100k=bool(rng.integers(2)), smooth=int(rng.integers(1, 4)))
            for name in (response, *predictors)
        },
        start=rng.choice([None, *DAYS[:4]]),
        end=rng.choice([None, *DAYS[-4:]]),
        threshold=rng.choice([None, Threshold(response, 100, True)]),
        population="population",
        group_by=group_by,
        exclude=rng.choice(subjects, rng.integers(3)),
        max_gap=int(rng.integers(9)),
        blank=[Blank(response, subjects[0], DAYS[5], DAYS[6])] * rng.integers(2),
    )
    model = ModelSettings(method=str(rng.choice(["tau", "refined"])))
    return Settings(response, predictors, preparation, model, {response: "mine"}, "states")


@pytest.mark.parametrize("seed", range(20))
def test_adding_an_unrelated_file_changes_no_setting(seed):
    rng = np.random.default_rng(seed)
    settings = random_settings(rng)
    subjects = list(US_STATES)[rng.integers(4) : rng.integers(8, 16)]
    days = pd.date_range(DAYS[rng.integers(10)], periods=30, freq=rng.choice(["D", "7D"]))
    other = [
        long_file("other.csv", ["mortality", "rain"], seed + 1, subjects, days),
        wide_file("outcome.csv", seed + 1, subjects, days.strftime("%Y-%m-%d")),
        facts_file("more.csv", pop=rng.integers(10**4, 10**6, 12), beds=rng.integers(99, size=12)),
    ][seed % 3]
    new = load(MAIN, FACTS, other)
    carried = carried_over(LOADED, settings, new)
    assert (carried.settings, carried.lost) == (settings, ())
    assert (carried.settings.labels, carried.settings.subject_noun) == (settings.labels, "states")
    before, after = (prepare_for(d, settings)[settings.response] for d in (LOADED, new))
    pd.testing.assert_frame_equal(before, after)


def test_choices_follow_variables_and_subjects_that_another_file_renames():
    rival = long_file("rival.csv", ["cases", "rain"], 1, [US_STATES[code] for code in CODES])
    new = load(MAIN, FACTS, rival)
    carried = carried_over(LOADED, MINE, new)
    assert carried.lost == ()
    assert carried.settings.response == "main cases"
    assert carried.settings.preparation.exclude == tuple(sorted(US_STATES[c] for c in CODES[:2]))
    before = prepare_for(LOADED, MINE)["cases"].rename(US_STATES)
    after = prepare_for(new, carried.settings)["main cases"]
    pd.testing.assert_frame_equal(before.sort_index(), after.sort_index())


def test_subjects_that_are_read_from_another_column_are_known_by_their_values():
    lines = MAIN[1].decode().splitlines()
    coded = [f"{lines[0]},site", *(f"{row},site {CODES.index(row[:2])}" for row in lines[1:])]
    file = ("main.csv", "\n".join(coded).encode())
    mine = Settings("cases", ("tests",), Preparation(exclude=[CODES[3]]))
    carried = carried_over(load(file, subject="state"), mine, load(file, subject="site"))
    assert carried.settings.preparation.exclude == ("site 3",)


def test_what_no_longer_applies_is_named_and_the_rest_is_kept():
    new = load(long_file("main.csv", ["cases", "tests"], 5, CODES[1:]))
    carried = carried_over(LOADED, MINE, new)
    assert len(carried.lost) == 3
    for name, phrase in zip(["deaths", "population", CODES[0]], carried.lost, strict=True):
        assert name in phrase
    expected = replace(MINE, predictors=("tests",)).with_model(terms=[("tests",)])
    assert carried.settings == expected.with_preparation(
        steps={"cases": Steps(transform="sqrt")}, population=None, exclude=CODES[1:2]
    )


def test_a_window_goes_when_the_times_are_no_longer_dates():
    new = load(long_file("main.csv", ["deaths", "cases", "tests"], days=range(20)), FACTS)
    carried = carried_over(LOADED, MINE, new)
    assert carried.settings == MINE.with_preparation(start=None, blank=())
    assert len(carried.lost) == 2


@pytest.mark.parametrize(("only", "kept"), [(True, 10), (False, 13)])
def test_newcomers_stay_out_where_the_subjects_to_keep_were_named(only, kept):
    more = long_file("more.csv", ["deaths", "cases", "tests"], 1, list(US_STATES)[12:15])
    mine, new = MINE.with_preparation(steps={}), load(MAIN, more, FACTS)
    assert len(prepare_for(new, carried_over(LOADED, mine, new, only).settings).subjects) == kept


def test_a_lone_variable_gets_its_first_predictor_and_keeps_her_edits():
    files = [wide_file("covid_cases.csv", 0), wide_file("covid_deaths.csv", 1)]
    old = load(files[0])
    mine = suggest_settings(old).with_preparation(start=DAYS[4], exclude=CODES[:1])
    settings = carried_over(old, mine.with_response_steps(smooth=3), load(*files)).settings
    assert settings.names == ("deaths", "cases")
    assert (settings.preparation.start, settings.preparation.exclude) == (DAYS[4], (CODES[0],))
    assert settings.preparation.steps["cases"].smooth == 3


def test_a_file_that_goes_takes_its_hints_with_it():
    other = ("other.csv", b"place,day,rain\nAL,1,2\nAL,2,3\nAK,1,4\nAK,2,5\n")
    hints = Hints(time="day", decimal=".", tables={"other.csv": {"missing": "9"}})
    upload = Upload((MAIN, other), hints)
    rest = upload.without(["other.csv"], read_files(upload.files).tables)
    assert (rest.files, rest.hints) == ((MAIN,), Hints(decimal="."))
    assert Upload((MAIN, MAIN, ("main.csv", b"x"))).names == ["main.csv", "main (2).csv"]
