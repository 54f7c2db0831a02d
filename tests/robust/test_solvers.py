"""The ridge solver and the two-way intercepts, against plain linear algebra."""

import numpy as np
import pytest

from rfq_core import InputError
from rfq_core.robust.intercepts import Intercepts
from rfq_core.robust.ridge import ridge_coefficients, solve_ridge, solve_wide_ridge


def test_every_form_of_ridge_solves_the_penalised_normal_equations():
    rng = np.random.default_rng(0)
    design, target, ratios = rng.normal(size=(9, 6)), rng.normal(size=9), rng.exponential(size=6)
    gram, moments = design.T @ design, design.T @ target
    inverse = np.linalg.inv(gram + np.diag(1 / ratios))
    ridge = solve_ridge(gram, moments, ratios)
    for found in ridge, solve_wide_ridge(design, target, ratios):
        assert found.coefficients == pytest.approx(inverse @ moments)
        assert found.effective_df == pytest.approx(np.diag(inverse @ gram))
    assert ridge.root.T @ ridge.root == pytest.approx(inverse)
    assert ridge_coefficients(gram, moments, ratios) == pytest.approx(inverse @ moments)


def test_a_negative_direction_of_the_gram_matrix_counts_as_no_information():
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    gram, moments = turn * [4.0, 1.0, -3.0] @ turn.T, np.array([1.0, -2.0, 0.5])
    expected = turn / [5.0, 2.0, 1.0] @ turn.T @ moments
    assert solve_ridge(gram, moments, np.ones(3)).coefficients == pytest.approx(expected)
    assert ridge_coefficients(gram, moments, np.ones(3)) == pytest.approx(expected)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("place", [(0, 0), (2, 2), (0, 2)])
def test_a_gram_matrix_that_is_not_finite_is_refused(value, place):
    gram = np.eye(3)
    gram[place] = gram[place[::-1]] = value
    with pytest.raises(InputError):
        solve_ridge(gram, np.ones(3), np.ones(3))


@pytest.mark.parametrize("shape", [(5, 9), (9, 5), (1, 4)])
def test_intercepts_are_those_of_weighted_least_squares(shape):
    rng = np.random.default_rng(2)
    table, weights = rng.normal(size=shape), rng.exponential(size=shape)
    weights[1:3, 2] = 0.0
    n, m = shape
    design = np.hstack([np.eye(n).repeat(m, axis=0), np.tile(np.eye(m), (n, 1))])
    roots = np.sqrt(weights.ravel())
    expected = design @ np.linalg.lstsq(design * roots[:, None], table.ravel() * roots)[0]
    solver = Intercepts(weights)
    assert np.add.outer(*solver.solve(table)).ravel() == pytest.approx(expected, abs=1e-6)
    rows, columns = solver.solve(np.array([table, -2 * table]))
    assert np.add.outer(rows[1], columns[1]).ravel() == pytest.approx(-2 * expected, abs=1e-6)
