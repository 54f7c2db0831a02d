import gc
import io
import threading
import weakref

import numpy as np
import pandas as pd
import pytest

from benchmarks.uploads import simulated_table
from rfq_core.analysis.run import run
from rfq_core.dashboard import background
from rfq_core.dashboard.jobs import JobPool
from rfq_core.dashboard.state import Workspace
from rfq_core.data.reading import read_files
from rfq_core.datasets.dataset import Dataset
from rfq_core.model.settings import Settings


@pytest.fixture
def app(open_page):
    return open_page("data")


def csv(table):
    return table.to_csv(index=False).encode()


def counts(name, seed=0):
    """A wide table of running totals for twelve towns."""
    totals = np.random.default_rng(seed).poisson(20, (12, 30)).cumsum(axis=1)
    days = pd.date_range("2021-03-01", periods=30).strftime("%Y-%m-%d")
    table = pd.DataFrame(totals, pd.Index([f"town {c}" for c in "abcdefghijkl"], name="town"), days)
    return f"{name}.csv", table.to_csv().encode()


@pytest.mark.parametrize(
    ("name", "response", "subjects"),
    [
        ("ecdc-worldwide.xlsx", "deaths", 150),
        ("CanadianWeather.rda", "log10precip", 35),
        ("aemet.rda", "logprec", 73),
        ("DTI.RData", "cca", 370),
    ],
)
def test_a_real_file_is_one_click_from_a_model(app, shared, name, response, subjects):
    app.upload((name, shared(f"data/{name}").read_bytes()))
    assert not app.widget("button", "Fit the model").disabled
    result = run(app.space.dataset, app.space.plan()[0], prepared=app.space.prepared())
    assert not app.error
    assert result.settings.response == response
    assert len(result.subjects) >= subjects
    assert result.model.terms_


@pytest.mark.parametrize(
    ("name", "content"),
    [("empty.csv", b""), ("noise.csv", bytes(range(256)) * 9), ("cut.rfq", b"PK\x03\x04")],
    ids=["empty", "binary", "cut off"],
)
def test_a_bad_file_is_named_and_leaves_the_data_in_place(app, name, content):
    before = app.space
    app.upload((name, content))
    assert name in app.error[0].value.replace("\\", "")
    assert app.space is before
    assert not app.press("Dismiss").error


def test_ambiguous_dates_are_asked_about(app):
    rows = [f"{town},0{n}/0{n + 1}/2021,{n * len(town)}" for town in ("a", "bb") for n in (1, 3, 6)]
    app.upload(("dates.csv", "\n".join(["town,date,cases", *rows]).encode()))
    assert app.space.dataset.example == "epidemic"
    answer = next(button.label for button in app.button if "day first" in button.label.lower())
    assert app.press(answer).space.dataset.curves["cases"].columns[0] == pd.Timestamp("2021-02-01")


def test_messages_name_the_forms_controls_in_place_of_flags(app):
    table = simulated_table(12, n_points=8, n_predictors=4)
    table.loc[3, "X1"] = -999
    app.upload(("coded.csv", csv(table))).open_tab("data-view", "How it was read")
    shown = " ".join(text.value for text in app.markdown).replace("\\", "")
    assert "say so (see “Other marks of a missing value”)" in shown
    assert "--missing" not in shown
    app.upload(("words.csv", b"town,colour\na,red\na,blue\nb,red\n"))
    assert "see “Time column”" in app.error[0].value
    assert app.widget("selectbox", "Time column")


def test_a_guess_can_be_overridden(app):
    table = simulated_table(12, n_points=8, n_predictors=4)
    app.upload(("codes.csv", csv(table.assign(code="c" + table["subject"]))))
    app.open_tab("data-view", "How it was read")
    app.widget("multiselect", "Subject columns").set_value(["code"])
    assert app.press("Read again").space.dataset.curves.subjects[0] == "cS0000"


def test_files_can_come_one_after_another_and_a_population_table_keeps_the_choices(app):
    app.upload(counts("cases"))
    assert app.widget("button", "Fit the model").disabled
    app.upload(counts("deaths", seed=1))
    assert app.space.settings.names == ("deaths", "cases")

    app.enter("selectbox", "Response", "cases")
    sizes = pd.DataFrame({"town": app.space.dataset.curves.subjects, "population": 200_000})
    app.upload(("sizes.csv", csv(sizes))).press("Add it to the loaded data")
    assert app.space.settings.names == ("cases", "deaths")
    app.open_tab("data-view", "Prepare").enter("selectbox", "Transform", "none")
    plain = app.space.prepared()["cases"]
    app.press("Use rates")
    pd.testing.assert_frame_equal(app.space.prepared()["cases"], plain / 2)


def test_a_cumulative_variable_is_pointed_out_and_the_widget_follows(app):
    app.upload(counts("cases"), counts("deaths", seed=1)).open_tab("data-view", "Prepare")
    app.enter("toggle", "Cumulative to daily", False)
    assert "looks cumulative" in app.info[0].value
    assert app.press("Make it daily").widget("toggle", "Cumulative to daily").value


