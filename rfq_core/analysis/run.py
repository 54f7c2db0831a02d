"""Run one analysis. The dashboard and the command line both come through here."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rfq_core.analysis.cross_validation import observed_values
from rfq_core.data.preparation import Prepared, prepare, require_counts
from rfq_core.data.preparation.choices import scale_label
from rfq_core.data.preparation.count_check import has_fractions
from rfq_core.data.preparation.pieces import suggest_split
from rfq_core.data.preparation.subjects import group_names
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.listing import counted
from rfq_core.model.checks import MIN_SUBJECTS, check_predictor_count
from rfq_core.model.estimator import FunctionOnFunctionRegression, estimator_for
from rfq_core.model.lead_in import before
from rfq_core.model.settings import Settings, Term
from rfq_core.progress import Progress, portion, silent
from rfq_core.robust.scores import r_squared

Inputs = dict[str, pd.DataFrame | pd.Series]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A fitted analysis. Tables of curves are subjects × times, on the prepared scale."""

    dataset: Dataset
    settings: Settings
    prepared: Prepared
    model: FunctionOnFunctionRegression

    @property
    def subjects(self) -> pd.Index:
        return self.prepared.subjects

    @property
    def X(self) -> Inputs:
        return inputs_of(self.prepared, self.settings)

    @cached_property
    def y(self) -> pd.DataFrame:
        """The response, with NaN where it was not observed."""
        return observed_values(self.prepared, self.settings.response)

    @property
    def groups(self) -> pd.Series | None:
        """The value of `settings.together` for each subject."""
        together = self.settings.together
        return None if together is None else group_names(self.prepared.curves.attributes, together)

    @cached_property
    def completed(self) -> pd.DataFrame:
        """The response with its gaps estimated."""
        if not np.isnan(self.y.to_numpy()).any():
            return self.y
        return self._like_response(self.model.complete_response(self.y))

    @cached_property
    def fitted(self) -> pd.DataFrame:
        return self._like_response(self.model.predict(self.X))

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """`completed` less `fitted`, so free of gaps."""
        return self.completed - self.fitted

    @property
    def flags(self) -> pd.Series:
        return pd.Series(np.asarray(self.model.outliers_), self.subjects, name="flagged")

    @property
    def scores(self) -> pd.Series:
        return pd.Series(np.asarray(self.model.outlier_scores_), self.subjects, name="score")

    @property
    def flagged(self) -> list[str]:
        """The flagged subjects, the most outlying first."""
        return list(self.scores[self.flags].sort_values(ascending=False, kind="stable").index)

    @cached_property
    def explained(self) -> float:
        """R² about the mean curve, at the observed points of the subjects that are not flagged."""
        return r_squared(self.y.to_numpy()[self.regular], self.fitted.to_numpy()[self.regular])

    @cached_property
    def term_shares(self) -> dict[Term, float]:
        """Each term's variance over the sum of all terms' variances, flagged subjects aside."""
        variances = {
            term: float(np.asarray(part)[self.regular].var(axis=0).mean())
            for term, part in self.model.predict_terms(self.X).items()
        }
        total = sum(variances.values()) or 1.0
        return {term: variance / total for term, variance in variances.items()}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the preparation and the estimator have to say."""
        return (*self.prepared.notes, *self.model.notes_)

    def name(self, variable: str) -> str:
        """What the user calls a variable."""
        return self.settings.name(variable)

    def label(self, name: str, original: bool = False) -> str:
        """A variable's name with its scale, such as "log(1 + deaths)"."""
        return scale_label(self.name(name), self.settings.preparation.steps_for(name), original)

    @property
    def regular(self) -> np.ndarray:
        """Which subjects are not flagged; all, if that would leave none."""
        flags = self.flags.to_numpy()
        return flags if flags.all() else ~flags

    def _like_response(self, values: object) -> pd.DataFrame:
        return pd.DataFrame(np.asarray(values), self.subjects, self.y.columns, copy=False)


def inputs_of(prepared: Prepared, settings: Settings) -> Inputs:
    """The estimator's `X`, with the values from before the window if lags may need them."""
    lagged = settings.predictors if settings.model.may_have_lags else ()
    earlier = {before(name): prepared.lead_in[name] for name in lagged if name in prepared.lead_in}
    return {**{name: prepared[name] for name in settings.inputs}, **earlier}


def prepare_for(dataset: Dataset, settings: Settings) -> Prepared:
    """Prepare the response and the predictors, after checking that they can play those parts."""
    check_predictor_count(len(settings.predictors))
    if settings.response in dataset.curves.attributes and settings.response not in dataset.curves:
        raise InputError(
            f"{settings.response} has one value a subject, and the response must be a curve. "
            "Use it as a predictor instead."
        )
    if settings.response in settings.predictors:
        raise InputError(
            f"{settings.response} is both the response and a predictor. "
            "Take it out of the predictors."
        )
    if settings.model.exposure in (settings.response, *settings.predictors):
        raise InputError(
            f"{settings.model.exposure} is the exposure, so it can play no other part. "
            "Take it out of the predictors, or choose another exposure."
        )
    settings, response = settings.applied(), settings.response
    exposure, preparation = settings.model.exposure, settings.preparation
    if (
        exposure is not None
        and exposure in dataset.curves
        and preparation.steps_for(response).weekly
    ):
        # Weekly events are set against the week's exposure, and not against one day's.
        steps = replace(preparation.steps_for(exposure), weekly=True)
        if dataset.curves[exposure].columns.equals(dataset.curves[response].columns):
            settings = settings.with_preparation(steps={**preparation.steps, exposure: steps})
    prepared = prepare(dataset.curves, settings.preparation, settings.names)
    if settings.model.counts:
        # Fractions that bridging or spreading made are ours to round. Those of the file are not.
        if has_fractions(prepared.curves[response]) and not has_fractions(
            prepared.reported(response)
        ):
            rounding = settings.with_response_steps(whole=True).preparation
            prepared = prepare(dataset.curves, rounding, settings.names)
        require_counts(prepared, response)
    return prepared


def require_predictors(settings: Settings) -> None:
    if not settings.predictors:
        raise InputError(
            f"There is nothing to predict {settings.response} from. Choose at least one "
            "predictor. It takes a second measure, not a total, rate or average of this one; if "
            "the data has none, add a file with another."
        )


def _advise_split(dataset: Dataset, settings: Settings) -> None:
    if split := suggest_split(dataset.curves, settings.response):
        raise InputError(
            f"The data has only {counted(len(dataset.curves.subjects), 'subject')}, and a fit "
            f"needs {MIN_SUBJECTS}. Cut each series into pieces, which become the subjects: "
            f"--split {split}, or Preparation(split={split!r})."
        )


def run(
    dataset: Dataset,
    settings: Settings,
    progress: Progress = silent,
    prepared: Prepared | None = None,
) -> Result:
    """Prepare the curves, unless they are `prepared` for these settings, and fit the model."""
    require_predictors(settings)
    settings.model.check()
    settings = settings.applied()
    progress(0.0, "Preparing the curves")
    prepared = prepared or prepare_for(dataset, settings)
    if len(prepared.subjects) < MIN_SUBJECTS and settings.preparation.split is None:
        _advise_split(dataset, settings)
    result = Result(dataset, settings, prepared, estimator_for(settings.model))
    result.model.fit(result.X, result.y, portion(progress, 0.05, 0.95), groups=result.groups)
    progress(0.95, "Computing the fitted curves")
    # Computed now, so that the first page to need them does not wait.
    _ = result.residuals, result.term_shares, result.explained
    return result
