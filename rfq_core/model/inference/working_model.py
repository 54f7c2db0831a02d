"""A loosely penalised regression on some terms, and each subject's score for further terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct
from scipy.linalg import cho_factor, cho_solve

from rfq_core.arrays import Array, Indices
from rfq_core.model.inference.columns import Columns
from rfq_core.model.terms import Term

# Surfaces may spend this share of the units as degrees of freedom.
SURFACE_DF_SHARE = 1 / 3
N_RESPONSE_COMPONENTS = 6
_SURFACE_PENALTIES = np.geomspace(1e-2, 1e6, 81)
_DELAY_PENALTY = 1e-6


@dataclass(frozen=True, eq=False)
class Whitening:
    """Makes errors about equal and independent: by subject, and then by frequency."""

    subjects: Array
    frequencies: Array

    def curves(self, values: Array) -> Array:
        weighted = values * self.subjects[:, None]
        return np.asarray(dct(weighted, norm="ortho", overwrite_x=True) * self.frequencies)

    def columns(self, columns: Columns) -> Columns:
        return Columns(columns.surface * self.subjects[:, None], self.curves(columns.delays))


class WorkingModel:
    """The whitened response on an intercept and the `terms`, any of which can be left out."""

    def __init__(
        self, response: Array, terms: Mapping[Term, Columns], whitening: Whitening, units: Indices
    ) -> None:
        self.whitening, self.units = whitening, units
        self.response = whitening.curves(response)
        self.terms = list(terms)
        blocks = [whitening.columns(columns) for columns in terms.values()]
        self.surface = np.column_stack([whitening.subjects, *(b.surface for b in blocks)])
        delays = np.concatenate([self.response[None][:0], *(b.delays for b in blocks)])
        self.delays = delays.reshape(len(delays), response.size)
        numbers = np.arange(len(blocks))
        self.surface_owners = np.repeat(numbers, [b.surface.shape[1] for b in blocks])
        self.delay_owners = np.repeat(numbers, [len(b.delays) for b in blocks])
        self.delay_gram = self.delays @ self.delays.T
        self.cross = self.surface.T @ delays

    def without(self, *terms: Term) -> "NullFit":
        left_out = [self.terms.index(term) for term in terms]
        surface = np.flatnonzero(~np.isin(self.surface_owners, left_out)) + 1
        return NullFit(self, surface, np.flatnonzero(~np.isin(self.delay_owners, left_out)))


class NullFit:
    """The fit on some of a working model's columns."""

    def __init__(self, model: WorkingModel, surface: Indices, delays: Indices) -> None:
        self._model, self._delays = model, delays
        most_df = SURFACE_DF_SHARE * (model.units.max() + 1)
        root = _ridge_root(model.surface, surface, most_df)
        # The surfaces' hat matrix is span @ span.T.
        self._span = model.surface @ root
        cross = root.T @ model.cross[delays]
        self._cross = cross.reshape(len(delays), root.shape[1] * cross.shape[2])
        gram = model.delay_gram[np.ix_(delays, delays)]
        penalty = np.diag(_DELAY_PENALTY * np.diag(gram) + 1e-100)
        self._factor = cho_factor(gram - self._cross @ self._cross.T + penalty)
        self.residuals = self.residualise(model.response[None])[0]

    @property
    def leverage(self) -> Array:
        """Each subject's own, or its unit's where that is higher: repeats are fitted together."""
        units, roots = self._model.units, self._model.whitening.subjects
        sums = np.zeros((units.max() + 1, self._span.shape[1]))
        np.add.at(sums, units, self._span * roots[:, None])
        together = np.vecdot(sums, sums) / np.bincount(units, roots**2)
        return np.minimum(np.maximum(np.vecdot(self._span, self._span), together[units]), 0.99)

    def residualise(self, curves: Array) -> Array:
        """What the fit leaves of whitened columns × subjects × frequencies."""
        if not len(curves):
            return curves
        model, count = self._model, len(curves)
        moments = (model.delays @ curves.reshape(count, -1).T)[self._delays]
        moments -= self._cross @ (self._span.T @ curves).reshape(count, -1).T
        coefficients = np.zeros((len(model.delays), count))
        coefficients[self._delays] = cho_solve(self._factor, moments)
        rest = curves - (coefficients.T @ model.delays).reshape(curves.shape)
        return rest - self._span @ (self._span.T @ rest)

    def scores(self, terms: Sequence[Columns]) -> list[tuple[Array, Array]]:
        """Subjects × directions, for each term's surface and for its delays.

        A score is the product of two residuals, the response's and a column's. Its mean is near
        zero as long as the fit explains either well.
        """
        whitening = self._model.whitening
        blocks = [whitening.columns(columns) for columns in terms]
        delays = self.residualise(np.concatenate([block.delays for block in blocks]))
        ends = np.cumsum([len(block.delays) for block in blocks])
        components = _balanced(self.residuals / whitening.frequencies)[:, :N_RESPONSE_COMPONENTS]
        scores = []
        for block, own in zip(blocks, np.split(delays, ends[:-1]), strict=True):
            features = _balanced(block.surface - self._span @ (self._span.T @ block.surface))
            surface = (features[:, :, None] * components[:, None, :]).reshape(len(features), -1)
            flat = own.reshape(len(own), self.residuals.size)
            scores.append((surface, np.vecdot(own, self.residuals).T @ _balancer(flat @ flat.T)))
        return scores


def _ridge_root(design: Array, used: Indices, most_df: float) -> Array:
    """R, such that design R is a root of the hat matrix of a ridge regression on `used` columns.

    Column 0 is a free intercept. The penalty is the least that spends at most `most_df`.
    """
    intercept = design[:, 0]
    centring = np.eye(design.shape[1])[:, used]
    centring[0] = -(intercept @ design[:, used]) / (intercept @ intercept)
    centred = design @ centring
    variances, directions = np.linalg.eigh(centred.T @ centred)
    variances = np.maximum(variances, 0.0)
    spent = np.sum(variances / (variances + _SURFACE_PENALTIES[:, None]), axis=1)
    penalty = _SURFACE_PENALTIES[min(np.sum(spent > most_df), len(spent) - 1)]
    first = np.eye(design.shape[1], 1) / np.linalg.norm(intercept)
    return np.hstack([first, centring @ directions / np.sqrt(variances + penalty)])


def _balancer(gram: Array) -> Array:
    """Principal directions, largest first, scaled half way to equal variances.

    An effect is likeliest in the large directions, but should be seen in the others too.
    """
    variances, directions = np.linalg.eigh(gram)
    real = variances > 1e-10 * variances.max(initial=1e-100)
    return (directions[:, real] * variances[real] ** -0.25)[:, ::-1]


def _balanced(columns: Array) -> Array:
    return columns @ _balancer(columns.T @ columns)
