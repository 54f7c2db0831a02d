"""A fitted analysis with everything that can be asked of it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rfq_core.analysis import compare, predict
from rfq_core.analysis.episodes import find_episodes
from rfq_core.analysis.held_out import HeldOut, held_out
from rfq_core.analysis.run import Result
from rfq_core.data.curves import Curves
from rfq_core.data.reading import Hints
from rfq_core.data.reading.sources import named_sources
from rfq_core.notebook.sources import as_list
from rfq_core.notebook.summary import Summary
from rfq_core.progress import Progress, silent
from rfq_core.storage import saved
from rfq_core.storage.writing import write_atomically

if TYPE_CHECKING:
    from rfq_core.notebook.plots import Plots


class Analysis(Result):
    """What `analyse` and `load` return.

    Attributes
    ----------
    model : FunctionOnFunctionRegression
        The fitted estimator, with its terms, tests, surfaces and delays.
    plot : Plots
        The figures: `rbic()`, `terms()`, `surface(name)`, `lags(name)`, `interaction(a, b)` and
        `outliers()`.
    flagged : list of str
        The subjects that do not fit, the worst first.
    y, fitted, residuals : DataFrame
        Subjects × times, on the prepared scale.
    settings, prepared
        Every choice that was made, and the curves that came of it.

    Examples
    --------
    >>> import rfq_core
    >>> result = rfq_core.analyse(rfq_core.load_example("paper"), "Y", ["X1", "X4"], method="tau")
    >>> result
    <Analysis of Y on X1, X4: 250 subjects, method 'tau'>
    """

    def __repr__(self) -> str:
        settings = self.settings
        return (
            f"<Analysis of {settings.response} on {', '.join(settings.predictors)}: "
            f"{len(self.subjects)} subjects, method {settings.model.method!r}>"
        )

    @property
    def plot(self) -> "Plots":
        from rfq_core.notebook.plots import Plots  # Plotly is slow to import

        return Plots(self)

    def summary(self) -> Summary:
        """What drives the response, after how long, what interacts, and who does not fit.

        Returns
        -------
        str
            It prints as text, and shows with headings in Jupyter.

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> "X1" in result.summary()
        True
        """
        held_out(self)
        return Summary.of(self)

    def held_out(self) -> HeldOut | None:
        """The error on unseen subjects, by five-fold cross-validation of the whole fit.

        Returns
        -------
        HeldOut or None
            With `error`, `explained`, and `explained_within`, which is beyond each subject's
            own level. None where the subjects are too few to spare a fold.

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> 0 < result.held_out().explained < 1
        True
        """
        return held_out(self)

    def episodes(self) -> pd.DataFrame:
        """The stretches of time in which a subject departs from the model, the worst first.

        Returns
        -------
        DataFrame
            `subject`, `start`, `end`, `kind` and `score`, and what was `observed` and `expected`
            on the scale of the file.

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("epidemic")
        >>> result = rfq_core.analyse(curves, "deaths", ["cases"], method="tau")
        >>> "backlog" in set(result.episodes()["kind"])
        True
        """
        return find_episodes(self)

    def compare(
        self, methods: Sequence[str] | None = None, folds: int = 5, progress: Progress = silent
    ) -> compare.Comparison:
        """Cross-validate methods on this data, over subjects.

        Parameters
        ----------
        methods : list of str, optional
            Estimators, and the baselines "mean", "splines", "boosting" and "compression". All
            by default.
        folds : int, default=5
        progress : callable, optional
            Called now and then as `progress(share, message)`.

        Returns
        -------
        Comparison
            With a `table`, the `best` label, and a `verdict`.

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> result.compare(["mean", "splines"]).best
        'Penalised splines'
        """
        candidates = compare.candidates_for(self.dataset, self.settings, methods)
        return compare.compare(
            self.dataset, self.settings, candidates, folds=folds, progress=progress
        )

    def predict(
        self, new: Any = None, level: float = 0.95, rename: Mapping[str, str] | None = None
    ) -> predict.Prediction:
        """Predict new subjects, prepared as the training data was.

        Parameters
        ----------
        new : as the `data` of `analyse`, optional
            By default, the training subjects.
        level : float, default=0.95
            Of the pointwise intervals.
        rename : dict, optional
            The model's name for each variable of `new` that is called otherwise.

        Returns
        -------
        Prediction
            `predicted`, `lower` and `upper` are subjects × times on the prepared scale.
            `original(predicted)` undoes a logarithm and gives a typical value, `mean` gives the
            mean, and `table()` is tidy. Read its `notes` and `warnings`.

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> result.predict(curves).predicted.shape
        (250, 101)
        """
        if not (new is None or isinstance(new, Curves)):
            new = predict.read_new(self, named_sources(as_list(new)), Hints())
        return predict.predict(self, new, level, rename)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table of the workbook: terms, flags, episodes, surfaces and the rest.

        Returns
        -------
        dict of DataFrame

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> len(result.tables()["terms"]) >= len(result.model.terms_)
        True
        """
        from rfq_core.report.tables import tables

        return dict(tables(self))

    def report(self, path: str | Path) -> None:
        """Write the report, as one HTML file that opens offline.

        Parameters
        ----------
        path : str or Path

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.report(f"{folder}/report.html")
        """
        from rfq_core.report.html import html_report

        write_atomically(Path(path), html_report(self).encode())

    def save(self, path: str | Path) -> None:
        """Save the data, the settings and the fit, for `load` and the dashboard.

        Parameters
        ----------
        path : str or Path
            By custom it ends in ".rfq". The file holds every variable that was read.

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("paper")
        >>> result = rfq_core.analyse(curves, "Y", ["X1", "X4"], method="tau")
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/a.rfq")
        """
        saved.save(self, path)
