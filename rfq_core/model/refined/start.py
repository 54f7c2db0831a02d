"""A first set of subjects that outliers cannot steer."""

from collections.abc import Mapping

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.model.axis import Axis
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.features import Reduced, TermDesigns
from rfq_core.model.refined.screening import best_of, core
from rfq_core.robust.location import squared_distances_from_centre, squared_norms
from rfq_core.robust.scale import distance_z_scores


def first_weights(reduced: Mapping[str, Reduced], response: Array, axis: Axis) -> Array:
    """Weight 1 for the subjects that a high-breakdown fit of main effects explains."""
    curves = response * np.sqrt(axis.weights)
    oddness = np.zeros(len(curves))
    for item in reduced.values():
        if item.predictor.has_square:
            distances = squared_distances_from_centre(item.integrals)
            if np.median(distances) > 0:
                oddness = np.maximum(oddness, distance_z_scores(distances))
    ordinary = (oddness < c.ORDINARY_BELOW) | core(oddness)
    blocks = TermDesigns(reduced, ordinary.astype(float))
    features = (blocks.features(name, c.USUAL_LENGTH).values for name in reduced)
    design = np.hstack([curves[:, :0], *features])
    central = core(np.where(ordinary, squared_distances_from_centre(curves), np.inf))
    # The central start misses a whole group that a predictor sets apart, such as a category.
    errors = [_concentrated_errors(design, curves, start) for start in (central, ordinary)]
    fitting = [_grown_from_core(error) for error in errors]
    return fitting[best_of(errors, fitting)].astype(float)


def _concentrated_errors(design: Array, curves: Array, chosen: Mask) -> Array:
    for _ in range(4):
        errors = _ridge_errors(design, curves, chosen)
        chosen = core(errors)
    return errors


def _ridge_errors(design: Array, curves: Array, chosen: Mask) -> Array:
    """Squared held-out errors of a lightly penalised fit to the `chosen` subjects."""
    design, curves = design - design[chosen].mean(axis=0), curves - curves[chosen].mean(axis=0)
    rows = design[chosen]
    solved = np.linalg.solve(rows.T @ rows + c.START_PENALTY * np.eye(len(rows.T)), design.T).T
    leverage = chosen * (np.vecdot(solved, design) + 1.0 / len(rows))
    return squared_norms(curves - solved @ (rows.T @ curves[chosen])) / (1.0 - leverage) ** 2


def _grown_from_core(errors: Array) -> Mask:
    fitting = core(errors)
    for _ in range(5):
        fitting = fitting | (distance_z_scores(errors, errors[fitting]) <= c.CUTOFF)
    return fitting
