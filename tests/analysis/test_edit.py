from dataclasses import replace

import pytest

from rfq_core.analysis.edit import carried_over, lags_from_text, with_grouping, with_variables
from rfq_core.data.curves import Curves
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.errors import InputError


@pytest.fixture(scope="module")
def epidemic():
    return EXAMPLES["epidemic"].load()


def test_a_predictor_that_becomes_the_response_changes_places_and_keeps_its_steps(epidemic):
    dataset, settings = epidemic
    swapped = with_variables(dataset.curves, settings, "mobility", settings.predictors)
    assert swapped.names == ("mobility", "cases", "deaths", "rainfall")
    assert swapped.preparation == settings.preparation


@pytest.mark.parametrize(
    ("kept", "terms"), [(["cases", "rainfall"], (("cases",),)), (["rainfall"], "select")]
)
def test_a_predictor_that_leaves_takes_its_steps_and_terms(epidemic, kept, terms):
    dataset, settings = epidemic
    by_hand = settings.with_model(terms=["cases", "mobility", ("cases", "mobility")])
    changed = with_variables(dataset.curves, by_hand, "deaths", kept)
    assert changed.model.terms == terms
    assert set(changed.preparation.steps) == {"deaths", *kept}


def test_ending_a_grouping_forgets_the_groups_left_out_but_not_the_subjects(epidemic):
    dataset, settings = epidemic
    curves = replace(dataset.curves, attributes=dataset.curves.attributes.assign(coast="east"))
    subject = curves.subjects[0]
    grouped = with_grouping(curves, settings, "coast").without("east", subject)
    assert with_grouping(curves, grouped, None).preparation.exclude == (subject,)


def test_choices_carry_over_only_to_data_that_adds_to_the_old(epidemic):
    dataset, settings = epidemic
    curves, mine = dataset.curves, settings.with_model(method="refined")
    more = Curves({**curves, "tests": curves["cases"] * 9}, curves.attributes)
    other = Curves({**curves, "cases": curves["cases"] * 9}, curves.attributes)
    assert carried_over(dataset, mine, replace(dataset, curves=more)) == mine
    assert carried_over(dataset, mine, replace(dataset, curves=other)).model.method == "tau"


@pytest.mark.parametrize("text", ["", "soon", "-3", "7-2", "1.5", "0-99999"])
def test_unreadable_lags_are_refused(text):
    with pytest.raises(InputError, match="whole numbers"):
        lags_from_text(text)
