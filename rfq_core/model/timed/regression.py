"""Prior variances by the marginal likelihood, and the choice of terms."""

from collections.abc import Sequence

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.fit import SelectionStep
from rfq_core.model.refined import constants as c
from rfq_core.model.terms import Term
from rfq_core.model.timed.blocks import Block
from rfq_core.model.timed.design import places
from rfq_core.model.timed.equations import Equations
from rfq_core.model.timed.features import LaggedSums
from rfq_core.robust.ridge import best_gain, solve_ridge, updated_ratios

# The noise is measured apart from the gains, as if from this many observations.
_KNOWN_NOISE = 1e12


class PooledRegression:
    """A ridge regression on `blocks`. `variances` holds each column's prior variance."""

    def __init__(self, blocks: Sequence[Block], equations: Equations) -> None:
        self.blocks, self.equations = blocks, equations
        self._places = dict(zip(blocks, places(blocks), strict=True))
        self._owners = np.repeat(np.arange(len(blocks)), [block.size for block in blocks])
        self.dropped: set[Term] = set()
        self.variances = np.zeros(len(self._owners))
        for block, place in self._places.items():
            if block.role != "run-in":
                self.variances[place] = self.variances_explaining(block, equations.total)
        self._solve()

    @property
    def chosen(self) -> list[Block]:
        return [block for block in self.blocks if block.term not in self.dropped]

    def variances_of(self, block: Block) -> Array:
        return self.variances[self._places[block]]

    def columns_of(self, blocks: Sequence[Block]) -> Indices:
        return np.flatnonzero(np.isin(self._owners, [self.blocks.index(b) for b in blocks]))

    def effective_df(self) -> dict[Term, float]:
        sums: dict[Term, float] = {}
        for block in self.chosen:
            own = float(self.ridge.effective_df[self._places[block]].sum())
            sums[block.term] = sums.get(block.term, 0.0) + own
        return sums

    def set_response(self, response: Array) -> None:
        self.equations.set_response(response)
        self._solve()

    def tune(self, rounds: int) -> None:
        """Measure the noise, and take MacKay's steps, in turn."""
        for _ in range(rounds):
            self.equations.measure_noise(self.ridge)
            self._solve()
            for _ in range(c.MACKAY_STEPS):
                squares = self.ridge.coefficients**2 / np.maximum(self.variances, 1e-300)
                sums = self._block_sums(squares), self._block_sums(self.ridge.effective_df)
                self.variances *= updated_ratios(*sums, 1.0)[self._owners]
                self._solve()

    def choose_shapes(self) -> None:
        """Give each block in turn its most probable smoothness and variance, given the others."""
        for block in self.chosen:
            if len(block.shapes) > 1:
                self._set_prior(block, self._best_prior(block)[1])

    def admit_run_ins(self) -> None:
        """Each must earn its place, and weaken its delay. Unseen values cannot strengthen one."""
        delays = {block.term: block for block in self.blocks if block.role == "delay"}
        for block in (block for block in self.blocks if block.role == "run-in"):
            # By now the drift has taken up what the run-in would explain.
            drifts = [b for b in self.blocks if b.term == block.term and b.role == "drift"]
            gain, variances = self._best_prior(block, drifts)
            if gain > c.TERM_PENALTY:
                self._set_prior(block, variances)
                if self._weakens(block, delays[block.term]):
                    self.tune(2)
                else:
                    self._set_prior(block, 0.0)

    def select(self, units: Indices) -> tuple[SelectionStep, ...]:
        """Drop the weakest term until each one left earns its penalty.

        The steps add the terms that stay, the strongest first.
        """
        terms = list(dict.fromkeys(block.term for block in self.blocks))
        penalty = c.TERM_PENALTY + np.log(max(len(terms), 1))
        while True:
            scores = self.equations.score_contributions(self.ridge.coefficients, units)
            surplus = {
                term: self._evidence(self._columns_in(term), scores) - penalty for term in terms
            }
            # Products of correlated predictors share one curvature, and none earns much alone.
            related = [
                t for t in terms if t.is_pair and all(surplus.get(m, -1) >= 0 for m in t.parents)
            ]
            if self._evidence(self._columns_in(*related), scores) > penalty:
                surplus |= {term: surplus[term] + penalty for term in related}
            terms.sort(key=surplus.__getitem__, reverse=True)
            weak = [term for term in terms if surplus[term] <= 0]
            if not weak:
                break
            # Of two terms that stand in for each other, one must get the chance to stay.
            for term in weak[len(weak) // 2 :]:
                terms.remove(term)
                self.dropped.add(term)
                self.variances[self._columns_in(term)] = 0.0
            self._solve()
            self.tune(1)
        self._silence_stand_ins(units)
        criteria = -np.cumsum([surplus[term] for term in terms])
        added = (SelectionStep("add", t, float(v)) for t, v in zip(terms, criteria, strict=True))
        return (SelectionStep("start", (), 0.0), *added)

    def _silence_stand_ins(self, units: Indices) -> None:
        """Set to zero each delay, bar the strongest, that has no evidence of its own.

        A predictor may be chosen for another of its parts, and would blur its correlate's delay.
        """
        delays = [block for block in self.chosen if block.role == "delay"]
        while len(delays) > 1:
            scores = self.equations.score_contributions(self.ridge.coefficients, units)
            evidence = [self._evidence(self.columns_of([block]), scores) for block in delays]
            if min(evidence) > c.TERM_PENALTY:
                return
            self._set_prior(delays.pop(int(np.argmin(evidence))), 0.0)
            self.tune(1)

    def _evidence(self, columns: Indices, scores: Array) -> float:
        """What the log marginal likelihood loses without these columns.

        Where units disagree by more than the noise allows, it counts for that much less.
        """
        used, root = self.ridge.used, self.ridge.root
        own = np.isin(used, columns)
        if not own.any():
            return 0.0
        spread = np.sqrt(self.variances[used[own]])
        scaled = root[:, own] / spread
        shrinkage, directions = np.linalg.eigh(scaled.T @ scaled)
        shrinkage = np.maximum(shrinkage, 1e-14)
        whitener = directions / np.sqrt(shrinkage)
        size = np.sum((self.ridge.coefficients[used[own]] / spread @ whitener) ** 2)
        scatter = np.sum((scores[:, used] @ (root.T @ scaled @ whitener)) ** 2)
        dispersion = max(scatter / max(np.sum(1.0 - shrinkage), 1e-9), 1.0)
        return float(size / dispersion + np.log(np.minimum(shrinkage * dispersion, 1.0)).sum()) / 2

    def _block_sums(self, values: Array) -> Array:
        return np.bincount(self._owners, values).astype(np.float64)

    def _columns_in(self, *terms: Term) -> Indices:
        return self.columns_of([block for block in self.blocks if block.term in terms])

    def _weakens(self, run_in: Block, delay: Block) -> bool:
        (sums,), fitted = delay.features, self.ridge.coefficients
        assert isinstance(sums, LaggedSums)
        held = sums.before_start() @ fitted[self._places[delay]]
        return bool(held @ run_in.time_basis @ fitted[self._places[run_in]] < 0)

    def _set_prior(self, block: Block, variances: Array | float) -> None:
        self.variances[self._places[block]] = variances
        self._solve()

    def _best_prior(self, block: Block, absent: Sequence[Block] = ()) -> tuple[float, Array]:
        """The most that the block can gain given the others, and the variances that do."""
        information, moments = self._given_others(block, absent)
        roots = np.sqrt(block.shapes / (block.shapes @ information.diagonal())[:, None])
        spectra, vectors = np.linalg.eigh(information * roots[:, None] * roots[:, :, None])
        scores = ((moments * roots)[:, None] @ vectors)[:, 0]
        gains, ratios = best_gain(spectra, scores**2, _KNOWN_NOISE)
        best = gains.argmax()
        return float(gains[best]), ratios[best] * roots[best] ** 2

    def _given_others(self, block: Block, absent: Sequence[Block]) -> tuple[Array, Array]:
        """The block's Gram matrix and moments, net of what the others explain, bar the `absent`."""
        gram, moments, place = self.equations.gram, self.equations.moments, self._places[block]
        variances = self.variances.copy()
        variances[self.columns_of([block, *absent])] = 0.0
        others = solve_ridge(gram, moments, variances)
        overlap = others.root @ gram[others.used, place]
        information = gram[place, place] - overlap.T @ overlap
        np.fill_diagonal(information, np.maximum(information.diagonal(), 1e-200))
        return information, moments[place] - gram[place] @ others.coefficients

    def variances_explaining(self, block: Block, squares: float) -> Array:
        """The prior under which the block would add this much to the sum of squares."""
        shape = block.shapes[len(block.shapes) // 2]
        size = float(shape @ self.equations.gram.diagonal()[self._places[block]])
        return shape * (squares / size if size > 0 else 0.0)

    def _solve(self) -> None:
        self.ridge = solve_ridge(self.equations.gram, self.equations.moments, self.variances)
