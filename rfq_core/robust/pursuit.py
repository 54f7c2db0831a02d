"""Robust principal directions by projection pursuit (Bali, Boente, Tyler and Wang, 2011)."""

import numpy as np

from rfq_core.arrays import Array
from rfq_core.robust.location import squared_norms
from rfq_core.robust.scale import NORMAL_CUTOFF, bisquare_slack, squared_cutoff

MAX_CANDIDATES = 100
_FINALISTS = 4
_POLISH_STEPS = 3


def pursue(centred: Array, n_directions: int) -> tuple[Array, Array]:
    """Orthonormal directions that maximise the M-scale of the projections, one after another.

    `centred` is variables × subjects × d, so that several variables share each NumPy call.
    Returns the directions (variables × d × K) and the M-scale along each (variables × K).
    """
    rest = centred.copy()
    directions, scales = [], []
    for _ in range(n_directions):
        direction, cutoffs = _polish(rest, *_best_candidate(rest))
        rest -= (rest @ direction[..., None]) * direction[:, None, :]
        directions.append(direction)
        scales.append(np.sqrt(cutoffs) / NORMAL_CUTOFF)
    return np.stack(directions, axis=-1), np.stack(scales, axis=-1)


def _best_candidate(points: Array) -> tuple[Array, Array]:
    variables = np.arange(len(points))
    candidates = _candidates(points)
    squares = np.square(candidates @ points.mT)
    # The loss at one common scale ranks the candidates, so few need their own M-scale.
    common = squared_cutoff(squares[:, 0], tolerance=1e-2)
    slack = bisquare_slack(squares / np.where(common > 0, common, 1.0)[:, None, None])
    finalists = np.argsort(np.vecdot(slack * slack, slack), axis=1)[:, :_FINALISTS]
    cutoffs = squared_cutoff(squares[variables[:, None], finalists], tolerance=1e-4)
    best = cutoffs.argmax(axis=1)
    return candidates[variables, finalists[variables, best]], cutoffs[variables, best]


def _candidates(points: Array) -> Array:
    """The leading axes of the spherised and of the trimmed points, then the points themselves."""
    squares = squared_norms(points)
    spherised = _normalised(points)
    trimmed = points * (squares <= np.quantile(squares, 0.8, axis=1, keepdims=True))[..., None]
    axes = [np.linalg.eigh(part.mT @ part)[1][:, None, :, -1] for part in (spherised, trimmed)]
    # Taken evenly by size, so that the order of the subjects does not matter.
    n = points.shape[1]
    ranks = np.linspace(0, n - 1, min(n, MAX_CANDIDATES)).astype(int)
    chosen = np.argsort(squares, axis=1)[:, ranks, None]
    return np.concatenate([*axes, np.take_along_axis(spherised, chosen, axis=1)], axis=1)


def _polish(points: Array, direction: Array, cutoffs: Array) -> tuple[Array, Array]:
    """Turn towards the M-scale's gradient wherever that raises it."""
    for _ in range(_POLISH_STEPS):
        scores = np.vecdot(points, direction[:, None, :])
        slack = bisquare_slack(scores**2 / np.where(cutoffs > 0, cutoffs, 1.0)[:, None])
        turned = _normalised(((slack**2 * scores)[:, None, :] @ points)[:, 0])
        squares = np.vecdot(points, turned[:, None, :]) ** 2
        turned_cutoffs = squared_cutoff(squares, tolerance=1e-4)
        better = turned_cutoffs > cutoffs
        direction = np.where(better[:, None], turned, direction)
        cutoffs = np.where(better, turned_cutoffs, cutoffs)
    return direction, cutoffs


def _normalised(vectors: Array) -> Array:
    return vectors / np.maximum(np.sqrt(squared_norms(vectors)), 1e-150)[..., None]
