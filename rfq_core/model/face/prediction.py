"""What a fitted model says about new subjects."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.errors import warn
from rfq_core.model.checks import check_level
from rfq_core.model.encoding import Encoded
from rfq_core.model.face.attributes import FittedAttributes
from rfq_core.model.inputs import Variable, as_kind, read_response
from rfq_core.model.observations import Observations
from rfq_core.model.subjects import lead_order, strangers
from rfq_core.model.terms import Term
from rfq_core.robust.scores import r_squared


class PredictionMethods(FittedAttributes):
    def predict(self, X: Any) -> Any:
        """Predict response curves; for counts, the expected counts.

        Parameters
        ----------
        X : as for `fit`
            Only the predictors in `terms_` are needed. They may have gaps, or another grid.

        Returns
        -------
        ndarray, DataFrame or FData
            Subjects × `response_grid_`, as the kind of object that `y` was.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> model.predict(data.X).shape
        (100, 21)
        """
        new = self._encode_used(X)
        return self._as_response(self._trained.expected(new), new)

    def predict_interval(self, X: Any, level: float = 0.95) -> tuple[Any, Any]:
        """Curves that hold a new observation, at each time on its own.

        Their width comes from held-out residuals. It follows the predicted level, and grows with
        the gaps in a subject's predictors. For counts they are whole numbers, from 0 up.

        Parameters
        ----------
        X : as for `predict`
        level : float, default=0.95
            The chance that an observation lies between them.

        Returns
        -------
        lower, upper : as from `predict`

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> lower, upper = model.predict_interval(data.X_test, level=0.9)
        >>> bool((lower < upper).all())
        True
        """
        check_level(level)
        new = self._encode_used(X)
        lower, upper = self._trained.bounds(new, level)
        return self._as_response(lower, new), self._as_response(upper, new)

    def predict_terms(self, X: Any) -> dict[Term, Array]:
        """Each term's part of the prediction.

        Parameters
        ----------
        X : as for `predict`

        Returns
        -------
        dict of ndarray
            Subjects × times for each term. With `intercept_` they add up to the prediction; for
            counts, to the logarithm of the rate.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> list(model.predict_terms(data.X)) == model.terms_
        True
        """
        values, effects = self._encode_used(X).values, self._fit.effects
        return {
            term: np.sum([part.predict(values) for part in effects.of(term)], axis=0)
            for term in self.terms_
        }

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """R² over the observed values. Subjects are matched by name, as in `fit`.

        Parameters
        ----------
        X, y, sample_weight : as for `fit`

        Returns
        -------
        float
            1 is perfect, and 0 is as good as the mean curve of `y`.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> model.score(data.X_test, data.y_test) > 0.9
        True
        """
        variables, response = self._read_used(X), read_response(y)
        if strangers(response.subjects, lead_order([v.subjects for v in variables.values()])):
            warn("X and y have no subject's name in common, so their rows are paired in order.")
            response = replace(response, subjects=None)
        given = Observations.matched(response, variables, sample_weight=sample_weight)
        predicted = self._trained.expected(self._encoding.encode(given.predictors))
        curves = self._encoding.response
        observed = curves.observed(given.response)
        weights = 1.0 if given.weights is None else given.weights
        return r_squared(observed, predicted, weights, curves.axis.weights)

    def complete(self, X: Any) -> dict[str, Array]:
        """The predictors as the model sees them.

        Parameters
        ----------
        X : as for `fit`
            Any of the predictors.

        Returns
        -------
        dict of ndarray
            Each one with no gaps, on its training grid.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> sparse = data.X["X1"].copy()
        >>> sparse[:, 5:9] = float("nan")
        >>> bool(abs(model.complete({"X1": sparse})["X1"] - data.X["X1"]).mean() < 1)
        True
        """
        new = self._encoding.encode(self._encoding.read(X))
        return {name: values for name, values in new.values.items() if name in new.variables}

    def complete_response(self, y: Any) -> Array:
        """Response curves with their gaps filled.

        Parameters
        ----------
        y : as for `fit`

        Returns
        -------
        ndarray
            Subjects × `response_grid_`.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> model.complete_response(data.y).shape
        (100, 21)
        """
        return self._encoding.response.encode(read_response(y))

    def predictor_outlyingness(self, X: Any) -> pd.DataFrame:
        """How unusual new predictors are beside the training data.

        Parameters
        ----------
        X : as for `fit`
            Any of the predictors.

        Returns
        -------
        DataFrame
            Subjects × predictors of robust z-scores. Over 4 is unusual.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> bool((model.predictor_outlyingness({"X1": data.X["X1"] + 50})["X1"] > 4).all())
        True
        """
        new, encoders = self._encoding.encode(self._encoding.read(X)), self._encoding.predictors
        scores = {
            name: encoders[name].outlyingness(values)
            for name, values in new.values.items()
            if name in encoders
        }
        return pd.DataFrame(scores, index=new.subjects)

    def _read_used(self, X: Any) -> dict[str, Variable]:
        encoding = self._encoding
        used = {encoding.exposure, *(name for term in self._fit.effects.terms for name in term)}
        if not self._fit.effects.terms and encoding.exposure:
            used = set(encoding.names)  # some predictor must say how many subjects there are
        return encoding.read(X, [name for name in encoding.names if name in used])

    def _encode_used(self, X: Any) -> Encoded:
        return self._encoding.encode(self._read_used(X))

    def _as_response(self, values: Array, new: Encoded) -> Any:
        return as_kind(values, self._encoding.response.axis, new.subjects, self._encoding.kind)
