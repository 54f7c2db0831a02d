"""Lagged effects, Σ b(l) X(t − l), with b smooth in the lag and the same at all times."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct
from scipy.linalg import block_diag

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis
from rfq_core.model.basis import bsplines
from rfq_core.model.fit import SelectionStep
from rfq_core.model.refined.evidence import solve_ridge
from rfq_core.model.refined.pooled import Pooled, precisions
from rfq_core.model.refined.selection import choose_terms
from rfq_core.model.sample import Options, Sample, Term
from rfq_core.model.terms import Main
from rfq_core.model.version1.lags import Lagged
from rfq_core.progress import Progress, silent
from rfq_core.robust.kernels import matern_root

_AUTO_DAYS = 28
_MOST_COEFFICIENTS = 32
# Length scales of b, as shares of the range of lags. The first leaves each lag free.
_LENGTHS = (0.01, 0.1, 0.25, 0.6)
_USUAL_LENGTH = 0.25
_N_BANDS = 12
# No band counts as quieter than this share of the mean power.
_QUIETEST = 0.1
_N_RESAMPLES = 400
_CHUNK_VALUES = 4_000_000

# The surfaces' response basis, and their fit to other subjects × K × columns scores on it.
Partial = tuple[Array, Callable[[Array], Array]]


@dataclass(frozen=True, eq=False)
class LagFit:
    lagged: tuple[Lagged, ...]
    effective_df: dict[Term, float]
    path: tuple[SelectionStep, ...]


@dataclass(frozen=True, eq=False)
class LagPlan:
    """The lags to fit, in grid steps, and the predictors that may have them."""

    steps: Indices
    names: list[str]

    @classmethod
    def of(cls, sample: Sample, options: Options) -> "LagPlan":
        return cls(_steps(options, sample.axis), _candidates(sample, options))


def fit_lags(
    sample: Sample,
    plan: LagPlan,
    options: Options,
    weights: Array,
    partial: Partial | None,
    progress: Progress,
) -> LagFit:
    """Generalised least squares on what the surfaces cannot explain (Speckman's estimator)."""
    steps, names = plan.steps, plan.names
    problem = _LagProblem(sample, names, steps, weights, partial, progress)
    model = Pooled(problem, int(np.count_nonzero(weights)))
    path = choose_terms(model, [(name,) for name in names], options.select, True, silent)
    model.refit(4)
    fitted = model.by_term(model.ridge.coefficients)
    errors = model.by_term(_bootstrap_errors(model, problem, options.seed))
    blocks = dict(zip(model.terms, model.blocks, strict=True))
    coefficients, resamples = {}, {}
    for name in (name for name in names if (name,) in blocks):
        to_lags = problem.to_lags(name, blocks[name,])
        coefficients[name] = to_lags @ fitted[name,]
        resamples[name] = coefficients[name] + errors[name,] @ to_lags.T
    lagged = tuple(
        Lagged(Main([name]), sample.axis, steps, problem.centres[name], b, resamples[name])
        for name, b in coefficients.items()
    )
    effective_df = {
        term: float(part.sum()) for term, part in model.by_term(model.ridge.effective_df).items()
    }
    return LagFit(lagged, effective_df, path)


def _steps(options: Options, axis: Axis) -> Indices:
    """The lags asked for. "auto" is four weeks on dates, or else an eighth of the grid."""
    if isinstance(options.lags, tuple):
        if max(options.lags) >= len(axis) - 1:
            raise InputError(
                f"A lag of {max(options.lags)} steps is too long for curves of {len(axis)} "
                f"points. Give lags below {len(axis) - 1}."
            )
        return np.array(options.lags)
    longest = len(axis) // 8
    in_four_weeks = round(_AUTO_DAYS / float(np.median(np.diff(axis.points))))
    if axis.dated and 4 <= in_four_weeks <= len(axis):
        longest = min(in_four_weeks, len(axis) // 3)
    return np.arange(max(longest, 1) + 1)


def _candidates(sample: Sample, options: Options) -> list[str]:
    """The predictors that may have a main effect and lie on the response's grid."""
    axes = {term[0]: sample.predictors[term[0]].axis for term in options.terms if len(term) == 1}
    names = [name for name, axis in axes.items() if axis is not None and axis.matches(sample.axis)]
    if not names:
        raise InputError(
            "Lagged effects need a main effect of a predictor that is measured at the same "
            "times as the response, and there is none. Add one, or fit without lags."
        )
    return names


def _lagged_sums(curves: Array, steps: Indices, kernels: Array) -> Array:
    """Subjects × t × kernels. Before its first time, a curve is taken to hold its first value."""
    longest = int(steps[-1])
    spread = np.zeros((longest + 1, kernels.shape[1]))
    spread[longest - steps] = kernels
    padded = np.pad(curves, ((0, 0), (longest, 0)), mode="edge")
    windows = sliding_window_view(padded, longest + 1, axis=1)
    return np.array([np.ascontiguousarray(window) @ spread for window in windows])


class _LagProblem:
    """All predictors' lags side by side. A block is a matrix that combines those columns."""

    def __init__(
        self,
        sample: Sample,
        names: list[str],
        steps: Indices,
        weights: Array,
        partial: Partial | None,
        progress: Progress,
    ) -> None:
        self._sample, self._names, self._steps, self._weights = sample, names, steps, weights
        self._progress = progress
        shares = weights / weights.sum()
        curves = {name: sample.predictors[name].values for name in names}
        self.centres = {name: shares @ values for name, values in curves.items()}
        self._scales = {name: _spread(values, shares) for name, values in curves.items()}
        self._response_centre = shares @ sample.response
        self._response_scale = _spread(sample.response, shares)

        places = (steps - steps[0]) / max(steps[-1] - steps[0], 1)
        many = len(steps) > _MOST_COEFFICIENTS
        self._basis = bsplines(places, _MOST_COEFFICIENTS) if many else np.eye(len(steps))
        self._sites = places @ self._basis / self._basis.sum(axis=0)
        self._basis /= len(steps)
        self._width = len(names) * len(self._sites)

        self._explained: tuple[Array, Array] | None = None
        if partial is not None:
            basis, fit = partial
            projector = (sample.axis.weights[:, None] * basis).T
            scores = np.zeros((len(weights), len(projector), self._width + 1))
            for rows, columns in self._chunks():
                scores[rows] = projector @ columns
            self._explained = basis, fit(scores)
        self._weigh()

    def block(self, term: Term) -> Array:
        return self._block(term, _USUAL_LENGTH)

    def variants(self, term: Term) -> list[Array]:
        return [self._block(term, length) for length in _LENGTHS]

    def gram(self, left: Sequence[Array], right: Sequence[Array]) -> Array:
        return np.hstack(left).T @ self._products[:-1, :-1] @ np.hstack(right)

    def moments(self, blocks: Sequence[Array]) -> Array:
        return self._products[-1, :-1] @ np.hstack(blocks)

    def promise(self, block: Array) -> float:
        return float(np.sum(self.moments([block]) ** 2) / (self.gram([block], [block]).trace() + 1))

    def measure_noise(self, blocks: Sequence[Array], coefficients: Array) -> None:
        """The noise was measured once, with every predictor in the model."""

    def to_lags(self, name: str, block: Array) -> Array:
        """The matrix that turns the block's coefficients into b, in the user's units."""
        own = np.split(block, len(self._names))[self._names.index(name)]
        return self._basis @ own * (self._response_scale / self._scales[name])

    def _block(self, term: Term, length: float) -> Array:
        chosen = np.array([[(name,) == term] for name in self._names], dtype=float)
        return np.kron(chosen, matern_root(self._sites, length))

    def _chunks(self) -> Iterator[tuple[Indices, Array]]:
        """The kept subjects, a few at a time: subjects × t × columns, with the response last."""
        kept = np.flatnonzero(self._weights)
        size = max(_CHUNK_VALUES // (len(self._sample.axis) * self._width), 1)
        for start in range(0, len(kept), size):
            self._progress(0.0, "Fitting lagged effects")
            rows = kept[start : start + size]
            parts = []
            for name in self._names:
                centred = self._sample.predictors[name].values[rows] - self.centres[name]
                parts.append(_lagged_sums(centred / self._scales[name], self._steps, self._basis))
            response = (self._sample.response[rows] - self._response_centre) / self._response_scale
            yield rows, np.concatenate([*parts, response[:, :, None]], axis=2)

    def _spectra(self) -> Iterator[Array]:
        """The chunks less what the surfaces explain, weighted, and by frequency."""
        for rows, columns in self._chunks():
            if self._explained is not None:
                columns -= self._explained[0] @ self._explained[1][rows]
            columns *= np.sqrt(self._weights[rows])[:, None, None]
            yield dct(columns, axis=1, norm="ortho", overwrite_x=True)

    def _weigh(self) -> None:
        """Weight bands of frequencies, and find each subject's part in the normal equations."""
        n_kept, n_points = np.count_nonzero(self._weights), len(self._sample.axis)
        edges = np.unique(np.append(0, np.geomspace(1, n_points, _N_BANDS).round().astype(int)))
        sizes = np.diff(edges)
        bands = np.zeros((len(sizes), self._width + 1, self._width + 1))
        for spectra in self._spectra():
            for band, part in zip(bands, np.split(spectra, edges[1:-1], axis=1), strict=True):
                rows = part.reshape(-1, self._width + 1)
                band += rows.T @ rows

        prior = block_diag(*[matern_root(self._sites, 0.1)] * len(self._names))
        contrast = np.append(np.zeros(self._width), 1.0)
        for _ in range(4):
            power = np.maximum(bands @ contrast @ contrast, 0.0) / (sizes * n_kept)
            band_weights = precisions(power, _QUIETEST * power @ sizes / n_points)
            products = np.tensordot(band_weights, bands, axes=1)
            gram = prior.T @ products[:-1, :-1] @ prior
            ridge = solve_ridge(gram, products[-1, :-1] @ prior, np.ones(self._width))
            contrast[:-1] = -prior @ ridge.coefficients

        by_frequency = np.repeat(band_weights, sizes)
        score_contributions = np.vstack(
            [
                ((spectra @ contrast * by_frequency)[:, None, :] @ spectra)[:, 0, :-1]
                for spectra in self._spectra()
            ]
        )
        score_contributions -= score_contributions.mean(axis=0)
        # Where subjects disagree by more than the weights allow, all evidence counts for less.
        whitener = prior @ ridge.root.T
        expected = np.sum(whitener * (products[:-1, :-1] @ whitener))
        dispersion = max(np.sum((score_contributions @ whitener) ** 2) / max(expected, 1e-100), 1.0)
        self._products, self.score_contributions = (
            products / dispersion,
            score_contributions / dispersion,
        )


def _bootstrap_errors(model: Pooled[Array], problem: _LagProblem, seed: int) -> Array:
    """Resamples × columns: the change in the coefficients when subjects are resampled.

    Each resample takes one Newton step from the fit. A draw from the prior is added to it,
    since shrinkage has an error that resampling does not see.
    """
    errors = np.zeros((_N_RESAMPLES, len(model.moments)))
    used, root = model.ridge.used, model.ridge.root
    if len(used):
        rng = np.random.default_rng(seed)
        score_contributions = problem.score_contributions @ np.hstack(model.blocks)[:, used]
        counts = rng.multinomial(
            len(score_contributions),
            np.full(len(score_contributions), 1 / len(score_contributions)),
            _N_RESAMPLES,
        )
        from_prior = rng.normal(0, model.column_ratios[used] ** -0.5, (_N_RESAMPLES, len(used)))
        errors[:, used] = (counts @ score_contributions + from_prior) @ root.T @ root
    return errors


def _spread(curves: Array, shares: Array) -> float:
    return float(np.sqrt(np.mean(shares @ (curves - shares @ curves) ** 2))) or 1.0
