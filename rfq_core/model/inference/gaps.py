"""How much a prediction can be off because its predictors had gaps.

Training subjects are given the same gaps, completed and predicted again. That covers any kind of
effect, and errors that are alike in predictors that move together.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array, Mask, thin
from rfq_core.model.completion import fit_mixed_model
from rfq_core.model.fit import Fit
from rfq_core.model.grids import SLACK, locate
from rfq_core.model.inputs import Variable
from rfq_core.model.sample import Predictor, Sample

N_DONORS = 32
_N_FOLDS = 4
_MOST_LEARNERS = 500
_CHUNK_VALUES = 1_000_000


@dataclass(frozen=True, eq=False)
class _Pattern:
    """Where each subject's curve was `observed`, at `positions` or else on the training grid."""

    observed: Mask
    positions: Array | None


def gap_variance(
    fit: Fit, sample: Sample, variables: Mapping[str, Variable], past_only: bool
) -> Array:
    """Subjects × t, on the scale of the effects. It is zero for a subject with no gaps."""
    n_subjects = len(next(iter(variables.values())).values)
    variance = np.zeros((n_subjects, len(sample.axis)))
    used = dict.fromkeys(name for term in fit.effects.terms for name in term)
    found = {name: _pattern(variables[name], sample.predictors[name]) for name in used}
    patterns = {name: pattern for name, pattern in found.items() if pattern is not None}
    if not patterns:
        return variance

    # Subjects with the same gaps have the same variance.
    packed = np.packbits(np.hstack([pattern.observed for pattern in patterns.values()]), axis=1)
    _, examples, kinds = np.unique(packed, axis=0, return_index=True, return_inverse=True)
    trusted = np.flatnonzero(fit.scores <= max(fit.cutoff, np.median(fit.scores)))
    trusted = trusted[thin(len(trusted), _MOST_LEARNERS)]
    donors = trusted[thin(len(trusted), N_DONORS)]
    longest = max(len(sample.axis), *(len(sample.predictors[name].weights) for name in used))
    squares = np.zeros((len(examples), len(sample.axis)))
    for fold in np.array_split(donors, min(_N_FOLDS, len(donors))):
        # A model of the curves completes those that it was fitted to too well.
        others = trusted[~np.isin(sample.units[trusted], sample.units[fold])]
        others = others if len(others) > 2 else np.arange(len(sample))
        whole = {name: sample.predictors[name].values[fold] for name in used}
        predicted = fit.effects.predict(whole)
        models = {
            name: fit_mixed_model(p.values[others], p.axis)
            for name, p in sample.predictors.items()
            if name in patterns and p.axis is not None
        }
        size = max(_CHUNK_VALUES // (len(fold) * longest), 1)
        for start in range(0, len(examples), size):
            chunk = examples[start : start + size]
            values = {name: np.tile(curves, (len(chunk), 1)) for name, curves in whole.items()}
            for name, model in models.items():
                pattern, curves = patterns[name], whole[name]
                if pattern.positions is not None:
                    curves = np.array(
                        [np.interp(pattern.positions, model.axis.positions, c) for c in curves]
                    )
                holed = np.where(pattern.observed[chunk, None], curves, np.nan)
                values[name] = model.complete(
                    holed.reshape(-1, holed.shape[2]), pattern.positions, past_only=past_only
                )
            errors = fit.effects.predict(values).reshape(len(chunk), *predicted.shape) - predicted
            squares[start : start + size] += np.sum(errors**2, axis=1)
    return squares[kinds] / len(donors)


def _pattern(variable: Variable, trained: Predictor) -> _Pattern | None:
    """None for a scalar, and for whole curves on the training grid."""
    if variable.axis is None or trained.axis is None:
        return None
    positions = locate(variable.axis, trained.axis, variable.kind == "irregular")[0]
    observed = ~np.isnan(variable.values)
    if positions is trained.axis.positions:
        return None if observed.all() else _Pattern(observed, None)
    inside = (positions >= -SLACK) & (positions <= 1 + SLACK)
    return _Pattern(observed[:, inside], positions[inside])
