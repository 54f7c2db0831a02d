"""Known effects planted in real curves.

A new response is the real mean curve, plus a known effect of the real predictors, plus real
residual curves that are dealt to other subjects with random signs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import lfilter
from scipy.stats import gamma

from benchmarks.panels import Panel
from rfq_core.arrays import Array

LONGEST_LAG = 42
MEAN_DELAYS = (8.0, 22.0)
_RESIDUAL_LAGS = 28
_GAMMA_SHAPE = 6.0


@dataclass(frozen=True, eq=False)
class Planted:
    """`panel`'s response follows `driver` by the weights `kernel`, at lags 0, 1, 2, …"""

    panel: Panel
    driver: str
    kernel: Array

    @property
    def total(self) -> float:
        return float(self.kernel.sum())

    @property
    def delay(self) -> float:
        return half_way(self.kernel)


def half_way(kernel: Array) -> float:
    """The lag by which half has arrived. Each lag's weight is spread over a step around it."""
    edges = np.arange(len(kernel) + 1) - 0.5
    return float(np.interp(kernel.sum() / 2, np.append(0.0, kernel.cumsum()), edges))


def gamma_kernel(mean: float, longest: int = LONGEST_LAG) -> Array:
    """Gamma-shaped weights on the lags 0 to `longest`, which sum to 1."""
    weights = gamma.pdf(np.arange(longest + 1), _GAMMA_SHAPE, scale=mean / _GAMMA_SHAPE)
    return weights / weights.sum()


def lagged(curves: Array, kernel: Array) -> Array:
    """Σ kernel(l) × the centred curve at t − l. Before its start, it holds its first value."""
    centred = np.asarray(curves) - np.asarray(curves).mean(axis=0)
    padded = np.pad(centred, ((0, 0), (len(kernel), 0)), mode="edge")
    return lfilter(kernel, 1.0, padded)[:, len(kernel) :]


@cache
def residual_curves(panel: Panel) -> Array:
    """What a pooled ridge regression on 28 lags of every predictor leaves of the response."""
    response = (panel.y - panel.y.mean()).to_numpy()
    shifts = np.eye(min(_RESIDUAL_LAGS, response.shape[1] // 3) + 1)
    design = np.column_stack(
        [lagged(x / x.std().mean(), shift).ravel() for x in panel.X.values() for shift in shifts]
    )
    gram = design.T @ design + 1e-3 * len(design) * np.eye(len(design.T))
    fitted = design @ np.linalg.solve(gram, design.T @ response.ravel())
    return response - fitted.reshape(response.shape)


def with_effect(panel: Panel, effect: Array, rng: np.random.Generator) -> Panel:
    """The panel with the response: mean curve + `effect` + somebody else's residual curve."""
    noise = rng.permutation(residual_curves(panel)) * rng.choice([-1, 1], (len(effect), 1))
    return panel.with_response(panel.y.mean().to_numpy() + effect + noise)


def plant_delay(
    panel: Panel,
    seed: int,
    *,
    fading: bool = False,
    shared_error: bool = False,
    cut: bool = False,
    shape: Callable[[float], Array] = gamma_kernel,
) -> Planted:
    """A delay of total 1 after the panel's first predictor. `shape` is given 8 to 22 steps.

    A `fading` effect falls from 1.5 to 0.5 times that over the window. A `shared_error` is one
    noise curve a subject, added to both the predictor and the response, as when a report is late.
    A `cut` panel loses its first times, so the response begins with the effects of unseen values.
    """
    rng = np.random.default_rng(seed)
    driver, kernel = next(iter(panel.X)), shape(rng.uniform(*MEAN_DELAYS))
    effect = lagged(panel.X[driver], kernel)
    if fading:
        effect *= np.linspace(1.5, 0.5, effect.shape[1])
    planted = with_effect(panel, effect, rng)
    if shared_error:
        error = uniform_filter1d(rng.normal(0, 0.3, effect.shape), 7, axis=1)
        planted = Panel({**planted.X, driver: planted.X[driver] + error}, planted.y + error)
    if cut:
        X = {name: x.iloc[:, LONGEST_LAG:] for name, x in planted.X.items()}
        planted = Panel(X, planted.y.iloc[:, LONGEST_LAG:])
    return Planted(planted, driver, kernel)


def plant_product(panel: Panel, seed: int, size: float = 0.3) -> Planted:
    """A delay after the first predictor, plus `size` × its product with the second's."""
    rng = np.random.default_rng(seed)
    kernel = gamma_kernel(rng.uniform(*MEAN_DELAYS))
    first, second, *_ = (lagged(x, kernel) for x in panel.X.values())
    effect = first + size * first * second / second.std()
    return Planted(with_effect(panel, effect, rng), next(iter(panel.X)), kernel)


def shuffled(panel: Panel, seed: int) -> Panel:
    """The real response curves dealt to other subjects, so that nothing has any effect."""
    return panel.with_response(np.random.default_rng(seed).permutation(panel.y.to_numpy()))


def with_bad_weeks(panel: Panel, seed: int, share: float = 0.8) -> Panel:
    """In `share` of the subjects, seven days in a row are off by 2 to 4 of the response's sd."""
    rng = np.random.default_rng(seed)
    response = panel.y.to_numpy().copy()
    spread = (response - response.mean(axis=0)).std()
    for row in rng.permutation(len(response))[: round(share * len(response))]:
        start = rng.integers(response.shape[1] - 7)
        response[row, start : start + 7] += rng.choice([-1, 1]) * rng.uniform(2, 4) * spread
    return panel.with_response(response)


def with_shifted_subjects(panel: Panel, seed: int, share: float = 0.2) -> Panel:
    """In `share` of the subjects, the whole response is 2 to 4 of its sd too high."""
    rng = np.random.default_rng(seed)
    response = panel.y.to_numpy().copy()
    rows = rng.permutation(len(response))[: round(share * len(response))]
    response[rows] += rng.uniform(2, 4, (len(rows), 1)) * (response - response.mean(axis=0)).std()
    return panel.with_response(response)
