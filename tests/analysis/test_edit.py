from dataclasses import replace

import pytest

from rfq_core.analysis.edit import (
    lags_from_text,
    with_grouping,
    with_steps,
    with_steps_of,
    with_variables,
)
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Steps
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


def test_the_same_subjects_stay_out_whatever_the_grouping(epidemic):
    dataset, settings = epidemic
    subjects = dataset.curves.subjects
    facts = dataset.curves.attributes.assign(
        country=[f"C{n // 3}" for n in range(120)], half=["east", "west"] * 60
    )
    curves = replace(dataset.curves, attributes=facts)
    start = with_grouping(curves, settings, "country").without(*(f"C{n}" for n in range(2, 40)))
    for other in (None, "half"):
        changed = with_grouping(curves, start, other)
        assert set(changed.preparation.exclude) == set(subjects[6:])
        assert with_grouping(curves, changed, "country") == start


def test_steps_are_copied_only_as_far_as_they_suit_each_variable(epidemic):
    dataset, settings = epidemic
    curves = dataset.curves
    tables = {**curves, "deaths": curves["deaths"].cumsum(axis=1)}
    tables["mobility"] = curves["mobility"] - curves["mobility"].mean(axis=None)
    steps = Steps(daily=True, negatives="zero", per_100k=True, smooth=3, transform="sqrt")
    mine = with_steps(settings, {"deaths": steps})
    copied = with_steps_of(Curves(tables, curves.attributes), mine, "deaths").preparation.steps
    assert copied["deaths"] == steps
    assert copied["cases"] == replace(steps, daily=False)
    assert copied["rainfall"] == replace(steps, daily=False, per_100k=False)
    assert copied["mobility"] == Steps(smooth=3)


@pytest.mark.parametrize("text", ["", "soon", "-3", "7-2", "1.5", "0-99999"])
def test_unreadable_lags_are_refused(text):
    with pytest.raises(InputError, match="whole numbers"):
        lags_from_text(text)