def test_steps_can_be_copied_to_every_variable(app):
    app.open_tab("data-view", "Prepare").enter("toggle", "Weekly totals", True)
    steps = app.press("Use for all variables").space.settings.preparation.steps
    assert all(steps[name].weekly for name in ("deaths", "cases", "mobility", "rainfall"))


def test_an_empty_window_is_explained_and_can_be_mended(app):
    app.open_tab("data-view", "Subjects and window")
    app.enter("date_input", "From", "2021-02-01").enter("date_input", "To", "2021-01-01")
    assert "after it ends" in app.error[0].value
    assert app.widget("button", "Fit the model").disabled
    app.enter("date_input", "To", "2021-02-28")
    assert app.space.prepared()["deaths"].shape == (120, 28)


def test_subjects_can_be_kept_and_aligned_on_a_threshold(app):
    some = list(app.space.dataset.curves.subjects[:10])
    app.open_tab("data-view", "Subjects and window").enter("radio", "Subjects", "Keep only some")
    app.enter("multiselect", "Subjects to keep", some).enter("toggle", "Count time from", True)
    deaths = app.enter("number_input", "How many days", 50.0).space.prepared()["deaths"]
    assert list(deaths.index) == some
    assert list(deaths.columns) == list(range(50))


def test_sparse_curves_are_shown_completed_under_their_points(app):
    table = simulated_table(40, n_points=30, n_predictors=4)[["subject", "date", "Y", "X1"]]
    app.upload(("sparse.csv", csv(table.sample(frac=0.3, random_state=0))))
    app.open_tab("data-view", "Gaps").press("Fit and show them")
    completed, observed = app.figures()[-1]["data"]
    subject = app.widget("selectbox", "Subject to complete").value
    name = app.widget("selectbox", "Gaps in").value
    assert len(completed["x"]) == 30
    assert len(observed["x"]) == app.space.dataset.curves[name].loc[subject].count()


def test_data_that_has_been_replaced_is_let_go(app, monkeypatch):
    monkeypatch.setattr(background, "POOL", JobPool(workers=1, max_results=0, max_bytes=0))

    def analyse(seed):
        table = simulated_table(30, n_points=12, n_predictors=4, seed=seed)
        app.go("data").upload(("new.csv", csv(table)))
        if seed:
            app.press("Discard the fit")
        app.open_tab("data-view", "How it was read")
        app.press("Fit the model").go("model").open_tab("model-view", "Model size (RBIC)")
        return weakref.ref(app.go("outliers").go("predict").space.dataset.curves)

    first, second = analyse(0), analyse(1)
    # A cancelled job holds its data until it next reports progress.
    for thread in threading.enumerate():
        if thread.name.endswith("(_run)"):
            thread.join(120)
    gc.collect()
    assert first() is None
    assert second() is not None


def test_a_file_can_be_added_to_an_example(app):
    before = app.space
    beds = pd.DataFrame({"place": before.dataset.curves.subjects, "beds": np.arange(120) * 7 % 50})
    app.enter("checkbox", "Add the next upload", True).upload(("beds.csv", csv(beds)))
    assert app.space.dataset.curves.attributes["beds"].tolist() == beds["beds"].tolist()
    assert app.space.dataset.simulated
    assert app.space.settings == before.settings


def test_new_data_waits_until_the_user_gives_up_her_fit(open_page):
    curves = read_files([("own.csv", csv(simulated_table(20, n_points=8, n_predictors=4)))]).curves
    result = run(Dataset(curves, "own.csv"), Settings("Y", ("X1",)))
    app = open_page("data", Workspace(result.dataset, result.settings, result))
    assert "discards your fit" in app.upload(counts("cases")).warning[0].value
    assert app.press("Keep the fit").space.result is result
    assert not app.warning
    assert app.press("Gapminder").space.result is result
    assert app.press("Discard the fit").space.dataset.example == "gapminder"


def test_variables_and_subjects_take_the_users_names(app):
    app.open_tab("data-view", "Names").enter("text_input", "Name for deaths", " daily  deaths")
    app.enter("text_input", "The subjects", "districts")
    assert (
        "Another variable" in app.enter("text_input", "Name for cases", "rainfall").error[0].value
    )
    assert app.space.settings.labels == {"deaths": "daily deaths"}
    assert any(text.value.startswith("120 districts") for text in app.caption)
    assert "daily deaths" in str(app.open_tab("data-view", "Curves").figures()[0]["layout"])


def test_a_rival_guess_is_one_click_and_rows_can_be_filtered(app):
    rows = [f"{town},2019,{week},{week * len(town)}" for town in ("a", "bb") for week in (2, 3, 4)]
    app.upload(("weeks.csv", "\n".join(["town,year,week,cases", *rows]).encode()))
    app.open_tab("data-view", "How it was read")
    assert app.space.dataset.curves["cases"].columns[0] == pd.Timestamp("2019-01-07")
    app.enter("radio", "Weeks", 1)
    assert app.space.dataset.curves["cases"].columns[0] == pd.Timestamp("2019-01-06")
    app.widget("text_input", "Keep only rows").set_value("town = bb")
    assert list(app.press("Read again").space.dataset.curves.subjects) == ["bb"]


