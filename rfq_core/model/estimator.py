"""The scikit-learn estimator: a thin face on the functions that do the work."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.attributes import FittedAttributes
from rfq_core.model.checks import check_level
from rfq_core.model.effects import predict
from rfq_core.model.inputs import as_kind, read_response
from rfq_core.model.sample import Term
from rfq_core.model.surfaces import View, band, slice_view, surface_view
from rfq_core.model.training import train
from rfq_core.parallel import single_thread
from rfq_core.progress import Progress, silent


class FunctionOnFunctionRegression(FittedAttributes, RegressorMixin, BaseEstimator):
    """Regression of curves on curves, with quadratic and interaction effects.

    With each predictor measured from its centre, the model is::

        Y(t) = α(t) + Σ ∫ Xp(s) βp(s, t) ds + Σ ∫∫ Xp(r) Xq(s) γpq(r, s, t) dr ds + ε(t)

    Parameters
    ----------
    method : {"tau", "classical", "refined"}
        "tau" is the robust estimator of Beyaztas, Shang and Mandal, "Robust
        function-on-function interaction regression". "classical" is its least-squares
        counterpart. "refined" is robust too, and shrinks where they truncate.
    terms : {"select", "main", "full"} or list
        A list holds names and pairs of names, as in `["X1", "X4", ("X1", "X4")]`.
    lags : None, "auto" or list of int
        Refined only: add Σ b(l) X(t − l) over these lags, in grid steps.
    past_only : bool
        Refined only: the prediction at t uses no predictor value after t.
    k_y, k_x : int or None
        Tau and classical: the numbers of components, or None to choose them by the RBIC.
    n_basis : int
        Tau and classical: the number of cubic B-splines.
    alpha : float
        Tau only: the share of subjects that the RBIC keeps.
    random_state : int, RandomState, Generator or None
        Seeds the subsamples and the bootstraps.

    Examples
    --------
    >>> from rfq_core import simulate
    >>> data = simulate(250, contamination=0.1, random_state=0)
    >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
    >>> bool(model.outliers_[data.planted].all())
    True
    >>> model.coefficient_surface("X1").shape
    (101, 101)
    """

    def __init__(
        self,
        method: str = "tau",
        terms: str | Sequence[str | Sequence[str]] = "select",
        *,
        lags: str | Sequence[int] | None = None,
        past_only: bool = False,
        k_y: int | None = None,
        k_x: int | None = None,
        n_basis: int = 20,
        alpha: float = 0.8,
        random_state: Any = 0,
    ) -> None:
        self.method = method
        self.terms = terms
        self.lags = lags
        self.past_only = past_only
        self.k_y = k_y
        self.k_x = k_x
        self.n_basis = n_basis
        self.alpha = alpha
        self.random_state = random_state

    def fit(self, X: Mapping[str, Any], y: Any, progress: Progress = silent) -> Self:
        """Fit to named predictors and response curves.

        Curves are a subjects × grid array (equally spaced on [0, 1]), a DataFrame whose columns
        are the grid, an `FDataGrid` or an `FDataIrregular`, with NaN for a gap. A 1-D entry of
        `X` is a numeric or categorical scalar. `progress(share, message)` is called now and then.
        """
        with single_thread():
            self._trained = train(X, y, self.get_params(), progress)
        self._draws = None
        return self

    def predict(self, X: Mapping[str, Any]) -> Any:
        """Subjects × grid, as the kind of object that `y` was."""
        values, subjects = self._encode_used(X)
        return self._as_response(self._predict(values), subjects)

    def predict_interval(self, X: Mapping[str, Any], level: float = 0.95) -> tuple[Any, Any]:
        """Lower and upper curves that hold a new observation at each t with chance `level`."""
        check_level(level)
        values, subjects = self._encode_used(X)
        centre, half = self._predict(values), self._fit.uncertainty.half_width(values, level)
        return self._as_response(centre - half, subjects), self._as_response(
            centre + half, subjects
        )

    def predict_terms(self, X: Mapping[str, Any]) -> dict[Term, Array]:
        """Each term's part, subjects × grid. With `intercept_` they add up to the prediction."""
        values, _ = self._encode_used(X)
        effects = self._fit.effects
        parts = {term: effects.contribution(term, values) for term in effects.terms}
        for name, lagged in self._lagged_parts(values).items():
            parts[name,] = parts.get((name,), 0.0) + lagged
        return {term: parts[term] for term in self.terms_}

    def score(self, X: Mapping[str, Any], y: Any, sample_weight: Any = None) -> float:
        """R² over all subjects and times: 1 is perfect, and 0 is as good as y's mean curve."""
        predicted = self._predict(self._encode_used(X)[0])
        observed, weights = self.complete_response(y), self._encoding.response.axis.weights
        errors = [
            np.average((observed - guess) ** 2 @ weights, weights=sample_weight)
            for guess in (predicted, np.average(observed, axis=0, weights=sample_weight))
        ]
        return float(1.0 - errors[0] / errors[1])

    def coefficient_surface(self, name: str) -> Array:
        """β as s × t, per unit of the predictor's axis; zero for a term not in the model.

        For a scalar, the rows are those of `scalar_columns_`.
        """
        return surface_view(self._encoding, name)(self._fit.effects)

    def interaction_slice(
        self, a: str, b: str, *, r: Any = None, s: Any = None, t: Any = None
    ) -> Array:
        """γ(r, s, t) with exactly one argument fixed at a value on its axis; r belongs to `a`.

        The two free axes keep their order. For a scalar, r or s is a row number.
        """
        return slice_view(self._encoding, a, b, (r, s, t))(self._fit.effects)

    def coefficient_band(
        self, name: str, level: float = 0.95, progress: Progress = silent
    ) -> tuple[Array, Array]:
        """Pointwise lower and upper surfaces for β. The first band may run a bootstrap."""
        return self._band(surface_view(self._encoding, name), level, progress)

    def interaction_band(
        self,
        a: str,
        b: str,
        *,
        r: Any = None,
        s: Any = None,
        t: Any = None,
        level: float = 0.95,
        progress: Progress = silent,
    ) -> tuple[Array, Array]:
        """Pointwise lower and upper surfaces for `interaction_slice`."""
        return self._band(slice_view(self._encoding, a, b, (r, s, t)), level, progress)

    def lag_effect(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """The `effect` of each lag, with `lower` and `upper`, by lag in the units of the grid."""
        check_level(level)
        if self._fit.lagged is None or name not in self.lagged_:
            raise InputError(
                f'{name!r} has no lagged effect. Fit with method="refined" and lags="auto", '
                "and choose a name from lagged_."
            )
        steps, effect, lower, upper = self._fit.lagged.profile(name, level)
        spacing = np.median(np.diff(self._encoding.response.axis.points))
        return pd.DataFrame(
            {"effect": effect, "lower": lower, "upper": upper},
            index=pd.Index(steps * spacing, name="lag"),
        )

    def complete(self, X: Mapping[str, Any]) -> dict[str, Array]:
        """The predictors in `X` as the model sees them: gap-free, on the training grids."""
        return self._encoding.encode(X)[0]

    def complete_response(self, y: Any) -> Array:
        """Response curves with their gaps filled, on the training grid."""
        return self._encoding.response.encode(read_response(y))

    def predictor_outlyingness(self, X: Mapping[str, Any]) -> pd.DataFrame:
        """Subjects × predictors: robust z-scores against the training data. Over 4 is unusual."""
        values, subjects = self._encoding.encode(X)
        encoders = self._encoding.predictors
        return pd.DataFrame(
            {name: encoders[name].outlyingness(values[name]) for name in values}, index=subjects
        )

    def _encode_used(self, X: Mapping[str, Any]) -> tuple[dict[str, Array], pd.Index | None]:
        names = [name for name in self.grids_ if any(name in term for term in self.terms_)]
        return self._encoding.encode(X, names)

    def _predict(self, values: Mapping[str, Array]) -> Array:
        return sum(self._lagged_parts(values).values(), predict(self._fit.effects, values))

    def _lagged_parts(self, values: Mapping[str, Array]) -> dict[str, Array]:
        lagged = self._fit.lagged
        if lagged is None:
            return {}
        return {name: lagged.contribution(name, values[name]) for name in lagged.names}

    def _as_response(self, values: Array, subjects: pd.Index | None) -> Any:
        return as_kind(values, self._encoding.response.axis, subjects, self._encoding.kind)

    def _band(self, view: View, level: float, progress: Progress) -> tuple[Array, Array]:
        check_level(level)
        with single_thread():
            if self._draws is None:
                self._draws = self._fit.uncertainty.draws(progress)
            return band(view, self._fit.effects, self._draws, level)
