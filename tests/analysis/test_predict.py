from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rfq_core import FitWarning, InputError, Steps, Threshold
from rfq_core.analysis.new_data import LaterDates, read_new, with_later_dates
from rfq_core.analysis.predict import predict
from rfq_core.analysis.run import run
from rfq_core.cli import main
from rfq_core.data.curves import Curves
from rfq_core.data.reading import Hints
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.datasets.examples import EPIDEMIC_SETTINGS
from rfq_core.storage import saved

CURVES = simulate_epidemic(140, n_backlogs=0, random_state=3).curves
CURVES.attributes["coast"] = np.where(np.arange(140) % 3, "inland", "shore")
CURVES.attributes["district"] = [f"D{number // 2:02}" for number in range(140)]
DATASET = Dataset(CURVES, "Simulated")
NEW = CURVES.subjects[100:]
QUICK = EPIDEMIC_SETTINGS.with_model(method="classical", terms="main")


@pytest.fixture(scope="module")
def result():
    return run(DATASET, EPIDEMIC_SETTINGS.without(*NEW))


def part(subjects, names=tuple(CURVES), **changed):
    variables = {name: CURVES[name].loc[subjects] for name in names} | changed
    return Curves(variables, CURVES.attributes.loc[subjects])


def test_training_subjects_given_anew_get_their_fitted_curves(result):
    subjects = result.subjects[[7, 2]]
    prediction = predict(result, part(subjects, result.settings.predictors))
    assert_allclose(prediction.predicted, result.fitted.loc[subjects])
    assert prediction.observed is None
    assert_allclose(predict(result).predicted, result.fitted)


def test_subjects_left_out_of_the_fit_are_predicted_within_their_intervals(result):
    prediction = predict(result, part(NEW), level=0.9)
    inside = (prediction.lower <= prediction.observed) & (prediction.observed <= prediction.upper)
    assert 0.85 < inside.to_numpy().mean() < 0.95
    assert (prediction.warnings, prediction.doubts) == ({}, ())


def test_the_original_scale_is_in_counts(result):
    prediction = predict(result, part(NEW))
    table = prediction.table(original=True)
    assert list(table) == ["subject", "time", "predicted", "lower", "upper"]
    totals = table.groupby("subject")["predicted"].sum()
    assert_allclose(totals, CURVES["deaths"].loc[NEW].sum(axis=1), rtol=0.15)
    assert (prediction.original(prediction.lower - 9) == 0).all(axis=None)


def test_a_prediction_splits_into_its_terms(result):
    prediction = predict(result, part(NEW))
    parts = prediction.terms(NEW[4])
    assert list(parts) == [(), *result.model.terms_]
    assert_allclose(sum(parts.values()), prediction.predicted.iloc[4])


def test_a_subject_unlike_any_seen_gets_a_warning(result):
    cases = CURVES["cases"].loc[NEW].copy()
    cases.iloc[0] *= 100
    warnings = predict(result, part(NEW, cases=cases)).warnings
    assert list(warnings) == [NEW[0]]
    assert "cases" in warnings[NEW[0]]


def test_a_shorter_period_is_extrapolated_with_a_note_and_another_is_refused(result):
    cases = CURVES["cases"].loc[NEW]
    assert "extrapolated" in predict(result, part(NEW, cases=cases.iloc[:, :180])).notes[-1]
    later = cases.set_axis(cases.columns + pd.Timedelta(days=400), axis=1)
    with pytest.raises(LaterDates):
        predict(result, part(NEW, cases=later))


def weekly(table):
    return table.T.resample("W").sum().T.iloc[:, :-1]


def long_file(curves, subject=None):
    table = pd.DataFrame({name: values.stack() for name, values in curves.items()})
    table = table.rename_axis(["region", "date"]).join(curves.attributes["population"], "region")
    return (table if subject is None else table.loc[subject]).to_csv().encode()


def test_counts_over_another_period_are_refused_and_other_measures_warned_of(result):
    with pytest.raises(InputError, match="7-fold"):
        predict(result, part(NEW, cases=weekly(CURVES["cases"].loc[NEW])))
    with pytest.warns(FitWarning, match="rainfall"):
        prediction = predict(result, part(NEW, rainfall=weekly(CURVES["rainfall"].loc[NEW])))
    assert set(prediction.doubts) <= set(prediction.notes)


