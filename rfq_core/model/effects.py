"""Fitted effects. Each kind predicts, draws and stores itself.

Every integral here is over [0, 1], with the axis's weights. A scalar's coded columns stand in
for its grid.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from rfq_core.arrays import Array, Indices
from rfq_core.model.records import Record, Recorded, restore, store
from rfq_core.model.terms import Main, Pair, Term


class Effect(Recorded):
    """One way in which a term acts. A term may have several, such as a surface and a delay."""

    term: Main | Pair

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
    def by_lag(self) -> tuple[Array, Array, Array]:
        """The lags in the units of the axis, the effect at each, and draws × lags of its error."""

    def profile(self, level: float) -> tuple[Array, Array, Array, Array]:
        """The lags, the effect at each, and the ends of its band."""
        lags, effect, errors = self.by_lag()
        half = ndtri(0.5 + level / 2) * np.sqrt(np.mean(errors**2, axis=0))
        return lags, effect, effect - half, effect + half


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
