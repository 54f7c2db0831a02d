"""Robust function-on-function regression with quadratic and interaction effects."""

from rfq_core.analysis.examples import load_example
from rfq_core.data.preparation import Preparation, Steps, Threshold, prepare
from rfq_core.data.reading import read_curves
from rfq_core.errors import FitWarning, InputError
from rfq_core.model.estimator import FunctionOnFunctionRegression
from rfq_core.study.simulation import simulate

__all__ = [
    "FitWarning",
    "FunctionOnFunctionRegression",
    "InputError",
    "Preparation",
    "Steps",
    "Threshold",
    "load_example",
    "prepare",
    "read_curves",
    "simulate",
]
