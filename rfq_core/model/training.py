"""From the user's X and y to a trained model: read, check, complete, fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_random_state

from rfq_core.arrays import Array, Indices, thin
from rfq_core.errors import InputError, warn
from rfq_core.model.checks import check_counts, check_data
from rfq_core.model.counts import expected_counts
from rfq_core.model.effects import Effect, Effects
from rfq_core.model.encoding import Encoded, Encoding
from rfq_core.model.fit import Fit
from rfq_core.model.gap_filling import fit_observed
from rfq_core.model.inference.gaps import N_DONORS, gap_variance
from rfq_core.model.inference.spread import learn_spread
from rfq_core.model.inputs import Variable
from rfq_core.model.intervals import Intervals
from rfq_core.model.observations import Observations
from rfq_core.model.parameters import ModelSettings
from rfq_core.model.records import Record
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import resolve_terms
from rfq_core.model.timed.omitted import omitted_effects
from rfq_core.parallel import single_thread
from rfq_core.progress import Progress, portion

FEW_SUBJECTS = 40


@dataclass(frozen=True, eq=False)
class Trained:
    """A fit, with what it was made from. `sample` has these `rows` of the `subjects`.

    `as_given` are the predictors of a few of those rows, gaps and all.
    """

    fit: Fit
    encoding: Encoding
    sample: Sample
    options: Options
    subjects: pd.Index
    rows: Indices
    as_given: Mapping[str, Variable]
    # What is computed on demand and is the same every time, such as the bootstrap.
    memo: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        fit: Fit,
        encoding: Encoding,
        given: Observations,
        settings: ModelSettings,
        rows: Indices,
    ) -> "Trained":
        """Join a fit that was saved with the data that it was made from."""
        weighed = given.weighed(rows)
        sample = encoding.sample(weighed)
        options = _options(settings, sample)
        return cls(fit, encoding, sample, options, given.subjects, rows, _a_few(weighed))

    @cached_property
    def intervals(self) -> Intervals:
        """Learned on first use: most fits, such as those of cross-validation, never need them."""
        fit, sample, options = self.fit, self.sample, self.options
        if fit.intervals is not None:
            return fit.intervals
        with single_thread():
            held_out = fit.held_out
            residuals = sample.response - self.expected(sample) if held_out is None else held_out
            usual_gaps = gap_variance(fit, sample, self.as_given, options.past_only).mean(axis=0)
            return learn_spread(sample, fit.effects, residuals, usual_gaps, options.counts)

    @cached_property
    def omitted(self) -> Sequence[Effect]:
        """Estimates for the terms that were not chosen. No prediction uses them."""
        with single_thread():
            return omitted_effects(self.sample, self.options, self.fit)

    def fit_record(self) -> Record:
        """With the intervals, as the residuals that they come from are not saved."""
        return replace(self.fit, intervals=self.intervals).record()

    def expected(self, new: Encoded | Sample) -> Array:
        """The prediction on the response's own scale, subjects × t."""
        linear = self.fit.effects.predict(new.values)
        return expected_counts(linear, new.exposure) if self.options.counts else linear

    def bounds(self, new: Encoded, level: float) -> tuple[Array, Array]:
        """The pointwise prediction interval."""
        fit = self.fit
        with single_thread():
            gaps = gap_variance(fit, self.sample, new.variables, self.options.past_only)
        return self.intervals.bounds(fit.effects, new.values, self.expected(new), gaps, level)

    def draws(self, progress: Progress) -> Sequence[Effects]:
        if "draws" not in self.memo:
            with single_thread():
                self.memo["draws"] = self.fit.uncertainty.draws(progress)
        return self.memo["draws"]

    def by_subject(self, values: Array) -> Array:
        """The sample's values in the user's order of subjects, with NaN for those of weight 0."""
        spread = np.full(len(self.subjects), np.nan)
        spread[self.rows] = values
        return spread


def settings_from(parameters: Mapping[str, Any]) -> ModelSettings:
    return ModelSettings(**{**parameters, "random_state": _seed(parameters["random_state"])})


def encode_sample(given: Observations, settings: ModelSettings) -> tuple[Sample, Encoding]:
    """The gap-free training sample, and the encoding that made it."""
    check_data(given.response, given.predictors.values(), settings)
    if settings.counts:
        check_counts(given.response)
    encoding = Encoding.learn(given, settings)
    return encoding.sample(given), encoding


def train(
    given: Observations, settings: ModelSettings, progress: Progress, ignored: Sequence[str] = ()
) -> Trained:
    """`ignored` are the sentences of `settings.check()`."""
    progress(0.0, "Checking the curves")
    weighed = given.weighed()
    sample, encoding = encode_sample(weighed, settings)
    options = _options(settings, sample)
    fit = fit_observed(sample, options, portion(progress, 0.1, 1.0))
    progress(1.0, "Fitted")
    for note in (*ignored, *fit.warnings):
        warn(note)
    notes = (*ignored, *fit.warnings, *fit.notes, *_notes(fit, sample, options))
    fit = replace(fit, notes=tuple(dict.fromkeys(notes)))
    return Trained(fit, encoding, sample, options, given.subjects, given.rows, _a_few(weighed))


def _a_few(given: Observations) -> dict[str, Variable]:
    some = thin(len(given.subjects), N_DONORS)
    return {name: variable.take(some) for name, variable in given.predictors.items()}


def _notes(fit: Fit, sample: Sample, options: Options) -> list[str]:
    notes = []
    if options.select and not fit.effects.terms:
        notes.append("No term improved on the typical curve, so the model is the intercept alone.")
    count = int(sample.units.max()) + 1
    if count < FEW_SUBJECTS:
        unit = "subject" if sample.groups is None else "group"
        notes.append(
            f"With only {count} {unit}s, weak effects go unseen, and the terms and flags may "
            f"change with one {unit} more or less."
        )
    return notes


def _options(settings: ModelSettings, sample: Sample) -> Options:
    lags = settings.lags
    resolved = {
        "terms": resolve_terms(settings.terms, sample.predictors),
        "select": settings.terms == "select",
        "lags": tuple(sorted(set(lags))) if isinstance(lags, tuple) else lags,
        "past_only": bool(settings.past_only),
    }
    return Options(**{**settings.arguments(), **resolved})


def _seed(random_state: Any) -> int:
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    if isinstance(random_state, Integral) and int(random_state) >= 0:
        return int(random_state)
    try:
        return int(check_random_state(random_state).randint(2**31 - 1))
    except ValueError:
        raise InputError(
            f"random_state={random_state!r} is no seed. Use a whole number from 0 up, or None."
        ) from None
