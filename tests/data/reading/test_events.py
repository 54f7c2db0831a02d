"""Counts as agencies publish them are read with their true totals."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from rfq_core import InputError, Preparation, prepare, read_curves
from rfq_core.data.reading import Hints, ReadingQuestion, read_files

DAYS = pd.date_range("2031-03-01", periods=40)
TOWNS = ["Ash", "Beech", "Cedar", "Elm"]


def events(seed, mean=0.6):
    counts = np.random.default_rng(seed).poisson(mean, (4, 40))
    counts[0, [0, -1]], counts[:, 17] = 1, 0  # On one day, nobody has a row.
    return pd.DataFrame(counts, TOWNS, DAYS, float)


def rows_of(table):
    return table.stack().rename_axis(["town", "date"]).rename("deaths").reset_index()


def csv(frame):
    return [("data.csv", frame.to_csv(index=False).encode())]


def answered(files):
    """The question about some files, and their reading by its first answer. No answer fails."""
    with pytest.raises(ReadingQuestion) as asked:
        read_files(files)
    first, *others = asked.value.options.values()
    for hints in others:
        with suppress(ReadingQuestion):
            read_files(files, Hints(**hints))
    return read_files(files, Hints(**first)).curves


@pytest.mark.parametrize("seed", range(4))
def test_absent_zeros_are_offered_and_give_the_true_counts(seed):
    truth = events(seed, mean=[0.2, 0.6, 1.5, 3][seed])
    rows = rows_of(truth).query("deaths > 0").sample(frac=1, random_state=seed)
    for table in (rows, rows.pivot(index="town", columns="date", values="deaths").reset_index()):
        [offer] = read_files(csv(table)).offers
        reading = read_files(csv(table), Hints(**offer.hints))
        assert_array_equal(*prepare(reading.curves, Preparation()).curves.values(), truth)
        assert reading.offers == ()


def test_lost_rows_are_not_offered_as_zeros():
    for mean in (0.6, 40):
        rows = rows_of(events(0, mean).iloc[:, 1:17]).sample(frac=0.8, random_state=0)
        assert read_files(csv(rows)).offers == ()


def test_only_absent_counts_become_zero():
    truth = events(0)
    rows = rows_of(truth).assign(warmth=lambda t: 12.5 + t.index / 8)
    rows = rows.assign(so_far=rows.groupby("town")["deaths"].cumsum()).query("deaths > 0")
    rows.loc[0, "deaths"] = truth.iloc[0, 0] = np.nan
    curves = read_curves(rows, absent="zero")
    assert_array_equal(curves["deaths"], truth)
    assert_array_equal(curves["so_far"], events(0).cumsum(axis=1))
    assert curves["warmth"].count().sum() == len(rows)


@pytest.mark.parametrize(
    "columns",
    [
        [],
        ["case_id", "sex"],
        ["born", "age", "sex", "outcome"],
        ["record", "age"],
        ["name"],
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_line_list_is_recognised_and_counted(columns, seed):
    truth, rng = events(seed), np.random.default_rng(seed)
    rows = rows_of(truth)
    cases = rows.loc[rows.index.repeat(rows["deaths"]), ["town", "date"]].reset_index(drop=True)
    details = {
        "case_id": rng.permutation(len(cases)) + 100,
        "record": 3 * cases.index,
        "name": [f"P-{at}" for at in cases.index],
        "sex": rng.choice(["f", "m"], len(cases)),
        "age": rng.integers(20, 95, len(cases)),
        "outcome": rng.choice(["home", "ward", "unknown"], len(cases)),
        "born": pd.Timestamp("1950") + pd.to_timedelta(rng.integers(0, 9000, len(cases)), "D"),
    }
    table = pd.concat([pd.DataFrame(details, cases.index)[columns], cases], axis=1)
    [counts] = answered(csv(table)).values()
    assert counts.equals(truth.set_axis(counts.columns, axis=1))
    assert counts.columns.equals(DAYS)


@pytest.mark.parametrize("version", ["issue", "as at", "revision"])
def test_an_archive_gives_the_latest_of_each_value_and_keeps_the_others(version):
    truth = events(0, mean=30)
    rows = rows_of(truth)
    drafts = [
        rows.assign(deaths=rows["deaths"] - 2 + lag, lag=lag)[rows.index % (3 - lag) == 0]
        for lag in range(3)
    ]
    table = pd.concat(drafts).sample(frac=1, random_state=0)
    lags = table.pop("lag")
    table.insert(
        0, version, lags if version == "revision" else table["date"] + pd.to_timedelta(lags, "D")
    )
    facts = pd.DataFrame({"town": TOWNS, "people": range(4)})
    curves = answered([*csv(table), ("facts", facts)])
    assert_array_equal(curves["deaths"], truth)
    first = 0 if version == "revision" else DAYS[0]
    assert curves.versions["deaths"].loc[(first, "Ash"), DAYS[0]] == truth.iloc[0, 0] - 2


@pytest.mark.parametrize("first", [900, 990, 1005])
def test_unquoted_thousands_are_refused(first):
    lines = [f"{t},2031-03-0{day},{first + 45 * day:,}" for t in TOWNS for day in range(1, 7)]
    with pytest.raises(InputError, match=r"row \d has 4 cells.*commas"):
        read_files([("a.csv", "\n".join(["town,date,cases", *lines, ""]).encode())])
