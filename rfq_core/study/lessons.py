"""The computations behind the five lessons, on samples small enough to refit at every click.

Each is a pure function of its controls and is cached, so treat what it returns as read-only.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.datasets.simulation import Simulation, simulate
from rfq_core.datasets.truth import Truth
from rfq_core.errors import hushed
from rfq_core.model.estimator import FunctionOnFunctionRegression
from rfq_core.model.fit import Components
from rfq_core.model.registry import method_named
from rfq_core.model.truncated.rbic import rbic
from rfq_core.robust.tau import reweight
from rfq_core.study.metrics import mspe, risee_by_predictor

N_SUBJECTS = 100
SHOWN = "X1"
DISTANCES = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 2, 3, 5, 10, 20)
SHARES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
COMPONENT_COUNTS = (1, 2, 3, 4, 5, 6, 7, 8)
PARTNER_AT = 0.3

_K_Y, _K_X = 3, 4
_BUMP_WIDTH = 0.04


@dataclass(frozen=True, eq=False)
class BumpResponse:
    """A bump in X2, another in X1, and what the first adds to Y without and with the second."""

    grid: Array
    bump: Array
    partner: Array
    surface: Array
    interaction: Array
    alone: Array
    together: Array


@lru_cache(maxsize=256)
def bump_response(position: float, partner_size: float) -> BumpResponse:
    """Bumps have an area of 1 times their size, so Y reads β and γ off directly."""
    truth = Truth("local")
    grid = truth.grid

    def bump_at(centre: float) -> Array:
        shape = np.exp(-0.5 * ((grid - centre) / _BUMP_WIDTH) ** 2)
        return shape / (shape @ truth.weights)

    bump, partner, flat = bump_at(position), partner_size * bump_at(PARTNER_AT), np.zeros_like(grid)

    def added_by_bump(x1: Array) -> Array:
        X = {"X1": np.array([x1, x1]), "X2": np.array([bump, flat]), "X4": np.array([flat, flat])}
        with_bump, without = truth.predict(X)
        return with_bump - without

    surfaces = truth.coefficient_surface("X2"), truth.interaction_slice("X1", "X2", r=PARTNER_AT)
    return BumpResponse(grid, bump, partner, *surfaces, added_by_bump(flat), added_by_bump(partner))


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fit's surface for the shown predictor, its relative error, and the error on new data."""

    surface: Array
    risee: float
    mspe: float


@dataclass(frozen=True, eq=False)
class Contest:
    data: Simulation
    estimates: dict[str, Estimate]


@lru_cache(maxsize=64)
def contest(share: float, kind: str, size: float) -> Contest:
    """The classical and the τ fit to one contaminated sample."""
    data = _sample(share, kind, size)
    methods = ("classical", "tau")
    return Contest(data, {m: _estimate(_fit(m, data.X, data.y), data) for m in methods})


@dataclass(frozen=True, eq=False)
class Influence:
    """The others' responses, the added subject's true one, and the influence by distance."""

    grid: Array
    others: Array
    true_response: Array
    curves: pd.DataFrame


