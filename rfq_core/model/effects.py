"""Fitted effects. Each kind predicts, draws and stores itself.

Every integral here is over [0, 1], with the axis's weights. A scalar's coded columns stand in
for its grid.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtri

from rfq_core.arrays import Array, Indices
from rfq_core.model.records import Record, Recorded, restore, store
from rfq_core.model.terms import Main, Pair, Term

# The predictors of some subjects, free of gaps, with any values from before the window.
Values = Mapping[str, Array]


class Effect(Recorded):
    """One way in which a term acts. A term may have several, such as a surface and a delay."""

    term: Main | Pair
    # Whether it gives `errors_of` itself. Else they come from the fit's draws.
    has_own_errors: ClassVar[bool] = False

    @property
    def is_effect(self) -> bool:
        """Whether it moves in a contrast. Some parts only help to predict."""
        return True

    @property
    def estimates_term(self) -> bool:
        """Whether it says anything of its term's effect on average over t."""
        return self.is_effect

    def has_time_order(self, name: str) -> bool:
        """Whether its value at a time rests on no later value of this predictor."""
        return False

    def errors_of(self, change: Values, base: Values, means: Array | None) -> Array:
        """Draws × subjects × t of the error in a difference of predictions, times any `means`."""
        raise TypeError(f"The errors of a {self.kind} come from the fit's draws.")

    @property
    def in_surface(self) -> bool:
        """Whether it is part of `coefficient_surface`. All are part of `whole_effect`."""
        return True

    @property
    @abstractmethod
    def centres(self) -> dict[str, Array]:
        """The values about which its predictors act."""

    @abstractmethod
    def predict(self, values: Mapping[str, Array]) -> Array:
        """Its part of the prediction, subjects × t."""

    def predict_draws(self, draws: Sequence[Self], values: Mapping[str, Array]) -> Array:
        """`predict` for each of the draws of this effect, and a few subjects."""
        return np.array([draw.predict(values) for draw in draws])

    @abstractmethod
    def draw(self, *points: Indices) -> Array:
        """β(s, t) or γ(r, s, t), at the given grid points of each argument and no others."""

    def sketch(self, draws: Sequence[Self], s: Indices, t: Indices) -> Array:
        """Draws × s × t of a main effect, less any artefact that would set a figure's scale."""
        return np.array([draw.draw(s, t) for draw in draws])


class Delay(Effect):
    """A main effect that arrives over the following lags."""

    @property
    def in_surface(self) -> bool:
        return False

    @abstractmethod
    def over_lags(self, reference: float, at: float) -> tuple[Array, Array, Array]:
        """The lags in the units of the axis, a move's effect at each, and draws of its error."""

    def half_widths(self, errors: Array, level: float) -> Array:
        """Of the band about an effect with these `errors`."""
        return ndtri(0.5 + level / 2) * np.sqrt(np.mean(errors**2, axis=0))


@dataclass(frozen=True, eq=False)
class Effects:
    """The prediction where every predictor is at its centre, and what the terms add to it."""

    intercept: Array
    parts: tuple[Effect, ...] = ()

    @property
    def terms(self) -> tuple[Main | Pair, ...]:
        return tuple(dict.fromkeys(part.term for part in self.parts))

    @property
    def centres(self) -> dict[str, Array]:
        """Where parts differ, those of the first."""
        centres: dict[str, Array] = {}
        for part in self.parts:
            centres |= {name: at for name, at in part.centres.items() if name not in centres}
        return centres

    @property
    def lagged(self) -> list[str]:
        """The predictors that have a delay."""
        return list(dict.fromkeys(part.term[0] for part in self.parts if isinstance(part, Delay)))

    def of(self, term: Term) -> list[Effect]:
        return [part for part in self.parts if part.term == term]

    def predict(self, values: Mapping[str, Array]) -> Array:
        """Subjects × t. For counts, this is the logarithm of the rate."""
        total = np.tile(self.intercept, (len(next(iter(values.values()))), 1))
        for part in self.parts:
            total += part.predict(values)
        return total

    def record(self) -> Record:
        return {"intercept": self.intercept, "parts": [store(part) for part in self.parts]}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(record["intercept"], tuple(map(restore, record["parts"])))
