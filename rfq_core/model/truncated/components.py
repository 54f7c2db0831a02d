"""Functional principal components, robust or ordinary, computed once for the largest K."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.axis import Axis
from rfq_core.model.basis import orthonormal_splines
from rfq_core.model.features import FeatureMap
from rfq_core.model.fit import Components
from rfq_core.model.records import Record
from rfq_core.model.sample import Predictor
from rfq_core.robust.location import spatial_median, squared_norms
from rfq_core.robust.pursuit import pursue

MAX_COMPONENTS = 10
# A component whose scale is below this share of the first one's is rounding error.
_NEGLIGIBLE = 1e-6
_EXPANSION = ("centre", "weights", "splines", "unit", "coordinates")


@dataclass(frozen=True, eq=False)
class Expansion:
    """A variable as `centre + unit × coordinates @ basis.T`, with coordinates near 1 in size."""

    centre: Array
    weights: Array
    basis: Array
    unit: float
    coordinates: Array


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Orthonormal `directions` (coordinates × K) and the scale of the scores along each."""

    expansion: Expansion
    directions: Array
    scales: Array

    def __len__(self) -> int:
        return len(self.scales)

    @cached_property
    def scores(self) -> Array:
        return self.expansion.coordinates @ self.directions

    @property
    def shares(self) -> Array:
        return self.scales**2 / np.sum(self.scales**2)

    @property
    def enough(self) -> int:
        """The fewest components that hold 90% of the variation."""
        return int(np.searchsorted(np.cumsum(self.shares), 0.9)) + 1

    def functions(self, k: int) -> Array:
        return self.expansion.basis @ self.directions[:, :k]

    def feature_map(self, k: int) -> FeatureMap:
        source = self.expansion
        return FeatureMap(source.centre, source.weights, self.functions(k) / source.unit)

    def components(self, k: int) -> Components:
        return Components(self.expansion.centre, self.functions(k), self.shares[:k])

    def record(self) -> Record:
        source = self.expansion
        return {
            "centre": source.centre,
            "weights": source.weights,
            "splines": source.basis,
            "unit": source.unit,
            "coordinates": source.coordinates,
            "directions": self.directions,
            "scales": self.scales,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        expansion = Expansion(*map(record.__getitem__, _EXPANSION))
        return cls(expansion, record["directions"], record["scales"])


def expand_curves(values: Array, axis: Axis, n_basis: int, robust: bool) -> Expansion:
    """Spline coefficients about the spatial median, or about the mean."""
    basis = orthonormal_splines(axis, n_basis)
    coefficients = values @ (axis.weights[:, None] * basis)
    middle = spatial_median(coefficients) if robust else coefficients.mean(axis=0)
    centred = coefficients - middle
    unit = _typical_size(centred)
    return Expansion(basis @ middle, axis.weights, basis, unit, centred / unit)


def expand_predictor(predictor: Predictor, n_basis: int, robust: bool) -> Expansion:
    if predictor.axis is not None:
        return expand_curves(predictor.values, predictor.axis, n_basis, robust)
    centre = np.zeros(len(predictor.weights))
    if not np.isin(predictor.values, (0, 1)).all():
        centre = (np.median if robust else np.mean)(predictor.values, axis=0)
    centred = predictor.values - centre
    unit = _typical_size(centred)
    return Expansion(centre, predictor.weights, np.eye(len(centre)), unit, centred / unit)


def _typical_size(centred: Array) -> float:
    squares = squared_norms(centred)
    return float(np.sqrt(np.median(squares[squares > 0]))) if squares.any() else 1.0


def undecomposed(expansion: Expansion) -> Decomposition:
    """A scalar's coded columns are its features as they stand."""
    size = expansion.coordinates.shape[1]
    return Decomposition(expansion, np.eye(size), np.ones(size))


def decompose(
    expansions: Sequence[Expansion], robust: bool, k: int = MAX_COMPONENTS
) -> list[Decomposition]:
    """Up to k components of each variable, fewer where it varies in fewer directions."""
    widths = [expansion.coordinates.shape[1] for expansion in expansions]
    stacked = np.zeros((len(expansions), len(expansions[0].coordinates), max(widths)))
    for slot, expansion, width in zip(stacked, expansions, widths, strict=True):
        slot[:, :width] = expansion.coordinates
    all_directions, all_scales = (pursue if robust else _ordinary)(stacked, min(k, max(widths)))
    decompositions = []
    for expansion, width, directions, scales in zip(
        expansions, widths, all_directions, all_scales, strict=True
    ):
        real = max(int(np.cumprod(scales > _NEGLIGIBLE * scales[0]).sum()), 1)
        directions = directions[:width, :real]
        # A component's sign is arbitrary: make its largest excursion positive.
        functions = expansion.basis @ directions
        signs = np.sign(functions[np.abs(functions).argmax(axis=0), np.arange(real)])
        scales = np.maximum(scales[:real], 1e-100)
        decompositions.append(Decomposition(expansion, directions * signs, scales))
    return decompositions


def _ordinary(centred: Array, k: int) -> tuple[Array, Array]:
    variances, directions = np.linalg.eigh(centred.mT @ centred / centred.shape[1])
    return directions[..., ::-1][..., :k], np.sqrt(np.maximum(variances[:, ::-1][:, :k], 0.0))