@lru_cache(maxsize=2)
def influence(leverage: bool) -> Influence:
    """n times the L² change in all surfaces as one added subject's response is moved up.

    With `leverage`, that subject's shown predictor is also three times as large. The components
    stay those of the others, since finding them anew would change the surfaces more than it does.
    """
    data = _sample()
    added = {name: curves[:1] for name, curves in data.X_test.items()}
    if leverage:
        added[SHOWN] = 3 * added[SHOWN]
    true_response = data.truth.predict(added)
    observed = true_response + (data.y_test_observed - data.y_test)[:1]
    model, weights = _fit("tau", data.X, data.y), data.truth.weights
    response = model.response_components_
    assert response is not None

    def scores(curves: Array, components: Components) -> Array:
        return (curves - components.centre) * weights @ components.functions

    blocks = [scores(np.vstack([data.X[n], added[n]]), c) for n, c in model.components_.items()]
    design = np.column_stack([np.ones(N_SUBJECTS + 1), *blocks])

    def slopes(method: str, y: Array) -> Array:
        """The components are orthonormal, so these have the norm of the surfaces."""
        columns, targets = design[: len(y)], scores(y, response)
        if method == "classical":
            return np.linalg.lstsq(columns, targets)[0][1:]
        others = (np.arange(len(y))[None] < N_SUBJECTS).astype(float)
        return reweight(columns, targets, [_K_Y], others, tolerance=1e-8)[0].coefficients[1:]

    curves = {}
    for method in ("classical", "tau"):
        after = np.array([slopes(method, np.vstack([data.y, observed + d])) for d in DISTANCES])
        curves[method] = N_SUBJECTS * np.linalg.norm(after - slopes(method, data.y), axis=(1, 2))
    return Influence(data.grid, data.y, true_response[0], pd.DataFrame(curves, DISTANCES))


def breakdown(kind: str) -> pd.DataFrame:
    """The error on clean new subjects, by share of outliers (rows) and method (columns)."""
    # With no outliers their kind is of no account, so that row is fitted once for all.
    return pd.DataFrame([_errors(share, kind if share else "paper") for share in SHARES], SHARES)


@lru_cache(maxsize=64)
def _errors(share: float, kind: str) -> dict[str, float]:
    # The other kinds are made to be hard to see. Enlarged, they also do harm.
    data = _sample(share, kind, size=1.0 if kind in ("paper", "leverage") else 4.0)
    methods = ("classical", "tau", "refined")
    return {method: _estimate(_fit(method, data.X, data.y), data).mspe for method in methods}


@dataclass(frozen=True, eq=False)
class TradeOff:
    """`parts` has the misfit, the penalty and their sum, the RBIC, for each K_X."""

    truth: Truth
    parts: pd.DataFrame
    estimates: dict[int, Estimate]


@lru_cache(maxsize=8)
def trade_off(noise: float) -> TradeOff:
    """The τ fit with each number of components, on a sample with 10% outliers."""
    data = _sample(0.1, noise=noise)
    parts, estimates = {}, {}
    for k_x in COMPONENT_COUNTS:
        model = _fit("tau", data.X, data.y, k_x)
        assert model.rbic_ is not None
        total = model.rbic_.loc[_K_Y, k_x]
        # Residuals of size 1 have a misfit of zero, which leaves the penalty.
        penalty = rbic(np.ones(N_SUBJECTS), _K_Y, k_x, model.alpha)
        parts[k_x] = {"misfit": total - penalty, "penalty": penalty, "rbic": total}
        estimates[k_x] = _estimate(model, data)
    return TradeOff(data.truth, pd.DataFrame(parts).T, estimates)


def _sample(
    share: float = 0.0, kind: str = "paper", size: float = 1.0, noise: float = 0.5
) -> Simulation:
    return simulate(
        N_SUBJECTS,
        noise=noise,
        contamination=share,
        outliers=kind,
        outlier_size=size,
        truth="additive",
        n_predictors=4,
        n_points=31,
        random_state=0,
    )


def _fit(
    method: str, X: dict[str, Array], y: Array, k_x: int = _K_X
) -> FunctionOnFunctionRegression:
    """The truncation is fixed, so that a lesson shows the change of one thing alone."""
    model = FunctionOnFunctionRegression(method, "main")
    if method_named(method).criterion:
        model.set_params(k_y=_K_Y, k_x=k_x, n_basis=12)
    with hushed():
        return model.fit(X, y)


def _estimate(model: FunctionOnFunctionRegression, data: Simulation) -> Estimate:
    return Estimate(
        model.coefficient_surface(SHOWN),
        risee_by_predictor(model, data.truth)[SHOWN],
        mspe(data.y_test, model.predict(data.X_test)),
    )
