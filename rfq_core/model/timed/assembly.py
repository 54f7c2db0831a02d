"""The fitted blocks as a user meets them: whole delays, and a path of chosen terms."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfq_core.model.fit import SelectionStep
from rfq_core.model.terms import Main, Pair
from rfq_core.model.timed.effects import TimedDelay, TimedEffect
from rfq_core.model.timed.engine import Fitted
from rfq_core.model.timed.features import LaggedSums
from rfq_core.model.timed.lags import LagRange


def delays_joined(fitted: Fitted, lags: dict[str, LagRange], step: float, apart: bool) -> Fitted:
    """Each straight line with its onset as one delay, and each arm of a bend as another."""
    groups: dict[object, list[tuple[TimedEffect, float]]] = {}
    for part, df in zip(fitted.parts, fitted.effective_df, strict=True):
        groups.setdefault(part.term if part.role in ("delay", "onset") else part, []).append(
            (part, df)
        )
    parts = []
    for group in groups.values():
        own = [part for part, _ in group]
        part = own[0] if len(own) == 1 else _side_by_side(own)
        if part.role in ("delay", "bend"):
            steps = lags[part.term[0]].steps
            part = TimedDelay(**vars(part), steps=steps, step_length=step, apart=apart)
        parts.append(part)
    df_sums = tuple(sum(df for _, df in group) for group in groups.values())
    return replace(fitted, parts=tuple(parts), effective_df=df_sums)


def _side_by_side(parts: Sequence[TimedEffect]) -> TimedEffect:
    sums = [f for part in parts if isinstance(f := part.factors[0].features, LaggedSums)]
    kernels = np.hstack([one.kernels for one in sums])
    return replace(
        parts[0],
        factors=(replace(parts[0].factors[0], features=replace(sums[0], kernels=kernels)),),
        columns=np.arange(len(kernels.T))[:, None],
        coefficients=np.vstack([part.coefficients for part in parts]),
        errors=np.hstack([part.errors for part in parts]),
    )


def selection_path(stages: Sequence[Fitted]) -> tuple[SelectionStep, ...]:
    """Steps that add the terms which stay, the strongest first."""
    gains: dict[Main | Pair, float] = {}
    for stage in stages:
        for (term, _), surplus in stage.surplus.items():
            if any(part.term == term for part in stage.parts):
                gains[term] = max(gains.get(term, 0.0), surplus)
    terms = sorted(gains, key=gains.__getitem__, reverse=True)
    criteria = -np.cumsum([gains[term] for term in terms])
    added = (SelectionStep("add", t, float(v)) for t, v in zip(terms, criteria, strict=True))
    return (SelectionStep("start", (), 0.0), *added)
