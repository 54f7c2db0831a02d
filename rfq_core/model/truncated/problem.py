"""The regression in score space, which selection, the RBIC search and the final fit share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.listing import counted
from rfq_core.model.checks import MIN_SUBJECTS
from rfq_core.model.effects import Effects
from rfq_core.model.features import feature_effects
from rfq_core.model.terms import Term, typed
from rfq_core.model.truncated.components import Decomposition
from rfq_core.robust.location import squared_norms
from rfq_core.robust.scale import distance_z_scores

# With more parameters than this share of n, a fit can pass through half of the subjects.
ELIGIBLE_SHARE = 0.45
# Residuals below this share of the response's spread are taken for an exact fit.
RESOLUTION = 1e-3


@dataclass(frozen=True, eq=False)
class ScoreProblem:
    """The decomposed response and predictors. K_X does not cut those named in `scalars`.

    `case_weights` and `groups` are the sample's.
    """

    response: Decomposition
    predictors: dict[str, Decomposition]
    scalars: tuple[str, ...]
    robust: bool
    case_weights: Array | None = None
    groups: Indices | None = None

    @property
    def n(self) -> int:
        return len(self.response.scores)

    @property
    def units(self) -> Indices:
        return np.arange(self.n) if self.groups is None else self.groups

    @property
    def n_units(self) -> int:
        return int(self.units.max()) + 1

    @property
    def counted_units(self) -> str:
        return counted(self.n_units, "subject" if self.groups is None else "group")

    @property
    def given_weights(self) -> Array:
        return np.ones(self.n) if self.case_weights is None else self.case_weights

    @property
    def capacity(self) -> int:
        """The largest eligible number of design columns plus K_Y."""
        n = max(self.n_units, MIN_SUBJECTS)
        return int(np.ceil(ELIGIBLE_SHARE * n)) - 1 if self.robust else n - 1

    def curves(self, names: Iterable[str]) -> dict[str, Decomposition]:
        return {name: self.predictors[name] for name in names if name not in self.scalars}

    def sizes(self, k_x: int) -> dict[str, int]:
        return {
            name: len(part) if name in self.scalars else min(k_x, len(part))
            for name, part in self.predictors.items()
        }

    def columns(self, terms: Sequence[Term], k_x: int) -> dict[Term, Indices]:
        sizes = self.sizes(k_x)
        return {term: typed(term).columns(sizes) for term in terms}

    def width(self, terms: Sequence[Term], k_x: int) -> int:
        """The number of design columns, with the intercept."""
        return 1 + sum(map(len, self.columns(terms, k_x).values()))

    def design(self, terms: Sequence[Term], k_x: int) -> Array:
        features = {name: part.scores for name, part in self.predictors.items()}
        blocks = [
            typed(term).design(columns, features)
            for term, columns in self.columns(terms, k_x).items()
        ]
        return np.column_stack([np.ones(self.n), *blocks])

    def effects(self, terms: Sequence[Term], k_x: int, coefficients: Array) -> Effects:
        """The coefficients of `design(terms, k_x)` as effects in the data's units."""
        sizes, columns = self.sizes(k_x), self.columns(terms, k_x)
        basis = self.response.functions(coefficients.shape[1]) * self.response.expansion.unit
        ends = np.cumsum([1, *map(len, columns.values())])
        intercept, *blocks = np.split(coefficients, ends[:-1])
        return feature_effects(
            intercept=self.response.expansion.centre + basis @ intercept[0],
            maps={name: self.predictors[name].feature_map(sizes[name]) for name in used(terms)},
            columns=columns,
            coefficients=dict(zip(terms, blocks, strict=True)),
            response_basis=basis,
        )

    def residuals(self, design: Array, coefficients: Array) -> Array:
        """Residual curves as spline coordinates."""
        directions = self.response.directions[:, : coefficients.shape[1]]
        return self.response.expansion.coordinates - design @ coefficients @ directions.T

    @cached_property
    def remoteness(self) -> Array:
        """How far out each subject's most unusual predictor curve lies, as a robust z-score."""
        scores = [
            distance_z_scores(squared_norms(part.expansion.coordinates))
            for part in self.curves(self.predictors).values()
        ]
        return np.max([np.zeros(self.n), *scores], axis=0)

    @cached_property
    def starts(self) -> list[Mask]:
        """All subjects; those nearest the response's centre; those with ordinary predictors too."""
        response = distance_z_scores(squared_norms(self.response.expansion.coordinates))
        anywhere = np.maximum(response, self.remoteness)
        return [
            np.ones(self.n, bool),
            response <= np.quantile(response, 0.6),
            anywhere <= np.quantile(anywhere, 0.6),
        ]


def used(terms: Iterable[Term]) -> list[str]:
    """The predictors that the terms name, each once."""
    return list(dict.fromkeys(name for term in terms for name in term))
