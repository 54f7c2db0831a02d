"""From the user's X and y to a trained model: read, check, complete, fit."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.errors import FitWarning
from rfq_core.model.checks import check_data, check_parameters, check_predictor_count, options_from
from rfq_core.model.encoding import CurveEncoder, Encoder, learn_curves, learn_predictor
from rfq_core.model.fit import Fit
from rfq_core.model.inputs import Kind, aligned, read_predictors, read_response
from rfq_core.model.sample import Predictor, Sample
from rfq_core.model.truncated import fit_truncated
from rfq_core.progress import Progress, portion

FEW_SUBJECTS = 40


@dataclass(frozen=True, eq=False)
class Encoding:
    """How to read new subjects, and the kind of object in which to answer."""

    predictors: dict[str, Encoder]
    response: CurveEncoder
    kind: Kind

    def encode(
        self, X: Any, needed: Sequence[str] = ()
    ) -> tuple[dict[str, Array], pd.Index | None]:
        """The `needed` predictors, or else all known ones in `X`, and the subjects' names."""
        present = [name for name in self.predictors if isinstance(X, Mapping) and name in X]
        named = read_predictors(X, list(needed or present or self.predictors))
        variables = aligned(list(named.values()))
        values = {
            name: self.predictors[name].encode(variable)
            for name, variable in zip(named, variables, strict=True)
        }
        return values, variables[0].subjects


def encode_sample(X: Any, y: Any, robust: bool, past_only: bool = False) -> tuple[Sample, Encoding]:
    """The gap-free training sample, and the encoding that made it."""
    if isinstance(X, Mapping):
        check_predictor_count(len(X))
    named = read_predictors(X)
    response, *variables = aligned([read_response(y), *named.values()])
    check_data(response, variables, robust)
    encoders, predictors = {}, {}
    for name, variable in zip(named, variables, strict=True):
        encoders[name] = learn_predictor(variable, past_only)
        predictors[name] = Predictor(encoders[name].encode(variable), variable.axis)
    curves = learn_curves(response)
    observed = ~np.isnan(response.values)
    sample = Sample(
        predictors, curves.encode(response), curves.axis, None if observed.all() else observed
    )
    return sample, Encoding(encoders, curves, response.kind)


def train(
    X: Any, y: Any, parameters: Mapping[str, Any], progress: Progress
) -> tuple[Fit, Encoding]:
    check_parameters(parameters)
    method = parameters["method"]
    progress(0.0, "Checking the curves")
    sample, encoding = encode_sample(X, y, method != "classical", bool(parameters["past_only"]))
    options = options_from(parameters, sample.predictors)
    fitting = portion(progress, 0.1, 1.0)
    if method == "refined":
        from rfq_core.model.refined import fit_refined

        fit = fit_refined(sample, options, fitting)
    else:
        fit = fit_truncated(sample, options, fitting, robust=method == "tau")
        for note in fit.notes:
            warnings.warn(note, FitWarning, stacklevel=3)
    progress(1.0, "Done")
    notes = list(fit.notes)
    if len(sample) < FEW_SUBJECTS:
        notes.append(
            f"With only {len(sample)} subjects, weak effects go unseen, and the terms and flags "
            "may change with one subject more or less."
        )
    if options.select and not fit.effects.terms and method != "refined":
        notes.append("No term improved on the typical curve, so the model is the intercept alone.")
    return replace(fit, notes=tuple(notes)), encoding
