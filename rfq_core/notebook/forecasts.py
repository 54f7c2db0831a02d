"""`forecast`, and the object that it returns."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from rfq_core.analysis.forecast.backtest import Backtest, backtest, usual_backtest
from rfq_core.analysis.forecast.outlook import Outlook, hub_table, make_outlook
from rfq_core.analysis.forecast.settings import ForecastSettings
from rfq_core.analysis.suggest import suggest_settings
from rfq_core.data.preparation import Preparation
from rfq_core.data.reading import ReadingQuestion, read_curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import require_one_of
from rfq_core.notebook.sources import as_dataset, as_list
from rfq_core.notebook.summary import Summary
from rfq_core.storage.writing import write_atomically
from rfq_core.text import forecasts as words

if TYPE_CHECKING:
    from rfq_core.figures.style import Chart


def forecast(
    data: Any,
    response: str | None = None,
    predictors: str | Sequence[str] = (),
    horizon: int = 4,
    exposure: str | None = None,
    *,
    weekly: bool | str = False,
    preparation: Preparation | None = None,
    labels: Mapping[str, str] | None = None,
    subject_noun: str = "subjects",
) -> "Forecast":
    """Forecast the next values of every subject, and check the newest ones.

    Parameters
    ----------
    data : path, list of paths, DataFrame or Curves
        As for `analyse`. One variable is enough, and so is one subject. An archive of revisions
        is read with all its versions.
    response : str, optional
        The curve to forecast. By default, a guess.
    predictors : list of str, optional
        Curves that move before the response. They are used as far as they are known.
    horizon : int, default=4
        How many steps ahead: days, weeks or months, as the data has them.
    exposure : str, optional
        An attribute or a curve, such as the population, that the response is in proportion to.
    weekly : bool or str, default=False
        Sum daily values into weeks that end on the newest day, or on a day such as "saturday".
    preparation : Preparation, optional
        Its subjects, window, blanks and the steps `daily` and `batches` apply. Other steps do
        not, so the forecast is on the file's own scale.
    labels : dict, optional
        What to call variables in sentences and figures.
    subject_noun : str, default="subjects"
        What to call the subjects, in the plural.

    Returns
    -------
    Forecast

    Examples
    --------
    >>> import rfq_core
    >>> curves = rfq_core.load_example("epidemic")  # simulated
    >>> ahead = rfq_core.forecast(curves, "deaths", ["cases"], weekly=True)
    >>> ahead.quantiles().shape == (120 * 4 * 23, 5)
    True
    """
    dataset = _read(data, response)
    settings = ForecastSettings(
        response or suggest_settings(dataset).response,
        (predictors,) if isinstance(predictors, str) else tuple(predictors or ()),
        horizon,
        exposure,
        weekly,
        preparation or Preparation(),
        dict(labels or {}),
        subject_noun,
    )
    return Forecast(make_outlook(dataset, settings))


def _read(data: Any, response: str | None) -> Dataset:
    try:
        return as_dataset(data, response)
    except ReadingQuestion as question:
        if (hints := archive_hints(question)) is None:
            raise
        return Dataset.around(read_curves(*as_list(data), response=response, **hints))


def archive_hints(question: ReadingQuestion) -> Mapping[str, Any] | None:
    """The hints that read an archive of revisions, if that is the likeliest answer."""
    hints = next(iter(question.options.values()), {})
    return hints if "latest" in hints else None


class Forecast:
    """What `forecast` returns. In a notebook it shows as its summary."""

    def __init__(self, outlook: Outlook) -> None:
        self._outlook = outlook

    def __repr__(self) -> str:
        outlook = self._outlook
        what = f"{words.quantity(outlook)}, {words.steps(outlook)} ahead"
        return f"Forecast({what}, {len(outlook.subjects):,} {outlook.settings.subject_noun})"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    @cached_property
    def _tested(self) -> Backtest | None:
        return usual_backtest(self._outlook)

    def _backtest(self, origins: Sequence[Any] | None) -> Backtest:
        return (self._tested if origins is None else None) or backtest(self._outlook, origins)

    def quantiles(self, levels: Sequence[float] | None = None) -> pd.DataFrame:
        """The forecast, on the file's own scale.

        Parameters
        ----------
        levels : list of float, optional
            By default, the forecast hubs' 23, from 0.01 to 0.99.

        Returns
        -------
        DataFrame
            subject, time, horizon (from 1), quantile and value.

        Examples
        --------
        >>> import rfq_core
        >>> ahead = rfq_core.forecast(rfq_core.load_example("epidemic"), "cases", weekly=True)
        >>> ahead.quantiles([0.5]).columns.tolist()
        ['subject', 'time', 'horizon', 'quantile', 'value']
        """
        return self._outlook.table(levels)

    def surprises(self) -> pd.DataFrame:
        """The newest values that lie far from a forecast made without them, the worst first.

        Returns
        -------
        DataFrame
            subject, time, observed, expected, and the range lower to upper that would have
            passed unremarked.

        Examples
        --------
        >>> import rfq_core
        >>> ahead = rfq_core.forecast(rfq_core.load_example("epidemic"), "cases", weekly=True)
        >>> ahead.surprises().columns.tolist()
        ['subject', 'time', 'observed', 'expected', 'lower', 'upper']
        """
        return self._outlook.surprising

    def backtest(self, origins: Sequence[Any] | None = None) -> pd.DataFrame:
        """Score forecasts from earlier times, each made from the data known then.

        Parameters
        ----------
        origins : list of times, optional
            The last time that each forecast knows. By default, up to 20 recent ones.

        Returns
        -------
        DataFrame
            A row a horizon: the number of forecasts, their mean weighted interval score (wis),
            that of "no change", the ratio of the two, and what 50% and 95% intervals covered.

        Examples
        --------
        >>> import rfq_core
        >>> ahead = rfq_core.forecast(rfq_core.load_example("epidemic"), "cases", weekly=True)
        >>> ahead.backtest(["2021-02-22"])["horizon"].tolist()
        [1, 2, 3, 4]
        """
        return self._backtest(origins).by_horizon.copy()

    def past_forecasts(self, origins: Sequence[Any] | None = None) -> pd.DataFrame:
        """The forecasts that `backtest` scores.

        Parameters
        ----------
        origins : list of times, optional
            As for `backtest`.

        Returns
        -------
        DataFrame
            origin, the columns of `quantiles`, and what was observed.

        Examples
        --------
        >>> import rfq_core
        >>> ahead = rfq_core.forecast(rfq_core.load_example("epidemic"), "cases", weekly=True)
        >>> ahead.past_forecasts(["2021-02-22"]).columns.tolist()
        ['origin', 'subject', 'time', 'horizon', 'quantile', 'value', 'observed']
        """
        return self._backtest(origins).table()

    def hub_table(self, target: str | None = None, location: str | None = None) -> pd.DataFrame:
        """A weekly forecast in the columns of the forecast hubs' submission file.

        Parameters
        ----------
        target : str, optional
            The hub's name for what is forecast, such as "wk inc flu hosp".
        location : str, optional
            The attribute with the hub's codes of places. By default, the subjects' names.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> import rfq_core
        >>> ahead = rfq_core.forecast(rfq_core.load_example("epidemic"), "cases", weekly=True)
        >>> ahead.hub_table("wk inc death")["horizon"].unique().tolist()
        [0, 1, 2, 3]
        """
        return hub_table(self._outlook, target, location)

    def summary(self) -> Summary:
        """The forecast, the surprises and the backtest in words.

        Returns
        -------
        str

        Examples
        --------
        >>> import rfq_core
        >>> ahead = rfq_core.forecast(rfq_core.load_example("epidemic"), "cases", weekly=True)
        >>> ahead.summary().splitlines()[0]
        'Forecast'
        """
        return Summary.from_sections(words.sections(self._outlook, self._tested))

    def plot(self, subject: str | None = None, kind: str = "fan") -> "Chart":
        """Draw a forecast.

        Parameters
        ----------
        subject : str, optional
            By default, the one with the greatest surprise, or else the largest.
        kind : {"fan", "past", "all", "surface"}, default="fan"
            Its forecast; its past forecasts over what happened; small fans of many subjects; or
            the weight of each past value of the response.

        Returns
        -------
        Chart
            It shows in a notebook, and has the Plotly `figure` and its `table`.

        Examples
        --------
        >>> import rfq_core
        >>> ahead = rfq_core.forecast(rfq_core.load_example("epidemic"), "cases", weekly=True)
        >>> ahead.plot("Alderfell").title.startswith("Alderfell")
        True
        """
        from rfq_core.figures import forecasts as figures

        require_one_of("kind", kind, ("fan", "past", "all", "surface"))
        outlook = self._outlook
        subjects = words.by_interest(outlook)
        if kind == "all":
            whom = words.first_subjects(outlook, figures.MOST_PANELS)
            return figures.multiples_chart(outlook, subjects, whom)
        if kind == "surface":
            return figures.surface_chart(outlook, outlook.settings.response)
        chosen = subjects[0] if subject is None else str(subject)
        if kind == "past":
            return figures.past_chart(self._backtest(None), chosen)
        return figures.fan_chart(outlook, chosen)

    def report(self, path: str | Path) -> None:
        """Write the forecast as one HTML file that opens offline.

        Parameters
        ----------
        path : str or Path

        Examples
        --------
        >>> import rfq_core
        >>> ahead = rfq_core.forecast(rfq_core.load_example("epidemic"), "cases", weekly=True)
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     ahead.report(f"{folder}/forecast.html")
        """
        from rfq_core.report.forecasts import forecast_report

        write_atomically(Path(path), forecast_report(self._outlook, self._tested).encode())
