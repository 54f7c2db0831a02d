"""The penalised regression: prior variances by the marginal likelihood, and the choice of terms."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.refined import constants as c
from rfq_core.model.terms import Main, Pair
from rfq_core.model.timed.blocks import Block
from rfq_core.model.timed.design import places
from rfq_core.model.timed.effects import Role
from rfq_core.model.timed.equations import Equations
from rfq_core.robust.ridge import best_gain, solve_ridge, updated_ratios

# A term in one of its roles. The blocks of a part stay or go together.
Part = tuple[Main | Pair, Role]

# The noise is measured apart from the gains, as if from this many observations.
_KNOWN_NOISE = 1e12


def penalty(n_candidates: int) -> float:
    """What a part must add to the log marginal likelihood, as the best of so many by chance."""
    return 1.0 + float(np.log(max(n_candidates, 1)))


class PenalisedRegression:
    """A ridge regression on `blocks`. `variances` holds each column's prior variance."""

    def __init__(
        self, blocks: Sequence[Block], equations: Equations, variances: Array | None = None
    ) -> None:
        self.blocks, self.equations = blocks, equations
        self.places = dict(zip(blocks, places(blocks), strict=True))
        self._owners = np.repeat(np.arange(len(blocks)), [block.size for block in blocks])
        self.dropped: set[Part] = set()
        if variances is None:
            # Two arms can make a line, so they begin far smaller than the line does.
            sizes = (equations.total * (1e-3 if block.role == "bend" else 1.0) for block in blocks)
            each = map(self.variances_explaining, blocks, sizes)
            variances = np.concatenate([np.zeros(0), *each])
        self.variances = variances
        self.solve()

    @property
    def chosen(self) -> list[Block]:
        return [block for block in self.blocks if (block.term, block.role) not in self.dropped]

    def columns_of(self, blocks: Sequence[Block]) -> Indices:
        return np.flatnonzero(np.isin(self._owners, [self.blocks.index(b) for b in blocks]))

    def solve(self) -> None:
        self.ridge = solve_ridge(self.equations.gram, self.equations.moments, self.variances)

    def tune(self, rounds: int) -> None:
        """Measure the noise, and take MacKay's steps, in turn."""
        for _ in range(rounds):
            self.equations.measure_noise(self.ridge)
            self.solve()
            for _ in range(c.MACKAY_STEPS):
                squares = self.ridge.coefficients**2 / np.maximum(self.variances, 1e-300)
                sums = self._block_sums(squares), self._block_sums(self.ridge.effective_df)
                self.variances *= updated_ratios(*sums, 1.0)[self._owners]
                self.solve()

    def choose_shapes(self) -> None:
        """Give each block in turn its most probable shape and variance, given the others."""
        for block in self.chosen:
            if len(block.shapes) > 1:
                gains, variances = self.gains(block)
                self.variances[self.places[block]] = variances[gains.argmax()]
        self.solve()

    def widen(self, squares: float) -> None:
        """Give each block at least the prior that would add this much to the sum of squares."""
        floors = [self.variances_explaining(block, squares) for block in self.blocks]
        self.variances = np.maximum(self.variances, np.concatenate(floors))
        self.solve()

    def cautious_variances(self, least: float) -> Array:
        """Wider than the fitted ones, as rough as any shape, and never zero in a chosen block."""
        variances = np.zeros_like(self.variances)
        for block in self.chosen:
            fitted = self.variances[self.places[block]]
            roughest = (block.shapes / block.shapes.max(axis=1, keepdims=True)).max(axis=0)
            wide = c.PRIOR_WIDENING * np.maximum(fitted, roughest * fitted.max())
            variances[self.places[block]] = np.maximum(
                wide, self.variances_explaining(block, least)
            )
        return variances

    def gains(self, block: Block, dispersion: float = 1.0) -> tuple[Array, Array]:
        """For each shape, what the block can gain given the others, and the variances that do."""
        gram, moments, place = self.equations.gram, self.equations.moments, self.places[block]
        variances = self.variances.copy()
        variances[place] = 0.0
        others = solve_ridge(gram, moments, variances)
        overlap = others.root @ gram[others.used, place]
        information = (gram[place, place] - overlap.T @ overlap) / dispersion
        np.fill_diagonal(information, np.maximum(information.diagonal(), 1e-200))
        moments = (moments[place] - gram[place] @ others.coefficients) / dispersion

        roots = np.sqrt(block.shapes / (block.shapes @ information.diagonal())[:, None])
        spectra, vectors = np.linalg.eigh(information * roots[:, None] * roots[:, :, None])
        scores = ((moments * roots)[:, None] @ vectors)[:, 0]
        gains, ratios = best_gain(spectra, scores**2, _KNOWN_NOISE)
        return gains, ratios[:, None] * roots**2

    def select(
        self, units: Indices, required: Collection[Part], cost: Callable[[Part], float]
    ) -> dict[Part, float]:
        """Drop the weakest parts until each one left gains its `cost`. Returns their surpluses.

        A part also stays if it is `required`, or if a part that stays builds on it.
        """
        parts = list(dict.fromkeys((block.term, block.role) for block in self.blocks))
        while True:
            scores = self.equations.score_contributions(self.ridge.coefficients, units)
            surplus = {
                part: self.evidence(self._columns_in(part), scores)[0] - cost(part)
                for part in parts
            }
            strong = [part for part in parts if surplus[part] > 0 or part in required]
            needed = {*strong, *(base for part in strong for base in _bases(part))}
            weak = sorted(set(parts) - needed, key=lambda part: (surplus[part], parts.index(part)))
            if not weak:
                return surplus
            # Of two parts that stand in for each other, one must get the chance to stay.
            idle = sum(surplus[part] <= -cost(part) for part in weak)
            for part in weak[: idle + (len(weak) - idle + 1) // 2]:
                parts.remove(part)
                self.dropped.add(part)
                self.variances[self._columns_in(part)] = 0.0
            self.solve()
            self.tune(1)

    def evidence(self, columns: Indices, scores: Array) -> tuple[float, float]:
        """What the log marginal likelihood loses without these columns, and their dispersion.

        That is how much more the units' `scores` disagree than the noise allows. The evidence
        counts for that much less.
        """
        used, root = self.ridge.used, self.ridge.root
        own = np.isin(used, columns)
        if not own.any():
            return 0.0, 1.0
        spread = np.sqrt(self.variances[used[own]])
        scaled = root[:, own] / spread
        shrinkage, directions = np.linalg.eigh(scaled.T @ scaled)
        shrinkage = np.maximum(shrinkage, 1e-14)
        whitener = directions / np.sqrt(shrinkage)
        size = np.sum((self.ridge.coefficients[used[own]] / spread @ whitener) ** 2)
        scatter = np.sum((scores[:, used] @ (root.T @ scaled @ whitener)) ** 2)
        dispersion = max(scatter / max(np.sum(1.0 - shrinkage), 1e-9), 1.0)
        volume = np.log(np.minimum(shrinkage * dispersion, 1.0)).sum()
        return float(size / dispersion + volume) / 2, float(dispersion)

    def variances_explaining(self, block: Block, squares: float) -> Array:
        """The prior under which the block would add this much to the sum of squares."""
        shape = block.shapes.mean(axis=0)
        size = float(shape @ self.equations.gram.diagonal()[self.places[block]])
        return shape * (squares / size if size > 0 else 0.0)

    def _block_sums(self, values: Array) -> Array:
        return np.bincount(self._owners, values, len(self.blocks)).astype(np.float64)

    def _columns_in(self, part: Part) -> Indices:
        return self.columns_of([b for b in self.blocks if (b.term, b.role) == part])


def _bases(part: Part) -> list[Part]:
    """A lagged effect of any kind keeps its predictors' straight lines, and their shared errors."""
    term, role = part
    roles: tuple[Role, ...] = ("delay", "together")
    if role == "level product":
        roles = ("level",)
    elif role not in ("delay", "onset", "bend", "drift", "product"):
        return []
    return [(Main([name]), base) for name in term for base in roles]
