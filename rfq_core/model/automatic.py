"""The refined and the automatic method: lags or surfaces, and which of the two to keep."""

from dataclasses import replace

import numpy as np

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.counts import deviances
from rfq_core.model.fit import Choice, Fit
from rfq_core.model.gap_filling import with_gaps_filled
from rfq_core.model.refined.fitting import fit_surfaces, trusted_at_first
from rfq_core.model.sample import Options, Sample
from rfq_core.model.timed.families import family_of
from rfq_core.model.timed.fitting import fit_pooled, timed_names
from rfq_core.model.timed.residual_surfaces import with_residual_surfaces
from rfq_core.progress import Progress, portion, silent
from rfq_core.robust.scores import observed_mean, r_squared

_FEWEST_TIMES = 16  # fewer leave the lags no shape
_MOST_COMPARED = 250  # fixed terms
# Surfaces must predict better by this share, since lags say more, and say it within subjects.
_MARGIN = 0.1
_FAIR_SHARE = 0.2


def fit_refined(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    """Surfaces, unless lags or past-only effects are asked for."""
    if options.lags is None and not options.past_only:
        if options.trend:
            raise InputError('A trend for each subject needs lags. Add lags="auto", or drop trend.')
        return _surfaces(sample, options, progress)
    _check_grids(sample, options)
    fit = _best(sample, options, progress)
    assert fit.choice is not None
    if options.lags is None or fit.effects.lagged:
        return fit
    note = "No predictor showed a lagged effect, so the model has none."
    if fit.choice.model == "surfaces":
        note = (
            f"The model has no lags, as {fit.choice.why}. List the lags to fit them all the same."
        )
    return replace(fit, notes=(*fit.notes, note))


def fit_auto(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    """Lags where they can be fitted and predict about as well, or else surfaces."""
    if options.past_only or (options.lags is not None and timed_names(sample, options)):
        fit = fit_refined(sample, options, progress)
    elif reason := _against_lags(sample, options):
        fit = replace(_surfaces(sample, options, progress), choice=Choice("surfaces", reason))
    else:
        fit = _best(sample, options, progress)
    assert fit.choice is not None
    return replace(fit, notes=(fit.choice.note, *fit.notes))


def _against_lags(sample: Sample, options: Options) -> str | None:
    if not timed_names(sample, options):
        return "no shared times"
    if len(sample.axis) < _FEWEST_TIMES:
        return "few times"
    return "many terms" if not options.select and len(options.terms) > _MOST_COMPARED else None


def _best(sample: Sample, options: Options, progress: Progress) -> Fit:
    """The lag model, unless surfaces may take its place and predict clearly better."""
    if not (timed := timed_names(sample, options)):
        fit = _surfaces(sample, options, progress)
        return replace(fit, choice=Choice("surfaces", "no shared times"))
    lagged, fitted = fit_pooled(sample, options, timed, None, portion(progress, 0.0, 0.6))
    both = lagged
    is_fixed = options.lags is not None and (options.past_only or not options.select)
    is_fixed = is_fixed or isinstance(options.lags, tuple) or options.trend
    if not options.counts and not options.past_only:
        both = with_residual_surfaces(sample, options, lagged, fitted, timed)
        # Where lags fit well and surfaces add little to them, surfaces cannot be much better alone.
        adds_little = _error_ratio(sample, options, lagged, both)[0] < 1 + _MARGIN / 2
        if not is_fixed and adds_little and _fits_well(sample, lagged, fitted):
            return replace(both, choice=Choice("lags", "little to add"))
    if is_fixed:
        return replace(both, choice=Choice("lags", "asked"))
    plain = _surfaces(sample, options, portion(progress, 0.6, 1.0))
    ratio, is_clear = _error_ratio(sample, options, lagged, plain)
    if is_clear and ratio > 1 + _MARGIN:
        return replace(plain, choice=Choice("surfaces", "error", ratio))
    return replace(both, choice=Choice("lags", "error", ratio))


def _fits_well(sample: Sample, fit: Fit, fitted: Array) -> bool:
    """Whether it trusts nearly all subjects, and explains a fair share of their changes.

    A fit that misses an effect may instead flag the subjects who show it.
    """
    kept = fit.trust > 0
    observed = np.where(sample.is_observed, sample.response, np.nan)[kept]
    changes = observed - observed_mean(observed)[:, None]
    residuals = observed - fitted[kept]
    explained = r_squared(changes, changes - residuals + observed_mean(residuals)[:, None])
    return bool(explained > _FAIR_SHARE and kept.mean() > 1 - _FAIR_SHARE)


def _surfaces(sample: Sample, options: Options, progress: Progress) -> Fit:
    if not options.counts and not options.past_only:
        return with_gaps_filled(fit_surfaces, sample, options, progress)
    rough = replace(sample, response=family_of(sample, options.counts).linear_response())
    start = trusted_at_first(rough, options, portion(progress, 0.0, 0.1))
    return fit_pooled(sample, options, (), start, portion(progress, 0.1, 1.0))[0]


def _error_ratio(sample: Sample, options: Options, lagged: Fit, plain: Fit) -> tuple[float, bool]:
    """Held-out error with lags over that with surfaces, and if it is a standard error above 1."""
    errors = np.array([_errors(sample, options, fit) for fit in (lagged, plain)])
    # An outlier costs both fits the same: the smaller of their largest inlier errors.
    most = min(errors[0, lagged.trust > 0].max(), errors[1, plain.trust > 0].max())
    errors = np.minimum(errors, most) * sample.given_weights + 1e-300
    excess = np.bincount(sample.units, errors[0] - errors[1])
    is_clear = excess.mean() > excess.std() / np.sqrt(len(excess))
    return float(errors[0].sum() / errors[1].sum()), bool(is_clear)


def _errors(sample: Sample, options: Options, fit: Fit) -> Array:
    assert fit.held_out is not None
    response = np.where(sample.is_observed, sample.response, np.nan)
    predicted = sample.response - fit.held_out
    losses = deviances(response, predicted) if options.counts else (response - predicted) ** 2
    return observed_mean(losses, sample.axis.weights)


def _check_grids(sample: Sample, options: Options) -> None:
    timed = timed_names(sample, options)
    for name in (name for term in options.terms for name in term if options.past_only):
        if sample.predictors[name].axis is not None and name not in timed:
            raise InputError(
                f"Past-only effects need {name!r} at the same times as the response. Put both "
                "on one grid, leave that predictor out, or fit without past-only effects."
            )
    if options.lags is not None and not timed:
        raise InputError(
            "Lagged effects need a predictor that is measured at the same times as the "
            "response, and there is none. Add one, or fit without lags."
        )