def test_who_matched_is_listed(app):
    deaths = b"state,2020,2021\nOhio,1,2\nUtah,3,4\nIowa,5,6\n"
    app.upload(("deaths.csv", deaths), ("cases.csv", b"code,2020,2021\nOH,7,8\nUT,9,9\nTX,1,1\n"))
    shown = app.open_tab("data-view", "How it was read").dataframe[0].value
    assert shown.to_numpy().tolist() == [
        ["Iowa", "", "Only in the other data"],
        ["TX", "TX", "Only in this file"],
        ["Ohio", "OH", "Matched"],
        ["Utah", "UT", "Matched"],
    ]


def test_a_lone_variable_for_the_loaded_subjects_is_offered_as_an_addition(app):
    app.upload(counts("cases"), counts("deaths", seed=1)).upload(counts("tests", seed=2))
    assert list(app.space.dataset.curves) == ["cases", "deaths"]
    assert list(app.press("Add it to").space.dataset.curves) == ["cases", "deaths", "tests"]


def export(variable, seed):
    days = pd.date_range("2021-03-01", periods=30).strftime("%Y-%m-%d")
    table = pd.MultiIndex.from_product([list("abcdefghijkl"), days], names=["town", "date"])
    values = np.random.default_rng(seed).poisson(20, len(table))
    return "export.csv", pd.Series(values, table, name=variable).to_csv().encode()


def test_a_second_file_of_one_name_is_asked_about_and_files_can_be_removed(app):
    app.upload(export("cases", 0)).upload(export("deaths", 1)).press("Keep both")
    assert list(app.space.dataset.curves) == ["cases", "deaths"]
    app.open_tab("data-view", "Subjects and window").enter("date_input", "From", "2021-03-05")
    app.enter("checkbox", "Add the next upload", True).upload(export("tests", 2))
    app.press("Replace the earlier one")
    assert list(app.space.dataset.curves) == ["deaths", "tests"]
    assert app.space.settings.names == ("deaths", "tests")
    assert app.space.lost == ("the predictor cases",)
    assert "predictor cases" in app.warning[0].value
    assert list(app.press("export\\.csv").space.dataset.curves) == ["deaths"]
    assert app.space.settings.preparation.start == "2021-03-05"


def test_absent_rows_are_offered_as_zeros(app):
    rng = np.random.default_rng(0)
    days = pd.date_range("2021-03-01", periods=20).strftime("%Y-%m-%d")
    index = pd.MultiIndex.from_product([list("abcd"), days], names=["town", "date"])
    deaths = pd.Series(rng.poisson(1, len(index)), index, name="deaths")
    app.upload(("deaths.csv", deaths[deaths > 0].to_csv().encode())).press("An absent row means 0")
    assert not app.warning
    assert app.space.prepared()["deaths"].pipe(np.expm1).sum(axis=None) == pytest.approx(
        deaths.sum()
    )
    rain = pd.Series(rng.random(len(index)), index, name="rain")
    app.upload(("rain.csv", rain.drop(index[5]).to_csv().encode()))
    assert app.space.dataset.curves["rain"].isna().sum(axis=None) == 1
    assert app.space.dataset.curves["deaths"].notna().all(axis=None)


def test_one_long_series_is_split_and_its_pieces_can_be_left_out(app):
    rng = np.random.default_rng(0)
    weeks = pd.date_range("2001-01-01", "2012-12-31", freq="7D", name="date")
    table = pd.DataFrame({"heat": rng.normal(9, 5, len(weeks))}, weeks)
    app.upload(("city.csv", table.assign(deaths=rng.poisson(90, len(weeks))).to_csv().encode()))
    assert app.space.settings.names == ("deaths", "heat")
    app.open_tab("data-view", "Subjects and window")
    app.enter("multiselect", "Subjects to leave out", ["2003"])
    assert list(app.space.prepared().subjects) == [str(y) for y in range(2001, 2013) if y != 2003]
    app.enter("toggle", "A slow trend", False).enter("selectbox", "Split each series", "")
    assert len(app.space.prepared().subjects) == 1
    assert not any(settings.model.trend for settings in app.space.plan())
    assert len(app.press("Split into years").space.prepared().subjects) == 12
    assert {s.model.method: s.model.trend for s in app.space.plan()} == {"tau": False, "auto": True}


def test_populations_of_whole_groups_are_offered_with_the_grouping(app):
    files = []
    for name, content in (counts("cases"), counts("deaths", seed=1)):
        table = pd.read_csv(io.BytesIO(content))
        table.insert(1, "country", np.repeat(["Aria", "Boria", "Coria"], 4))
        files.append((name, csv(table)))
    people = ("people.csv", b"country,population (thousands)\nAria,200\nBoria,400\nCoria,500\n")
    app.upload(*files).enter("checkbox", "Add the next upload", True).upload(people)
    prepared = app.press("Group").space.prepared()
    assert prepared.population.to_dict() == {"Aria": 2e5, "Boria": 4e5, "Coria": 5e5}
    assert app.space.settings.preparation.steps["deaths"].per_100k
