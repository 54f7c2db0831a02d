"""A fitted analysis with everything that can be asked of it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rfq_core.analysis import compare, predict, what_if
from rfq_core.analysis.episodes import find_episodes
from rfq_core.analysis.findings import findings_table
from rfq_core.analysis.held_out import HeldOut, held_out
from rfq_core.analysis.run import Result
from rfq_core.data.curves import Curves
from rfq_core.data.reading import Hints
from rfq_core.data.reading.sources import named_sources
from rfq_core.errors import warn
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
        The figures: `rbic()`, `terms()`, `surface(name)`, `exposure_response(name)`,
        `lags(name)`, `interaction(a, b)` and `outliers()`.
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

    def findings(self) -> pd.DataFrame:
        """Each predictor's effect and timing, and each pair's interaction.

        Returns
        -------
        DataFrame
            `question`, `term`, `verdict`, the `estimate` with its 95% interval from `lower` to
            `upper`, and their `unit`. Every card, title and sentence is written from these.

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("heat")
        >>> result = rfq_core.analyse(curves, "deaths", ["temperature"], family="count")
        >>> result.findings()["verdict"][0]
        'both ways'
        """
        return findings_table(self)

    def what_if(
        self,
        name: str,
        add: float = 0.0,
        times: float = 1.0,
        start: Any = None,
        end: Any = None,
        subjects: Sequence[str] | str | None = None,
    ) -> pd.DataFrame:
        """The change in the response had a predictor been `times` × itself + `add`.

        It warns beyond the data's range, and where the fit has no time order.

        Parameters
        ----------
        name : str
            A numeric predictor. It is changed before any log or root, and a rate stays a rate.
        add : float, default=0
        times : float, default=1
        start, end : str, date or float, optional
            Both lie inside the change. By default it has always held, and never ends.
        subjects : list of str, optional
            By default, all.

        Returns
        -------
        DataFrame
            `subject`, `time`, and the `effect` with its 95% interval from `lower` to `upper`, in
            the units of the file. `attrs["total"]` has the `estimate`, `lower` and `upper` of
            their sum where the response counts events, and else of their mean.

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("epidemic")
        >>> result = rfq_core.analyse(curves, "deaths", ["cases"], family="count")
        >>> table = result.what_if("cases", times=0.9, start="2021-01-01")
        >>> bool(table.query("time < '2021-01-01'")["effect"].any())
        False
        """
        scenario = what_if.what_if(self, name, add, times, start, end, subjects)
        for note in scenario.notes:
            warn(note)
        table = scenario.table()
        table.attrs["total"] = asdict(scenario.total)
        return table

    def attributable(
        self, name: str, reference: float | None = None, subjects: Sequence[str] | str | None = None
    ) -> pd.DataFrame:
        """The events that would not have come had a predictor always stood at a reference.

        Parameters
        ----------
        name : str
            A numeric predictor.
        reference : float, optional
            Before any log or root. By default a U's minimum, or else the 5% or 95% point of the
            values, whichever has fewer events.
        subjects : list of str, optional
            By default, all.

        Returns
        -------
        DataFrame
            `events`, and their `share` with its 95% interval from `lower` to `upper`. The rows
            are "all" values and, for a U, those "below" and "above" the reference.

        Examples
        --------
        >>> import rfq_core
        >>> curves = rfq_core.load_example("heat")
        >>> result = rfq_core.analyse(curves, "deaths", ["temperature"], family="count")
        >>> list(result.attributable("temperature", 18).index)
        ['all', 'below', 'above']
        """
        return what_if.attributable(self, name, reference, subjects)

    def held_out(self) -> HeldOut | None:
        """The error on unseen subjects, by five-fold cross-validation of the whole fit.

        Returns
        -------
        HeldOut or None
            `everyone` and `unflagged` each have `error`, `explained`, and `explained_within`,
            which is beyond each subject's own level. None where the subjects are too few to
            spare a fold.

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
