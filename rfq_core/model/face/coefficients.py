"""The fitted effects themselves: surfaces, slices, and their bands."""

from typing import Any

from rfq_core.arrays import Array
from rfq_core.model.checks import check_level
from rfq_core.model.face.attributes import FittedAttributes
from rfq_core.model.surfaces import View, band, slice_view, surface_view
from rfq_core.parallel import single_thread
from rfq_core.progress import Progress, silent


class CoefficientMethods(FittedAttributes):
    def coefficient_surface(self, name: str, *, max_points: int | None = None) -> Array:
        """A predictor's surface β(s, t), without its delay.

        Parameters
        ----------
        name : str
            The predictor. One that is not in the model has a surface of zeros.
        max_points : int, optional
            Compute only this many evenly spread points of each axis, both ends among them.

        Returns
        -------
        ndarray
            s × t, per unit of the predictor's axis. A scalar's rows are `scalar_columns_`.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> model.coefficient_surface("X1", max_points=5).shape
        (5, 5)
        """
        return surface_view(self._encoding, name, max_points)([self._fit.effects])[0]

    def whole_effect(self, name: str, *, max_points: int | None = None) -> Array:
        """All that a predictor does on its own, as one surface: β, and the ridge of its delay.

        Parameters
        ----------
        name, max_points : as for `coefficient_surface`

        Returns
        -------
        ndarray
            s × t, for figures. It leaves out two things that would set their scale: what is
            reported together with the response, and the times before the window, for which
            the predictor's first value stands in.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> model.whole_effect("X1").shape
        (21, 21)
        """
        return surface_view(self._encoding, name, max_points, whole=True)([self._fit.effects])[0]

    def interaction_slice(
        self,
        a: str,
        b: str,
        *,
        r: Any = None,
        s: Any = None,
        t: Any = None,
        max_points: int | None = None,
    ) -> Array:
        """A slice through the effect γ(r, s, t) of a pair.

        Parameters
        ----------
        a, b : str
            The predictors whose times are r and s. The same name twice is a square.
        r, s, t : number or date
            Exactly one is given, as a value on its axis; for a scalar, as a row number.
        max_points : as for `coefficient_surface`

        Returns
        -------
        ndarray
            Over the two free arguments, in their order.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> model.interaction_slice("X1", "X4", t=0.5).shape
        (21, 21)
        """
        return slice_view(self._encoding, a, b, (r, s, t), max_points)([self._fit.effects])[0]

    def coefficient_band(
        self,
        name: str,
        level: float = 0.95,
        progress: Progress = silent,
        *,
        max_points: int | None = None,
        whole: bool = False,
    ) -> tuple[Array, Array]:
        """A pointwise band for `coefficient_surface`. The first band may run a bootstrap.

        Parameters
        ----------
        name, max_points : as for `coefficient_surface`
        level : float, default=0.95
        progress : as for `fit`
        whole : bool, default=False
            Give the band of `whole_effect` instead.

        Returns
        -------
        lower, upper : ndarray

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> lower, upper = model.coefficient_band("X1")
        >>> bool((lower <= upper).all())
        True
        """
        return self._band(surface_view(self._encoding, name, max_points, whole), level, progress)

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
        max_points: int | None = None,
    ) -> tuple[Array, Array]:
        """A pointwise band for `interaction_slice`.

        Parameters
        ----------
        a, b, r, s, t, max_points : as for `interaction_slice`
        level : float, default=0.95
        progress : as for `fit`

        Returns
        -------
        lower, upper : ndarray

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression, simulate
        >>> data = simulate(100, n_predictors=4, n_points=21, random_state=0)
        >>> model = FunctionOnFunctionRegression().fit(data.X, data.y)
        >>> lower, upper = model.interaction_band("X1", "X4", t=0.5)
        >>> lower.shape
        (21, 21)
        """
        return self._band(slice_view(self._encoding, a, b, (r, s, t), max_points), level, progress)

    def _band(self, view: View, level: float, progress: Progress) -> tuple[Array, Array]:
        check_level(level)
        with single_thread():
            return band(view, self._fit.effects, self._trained.draws(progress), level)
