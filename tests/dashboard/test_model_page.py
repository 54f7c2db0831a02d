from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from rfq_core.analysis.run import run
from rfq_core.dashboard import fits
from rfq_core.dashboard.background import POOL
from rfq_core.dashboard.data.loading import load_example
from rfq_core.dashboard.navigation import PAGES
from rfq_core.dashboard.state import Workspace
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Preparation
from rfq_core.datasets.dataset import Dataset
from rfq_core.model import automatic
from rfq_core.model.parameters import SETTINGS
from rfq_core.model.settings import Settings
from tests.known_panel import panel


@pytest.fixture
def app(open_page):
    return open_page("model").enter("button_group", "Model", "tau")


@pytest.mark.parametrize("name", PAGES)
def test_every_page_opens_from_a_cold_link(open_page, name):
    app = open_page(name)
    assert app.title[0].value == PAGES[name].title
    assert not app.error


def test_a_change_of_page_never_refits_and_changed_settings_are_noticed(app):
    result = app.space.result
    app.enter("button_group", "Method", "classical").go("outliers")
    assert "settings have changed" in app.warning[0].value
    assert app.space.result is result
    app.press("Undo the changes").go("model")
    assert app.widget("button_group", "Method").value == "tau"
    assert app.space.result is result


def test_terms_by_hand_start_from_the_selected_ones(app):
    app.enter("button_group", "Terms", "hand")
    assert app.widget("multiselect", "Terms in the model").value == app.space.result.model.terms_
    app.enter("multiselect", "Terms in the model", [("cases",), ("cases", "cases")])
    assert app.press("Fit again").space.result.model.terms_ == [("cases",), ("cases", "cases")]


def test_a_number_of_components_that_was_cut_down_shows_as_used(app):
    app.enter("selectbox", "Predictor components", 20).press("Fit again")
    assert app.widget("selectbox", "Predictor components").value == app.space.result.model.k_x_ < 20


def test_a_method_that_takes_a_trend_has_its_control(app):
    app.enter("button_group", "Method", "auto").enter("toggle", SETTINGS["trend"].label, True)
    assert app.space.settings.model.trend is True


def test_each_view_draws(app):
    for tab in ("Tests", "Selection path", "Components", "Preparation"):
        assert len(app.open_tab("model-view", tab).figures()) >= 2, tab
        assert not app.error, tab


def test_the_papers_heatmap_stays_beside_another_method(app):
    app.enter("button_group", "Model", "auto")
    assert app.space.result.model.rbic_ is None
    assert app.figures()[1]["data"][0]["type"] == "heatmap"
    app.enter("toggle", "Past only", True)
    assert any("days ahead" in warning.value for warning in app.warning)


def test_unreadable_lags_are_refused_and_the_old_ones_kept(app):
    app.enter("button_group", "Method", "refined").enter("button_group", "Lags", "hand")
    app.enter("text_input", "Lags, in time points", "soon")
    assert "lags cannot be read" in app.error[0].value
    assert app.space.settings.model.lags == (0, 7, 14)


def test_a_fault_in_the_fit_shows_no_details_and_keeps_the_result(app, monkeypatch):
    def broken(*arguments):
        raise ZeroDivisionError("private detail")

    result = app.space.result
    monkeypatch.setattr(fits, "run", broken)
    app.enter("number_input", "Seed", 12345).press("Fit again")
    assert "Something went wrong" in app.error[0].value
    assert "private" not in app.error[0].value
    assert app.space.result is result


def test_one_click_adopts_a_compared_model(open_page):
    app = open_page("compare").enter("button_group", "Methods", ["mean", "classical"])
    app.enter("number_input", "Folds", 2).press("Compare 3 models")
    assert "Classical" in app.success[0].value
    for tab in ("Over time", "By subject"):
        assert len(app.open_tab("compare-view", tab).figures()[0]["data"]) == 2
    app.open_tab("compare-view", "Ranking").enter("button_group", "Methods", ["mean"])
    assert list(app.dataframe[0].value.index) == ["Mean curve"]
    app.enter("button_group", "Methods", ["mean", "classical"])
    model = app.press("Classical, main effects").go("model").space.result.settings.model
    assert (model.method, model.terms) == ("classical", "main")
    assert app.go("compare").success


