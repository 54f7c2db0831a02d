"""Effects, Outliers, Predict and Report, with every kind of fit."""

import base64

import numpy as np
import pytest

from rfq_core.analysis.run import run
from rfq_core.dashboard.state import Workspace
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Blank, Preparation, Steps
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.model.settings import ModelSettings, Settings
from tests.known_panel import FAULTS, fitted, panel, with_variables

TABS = {
    "outliers": ("Episodes", "Why flagged", "Maps", "Refit without", "Scores"),
    "predict": ("What if",),
    "report": ("Tables", "Script"),
}
ALL_PAIRS = (("up", "up"), ("up", "down"), ("up", "group"), ("dose", "dose"), ("dose", "group"))


def sparse():
    rng = np.random.default_rng(0)
    tables = {name: panel().curves[name] for name in ("y", "up")}
    thinned = {name: table.mask(rng.random(table.shape) > 0.15) for name, table in tables.items()}
    return run(with_variables(panel(), **thinned), Settings("y", ("up",)))


def on(*predictors, **model):
    return run(panel(), Settings("y", predictors, model=ModelSettings(**model)))


FITS = {
    "every kind of pair": lambda: fitted("classical", ("up", "dose", "group", *ALL_PAIRS)),
    "sparse": sparse,
    "lags, past only": lambda: on(
        "up", method="refined", terms="full", lags="auto", past_only=True
    ),
    "a category alone": lambda: on("group", terms="main"),
    "no effect": lambda: on("idle", method="refined"),
}


@pytest.fixture
def show(open_page):
    return lambda name, result: open_page(
        name, workspace=Workspace(result.dataset, result.settings, result)
    )


def words(app):
    shown = [*app.markdown, *app.caption, *app.warning, *app.info, *app.error]
    return " ".join(element.value for element in shown).replace("\\", "").replace("\u2060", "")


def long_file(subjects, **names):
    tables = {new: panel().curves[old].loc[subjects].stack() for old, new in names.items()}
    table = next(iter(tables.values())).to_frame().assign(**tables)[list(tables)]
    return (
        table.rename(index="new {}".format, level=0).rename_axis(["id", "date"]).to_csv().encode()
    )


@pytest.mark.parametrize("kind", FITS)
def test_every_view_draws(show, kind):
    result = FITS[kind]()
    app = show("effects", result)
    for term in (tuple(term) for term in result.model.terms_ if len(set(term)) == len(term)):
        app.enter("button_group", "Term", term)
        assert not app.error, term
        assert app.figures(), term
    assert not app.error
    for name, tabs in TABS.items():
        assert not app.go(name).error, name
        assert app.figures() or name == "report"
        for tab in tabs:
            assert not app.open_tab(f"{name}-tab", tab).error, tab


def test_a_sparse_subject_shows_its_observed_points_on_the_completed_curve(show):
    result = sparse()
    app = show("outliers", result).open_tab("outliers-tab", "Why flagged")
    app.enter("selectbox", "Subject", "s7")
    traces = {trace["name"]: trace for trace in app.figures()[0]["data"]}
    assert len(traces["completed"]["x"]) == result.y.shape[1]
    assert traces["s7, observed"]["x"] == list(result.y.loc["s7"].dropna().index.astype(str))


def test_a_refit_changes_nothing_until_it_is_kept(show):
    result = fitted("refined")
    app = show("outliers", result)
    app.session_state["outliers-tab"] = "Refit without"
    app.settle().enter("multiselect", "Subjects to leave out", list(FAULTS))
    app.press("Refit without them")
    assert "No verdict changes" in words(app)
    assert app.space.result is result
    app.press("Keep this fit")
    assert app.space.settings.preparation.exclude == tuple(sorted(FAULTS))
    assert len(app.space.result.subjects) == 117
    assert not app.error


def test_new_subjects_are_predicted_and_the_unusual_one_is_warned_of(show):
    app = show("predict", on("up", terms="main")).enter("button_group", "Predict", "New subjects")
    app.upload(("empty.csv", b""))
    assert "empty.csv" in words(app)
    assert app.error

    app.upload(("new.csv", long_file(["s1", "far"], up="first", idle="second")))
    assert "The model needs up" in words(app)
    app.enter("selectbox", "Which is up", "first").enter("selectbox", "Subject", "new far")
    assert "new far lies outside what the model has seen in up" in words(app)
    assert "new far, predicted" in [trace["name"] for trace in app.figures()[0]["data"]]


def test_the_mean_of_a_logged_response_is_offered_and_lies_above_the_typical_value(show):
    amounts = with_variables(panel(40), y=np.exp(panel(40).curves["y"].clip(-5, 5)))
    steps = Preparation({"y": Steps(transform="log")})
    app = show("predict", run(amounts, Settings("y", ("up",), steps, ModelSettings(terms="main"))))

    def predicted():
        values = app.figures()[0]["data"][1]["y"]
        return np.frombuffer(base64.b64decode(values["bdata"]), values["dtype"])

    typical = predicted()
    assert "a typical value and not a mean" in words(app)
    assert "not a mean" not in words(app.enter("toggle", "Mean", True))
    assert predicted().mean() > 1.05 * typical.mean()


def test_what_if_moves_the_prediction_by_the_known_effect(show):
    result = fitted("refined")
    app = show("predict", result).open_tab("predict-tab", "What if")
    subject = result.X["dose"].idxmax()
    app.enter("selectbox", "Subject", subject).enter("selectbox", "Predictor", "dose")
    text = words(app.enter("button_group", "Kind", "By a share").enter("slider", "Change", -100))
    fall = float(text.split("A fall of ")[1].split()[0])
    assert fall == pytest.approx(0.5 * result.X["dose"].max(), rel=0.1)
    assert "association, not cause" in text


def test_the_curve_and_the_lags_follow_the_chosen_reference(show):
    result = run(*EXAMPLES["heat"].load())
    app = show("effects", result).enter("number_input", "Reference", 5.0)
    dot = next(trace for trace in app.figures()[0]["data"] if trace.get("name") == "reference")
    assert np.frombuffer(base64.b64decode(dot["x"]["bdata"]), dot["x"]["dtype"]) == [5.0]
    assert "at each value, against 5" in words(app)


def test_blanked_days_are_named_and_can_be_put_back(show):
    blanked = Preparation(blank=[Blank("y", "spiked", "2021-02-10", "2021-02-10")])
    settings = Settings("y", ("up",), blanked, ModelSettings("classical", "main"))
    app = show("outliers", run(panel(40), settings))
    assert "spiked, 10 February 2021" in words(app)
    assert app.press("Put them back").space.result.y.notna().all(axis=None)
    assert "Blanked" not in words(app)


def test_counts_ask_for_a_population_that_they_cannot_guess(show):
    curves = panel(40).curves
    events = curves["y"] * 0 + np.random.default_rng(0).poisson(20, curves["y"].shape)
    sizes = curves.attributes[[]].assign(size=np.linspace(1e4, 2e4, 40))
    dataset = Dataset(Curves({"y": events, "up": curves["up"]}, sizes), "Made up")
    model = ModelSettings("auto", "main", family="count")
    app = show("outliers", run(dataset, Settings("y", ("up",), model=model)))
    assert "with no population" in words(app)
    assert (
        app.enter("selectbox", "Population", "size").space.result.settings.model.exposure == "size"
    )
    assert "in proportion to size" in words(app)
