"""The refined and the automatic method: which model to fit, and which of two to keep."""

from dataclasses import replace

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
from rfq_core.model.timed.fitting import fit_counts, fit_timed
from rfq_core.model.timed.lags import Lags
from rfq_core.progress import Progress, portion, silent

_NO_LAGS = "No predictor showed a lagged effect, so the model has none."


def fit_refined(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    """Surfaces, or the timed model if lags or past-only effects are asked for."""
    if options.lags is None and not options.past_only:
        return _fit(sample, options, None, progress)
    _check_grids(sample, options)
    lags = Lags.on(sample.axis, options.lags)
    if options.past_only or options.lags != "auto" or not options.select:
        fit = _fit(sample, options, lags, progress)
    else:
        timed, plain, _, stays = _both(sample, options, lags, progress)
        fit = timed if stays else plain
    if options.lags is not None and not _has_delay(fit):
        return replace(fit, notes=(*fit.notes, _NO_LAGS))
    return fit


def fit_auto(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    """The timed model where it can be fitted and predicts better, and otherwise surfaces."""
    if options.past_only:
        return _chosen(fit_refined(sample, options, progress), "past-only effects, as asked")
    if options.lags is not None and _timed_names(sample, options):
        fit = fit_refined(sample, options, progress)
        return _chosen(fit, "lags, as asked" if _has_delay(fit) else "surfaces with no lags")
    lags = Lags.on(sample.axis, None)
    if why := _against_lags(sample, options, lags):
        return _chosen(_fit(sample, options, None, progress), f"surfaces with no lags, as {why}")
    timed, plain, ratio, stays = _both(sample, options, lags, progress)
    if not _has_delay(timed):
        return _chosen(plain, "surfaces with no lags, as no predictor showed a lagged effect")
    if ratio < 1:
        gain = _percent(1 - ratio)
        return _chosen(timed, f"lags: their held-out error is {gain} below that of surfaces alone")
    if stays:
        return _chosen(timed, "lags: they predict as well as surfaces alone, and say more")
    gain = _percent(1 - 1 / ratio)
    return _chosen(plain, f"surfaces with no lags: their held-out error is {gain} lower")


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


def _both(
    sample: Sample, options: Options, lags: Lags, progress: Progress
) -> tuple[Fit, Fit, float, bool]:
    """The timed fit, the plain one, the ratio of their held-out errors, and whether lags stay.

    They stay unless surfaces are better by a standard error. Surfaces tune many more variances
    on the very subjects that they hold out, which flatters them.
    """
    plain = _fit(sample, options, None, portion(progress, 0.0, 0.4))
    asked = replace(options, lags="auto")
    timed = _fit(sample, asked, lags, portion(progress, 0.4, 1.0), plain.trust > 0)
    errors = np.array([_errors(sample, options, fit) for fit in (timed, plain)])
    # An outlier costs both fits the same: the largest error that either puts up with.
    trusted = (errors[0][timed.trust > 0], errors[1][plain.trust > 0])
    errors = np.minimum(errors, min(map(np.max, trusted))) * sample.given_weights
    excess = np.bincount(sample.units, errors[0] - errors[1])
    stays = _has_delay(timed) and excess.mean() < excess.std() / np.sqrt(len(excess))
    return timed, plain, float(errors[0].sum() / max(errors[1].sum(), 1e-300)), bool(stays)


def _errors(sample: Sample, options: Options, fit: Fit) -> Array:
    """Each subject's mean held-out deviance, or its squared error without bad days."""
    assert fit.held_out is not None
    predicted = sample.response - fit.held_out
    if options.counts:
        squares = deviances(np.maximum(sample.response, 0.0), predicted)
    else:
        squares = (without_bad_days(sample.response, fit.held_out, fit.trust > 0) - predicted) ** 2
    weights = sample.axis.weights * sample.is_observed
    return np.vecdot(squares, weights) / np.maximum(weights.sum(axis=1), 1e-300)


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


def _chosen(fit: Fit, what: str) -> Fit:
    return replace(fit, notes=(f"The automatic method chose {what}.", *fit.notes))


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.005 else "less than 1%"