@pytest.mark.parametrize(
    "change",
    [
        lambda cases: cases.cumsum(axis=1),
        lambda cases: pd.concat([cases[:1].cumsum(axis=1), cases[1:]]),
        lambda cases: cases / 7.3,
        lambda cases: weekly(cases).reindex(columns=cases.columns),
    ],
    ids=["running totals", "one running total", "rates", "weekly among blanks"],
)
def test_counts_in_another_form_are_warned_of(result, change):
    with pytest.warns(FitWarning, match="^cases"):
        assert predict(result, part(NEW, cases=change(CURVES["cases"].loc[NEW]))).doubts


def test_daily_counts_are_refused_where_running_totals_were_differenced():
    totals = part(CURVES.subjects[:30], cases=CURVES["cases"][:30].cumsum(axis=1))
    settings = replace(QUICK, predictors=("cases",))
    result = run(Dataset(totals, ""), settings.with_preparation(steps={"cases": Steps(daily=True)}))
    assert predict(result, totals).doubts == ()
    with pytest.raises(InputError, match="running totals"):
        predict(result, part(NEW))


@pytest.mark.parametrize("names", [("cases", "mobility", "rainfall"), tuple(CURVES)])
def test_one_subject_needs_no_column_for_its_name(result, names):
    file = ("mine.csv", long_file(part(NEW, names), NEW[3]))
    prediction = predict(result, read_new(result, [file], Hints()))
    assert_allclose(prediction.predicted, predict(result, part(NEW[3:4])).predicted)


def test_the_command_line_warns_refuses_and_names_the_forecast(result, tmp_path, capsys):
    saved.save(result, tmp_path / "fit.rfq")

    def command(change):
        curves = part(NEW[:2])
        changed = replace(curves, variables={name: change(name, curves[name]) for name in curves})
        (tmp_path / "new.csv").write_bytes(long_file(changed))
        status = main(["predict", str(tmp_path / "fit.rfq"), str(tmp_path / "new.csv")])
        return status, capsys.readouterr().err

    status, said = command(lambda name, table: table.cumsum(axis=1) if name == "cases" else table)
    assert (status, said.count("Warning: cases")) == (0, 1)
    assert command(lambda name, table: weekly(table))[0] != 0
    status, said = command(lambda name, table: table.shift(210, "D", axis=1))
    assert status != 0
    assert f"rfq forecast {tmp_path / 'new.csv'} --response deaths" in said


def test_later_dates_continue_the_data_and_revise_it(result):
    later = part(NEW, ["deaths"], deaths=CURVES["deaths"].loc[NEW].shift(209, "D", axis=1))
    deaths = with_later_dates(result, later, ["later.csv"]).curves["deaths"]
    assert_allclose(deaths.loc[NEW].iloc[:, 209:], later["deaths"])
    assert_allclose(deaths.iloc[:, :209], CURVES["deaths"].iloc[:, :209])
    with pytest.raises(InputError, match="7-fold"):
        with_later_dates(result, replace(later, variables={"deaths": weekly(later["deaths"])}), [])


def test_variables_named_after_other_files_are_matched(result):
    expected, others = predict(result, part(NEW)).predicted, ["mobility", "rainfall"]
    prediction = predict(result, part(NEW, others, new_cases=CURVES["cases"].loc[NEW]))
    assert_allclose(prediction.predicted, expected)
    assert prediction.notes == ("new_cases is taken to be cases.",)
    unnamed = part(NEW, others, infections=CURVES["cases"].loc[NEW])
    with pytest.raises(InputError, match="needs cases"):
        predict(result, unnamed)
    assert_allclose(predict(result, unnamed, rename={"infections": "cases"}).predicted, expected)


@pytest.mark.parametrize(
    "settings",
    [
        QUICK.with_preparation(threshold=Threshold("cases", 1e5, running_total=True)),
        QUICK.with_preparation(group_by="district").without(CURVES.subjects[1]),
        replace(QUICK, predictors=("population", "coast")),
    ],
    ids=["threshold", "groups", "scalars"],
)
def test_new_subjects_are_prepared_as_the_training_ones(settings):
    result = run(DATASET, settings)
    prediction = predict(result, part(CURVES.subjects[:4]))
    assert len(prediction.subjects) in (2, 4)
    assert_allclose(prediction.predicted, result.fitted.loc[prediction.subjects])


def test_an_unseen_category_gets_a_warning():
    result = run(DATASET, replace(QUICK, predictors=("cases", "coast")))
    new = part(NEW[:2])
    new.attributes.loc[NEW[1], "coast"] = "island"
    warnings = predict(result, new).warnings
    assert list(warnings) == [NEW[1]]
