"""The closed forms, against the n × n algebra that they avoid."""

import numpy as np
import pytest
from scipy.linalg import solve

from rfq_core.model.axis import Axis
from rfq_core.model.refined.features import Reduced, TermDesigns
from rfq_core.model.refined.regression import Regression
from rfq_core.model.refined.response import Smoother
from rfq_core.model.sample import Predictor
from rfq_core.robust.ridge import block_gain, solve_ridge, solve_wide_ridge


def log_evidence(design, y, ratios):
    covariance = np.eye(len(y)) + design * ratios @ design.T
    return -(len(y) * np.log(y @ solve(covariance, y)) + np.linalg.slogdet(covariance)[1]) / 2


def test_ridge_is_the_normal_posterior():
    rng = np.random.default_rng(0)
    design, y = rng.normal(size=(30, 5)), rng.normal(size=30)
    ridge = solve_ridge(design.T @ design, design.T @ y, np.array([2.0, 0, 0.1, 0.1, 0]))
    used = design[:, [0, 2, 3]]
    covariance = np.linalg.inv(used.T @ used + np.diag([0.5, 10, 10]))
    assert ridge.coefficients[[0, 2, 3]] == pytest.approx(covariance @ used.T @ y)
    assert not ridge.coefficients[[1, 4]].any()
    assert ridge.root.T @ ridge.root == pytest.approx(covariance)
    assert ridge.effective_df.sum() == pytest.approx(np.trace(used @ covariance @ used.T))


@pytest.mark.parametrize("seed", range(3))
def test_gain_is_the_rise_in_marginal_likelihood(seed):
    rng = np.random.default_rng(seed)
    old, new = rng.normal(size=(2, 40, 4))
    new += old
    y = old[:, 0] + new[:, 1] + rng.normal(size=40)
    precision = np.linalg.inv(np.eye(40) + old @ old.T)
    noise = y @ precision @ y / 40
    gain, ratio = block_gain(new.T @ precision @ new, new.T @ precision @ y / noise**0.5, 40)
    both = log_evidence(np.hstack([old, new]), y, np.repeat([1.0, ratio], 4))
    assert gain > 0
    assert gain == pytest.approx(both - log_evidence(old, y, 1.0))


def test_held_out_scores_are_those_of_a_refit():
    rng = np.random.default_rng(1)
    curves = rng.normal(size=(30, 20)).cumsum(axis=1)
    scores = curves[:, [3, 15]] + rng.normal(size=(30, 2))
    weights = rng.uniform(0.3, 1.0, 30)
    blocks = TermDesigns({"x": Reduced.of(Predictor(curves, Axis.unit(20)))}, weights)
    model = Regression(blocks, scores, weights)
    model.add(model.candidate(("x",)))
    expected = model.held_out()[0][7]
    assert np.abs(model.coefficients).max() > 0

    weights = weights * (np.arange(30) != 7)
    model.reweight(weights)
    refitted = model.fitted()[7] + weights @ (scores - model.fitted()) / weights.sum()
    assert refitted == pytest.approx(expected)


def test_mean_loses_its_noise_and_keeps_a_weekly_cycle():
    rng = np.random.default_rng(2)
    axis = Axis.unit(700)
    smoother, noise = Smoother.on(axis), rng.normal(size=(50, 700))
    wave, weekly = np.sin(6 * axis.positions), np.arange(700) % 7 == 0
    plain_error = np.mean(noise.mean(axis=0) ** 2)
    assert np.mean((smoother.mean(wave + noise, np.ones(50)) - wave) ** 2) < plain_error / 10
    cycling = smoother.mean(wave + 3 * weekly + noise, np.ones(50))
    assert np.mean((cycling - wave - 3 * weekly) ** 2) < 1.2 * plain_error


def test_solving_through_the_rows_gives_the_same_ridge():
    rng = np.random.default_rng(0)
    design, target, ratios = rng.normal(size=(6, 20)), rng.normal(size=6), np.arange(20.0)
    wide = solve_wide_ridge(design, target, ratios)
    usual = solve_ridge(design.T @ design, design.T @ target, ratios)
    assert wide.coefficients == pytest.approx(usual.coefficients)
    assert wide.effective_df == pytest.approx(usual.effective_df)
