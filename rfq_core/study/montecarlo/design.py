"""What a study covers, and the replications that it is made of."""

from dataclasses import dataclass
from itertools import product
from math import isfinite
from typing import NamedTuple

from rfq_core.errors import InputError

MODELS = ("main", "full", "true", "selected")
# In the order of the paper's columns. The first two know no pairs.
MODELS_OF = {
    "boosting": MODELS[:1],
    "splines": MODELS[:1],
    "compression": MODELS,
    "classical": MODELS,
    "tau": MODELS,
    "refined": MODELS,
}
METHODS = tuple(MODELS_OF)
SIZE_LIMITS = (20, 100_000)


class Task(NamedTuple):
    """One method on one simulated sample. Nothing else decides its result."""

    noise: float
    contamination: float
    n: int
    method: str
    replication: int
    seed: int


@dataclass(frozen=True)
class Design:
    """Every combination of these is run. The defaults are the paper's."""

    sizes: tuple[int, ...] = (100, 250, 500)
    contamination: tuple[float, ...] = (0.0, 0.05, 0.1)
    noise: tuple[float, ...] = (0.0, 0.5)
    methods: tuple[str, ...] = METHODS
    replications: int = 250
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("sizes", "contamination", "noise", "methods"):
            if not getattr(self, name):
                raise InputError(f"The study has no {name}. Choose at least one.")
        least, most = SIZE_LIMITS
        for n in self.sizes:
            if not least <= n <= most:
                raise InputError(f"A size of {n} is out of range. Choose {least} to {most:,}.")
        for share in self.contamination:
            if not 0 <= share < 1:
                raise InputError(f"Contamination is a share below 1, such as 0.1, not {share:g}.")
        for noise in self.noise:
            if not (isfinite(noise) and noise >= 0):
                raise InputError(f"Noise is a standard deviation, such as 0.5, not {noise:g}.")
        for method in self.methods:
            if method not in METHODS:
                raise InputError(f"{method!r} is no method. Choose from {', '.join(METHODS)}.")
        if self.replications < 1:
            raise InputError(f"{self.replications} replications are too few. Ask for 1 or more.")
        if self.seed < 0:
            raise InputError(f"The seed is {self.seed}. Give a whole number from 0.")

    def tasks(self) -> list[Task]:
        """One replication of everything, then the next, so any stretch is a fair sample."""
        noise, shares = (sorted(set(map(float, x))) for x in (self.noise, self.contamination))
        methods = [method for method in METHODS if method in self.methods]
        cells = list(product(noise, shares, sorted(set(map(int, self.sizes))), methods))
        return [Task(*cell, i, self.seed) for i in range(self.replications) for cell in cells]
