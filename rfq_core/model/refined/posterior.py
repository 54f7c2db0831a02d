"""Posterior draws of the surfaces."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.features import Surface, feature_parts
from rfq_core.model.fit import Uncertainty
from rfq_core.model.records import Record
from rfq_core.model.refined import constants as c
from rfq_core.progress import Progress
from rfq_core.robust.ridge import solve_ridge


@dataclass(frozen=True, eq=False)
class Posterior(Uncertainty):
    """The normal posterior of the coefficients of `effects`, independent between components.

    `gram` and `means` describe the terms' columns side by side. `ratios` (columns × K) are the
    prior variances over `noise` (K). `unseen` holds, for each main effect, grid × functions
    that have the same prior but are in no column.
    """

    kind = "posterior"

    effects: Effects
    response_basis: Array
    gram: Array
    means: Array
    ratios: Array
    noise: Array
    total_weight: float
    unseen: dict[str, Array]
    seed: int

    def draws(self, progress: Progress) -> list[Effects]:
        rng = np.random.default_rng(self.seed)
        # A variance fitted as zero means "too small to see", so bands allow for that much.
        ratios = np.maximum(c.PRIOR_WIDENING * self.ratios, 1.0 / self.total_weight)
        errors = np.zeros((c.N_DRAWS, *ratios.shape))
        for component, noise in enumerate(self.noise):
            progress(component / len(self.noise), "Drawing from the posterior")
            root = solve_ridge(self.gram, self.means, ratios[:, component]).root
            errors[:, :, component] = rng.normal(0, np.sqrt(noise), (c.N_DRAWS, len(root))) @ root

        stacks, start = [], 0
        for part in feature_parts(self.effects):
            size = len(part.coefficients)
            drawn = part.coefficients + errors[:, start : start + size]
            if isinstance(part, Surface):
                unseen, spread = self.unseen[part.term[0]], np.sqrt(ratios[start] * self.noise)
                from_prior = rng.normal(0, spread, (c.N_DRAWS, len(unseen.T), len(spread)))
                part, drawn = part.widened(unseen), np.concatenate([drawn, from_prior], axis=1)
            stacks.append([replace(part, coefficients=one) for one in drawn])
            start += size
        draws = [Effects(self.effects.intercept, parts) for parts in zip(*stacks, strict=True)]
        return draws or [self.effects]

    def record(self) -> Record:
        return {
            "effects": self.effects.record(),
            "response_functions": self.response_basis,
            "gram": self.gram,
            "column_means": self.means,
            "prior_ratios": self.ratios,
            "component_noise": self.noise,
            "total_weight": self.total_weight,
            "unseen": [{"name": name, "functions": rest} for name, rest in self.unseen.items()],
            "seed": self.seed,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(
            Effects.from_record(record["effects"]),
            record["response_functions"],
            record["gram"],
            record["column_means"],
            record["prior_ratios"],
            record["component_noise"],
            float(record["total_weight"]),
            {entry["name"]: entry["functions"] for entry in record["unseen"]},
            int(record["seed"]),
        )
