"""The design columns of each term, scaled so that a ridge penalty is a smoothness prior."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from rfq_core.arrays import Array, Indices
from rfq_core.model.features import FeatureMap
from rfq_core.model.refined import constants as c
from rfq_core.model.sample import Predictor
from rfq_core.model.terms import Term, typed
from rfq_core.robust.kernels import matern_root

_KNOTS = 48


@cache
def _root_at_knots(length: float) -> Array:
    return matern_root(np.linspace(0.0, 1.0, _KNOTS), length)


@dataclass(frozen=True, eq=False)
class Reduced:
    """A predictor's integrals against `splines`, which interpolate a function from its knots.

    All later work is on these few columns, however fine the grid is.
    """

    predictor: Predictor
    splines: Array
    integrals: Array

    @classmethod
    def of(cls, predictor: Predictor) -> "Reduced":
        if predictor.axis is None:
            splines = np.eye(predictor.values.shape[1])
        else:
            knots = np.linspace(0.0, 1.0, _KNOTS)
            splines = CubicSpline(knots, np.eye(_KNOTS))(predictor.axis.positions)
        # An origin among the ordinary subjects keeps a large offset from costing digits.
        moved = predictor.values - np.median(predictor.values, axis=0)
        return cls(predictor, splines, moved @ (predictor.weights[:, None] * splines))

    @property
    def is_curve(self) -> bool:
        return self.predictor.axis is not None


@dataclass(frozen=True, eq=False)
class Features:
    """Principal components of a predictor under one prior; their `shares` of variance sum to 1.

    `directions` and `unseen` are functions at the knots: those behind `values`, and the rest
    of the prior, on which the subjects say next to nothing.
    """

    values: Array
    shares: Array
    directions: Array
    unseen: Array


@dataclass(frozen=True, eq=False)
class TermDesign:
    """A term's `design`: the products of the features in `columns`, times `factors`."""

    term: Term
    length: float
    columns: Indices
    factors: Array
    design: Array


class TermDesigns:
    """Builds each term's block when it is first asked for, about the weighted mean curves."""

    def __init__(
        self, reduced: Mapping[str, Reduced], weights: Array, pair_columns: int = c.PAIR_COLUMNS
    ) -> None:
        self._reduced = reduced
        self._shares = weights / weights.sum()
        self._pair_columns = pair_columns
        self._features: dict[tuple[str, float], Features] = {}
        self._blocks: dict[tuple[Term, float], TermDesign] = {}

    def block(self, term: Term, length: float = c.USUAL_LENGTH) -> TermDesign:
        if (term, length) not in self._blocks:
            self._blocks[term, length] = self._build(term, length)
        return self._blocks[term, length]

    def variants(self, term: Term) -> list[TermDesign]:
        """The term under each length scale. Scalars have none to choose."""
        if any(self._reduced[name].is_curve for name in term):
            return [self.block(term, length) for length in c.LENGTHS]
        return [self.block(term)]

    def features(self, name: str, length: float) -> Features:
        if (name, length) not in self._features:
            self._features[name, length] = _features(self._reduced[name], self._shares, length)
        return self._features[name, length]

    def unseen(self, name: str, length: float) -> Array:
        return self._reduced[name].splines @ self.features(name, length).unseen

    def feature_maps(
        self, blocks: Iterable[TermDesign]
    ) -> tuple[dict[str, FeatureMap], dict[Term, Indices]]:
        """One map a predictor, holding all its length scales, and each term's columns in them."""
        bases: dict[str, list[Array]] = {}
        starts: dict[tuple[str, float], int] = {}
        columns: dict[Term, Indices] = {}
        for block in blocks:
            for name in block.term:
                if (name, block.length) not in starts:
                    earlier = bases.setdefault(name, [])
                    starts[name, block.length] = sum(part.shape[1] for part in earlier)
                    earlier.append(self.features(name, block.length).directions)
            columns[block.term] = block.columns + np.array(
                [starts[n, block.length] for n in block.term]
            )
        maps = {}
        for name, parts in bases.items():
            predictor, splines = self._reduced[name].predictor, self._reduced[name].splines
            centre = self._shares @ predictor.values
            maps[name] = FeatureMap(centre, predictor.weights, splines @ np.hstack(parts))
        return maps, columns

    def _build(self, term: Term, length: float) -> TermDesign:
        first, last = self.features(term[0], length), self.features(term[-1], length)
        if not typed(term).is_pair:
            size = len(first.shares)
            return TermDesign(term, length, np.arange(size)[:, None], np.ones(size), first.values)
        is_square = typed(term).is_square
        columns = largest_products(first.shares, last.shares, is_square, self._pair_columns)
        left, right = columns.T
        # In a square, one column stands for both orders of its two features.
        factors = np.where(is_square & (left != right), np.sqrt(2), 1.0)
        design = first.values[:, left] * last.values[:, right] * factors
        return TermDesign(term, length, columns, factors, design)


def largest_products(first: Array, second: Array, is_square: bool, count: int) -> Indices:
    """The `count` pairs of features whose variances have the largest product."""
    pairs = np.indices((len(first), len(second))).reshape(2, -1).T
    if is_square:
        pairs = pairs[pairs[:, 0] <= pairs[:, 1]]
    sizes = first[pairs[:, 0]] * second[pairs[:, 1]]
    return pairs[np.argsort(-sizes, kind="stable")[:count]]


def principal_features(
    covariance: Array, root: Array, most: int, scale: float
) -> tuple[Array, Array, Array]:
    """The shares of variance and the directions of up to `most` features, and the directions left.

    `root` is a square root of the prior. The features' sizes are then the prior, so they are
    scaled together, to a total variance of 1. Beside `scale`, a tiny variance is rounding error.
    """
    variances, rotation = np.linalg.eigh(root.T @ covariance @ root)
    variances, rotation = np.maximum(variances[::-1], 0.0), rotation[:, ::-1]
    total = variances.sum()
    if total <= 1e-20 * scale:
        # The predictor varies only among subjects that are left out.
        nothing = np.zeros((len(root), 1))
        return np.ones(1), nothing, nothing
    count = min(int(np.sum(variances > 1e-10 * total)), most)
    directions = root @ rotation / np.sqrt(total)
    return variances[:count] / total, directions[:, :count], directions[:, count:]


def _features(reduced: Reduced, shares: Array, length: float) -> Features:
    size = reduced.integrals.shape[1]
    root, most = (
        (_root_at_knots(length), c.MAIN_COLUMNS) if reduced.is_curve else (np.eye(size), size)
    )
    centred = reduced.integrals - shares @ reduced.integrals
    covariance = (centred.T * shares) @ centred
    # Over the kept subjects alone, since the others may be of any size.
    scale = float(shares @ np.mean(reduced.integrals**2, axis=1))
    sizes, seen, unseen = principal_features(covariance, root, most, scale)
    return Features(centred @ seen, sizes, seen, unseen)
