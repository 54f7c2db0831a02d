from functools import partial

import pytest

from rfq_core.dashboard import fits
from rfq_core.dashboard.background import POOL
from rfq_core.dashboard.data.loading import load_example
from rfq_core.dashboard.navigation import PAGES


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


def test_each_view_draws(app):
    for tab in ("Tests", "Selection path", "Components", "Preparation"):
        assert len(app.open_tab("model-view", tab).figures()) >= 2, tab
        assert not app.error, tab


def test_the_papers_heatmap_stays_beside_another_method(app):
    app.enter("button_group", "Model", "auto")
    assert app.space.result.model.rbic_ is None
    assert app.figures()[1]["data"][0]["type"] == "heatmap"
    app.enter("toggle", "Past only", True)
    assert any("time points ahead" in warning.value for warning in app.warning)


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
    model = app.press("Classical, main effects").go("model").space.result.settings.model
    assert (model.method, model.terms) == ("classical", "main")
    assert app.go("compare").success


def test_a_comparison_is_run_again_when_subjects_are_kept_together(open_page):
    app = open_page("compare").enter("button_group", "Methods", ["mean"]).press("Compare 1 model")
    grouping = app.widget("selectbox", "Keep together by").options[0]
    app.enter("selectbox", "Keep together by", grouping).enter("number_input", "Folds", 2)
    assert "kept together" not in app.success[0].value
    assert f"kept together by {grouping}" in app.press("Compare 1 model").success[0].value


def test_data_that_arrives_after_a_change_of_page_opens_there(open_page):
    ticket = POOL.submit(("load", "paper"), partial(load_example, "paper"))
    app = open_page("effects", tickets={"load": ticket})
    assert app.title[0].value == "Effects"
    assert app.space.dataset.example == "paper"
