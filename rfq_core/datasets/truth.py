"""The known models behind the simulation, in the estimator's vocabulary."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy import cos, pi, sin

from rfq_core.arrays import Array
from rfq_core.errors import InputError

Function = Callable[[Array], Array]
Surface = Callable[[Array, Array], Array]
# γ(r, s, t) is a sum of products f(r) g(s) h(t), so that no r × s × t cube is ever needed.
Products = tuple[tuple[Function, Function, Function], ...]


@dataclass(frozen=True)
class _Formulas:
    intercept: Function
    mains: Mapping[str, Surface]
    pairs: Mapping[tuple[str, str], Products]


def _bump(centre: float, width: float, height: float = 1.0) -> Function:
    return lambda u: height * np.exp(-0.5 * ((u - centre) / width) ** 2)


def _identity(u: Array) -> Array:
    return u


_FORMULAS = {
    "paper": _Formulas(
        intercept=lambda t: 4 * cos(4 * pi * t),
        mains={
            "X1": lambda s, t: 2 * sin(2 * pi * s) + sin(pi * t),
            "X2": lambda s, t: 2 * cos(pi * s) + cos(2 * pi * t),
            "X3": lambda s, t: cos(pi * s) + sin(2 * pi * t),
            "X4": lambda s, t: 2 * sin(2 * pi * s) + sin(2 * pi * t),
        },
        pairs={
            ("X1", "X1"): ((lambda r: np.exp(r**2), lambda s: np.exp(s**2), np.sqrt),),
            ("X1", "X4"): (
                (lambda r: 2 * cos(pi * r), lambda s: cos(pi * s), np.sqrt),
                (lambda r: -2 * sin(pi * r), lambda s: sin(pi * s), np.sqrt),
            ),
            ("X3", "X3"): (
                (_identity, _identity, np.ones_like),
                (np.ones_like, np.ones_like, np.square),
            ),
            ("X4", "X4"): (
                (np.square, np.ones_like, _identity),
                (np.ones_like, np.square, _identity),
            ),
        },
    ),
    "local": _Formulas(
        intercept=lambda t: 1 + _bump(0.4, 0.08, 3)(t),
        mains={
            "X1": lambda s, t: (
                _bump(0.25, 0.1, 8)(s) * _bump(0.35, 0.1)(t)
                - _bump(0.7, 0.1, 6)(s) * _bump(0.8, 0.08)(t)
            ),
            "X2": lambda s, t: _bump(0.15, 0.1, 4)(t - s),
            "X4": lambda s, t: _bump(0.5, 0.12, 5)(s) * np.tanh((t - 0.5) / 0.08),
        },
        pairs={
            ("X1", "X2"): ((_bump(0.3, 0.15), _bump(0.7, 0.15), _bump(0.6, 0.12, 14)),),
            ("X4", "X4"): ((_bump(0.75, 0.15), _bump(0.75, 0.15), _bump(0.25, 0.1, -10)),),
        },
    ),
}
_FORMULAS["additive"] = replace(_FORMULAS["paper"], pairs={})
TRUTHS = tuple(_FORMULAS)


@dataclass(frozen=True)
class Truth:
    """The true model `name` on `n_points` equally spaced points of [0, 1].

    Terms that are not in the model have surfaces of zeros.
    """

    name: str = "paper"
    n_points: int = 101

    @property
    def grid(self) -> Array:
        return np.linspace(0.0, 1.0, self.n_points)

    @property
    def weights(self) -> Array:
        """The trapezoidal rule, by which the authors' program takes every integral."""
        weights = np.full(self.n_points, 1 / (self.n_points - 1))
        weights[[0, -1]] /= 2
        return weights

    @property
    def terms(self) -> list[tuple[str, ...]]:
        formulas = _FORMULAS[self.name]
        return [*((name,) for name in formulas.mains), *formulas.pairs]

    @property
    def intercept(self) -> Array:
        return _FORMULAS[self.name].intercept(self.grid)

    def coefficient_surface(self, name: str, about: Mapping[str, Array] | None = None) -> Array:
        """β as an s × t array.

        With pairs in a model, β depends on the curves that the effects are measured from.
        These are zero, the predictors' true centre, unless `about` gives a fit's `centres_`.
        """
        grid = self.grid
        formula = _FORMULAS[self.name].mains.get(name)
        surface = np.zeros((self.n_points, self.n_points))
        if formula is not None:
            surface += formula(grid[:, None], grid[None, :])
        for other, centre in (about or {}).items():
            for along_other, along_s, along_t in self._factors(other, name):
                size = (2 if other == name else 1) * (self.weights * along_other) @ centre
                surface += size * np.outer(along_s, along_t)
        return surface

    def interaction_slice(
        self,
        a: str,
        b: str,
        *,
        r: float | None = None,
        s: float | None = None,
        t: float | None = None,
    ) -> Array:
        """γ with one argument fixed. The other two are the axes, in the order r, s, t."""
        fixed = {axis: value for axis, value in enumerate((r, s, t)) if value is not None}
        if len(fixed) != 1:
            raise InputError("A slice fixes one argument. Give exactly one of r, s and t.")
        ((axis, value),) = fixed.items()
        if not 0 <= value <= 1:
            raise InputError(f"{'rst'[axis]} = {value} is outside the curves. Choose 0 to 1.")
        result = np.zeros((self.n_points, self.n_points))
        for functions in self._products(a, b):
            rows, columns = (f(self.grid) for i, f in enumerate(functions) if i != axis)
            result += functions[axis](np.array([float(value)])) * np.outer(rows, columns)
        return result

    def predict_terms(self, X: Mapping[str, Array]) -> dict[tuple[str, ...], Array]:
        """What each true term adds to the intercept, as subjects × grid."""
        formulas = _FORMULAS[self.name]
        weighted = {name: X[name] * self.weights for name in formulas.mains}
        parts: dict[tuple[str, ...], Array] = {
            (name,): curves @ self.coefficient_surface(name) for name, curves in weighted.items()
        }
        for a, b in formulas.pairs:
            along_r, along_s, along_t = np.array(self._factors(a, b)).transpose(1, 0, 2)
            parts[a, b] = ((weighted[a] @ along_r.T) * (weighted[b] @ along_s.T)) @ along_t
        return parts

    def predict(self, X: Mapping[str, Array]) -> Array:
        """The noise-free response."""
        return self.intercept + sum(self.predict_terms(X).values())

    def _products(self, a: str, b: str) -> Products:
        pairs = _FORMULAS[self.name].pairs
        return pairs.get((a, b)) or tuple((g, f, h) for f, g, h in pairs.get((b, a), ()))

    def _factors(self, a: str, b: str) -> list[list[Array]]:
        return [[f(self.grid) for f in functions] for functions in self._products(a, b)]
