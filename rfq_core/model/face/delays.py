"""By how much the response follows a predictor, and how long it takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.model import delays
from rfq_core.model.checks import check_level
from rfq_core.model.contrast import (
    check_names,
    lasting_effect,
    levels_of,
    usual_value,
    usual_values,
)
from rfq_core.model.face.attributes import FittedAttributes
from rfq_core.parallel import single_thread

_CURVE_POINTS = 61


class DelayMethods(FittedAttributes):
    def exposure_response(
        self,
        name: str,
        at: Any = None,
        reference: Any = None,
        given: Mapping[str, Any] | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The change in the response once a lasting move in a predictor has run its course.

        With lags, that is a change within a subject. With surfaces, the whole curve moves, and
        its value is its mean. The change is averaged over the response's times.

        Parameters
        ----------
        name : str
            Any predictor, chosen or not.
        at : value or sequence of values, optional
            Where the move ends, on the fitted scale. By default, the range of the data, or all
            the levels of a category.
        reference : value, optional
            Where it starts. By default the median, a category's commonest level, or the lower of
            just two values.
        given : mapping, optional
            The values of other predictors. The rest are at their default references.
        level : float, default=0.95
            The coverage of each interval.

        Returns
        -------
        DataFrame
            `effect`, `lower` and `upper`, by value. For counts, logarithms of rate ratios.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression
        >>> from rfq_core.datasets.epidemic import simulate_delay
        >>> X, y = simulate_delay(delay=10, random_state=0)
        >>> model = FunctionOnFunctionRegression("auto").fit(X, y)
        >>> model.exposure_response("cases", at=[-1, 2], reference=0)["effect"].round(1).tolist()
        [-1.0, 2.0]
        """
        check_level(level)
        trained = self._require_trained()
        check_names(trained, [name])
        with single_thread():
            if at is None and not (at := levels_of(trained, name)):
                known = usual_values(trained, name)
                at = np.linspace(known[0], known[-1], _CURVE_POINTS)
            values = pd.Index(np.atleast_1d(at), name=name)
            reference = usual_value(trained, name) if reference is None else reference
            return lasting_effect(trained, name, list(values), reference, given).table(
                values, level
            )

    def lag_effect(
        self,
        name: str,
        level: float = 0.95,
        *,
        at: float | None = None,
        reference: float | None = None,
    ) -> pd.DataFrame:
        """The effect of a move in a predictor after each lag.

        Parameters
        ----------
        name : str
            A predictor in `lagged_`.
        level : float, default=0.95
            The coverage of each interval.
        at, reference : float, optional
            The move is from `reference`, by default the median, to `at`, by default one unit more.
            With neither, the effect is for one unit: where it bends, the slope between the
            predictor's 10th and 90th percentiles.

        Returns
        -------
        DataFrame
            `effect`, `lower` and `upper`, by lag in the units of the axis (days, for dates).
            For counts, effects are logarithms of rate ratios.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression
        >>> from rfq_core.datasets.epidemic import simulate_delay
        >>> X, y = simulate_delay(delay=10, random_state=0)
        >>> model = FunctionOnFunctionRegression("auto").fit(X, y)
        >>> float(model.lag_effect("cases")["effect"].idxmax())
        10.0
        """
        check_level(level)
        return delays.lag_effect(self._require_trained(), name, at, reference, level)

    def cumulative_effect(
        self,
        name: str,
        level: float = 0.95,
        *,
        at: float | None = None,
        reference: float | None = None,
    ) -> pd.DataFrame:
        """The effect that has arrived by each lag, after a lasting move.

        Parameters
        ----------
        name, level, at, reference : as for `lag_effect`

        Returns
        -------
        DataFrame
            As from `lag_effect`. The last row is the total.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression
        >>> from rfq_core.datasets.epidemic import simulate_delay
        >>> X, y = simulate_delay(delay=10, random_state=0)
        >>> model = FunctionOnFunctionRegression("auto").fit(X, y)
        >>> print(model.cumulative_effect("cases")["effect"].iloc[-1].round(1))
        1.0
        """
        check_level(level)
        lags, by_lag = delays.over_lags(self._require_trained(), name, at, reference)
        return delays.cumulative(by_lag).table(lags, level)

    def lag_summary(
        self,
        name: str,
        level: float = 0.95,
        *,
        at: float | None = None,
        reference: float | None = None,
    ) -> pd.DataFrame:
        """The total effect over all lags, and the lag by which half of it has arrived.

        Parameters
        ----------
        name, level, at, reference : as for `lag_effect`

        Returns
        -------
        DataFrame
            The rows `total` and `delay`, with the columns `estimate`, `lower` and `upper`.
            The delay is NaN where the total's interval holds zero.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression
        >>> from rfq_core.datasets.epidemic import simulate_delay
        >>> X, y = simulate_delay(delay=10, random_state=0)
        >>> model = FunctionOnFunctionRegression("auto").fit(X, y)
        >>> model.lag_summary("cases")["estimate"].round().to_dict()
        {'total': 1.0, 'delay': 10.0}
        """
        check_level(level)
        return delays.summary_of(self._require_trained(), name, at, reference, level)

    def effect_over_time(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """The total effect at each time of the window. Its mean is the total of `lag_summary`.

        Parameters
        ----------
        name, level : as for `lag_effect`

        Returns
        -------
        DataFrame
            `effect`, `lower` and `upper`, by the response's time.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression
        >>> from rfq_core.datasets.epidemic import simulate_delay
        >>> X, y = simulate_delay(delay=10, random_state=0)
        >>> model = FunctionOnFunctionRegression("auto").fit(X, y)
        >>> model.effect_over_time("cases").index.equals(y.columns)
        True
        """
        check_level(level)
        return delays.effect_over_time(self._require_trained(), name, level)

    def effect_change(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """Whether the total effect changes over the window.

        Parameters
        ----------
        name, level : as for `lag_effect`

        Returns
        -------
        DataFrame
            The rows `early` and `late`, for the first and last third, and their difference
            `change`, with the columns `estimate`, `lower` and `upper`.

        Examples
        --------
        >>> from rfq_core import FunctionOnFunctionRegression
        >>> from rfq_core.datasets.epidemic import simulate_delay
        >>> X, y = simulate_delay(delay=10, random_state=0)
        >>> model = FunctionOnFunctionRegression("auto").fit(X, y)
        >>> bool(abs(model.effect_change("cases").loc["change", "estimate"]) < 0.1)
        True
        """
        check_level(level)
        return delays.effect_change(self._require_trained(), name, level)
