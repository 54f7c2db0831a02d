"""Scale one predictor of one subject, and see the predicted response move."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfq_core.analysis.predict import one_subject, unfamiliar
from rfq_core.analysis.run import Inputs, Result
from rfq_core.data.preparation import Preparation, Steps
from rfq_core.data.preparation.subjects import unknown_name
from rfq_core.data.preparation.timeline import in_window
from rfq_core.data.preparation.variable import transformed, untransformed
from rfq_core.errors import InputError

ASSOCIATION = (
    "This is association, not cause: it shows what the model expects of a subject with such "
    "a predictor, and not what would follow from changing it."
)


@dataclass(frozen=True, eq=False)
class WhatIf:
    """One-row tables on the prepared scale. For a scalar, the predictor's are one-value Series."""

    predictor_before: pd.DataFrame | pd.Series
    predictor_after: pd.DataFrame | pd.Series
    before: pd.DataFrame
    after: pd.DataFrame
    notes: tuple[str, ...]


def what_if(
    result: Result,
    subject: str,
    predictor: str,
    factor: float,
    start: str | float | None = None,
    end: str | float | None = None,
    X: Inputs | None = None,
) -> WhatIf:
    """Multiply a predictor by `factor` from `start` to `end`, before its log or square root.

    `X` is that of a `Prediction`, for a subject that the model was not fitted on.
    """
    if predictor not in result.settings.predictors:
        raise unknown_name("predictor", predictor, result.settings.predictors)
    if not 0 <= factor < np.inf:
        raise InputError(f"The factor is {factor}. Give 0 or more, such as 1.2 for a fifth more.")
    actual = one_subject(result.X if X is None else X, subject)
    values = actual[predictor]
    if isinstance(values, pd.DataFrame):
        completed = np.asarray(result.model.complete(actual)[predictor])
        values = pd.DataFrame(completed, [subject], result.prepared[predictor].columns)
        window = in_window(values, predictor, Preparation(start=start, end=end)).columns
        steps = result.settings.preparation.steps_for(predictor)
        changed = _scaled(values, predictor, steps, window, factor)
    elif pd.api.types.is_numeric_dtype(values):
        changed = values * factor
    else:
        raise InputError(f"{predictor} is a category and cannot be scaled. Choose a number.")

    imagined = {**actual, predictor: changed}
    before, after = (
        pd.DataFrame(np.asarray(result.model.predict(inputs)), [subject], result.y.columns)
        for inputs in ({**actual, predictor: values}, imagined)
    )
    notes = list(unfamiliar(result, imagined).values())
    if not any(predictor in term for term in result.model.terms_):
        notes.append(f"{predictor} is in no term of the model, so the prediction does not move.")
    return WhatIf(values, changed, before, after, tuple(notes))


def _scaled(
    values: pd.DataFrame, name: str, steps: Steps, window: pd.Index, factor: float
) -> pd.DataFrame:
    plain = untransformed(values, steps)
    # A completed curve can dip below zero, where scaling it up would leave the log's domain.
    scalable = values.columns.isin(window) & ((plain > 0) | (steps.transform == "none"))
    return values.mask(scalable, transformed(plain.mask(scalable, plain * factor), name, steps))
