"""What every estimator returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.sample import Term
from rfq_core.progress import Progress


class Uncertainty(Protocol):
    def half_width(self, values: Mapping[str, Array], level: float) -> Array:
        """Half the pointwise prediction interval for new observations, subjects × t."""

    def draws(self, progress: Progress) -> Sequence[Effects]:
        """Effects from the posterior or a bootstrap, the same at every call.

        A band is the estimate ± a normal quantile × the draws' root mean square about it.
        """


class LaggedEffects(Protocol):
    """Σ_l b_l X(t − l), added to the prediction of the other effects."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def contribution(self, name: str, values: Array) -> Array:
        """The predictor's lagged part of the prediction, subjects × t."""

    def profile(self, name: str, level: float) -> tuple[Array, Array, Array, Array]:
        """The lags in grid steps, b at each, and the lower and upper ends of its band."""


@dataclass(frozen=True)
class SelectionStep:
    """One move of the search, and the criterion after it: lower is better."""

    action: Literal["start", "add", "drop"]
    term: Term
    criterion: float


@dataclass(frozen=True, eq=False)
class Components:
    """A centre curve, grid × K orthonormal functions, and each one's share of the variation."""

    centre: Array
    functions: Array
    shares: Array


@dataclass(frozen=True, eq=False)
class Truncation:
    """The chosen (K_Y, K_X). `rbic[k_y - 1, k_x - 1]` is NaN where a cell is not eligible."""

    k_y: int
    k_x: int
    rbic: Array
    response: Components
    predictors: dict[str, Components]


@dataclass(frozen=True, eq=False)
class Fit:
    """A subject is flagged where its score (one a subject) is above `cutoff`."""

    effects: Effects
    uncertainty: Uncertainty
    scores: Array
    cutoff: float
    effective_df: dict[Term, float]
    path: tuple[SelectionStep, ...] = ()
    ineligible: tuple[Term, ...] = ()
    notes: tuple[str, ...] = ()
    lagged: LaggedEffects | None = None
    truncation: Truncation | None = None
