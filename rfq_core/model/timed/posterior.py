"""Draws of the effects, for fits of the pooled regression."""

from dataclasses import dataclass, replace
from typing import Self

from rfq_core.model.effects import Effects
from rfq_core.model.fit import Uncertainty
from rfq_core.model.records import Record, restore, store
from rfq_core.model.refined import constants as c
from rfq_core.model.timed.effects import TimedEffect
from rfq_core.progress import Progress


@dataclass(frozen=True, eq=False)
class TimedUncertainty(Uncertainty):
    """The `parts` carry their own errors. `rest` has those of any surfaces beside them."""

    kind = "timed uncertainty"

    parts: tuple[TimedEffect, ...]
    rest: Uncertainty

    def draws(self, progress: Progress) -> list[Effects]:
        others = self.rest.draws(progress)
        rests = (others[number % len(others)] for number in range(c.N_DRAWS))
        return [
            replace(rest, parts=(*(part.drawn(number) for part in self.parts), *rest.parts))
            for number, rest in enumerate(rests)
        ]

    def record(self) -> Record:
        return {"parts": [store(part) for part in self.parts], "rest": store(self.rest)}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(tuple(map(restore, record["parts"])), restore(record["rest"]))


@dataclass(frozen=True, eq=False)
class Known(Uncertainty):
    """Effects that are taken to have no error."""

    kind = "known effects"

    effects: Effects

    def draws(self, progress: Progress) -> list[Effects]:
        return [self.effects]

    def record(self) -> Record:
        return {"effects": self.effects.record()}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(Effects.from_record(record["effects"]))
