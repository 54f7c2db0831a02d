"""The scikit-learn estimator: a thin face on the functions that do the work."""

from collections.abc import Sequence
from typing import Any, Self

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags

from rfq_core.model.face.coefficients import CoefficientMethods
from rfq_core.model.face.delays import DelayMethods
from rfq_core.model.face.inference import InferenceMethods
from rfq_core.model.face.prediction import PredictionMethods
from rfq_core.model.observations import Observations
from rfq_core.model.parameters import ModelSettings as Default
from rfq_core.model.training import settings_from, train
from rfq_core.parallel import single_thread
from rfq_core.progress import Progress, silent


class FunctionOnFunctionRegression(
    PredictionMethods,
    CoefficientMethods,
    DelayMethods,
    InferenceMethods,
    RegressorMixin,
    BaseEstimator,
):
    """Regression of curves on curves, with quadratic and interaction effects.

    With each predictor measured from its centre, the model is::

        Y(t) = α(t) + Σ ∫ Xp(s) βp(s, t) ds + Σ ∫∫ Xp(r) Xq(s) γpq(r, s, t) dr ds + ε(t)

    Parameters
    ----------
    method : {"tau", "classical", "refined", "auto"}, default="tau"
        "tau" is the paper's robust estimator, and "classical" its least-squares counterpart.
        "refined" is robust too, and shrinks where they truncate. "auto" is refined, with delays
        where the curves share a time axis and held-out error favours them.
    terms : {"select", "main", "full"} or list, default="select"
        A list holds names and pairs of names, as in `["X1", "X4", ("X1", "X4")]`.
    lags : None, "auto" or list of int, default=None
        Refined and auto: add Σ b(l) X(t − l) over these lags, in grid steps.
    past_only : bool, default=False
        Refined and auto: the prediction at t uses no predictor value after t.
    k_y, k_x : int or None, default=None
        Tau and classical: the numbers of components, or None to choose them by the RBIC.
    n_basis : int, default=20
        Tau and classical: the number of cubic B-splines.
    alpha : float, default=0.8
        Tau: the share of subjects that the RBIC keeps.
    random_state : int, RandomState, Generator or None, default=0
        Seeds the subsamples and the bootstraps.
    family : {"gaussian", "count"}, default="gaussian"
        Refined and auto: with "count", the model is for the logarithm of the expected count.
    exposure : str or None, default=None
        For counts: the entry of `X` that holds the population at risk, as a scalar or a curve.
    trend : bool, default=False
        With lags: each subject has a slow trend of its own, so effects rest on quicker changes.

    Attributes
    ----------
    terms_ : list of tuple
        The fitted terms, such as `("X1",)` and `("X1", "X4")`.
    subjects_ : pandas.Index
        The training subjects in the order of `y`, which every result for a subject follows.
    outliers_, outlier_scores_ : ndarray of shape (n_subjects,)
        A subject is flagged where its score is above `outlier_cutoff_`.
    rbic_ : DataFrame or None
        Tau and classical: the criterion by K_Y and K_X. Its minimum is at `k_y_`, `k_x_`.
    intercept_ : ndarray of shape (n_times,)
        The prediction where every predictor is at its entry in `centres_`.
    notes_ : list of str
        Cautions about this fit.
    feature_names_in_ : ndarray of str
        The names of the entries of `X`; `n_features_in_` counts them.

    References
    ----------
    Beyaztas, Shang and Mandal, "Robust function-on-function interaction regression".

    Examples
    --------
    >>> from rfq_core import FunctionOnFunctionRegression, simulate
    >>> data = simulate(250, contamination=0.1, random_state=0)
    >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
    >>> bool(model.outliers_[data.planted].all())
    True
    >>> model.coefficient_surface("X1").shape
    (101, 101)
    """

    def __init__(
        self,
        method: str = Default.method,
        terms: str | Sequence[str | Sequence[str]] = Default.terms,
        *,
        lags: str | Sequence[int] | None = Default.lags,
        past_only: bool = Default.past_only,
        k_y: int | None = Default.k_y,
        k_x: int | None = Default.k_x,
        n_basis: int = Default.n_basis,
        alpha: float = Default.alpha,
        random_state: Any = Default.random_state,
        family: str = Default.family,
        exposure: str | None = Default.exposure,
        trend: bool = Default.trend,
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
        self.family = family
        self.exposure = exposure
        self.trend = trend

    def fit(
        self,
        X: Any,
        y: Any,
        progress: Progress = silent,
        *,
        sample_weight: Any = None,
        groups: Any = None,
    ) -> Self:
        """Fit the model. Subjects are matched by name where they have names.

        Parameters
        ----------
        X : mapping, ndarray, DataFrame or FData
            A mapping from names to curves (as for `y`) or scalars (one value a subject); an
            array of subjects × points × predictors, 2-D for one; a DataFrame with (variable,
            time) columns; or scikit-fda's curves, or its DataFrame of curves. For lags, an entry
            "NAME before the window" may hold a predictor's values at the steps before its grid.
        y : ndarray, DataFrame or FData
            Subjects × times, with NaN for a gap. An array is equally spaced on [0, 1], and a
            DataFrame's columns are its times.
        progress : callable, optional
            Called now and then as `progress(share, message)`.
        sample_weight : array-like of shape (n_subjects,), optional
            How much each subject counts, relative to the others. Weight 0 leaves it out.
        groups : array-like of shape (n_subjects,), optional
            Subjects with the same label, such as one patient's visits, are one unit in
            selection, held-out errors, tests and bands.

        Returns
        -------
        self

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> ("X1", "X4") in model.terms_
        True
        """
        settings = settings_from(self.get_params())
        ignored = settings.check()
        with single_thread():
            given = Observations.read(X, y, settings.exposure, sample_weight, groups)
            self._trained = train(given, settings, progress, ignored)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = tags.input_tags.dict = tags.input_tags.allow_nan = True
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        tags.target_tags.two_d_labels = True
        tags.target_tags.positive_only = self.family == "count"
        return tags


def estimator_for(settings: Default) -> FunctionOnFunctionRegression:
    return FunctionOnFunctionRegression(**settings.arguments())
