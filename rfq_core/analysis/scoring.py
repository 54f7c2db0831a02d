"""A regression's predictions of a fold's test subjects, on the scale on which they are scored."""

from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.cross_validation import Fold, observed_values
from rfq_core.analysis.run import inputs_of
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Prepared, prepare
from rfq_core.errors import InputError
from rfq_core.model.estimator import FunctionOnFunctionRegression
from rfq_core.model.settings import Settings
from rfq_core.robust.scores import LEAST_EXPECTED, poisson_deviance, squared_error

DEVIANCE, SQUARED_ERROR = "Poisson deviance", "squared error"
LOSS = {DEVIANCE: poisson_deviance, SQUARED_ERROR: squared_error}


def measure_of(counts: bool) -> str:
    return DEVIANCE if counts else SQUARED_ERROR


def scored_values(
    curves: Curves, settings: Settings, prepared: Prepared, counts: bool
) -> pd.DataFrame:
    """The observed response: as prepared, or with `counts` raw, whatever scale it is fitted on."""
    name = settings.response
    if not counts or settings.model.counts:
        return observed_values(prepared, name)
    steps = settings.preparation.steps_for(name).for_counts()
    raw = prepare(curves, settings.with_response_steps(**vars(steps)).preparation, [name])
    return observed_values(raw, name).reindex_like(prepared.curves[name])


def predict_fold(
    model: Any, settings: Settings, prepared: Prepared, fold: Fold, counts: bool
) -> pd.DataFrame:
    """Fit `model` to the training subjects. With `counts`, the response's steps are undone."""
    X, y = inputs_of(prepared, settings), observed_values(prepared, settings.response)
    ours = isinstance(model, FunctionOnFunctionRegression)
    together = {"groups": fold.groups} if ours and fold.groups is not None else {}
    model.fit({name: x.loc[fold.train] for name, x in X.items()}, y.loc[fold.train], **together)
    values = model.predict({name: x.loc[fold.test] for name, x in X.items()})
    predicted = pd.DataFrame(np.asarray(values, float), fold.test, y.columns)
    if counts:
        predicted = prepared.undo(settings.response, predicted).clip(lower=LEAST_EXPECTED)
    if not np.isfinite(predicted.to_numpy()).all():
        raise InputError("Some of its predictions are not finite.")
    return predicted
