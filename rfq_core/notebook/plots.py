"""`result.plot`: the dashboard's figures, each with its title, units and credit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rfq_core.analysis.families import papers_fit
from rfq_core.analysis.run import Result
from rfq_core.figures import gallery

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True)
class Plots:
    """A figure that the fit cannot give raises `InputError`, whose message says why."""

    result: Result

    def rbic(self) -> "Figure":
        """The criterion by which the paper's estimator chose its numbers of components.

        Beside another method, the paper's is fitted for it.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> figure = result.plot.rbic()
        """
        return gallery.rbic(papers_fit(self.result)).standalone()

    def terms(self) -> "Figure":
        """Each term's share of the fit, and its finding.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> figure = result.plot.terms()
        """
        return gallery.terms(self.result).standalone()

    def surface(self, name: str | None = None) -> "Figure":
        """A predictor's effect in 3-D.

        Parameters
        ----------
        name : str, optional
            By default, the strongest predictor.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> figure = result.plot.surface("X1")
        """
        return gallery.surface(self.result, name).standalone()

    def exposure_response(self, name: str | None = None, reference: Any = None) -> "Figure":
        """A predictor's effect over its own values, with the data's spread beneath.

        Parameters
        ----------
        name : str, optional
            By default, the strongest driver whose effect bends.
        reference : float or str, optional
            On the fitted scale. By default a U's turning point, or else the median.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("heat")
        >>> result = rfq_core.analyse(curves, "deaths", ["temperature"], family="count")
        >>> figure = result.plot.exposure_response("temperature", 18)
        """
        return gallery.response(self.result, name, reference).standalone()

    def lags(self, name: str | None = None) -> "Figure":
        """A predictor's effect by how long before the response it came.

        Parameters
        ----------
        name : str, optional
            One of `model.lagged_`. By default, the strongest.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("epidemic")
        >>> result = rfq_core.analyse(curves, "deaths", ["cases"], lags="auto")
        >>> figure = result.plot.lags("cases")
        """
        return gallery.lags(self.result, name).standalone()

    def interaction(self, a: str | None = None, b: str | None = None) -> "Figure":
        """The effect of one predictor where the other is low and high.

        Parameters
        ----------
        a, b : str, optional
            By default, the strongest pair. With `a` alone, its bend.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau", terms="full")
        >>> figure = result.plot.interaction("X1", "X4")
        """
        return gallery.interaction(self.result, None if a is None else (a, b or a)).standalone()

    def outliers(self) -> "Figure":
        """The response curves, with the flagged ones named and the episodes marked.

        Returns
        -------
        plotly.graph_objects.Figure

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> figure = result.plot.outliers()
        """
        return gallery.outliers(self.result).standalone()
