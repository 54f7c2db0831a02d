"""How long the response takes to follow a predictor, and by how much it does."""

import pandas as pd

from rfq_core.model.checks import check_level
from rfq_core.model.face.attributes import FittedAttributes
from rfq_core.model.timed import summaries


class DelayMethods(FittedAttributes):
    def lag_effect(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """The effect of one unit of a predictor after each lag.

        Parameters
        ----------
        name : str
            A predictor in `lagged_`.
        level : float, default=0.95
            The coverage of each interval.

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
        return summaries.lag_effect(self._fit.effects, name, level)

    def cumulative_effect(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """The effect that has arrived by each lag, after a lasting rise of one unit.

        Parameters
        ----------
        name, level : as for `lag_effect`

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
        return summaries.cumulative_effect(self._fit.effects, name, level)

    def lag_summary(self, name: str, level: float = 0.95) -> pd.DataFrame:
        """The total effect over all lags, and the lag by which half of it has arrived.

        Parameters
        ----------
        name, level : as for `lag_effect`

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
        return summaries.lag_summary(self._fit.effects, name, self._encoding.response.axis, level)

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
        return summaries.effect_over_time(
            self._fit.effects, name, self._encoding.response.axis, level
        )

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
        return summaries.effect_change(self._fit.effects, name, self._encoding.response.axis, level)
