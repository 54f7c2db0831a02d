"""The refined and the automatic method: which model to fit, and which of two to keep."""

from dataclasses import dataclass, replace

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.errors import InputError
from rfq_core.model.effects import Delay
from rfq_core.model.fit import Fit
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.bad_days import without_bad_days
from rfq_core.model.refined.fitting import fit_surfaces
from rfq_core.model.sample import Options, Sample
from rfq_core.model.timed.counts import deviances
from rfq_core.model.timed.effects import TimedEffect
from rfq_core.model.timed.fitting import fit_counts, fit_timed
from rfq_core.model.timed.lags import Lags
from rfq_core.model.timed.verdict import LAGS, SURFACES, Verdict
from rfq_core.progress import Progress, portion, silent


@dataclass(frozen=True, eq=False)
class _Choice:
    """One of the timed and the plain fit, and the `reason`, which may be their held-out errors."""

    fit: Fit
    reason: str
    by_error: bool = True


def fit_refined(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    """Surfaces, or the timed model if lags or past-only effects are asked for."""
    if options.lags is None and not options.past_only:
        return _fit(sample, options, None, progress)
    _check_grids(sample, options)
    lags = Lags.on(sample.axis, options.lags)
    note = "No predictor showed a lagged effect, so the model has none."
    if options.past_only or options.lags != "auto" or not options.select:
        fit = _fit(sample, options, lags, progress)
    else:
        choice = _choose(sample, options, lags, progress)
        fit = choice.fit
        note = f"The model has no lags, as {choice.reason}. List the lags to fit them all the same."
    if options.lags is not None and not _has_delay(fit):
        return replace(fit, notes=(*fit.notes, note))
    return fit


def fit_auto(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    """The timed model where it can be fitted and predicts about as well, or else surfaces."""
    if options.past_only:
        return _chosen(
            fit_refined(sample, options, progress), Verdict("past-only effects", "asked")
        )
    if options.lags is not None and _timed_names(sample, options):
        fit = fit_refined(sample, options, progress)
        return _chosen(fit, Verdict(LAGS, "asked") if _has_delay(fit) else Verdict(SURFACES))
    lags = Lags.on(sample.axis, None)
    if why := _against_lags(sample, options, lags):
        choice = _Choice(_fit(sample, options, None, progress), why, by_error=False)
    else:
        choice = _choose(sample, options, lags, progress)
    what = LAGS if _has_delay(choice.fit) else SURFACES
    return _chosen(choice.fit, Verdict(what, choice.reason, choice.by_error))


def _against_lags(sample: Sample, options: Options, lags: Lags) -> str | None:
    if not _timed_names(sample, options):
        return "no predictor is a curve at the same times as the response"
    if len(lags.steps) < c.FEWEST_LAGS:
        return "the curves have too few points"
    if not options.select and len(options.terms) > c.MOST_COMPARED:
        return f"it tries lags unasked for at most {c.MOST_COMPARED} fixed terms"
    return None


def _fit(
    sample: Sample,
    options: Options,
    lags: Lags | None,
    progress: Progress,
    start: Mask | None = None,
) -> Fit:
    if options.counts:
        return fit_counts(sample, options, lags, start, progress)
    if lags is None:
        return fit_surfaces(sample, options, progress)
    return fit_timed(sample, options, lags, start, progress)


def _choose(sample: Sample, options: Options, lags: Lags, progress: Progress) -> _Choice:
    """Fit both models. Lags answer more, so they stay unless surfaces predict clearly better.

    Surfaces also tune many more variances on the subjects that they hold out, which flatters them.
    """
    plain = _fit(sample, options, None, portion(progress, 0.0, 0.4))
    asked = replace(options, lags="auto")
    timed = _fit(sample, asked, lags, portion(progress, 0.4, 1.0), plain.trust > 0)
    if not _has_delay(timed):
        return _Choice(plain, "no predictor showed a lagged effect", by_error=False)
    errors = _errors(sample, options, timed, plain)
    with_lags, surfaces, lags_alone, no_terms = errors.sum(axis=1) + 1e-300
    if with_lags < surfaces:
        gain = _percent(1 - with_lags / surfaces)
        return _Choice(timed, f"their held-out error is {gain} below that of surfaces alone")
    excess = np.bincount(sample.units, errors[0] - errors[1])
    margin = c.NEAR_TIE * (2 if options.lags else 1) * min(surfaces, no_terms - surfaces)
    if excess.mean() < excess.std() / np.sqrt(len(excess)) or lags_alone < surfaces + margin:
        return _Choice(timed, "they predict about as well as surfaces alone, and say more")
    return _Choice(plain, f"lags raise the held-out error by {_percent(with_lags / surfaces - 1)}")


def _errors(sample: Sample, options: Options, timed: Fit, plain: Fit) -> Array:
    """Subjects' held-out errors, a row for: timed, plain, timed less its surfaces, no terms."""
    assert timed.held_out is not None
    assert plain.held_out is not None
    response, kept = sample.response, timed.trust > 0
    weights = sample.axis.weights * sample.is_observed
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)

    def error(residuals: Array) -> Array:
        predicted = response - residuals
        if options.counts:
            return np.vecdot(deviances(np.maximum(response, 0.0), predicted), weights)
        return np.vecdot((without_bad_days(response, residuals, kept) - predicted) ** 2, weights)

    others = (part for part in timed.effects.parts if not isinstance(part, TimedEffect))
    surfaces = sum((part.predict(sample.values) for part in others), np.zeros_like(response))
    surfaces -= surfaces[kept].mean(axis=0)
    size = np.ones((len(response), 1)) if sample.exposure is None else sample.exposure
    mean = size * response[kept].sum(axis=0) / size[kept].sum(axis=0)
    residuals = timed.held_out, plain.held_out, timed.held_out + surfaces, response - mean
    errors = np.array([error(values) for values in residuals])
    # An outlier costs both fits the same: the largest error that either puts up with.
    most = min(errors[0, kept].max(), errors[1, plain.trust > 0].max())
    capped = np.minimum(errors[[0, 1, 0, 1]], most)
    return np.where(errors[:2].max(axis=0) <= most, errors, capped) * sample.given_weights


def _timed_names(sample: Sample, options: Options) -> list[str]:
    """The predictors that may have a main effect and lie on the response's grid."""
    axes = {t[0]: sample.predictors[t[0]].axis for t in options.terms if not t.is_pair}
    return [name for name, axis in axes.items() if axis is not None and axis.matches(sample.axis)]


def _check_grids(sample: Sample, options: Options) -> None:
    for name in (name for term in options.terms for name in term if options.past_only):
        axis = sample.predictors[name].axis
        if axis is not None and not axis.matches(sample.axis):
            raise InputError(
                f"Past-only effects need {name!r} at the same times as the response. Put both "
                "on one grid, leave that predictor out, or fit without past-only effects."
            )
    if options.lags is not None and not _timed_names(sample, options):
        raise InputError(
            "Lagged effects need a main effect of a predictor that is measured at the same "
            "times as the response, and there is none. Add one, or fit without lags."
        )


def _has_delay(fit: Fit) -> bool:
    return any(isinstance(part, Delay) for part in fit.effects.parts)


def _chosen(fit: Fit, verdict: Verdict) -> Fit:
    return replace(fit, notes=(verdict.note, *fit.notes))


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.005 else "less than 1%"