def test_groups_chosen_for_a_comparison_hold_for_the_fit_too(open_page):
    dataset, settings = panel(40), Settings("y", ("up",))
    visits = dataset.curves.attributes.assign(patient=np.arange(40) // 2)
    dataset = replace(dataset, curves=replace(dataset.curves, attributes=visits))
    app = open_page("compare", Workspace(dataset, settings))
    assert "Several subjects have the same patient" in app.warning[0].value
    app.enter("button_group", "Methods", ["mean"]).enter("selectbox", "Keep together", "patient")
    assert "kept together by patient" in app.press("Compare 1 model").success[0].value
    fits = app.go("model").press("Fit the model").space.fits
    assert [result.groups.nunique() for result in fits.results.values()] == [20, 20]


def test_small_counts_are_suggested_and_fitted_beside_the_papers_fit_on_logs(open_page):
    up = panel(40).curves["up"].iloc[4:]
    events = up * 0 + np.random.default_rng(0).poisson(np.exp(0.5 * up))
    events.iloc[0, 5] = -1  # a correction, which the count model would refuse
    dataset = Dataset(Curves({"events": events, "up": up}), "Events")
    app = open_page("overview", Workspace(dataset, Settings("events", ("up",))))
    assert "suggested" in app.press("Fit the model").widget("toggle", "As counts").label
    fitted = app.enter("toggle", "As counts", True).space.fits.results
    papers, counted = fitted["tau"], fitted["auto"]
    assert (counted.settings.model.counts, papers.label("events")) == (True, "log(1 + events)")
    assert all("deviance" in label for label in app.widget("button_group", "Model").options)
    rate_ratio = np.exp(counted.model.exposure_response("up", [1], 0)["effect"].iloc[0])
    assert rate_ratio == pytest.approx(np.exp(0.5), rel=0.1)
    for name in ("effects", "outliers", "predict", "report"):
        assert not app.go(name).error, name
    app.space.settings = app.space.settings.with_response_steps(transform="log")
    assert app.go("data").figures()[0]["layout"]["yaxis"]["title"]["text"] == "events"
    app.space.settings = app.space.fits.asked

    app.go("compare").enter("button_group", "Methods", ["mean"]).press("Compare 1 model")
    assert "Poisson deviance" in app.figures()[0]["layout"]["xaxis"]["title"]["text"]
    app.go("model").enter("button_group", "Model", "tau").enter("toggle", "As counts", False)
    assert not app.space.fits.counts
    assert app.space.is_fitted


def test_a_window_of_three_days_is_warned_of_once_and_not_flattered(open_page):
    settings = Settings("y", ("up",), Preparation(end="2021-01-03"))
    app = open_page("overview", Workspace(panel(40), settings)).press("Fit the model")
    texts = [element.value for element in (*app.warning, *app.markdown, *app.caption)]
    assert [text for text in texts if "only 3 days" in text] == [app.warning[0].value]
    assert not any("of the variation, and" in text.replace("\\", "") for text in texts)


def test_data_that_arrives_after_a_change_of_page_opens_there(open_page):
    ticket = POOL.submit(("load", "gapminder"), partial(load_example, "gapminder"))
    app = open_page("effects", tickets={"load": ticket})
    assert app.title[0].value == "Effects"
    assert app.space.dataset.example == "gapminder"


def test_lags_that_lost_to_surfaces_are_one_click_away(open_page, monkeypatch):
    monkeypatch.setattr(automatic, "_error_ratio", lambda *_: (2.0, True))
    up = panel(40).curves["up"].iloc[4:]
    y = up.shift(3, axis=1).bfill(axis=1) + np.random.default_rng(0).normal(0, 0.1, up.shape)
    dataset = Dataset(Curves({"y": y, "up": up}), "Late")
    settings = Settings("y", ("up",)).with_model(method="auto")
    app = open_page("overview", Workspace(dataset, settings, run(dataset, settings)))
    assert any("lags raise the held" in text.value for text in app.markdown)
    app.press("Fit with lags all the same")
    assert app.space.result.model.lagged_ == ["up"]
    assert app.space.fits.results["auto"].model.lagged_ == []
