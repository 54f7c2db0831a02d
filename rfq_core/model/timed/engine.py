"""The robust fitting loop: solve, judge the cells and the subjects, and solve again."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.screening import trusted
from rfq_core.model.timed.blocks import Block
from rfq_core.model.timed.design import Design
from rfq_core.model.timed.effects import TimedEffect
from rfq_core.model.timed.equations import Equations
from rfq_core.model.timed.families import Family, Working
from rfq_core.model.timed.jackknife import jackknife
from rfq_core.model.timed.regression import Part, PenalisedRegression
from rfq_core.progress import Progress

# Weights that are this stale cost some efficiency, and bias nothing.
_STALE = 0.25


@dataclass(frozen=True, eq=False)
class Fitted:
    """The `parts` that stay, with the `surplus` and degrees of freedom of each.

    `effects` is their sum for each subject and time, and `changes` how that moves in a fit
    without the subject.
    """

    parts: tuple[TimedEffect, ...]
    surplus: dict[Part, float]
    effective_df: tuple[float, ...]
    effects: Array
    changes: Array


class Stage:
    """A regression on `blocks`, for the subjects of the `family` at these `times` of the grid.

    Each subject has `own_cosines` to itself. The terms add to an `offset`.
    """

    model: PenalisedRegression

    def __init__(
        self,
        family: Family,
        times: Indices,
        blocks: Sequence[Block],
        own_cosines: int,
        offset: Array | float = 0.0,
    ) -> None:
        self._family, self._own_cosines, self._offset = family, own_cosines, offset
        self._design = Design(blocks, family.sample, times)

    def solve_once(self, working: Working, trust: Array, variances: Array | None = None) -> None:
        weights = trust[:, None] * working.precision * working.usable
        equations = Equations(self._design, weights.T, self._own_cosines)
        equations.set_response((working.response - self._offset).T)
        self.model = PenalisedRegression(self._design.blocks, equations, variances)
        self.model.tune(2)
        self.kept = weights.sum(axis=1) > 0

    def settle(
        self,
        working: Working,
        trust: Array,
        progress: Progress,
        *,
        find_bad: bool = True,
        rough: bool = False,
    ) -> None:
        """Iterate until the same subjects are kept, and the fit moves by less than its error.

        A `rough` fit keeps the weights of `trust`, and gives a few outliers their fitted values.
        """
        family, built = self._family, np.zeros(1)
        base = trust if rough else family.sample.given_weights
        for number in range(c.MOST_ROUNDS):
            progress(1 - 0.7**number, "Fitting over all subjects and times")
            weights = trust[:, None] * working.precision * working.usable
            excess = np.divide(built**2, weights, out=weights * 0, where=weights > 0) - built
            is_stale = max(np.abs(weights - built).sum(), excess.sum()) > _STALE * built.sum()
            if is_stale or not (rough or np.mean(self.kept != weights.any(axis=1)) <= c.SETTLED):
                built, variances = weights, self.model.variances if number else None
                vars(self).pop("model", None)  # its equations are too large to keep beside the next
                self.solve_once(working, trust, variances)
            else:
                earlier = self.model.ridge.coefficients
                self.model.equations.set_response((working.response - self._offset).T)
                self.model.solve()
                moved = self.model.ridge.coefficients - earlier
                if moved @ self.model.equations.gram @ moved < 1.0:
                    break
                self.model.tune(1)
            effects = self._offset + self._design.predict(self.model.ridge.coefficients)
            working = family.working(
                effects, trust, working.usable, self._own_cosines > 0, find_bad
            )
            trust = trusted(working.scores) * base
            if rough:
                working = replace(
                    working, response=np.where(trust[:, None], working.response, effects)
                )
        self.working, self.trust = working, (trust > 0) * family.sample.given_weights
        self.model.choose_shapes()

    def finish(
        self,
        required: Collection[Part],
        cost: Callable[[Part], float],
        ignored: Collection[Block] = (),
    ) -> Fitted:
        """Choose among the parts. Those `ignored` only serve to adjust the others."""
        model, sample = self.model, self._family.sample
        model.tune(1)
        surplus = model.select(sample.units, required, cost)
        return self.as_it_is([block for block in model.chosen if block not in ignored], surplus)

    def as_it_is(
        self, blocks: Sequence[Block], surplus: dict[Part, float], least: float = 1.0
    ) -> Fitted:
        model = self.model
        left_out, parts = jackknife(model, self._family.sample, self.kept, least), []
        for block in blocks:
            place, shape = model.places[block], (len(block.columns), -1)
            errors = left_out.errors[:, place].reshape(len(left_out.errors), *shape)
            arrays = block.columns, model.ridge.coefficients[place].reshape(shape), block.time_basis
            parts.append(TimedEffect(block.term, block.role, block.factors, *arrays, errors))
        wanted = np.isin(np.arange(self._design.size), model.columns_of(blocks))
        df = tuple(float(model.ridge.effective_df[model.places[block]].sum()) for block in blocks)
        effects = self._design.predict(model.ridge.coefficients * wanted)
        changes = self._design.predict(left_out.changes * wanted, self.kept / self.kept.sum())
        if self._own_cosines:
            changes -= changes.mean(axis=1, keepdims=True)
        return Fitted(tuple(parts), surplus, df, effects, changes)


def cautious_weights(*tables: Array, up_to: float = c.FULL_WEIGHT_UP_TO) -> Array:
    """A start that no subject can steer: one that varies more than most counts less."""
    weights = np.ones(len(tables[0]))
    for table in tables:
        sizes = np.mean((table - np.median(table, axis=0)) ** 2, axis=1)
        varying = sizes[sizes > 1e-12 * sizes.max()]
        usual = up_to * np.median(varying) if len(varying) else 1.0
        weights = np.minimum(weights, usual / np.maximum(sizes, usual))
    return weights
