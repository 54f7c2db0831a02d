"""Which fits share their prepared curves, and which of them lead."""

from collections.abc import Hashable, Mapping

import pandas as pd

from rfq_core.analysis.held_out import HeldOut
from rfq_core.analysis.verdict import tied_with_best
from rfq_core.model.settings import Settings


def preparing(settings: Settings) -> Hashable:
    """All that the prepared curves depend on."""
    return settings.names, settings.applied().preparation, settings.model.counts


def leaders(scores: Mapping[str, HeldOut]) -> tuple[str, ...]:
    """The methods that cannot be told from the best, the best first."""
    errors = pd.DataFrame({method: s.by_subject for method, s in scores.items()}).dropna()
    first = next(iter(scores.values()))
    groups = pd.Series(first.groups, first.by_subject.index)[errors.index]
    return tuple(tied_with_best(errors, pd.factorize(groups)[0]))
