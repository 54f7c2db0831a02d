"""One replication: simulate a sample, fit a method under each model, and measure the fits."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfq_core.arrays import Array
from rfq_core.datasets.simulation import Simulation, simulate
from rfq_core.errors import FitWarning
from rfq_core.model.baselines import COMPARATORS, Comparator
from rfq_core.model.estimator import FunctionOnFunctionRegression
from rfq_core.model.registry import PAPERS
from rfq_core.parallel import single_thread
from rfq_core.robust.depth import depth_and_cutoff, modal_bandwidth, modal_depth
from rfq_core.study.metrics import auc, mspe, risee_by_predictor
from rfq_core.study.montecarlo.design import MODELS_OF, Task
from rfq_core.study.montecarlo.normality import coefficient_matrices

Measures = dict[str, Any]
# The paper's detector needs all distances between subjects.
_MAX_FOR_PLAIN_DEPTH = 2000


@dataclass(frozen=True)
class Replication:
    """The measures of each model that was fitted, and the error of each that was not."""

    task: Task
    measures: dict[str, Measures]
    errors: dict[str, str]


def replicate(task: Task) -> Replication:
    measures, errors = {}, {}
    with single_thread(), warnings.catch_warnings(action="ignore", category=FitWarning):
        data = sample_for(task)
        for model in MODELS_OF[task.method]:
            try:
                measures[model] = _measure(task.method, model, data)
            except Exception as error:  # counted and shown, so that one failure ends no study
                errors[model] = f"{type(error).__name__}: {error}"
    return Replication(task, measures, errors)


def sample_for(task: Task) -> Simulation:
    """Methods, noise levels and shares of outliers all meet the same underlying curves."""
    rng = np.random.default_rng([task.seed, task.n, task.replication])
    return simulate(task.n, noise=task.noise, contamination=task.contamination, random_state=rng)


def _measure(method: str, model: str, data: Simulation) -> Measures:
    terms = {"true": data.truth.terms, "selected": "select"}.get(model, model)
    fit: Comparator | FunctionOnFunctionRegression
    if method in COMPARATORS:
        fit = COMPARATORS[method](terms=terms).fit(data.X, data.y)
    else:
        fit = FunctionOnFunctionRegression(method, terms).fit(data.X, data.y)
    measures: Measures = {"mspe": mspe(data.y_test, fit.predict(data.X_test))}
    if not np.isfinite(measures["mspe"]):
        raise ArithmeticError("the predictions are not finite")
    if 0 < data.planted.sum() < len(data.y):
        residuals = (data.y - fit.predict(data.X)) * np.sqrt(data.truth.weights)
        scores = _depth_scores(residuals) if isinstance(fit, Comparator) else fit.outlier_scores_
        measures["auc"] = auc(data.planted, scores)
        if len(residuals) <= _MAX_FOR_PLAIN_DEPTH:
            depth = modal_depth(residuals, residuals, modal_bandwidth(residuals))
            measures["auc_plain"] = auc(data.planted, -depth)
    if isinstance(fit, FunctionOnFunctionRegression) and fit.k_x_ is not None:
        measures["k_y"], measures["k_x"] = fit.k_y_, fit.k_x_
    if model == "selected":
        measures["exact_terms"] = float(set(fit.terms_) == set(data.truth.terms))
    if model == "true":
        for name, about in (("risee", None), ("risee_recentred", fit.centres_)):
            measures[name] = list(risee_by_predictor(fit, data.truth, about).values())
        if method == PAPERS.name:
            measures |= coefficient_matrices(data)
    return measures


def _depth_scores(residuals: Array) -> Array:
    """Score a comparator's subjects as the classical and τ estimators score theirs."""
    return -depth_and_cutoff(residuals, np.random.default_rng(0))[0]
