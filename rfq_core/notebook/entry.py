"""The two ways to an `Analysis`: fit one, or open one that was saved."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from rfq_core.analysis.refit import run_without_episodes
from rfq_core.analysis.run import Result, run
from rfq_core.analysis.suggest import population_column, suggest_settings
from rfq_core.data.preparation import Preparation
from rfq_core.errors import InputError
from rfq_core.model.parameters import DEFAULTS
from rfq_core.model.registry import AUTO
from rfq_core.model.settings import Settings
from rfq_core.model.training import settings_from
from rfq_core.notebook.analysis import Analysis
from rfq_core.notebook.sources import as_dataset
from rfq_core.progress import Progress, silent
from rfq_core.storage import saved


def analyse(
    data: Any,
    response: str | None = None,
    predictors: str | Sequence[str] | None = None,
    *,
    preparation: Preparation | None = None,
    method: str = AUTO.name,
    groups: str | None = None,
    without_episodes: bool = False,
    labels: Mapping[str, str] | None = None,
    subject_noun: str = Settings.subject_noun,
    progress: Progress = silent,
    **arguments: Any,
) -> Analysis:
    """Read, prepare and fit in one call.

    Parameters
    ----------
    data : path, list of paths, DataFrame or Curves
        Files or tables in any layout that `read_curves` knows, or what it returned. Call it
        yourself where it needs hints.
    response : str, optional
        The curve to explain. By default, a guess.
    predictors : list of str, optional
        Curves, or attributes of the subjects as scalars. By default, a guess.
    preparation : Preparation, optional
        The steps, the window and the subjects. By default, the curves are fitted as they are.
    method : str, default="auto"
    groups : str, optional
        An attribute. Subjects that share its value, such as one patient's visits, are one unit.
    without_episodes : bool, default=False
        Blank the days of the episodes that a first fit finds, and fit again.
    labels : dict, optional
        What to call variables in sentences and figures, as in `{"deathIncrease": "deaths"}`.
    subject_noun : str, default="subjects"
        What to call the subjects, in the plural.
    progress : callable, optional
        Called now and then as `progress(share, message)`.
    **arguments
        The other arguments of `FunctionOnFunctionRegression`.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import rfq_core
    >>> curves = rfq_core.load_example("epidemic")  # simulated
    >>> logs = rfq_core.Steps(negatives="zero", smooth=7, transform="log")
    >>> steps = rfq_core.Preparation({"deaths": logs, "cases": logs})
    >>> result = rfq_core.analyse(curves, "deaths", ["cases"], preparation=steps, method="tau")
    >>> ("cases",) in result.model.terms_
    True
    """
    if unknown := [name for name in arguments if name not in DEFAULTS]:
        raise TypeError(f"analyse() has no argument {unknown[0]!r}. See help(rfq_core.analyse).")
    dataset = as_dataset(data, response)
    if predictors is None:
        guess = suggest_settings(dataset, response)
        response, predictors = guess.response, guess.predictors
    if response is None:
        raise InputError("Say with response= which curve these predictors are to explain.")
    preparation = preparation or Preparation()
    if preparation.population is None:
        preparation = replace(preparation, population=population_column(dataset.curves))
    settings = Settings(
        response,
        (predictors,) if isinstance(predictors, str) else tuple(predictors),
        preparation,
        settings_from(DEFAULTS | arguments | {"method": method}),
        dict(labels or {}),
        subject_noun,
        groups,
    )
    fit = run_without_episodes if without_episodes else run
    return _as_analysis(fit(dataset, settings, progress))


def load(path: str | Path) -> Analysis:
    """Open a saved analysis, of this release or any earlier one. Nothing is fitted again.

    Parameters
    ----------
    path : str or Path
        A file from `Analysis.save`, `rfq fit --save` or the dashboard.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> import tempfile, rfq_core
    >>> result = rfq_core.analyse(rfq_core.load_example("paper"), "Y", ["X1"], method="tau")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/a.rfq")
    ...     rfq_core.load(f"{folder}/a.rfq").flagged == result.flagged
    True
    """
    return _as_analysis(saved.load(path))


def _as_analysis(result: Result) -> Analysis:
    analysis = Analysis(result.dataset, result.settings, result.prepared, result.model)
    vars(analysis).update(vars(result))  # with what it has computed already
    return analysis
