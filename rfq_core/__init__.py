"""Robust function-on-function regression with quadratic and interaction effects."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rfq_core.errors import FitWarning, InputError
from rfq_core.version import __version__

if TYPE_CHECKING:
    from rfq_core.data.preparation import Blank, Preparation, Steps, Threshold, prepare
    from rfq_core.data.reading import read_curves
    from rfq_core.datasets.examples import load_example
    from rfq_core.datasets.simulation import simulate
    from rfq_core.model.estimator import FunctionOnFunctionRegression
    from rfq_core.notebook.entry import analyse, load
    from rfq_core.notebook.forecasts import forecast

__all__ = [
    "Blank",
    "FitWarning",
    "FunctionOnFunctionRegression",
    "InputError",
    "Preparation",
    "Steps",
    "Threshold",
    "__version__",
    "analyse",
    "forecast",
    "load",
    "load_example",
    "prepare",
    "read_curves",
    "simulate",
]

# Names load on first use, so that reading a file does not wait for scikit-learn.
_HOMES = {
    "FunctionOnFunctionRegression": "model.estimator",
    "forecast": "notebook.forecasts",
    "load_example": "datasets.examples",
    "read_curves": "data.reading",
    "simulate": "datasets.simulation",
    **dict.fromkeys(["Blank", "Preparation", "Steps", "Threshold", "prepare"], "data.preparation"),
    **dict.fromkeys(["analyse", "load"], "notebook.entry"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rfq_core' has no attribute {name!r}")
    return getattr(import_module(f"rfq_core.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
